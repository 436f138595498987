# Every figure and table of the paper, from a few replicates: a tour, not a reproduction.
results: results/demo

transformation:
  alphas: [0, 0.1, 0.3, 0.5, 0.8, 1]
  ridge_penalties: {from: 1.0e-3, to: 1.0e+5, points: 81}

simulation:
  defaults:
    n: 100
    p: 300
    alpha: 0.3
    replicates: 6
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
      second_run: {alpha: 0.8, replicates: 4}
      sweep: {points: 11, methods: [squeezy (multi), squeezy (multi+reCV)]}

timing:
  centre:
    n: 75
    p: 300
    n_groups: 4
    group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]
    reference_p: 1200
    alpha: 0.3
    replicates: 4
    methods:
      - EN
      - ipf
      - ipf2
      - ecpcEN squeezy
      - squeezy (single)
      - squeezy (single+reCV)
      - squeezy (multi)
      - squeezy (multi+reCV)
  vary:
    p: [300, 600]
    n_groups: [2, 4]
  up_to_centre: [ipf2]

datasets:
  mirna:
    title: miRNA
    required: false
    batch_size: 5
    methods:
      - EN
      - fwEN (groups)
      - gren
      - ecpcEN squeezy
      - squeezy (single)
      - squeezy (single+reCV)
      - squeezy (multi)
      - squeezy (multi+reCV)
    sweep: {points: 6, methods: [squeezy (multi), squeezy (multi+reCV)]}
    options:
      EN: {standardize: true}
