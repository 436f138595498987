# What squeezy adds to the paper. The report compares each method with its setting's `reference`.
results: results/extensions

# Scaling y changes what α means, so like is compared with like. "unscaled" methods scale nothing,
# as the paper's methods and the oracle do; "scaled" ones standardise as the defaults do.
methods:
  shrunk (unscaled): {file: estimator, colour: "#CC6677", options: {standardize: false}}
  oracle (scaled): {file: oracle, colour: "#44AA99", options: {standardize: true}}
  multi (scaled): {file: estimator, colour: "#DDCC77", options: {shrink: null}}
  single (scaled): {file: estimator, colour: "#6699CC", options: {source: none}}
  8 bins: {file: estimator, colour: "#661100", options: {source: bins, bins: 8}}
  continuous: {file: estimator, colour: "#88CCEE", options: {source: score}}
  continuous + noise: {file: estimator, colour: "#555555", options: {source: score+noise}}
  panel of 20: {file: estimator, colour: "#EE8866", options: {max_features: 20}}

extensions:
  defaults:
    n: 150
    p: 600
    n_test: 300
    n_blocks: 10
    noise_variance: 2
    distribution: laplace
    alpha: 0.3
    replicates: 100
    batch_size: 50
    methods: [squeezy (single), squeezy (multi), shrunk (unscaled), oracle, squeezy (default)]
    reference: [oracle, squeezy (multi), oracle (scaled), multi (scaled)]
    # At the default α, squeezy (default) is the estimator with nothing set but its groups.
    second_run:
      alpha: 0.5
      methods: [single (scaled), multi (scaled), squeezy (default), oracle (scaled)]

  settings:
    no_groups:
      title: No groups
      group_variances: [0.1, 0.1, 0.1, 0.1, 0.1]
      reference_p: 1200
      options: &diagnose {squeezy (default): {diagnose: true}}
    weak:
      title: Weakly informative groups
      group_variances: [0.141, 0.161, 0.186, 0.336, 0.536]
      reference_p: 1200
    informative:
      title: Informative groups
      group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]
      reference_p: 1200
      options: *diagnose
      methods:
        [EN, squeezy (single), squeezy (multi), shrunk (unscaled), oracle, squeezy (default), panel of 20]
    random_linear:
      title: 50 random groups, linear
      group_variances: [0.2]
      n_groups: 50
      shuffle_groups: true
      methods: [squeezy (single), squeezy (multi), shrunk (unscaled)]
      reference: [squeezy (single), single (scaled)]
      second_run: {alpha: 0.5, methods: [single (scaled), squeezy (default)]}
    random_logistic:
      title: 50 random groups, logistic
      family: binomial
      group_variances: [0.02]
      n_groups: 50
      shuffle_groups: true
      methods: [squeezy (single), squeezy (single+reCV), squeezy (multi+reCV), shrunk (unscaled)]
      reference: [squeezy (single), squeezy (single+reCV), single (scaled)]
      second_run: {alpha: 0.5, methods: [single (scaled), squeezy (default)]}
    continuous:
      title: One continuous source
      group_variances: [0.5]
      score_effect: 1.5
      noise_sources: 3
      alpha: 0.5
      methods: [single (scaled), 8 bins, continuous, continuous + noise, oracle (scaled)]
      reference: [8 bins, continuous]
      second_run: null
    cox:
      title: Survival
      family: cox
      group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]
      reference_p: 15
      alpha: 0.5
      replicates: 50
      batch_size: 25
      methods: [single (scaled), squeezy (default), oracle (scaled)]
      reference: single (scaled)
      second_run: null
    poisson:
      title: Counts
      family: poisson
      group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]
      reference_p: 4
      alpha: 0.5
      replicates: 50
      batch_size: 25
      methods: [single (scaled), squeezy (default), oracle (scaled)]
      reference: single (scaled)
      second_run: null

  datasets:
    mirna:
      title: miRNA
      required: false
      alpha: 0.3
      repeats: 5
      batch_size: 25
      methods: [EN, squeezy (multi+reCV), shrunk (unscaled), multi (scaled), squeezy (default)]
      reference: [EN, squeezy (multi+reCV), multi (scaled)]
      options:
        EN: {standardize: true}
