# The paper's experiments. defaults.yaml defines the methods; README.md explains every key.

# Figure 1
transformation:
  alphas: [0, 0.1, 0.3, 0.5, 0.8, 1]
  ridge_penalties: {from: 1e-3, to: 1e5, points: 161}

# Figures 2, 3 and B1
simulation:
  defaults:
    n: 150
    p: 600
    n_test: 300
    n_blocks: 10 # with the default block_variance of 0.0625, which is the paper's
    family: gaussian
    noise_variance: 2
    distribution: laplace
    zero_share: 0
    alpha: 0.3
    replicates: 100
    batch_size: 25
    second_run: {alpha: 0.8, replicates: 50}
    methods:
      - EN
      - EN (unscaled y)
      - fwEN (groups)
      - fwEN (unscaled y)
      - ipf
      - ipf (unscaled y)
      - ecpcEN squeezy
      - ecpcEN (unscaled y)
      - squeezy (single)
      - squeezy (single+reCV)
      - squeezy (multi)
      - squeezy (multi+reCV)
  settings:
    no_groups:
      title: No groups
      group_variances: [0.1, 0.1, 0.1, 0.1, 0.1]
      reference_p: 1200
    weak:
      title: Weakly informative groups
      group_variances: [0.141, 0.161, 0.186, 0.336, 0.536]
      reference_p: 1200
    informative:
      title: Informative groups
      group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]
      reference_p: 1200
      sweep: {points: 100, batch_size: 20, methods: [squeezy (multi), squeezy (multi+reCV)]}

# Figure 4
timing:
  centre:
    n: 150
    p: 1200
    n_groups: 5
    group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]
    reference_p: 1200
    n_test: 300
    n_blocks: 10 # with the default block_variance of 0.0625, which is the paper's
    noise_variance: 2
    alpha: 0.3
    replicates: 5
    methods:
      - EN
      - fwEN (groups)
      - ipf
      - ipf2
      - ecpcEN squeezy
      - squeezy (single)
      - squeezy (single+reCV)
      - squeezy (multi)
      - squeezy (multi+reCV)
  vary:
    n: [75, 150, 300]
    p: [600, 1200, 2400, 4800]
    n_groups: [2, 5, 10]
  up_to_centre: [ipf2]

# Figure 5 and Table 1
datasets:
  mirna:
    title: miRNA
    required: false
    alpha: 0.3
    more_alphas: [0.01, 0.8, 1]
    batch_size: 2
    sweep: {points: 100, batch_size: 10, methods: [squeezy (multi), squeezy (multi+reCV)]}
    options:
      EN: {standardize: true}
    published_seconds: # mean and sd in the paper's Table 1
      EN: [1.17, 1.06]
      fwEN (groups): [12.20, 6.84]
      fwEN (continuous): [14.11, 11.13]
      ipf: [422.39, 259.80]
      gren: [351.52, 96.74]
      ecpcEN squeezy: [5.48, 3.01]
      squeezy (single): [5.12, 3.29]
      squeezy (single+reCV): [7.45, 5.77]
      squeezy (multi): [10.47, 10.50]
      squeezy (multi+reCV): [13.58, 13.59]
