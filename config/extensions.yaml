# What squeezy adds to the paper, measured against targets.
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
    block_variance: 0.0625
    noise_variance: 2
    distribution: laplace
    alpha: 0.3
    replicates: 100
    batch_size: 50
    methods: [squeezy (single), squeezy (multi), shrunk (unscaled), oracle, squeezy (default)]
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
      second_run: {alpha: 0.5, methods: [single (scaled), squeezy (default)]}
    random_logistic:
      title: 50 random groups, logistic
      family: binomial
      group_variances: [0.02]
      n_groups: 50
      shuffle_groups: true
      methods: [squeezy (single), squeezy (single+reCV), squeezy (multi+reCV), shrunk (unscaled)]
      second_run: {alpha: 0.5, methods: [single (scaled), squeezy (default)]}
    continuous:
      title: One continuous source
      group_variances: [0.5]
      score_effect: 1.5
      noise_sources: 3
      alpha: 0.5
      methods: [single (scaled), 8 bins, continuous, continuous + noise, oracle (scaled)]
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
      second_run: null

  datasets:
    mirna:
      required: false
      alpha: 0.3
      repeats: 5
      batch_size: 25
      methods: [EN, squeezy (multi+reCV), shrunk (unscaled), multi (scaled), squeezy (default)]
      options:
        EN: {standardize: true}

  targets:
    - &unscaled
      topic: Shrinkage, nothing scaled, α = 0.3
      cases: [no_groups, weak, informative]
      metric: mse
      method: shrunk (unscaled)
      over: oracle
      at_most: 1.04
    - {<<: *unscaled, over: squeezy (multi), at_most: 1}
    - {<<: *unscaled, cases: [random_linear], over: squeezy (single), at_most: 1.03}
    - &logistic
      {<<: *unscaled, cases: [random_logistic], metric: log_loss, over: squeezy (single), at_most: 1.03}
    - {<<: *logistic, over: squeezy (single+reCV)}

    - &defaults
      topic: Shrinkage, all defaults
      cases: [no_groups, weak, informative]
      run: second
      metric: mse
      method: squeezy (default)
      over: oracle (scaled)
      at_most: 1.04
    - {<<: *defaults, over: multi (scaled), at_most: 1}
    - &random {<<: *defaults, cases: [random_linear], over: single (scaled), at_most: 1.03}
    - {<<: *random, cases: [random_logistic], metric: log_loss}

    - {<<: *unscaled, topic: "Scaled against unscaled, α = 0.3", method: squeezy (default)}

    - &mirna {topic: "miRNA, five seeds", cases: [mirna], method: squeezy (multi+reCV), metric: auc, at_least: 0.63}
    - {<<: *mirna, minus: EN, at_least: 0}
    - &auc {<<: *mirna, method: shrunk (unscaled), minus: squeezy (multi+reCV), at_least: -0.02}
    - {<<: *auc, method: squeezy (default), minus: multi (scaled)}
    - {<<: *auc, method: squeezy (default)}
    - &loss
      topic: miRNA, five seeds
      cases: [mirna]
      metric: log_loss
      method: shrunk (unscaled)
      over: squeezy (multi+reCV)
      at_most: 1
    - {<<: *loss, method: squeezy (default), over: multi (scaled)}
    - {<<: *loss, method: squeezy (default)}

    - &continuous
      {topic: Continuous co-data, cases: [continuous], metric: mse, method: continuous, over: 8 bins, at_most: 1}
    - {<<: *continuous, method: continuous + noise, over: continuous, at_most: 1.03}

    - {topic: Survival and counts, method: squeezy (default), over: single (scaled), cases: [poisson], metric: deviance, at_most: 1}
    - topic: Survival and counts
      cases: [cox]
      metric: concordance
      method: squeezy (default)
      minus: single (scaled)
      at_least: 0

    - {topic: Panels, cases: [informative], metric: n_selected, method: panel of 20, statistic: max, at_most: 20}

    - topic: Diagnostics
      cases: [informative]
      metric: aic_prefers_codata
      method: squeezy (default)
      at_least: 0.5
    - &diagnostic
      {topic: Diagnostics, cases: [no_groups], metric: aic_prefers_codata, method: squeezy (default), at_most: 0.5}
    - {<<: *diagnostic, cases: [informative], metric: normality_tail, at_most: 0.1}

    - &speed
      topic: Cost of the defaults
      cases: [no_groups, weak, informative]
      metric: seconds
      method: squeezy (default)
      over: squeezy (multi)
      at_most: 3
    - {<<: *speed, cases: [mirna], over: squeezy (multi+reCV)}

    - {topic: The paper's method, cases: [informative], metric: mse, method: squeezy (multi), over: EN, at_most: 0.75}
    - {topic: The paper's method, cases: [informative], metric: n_selected, method: squeezy (multi), statistic: min, at_least: 1}
