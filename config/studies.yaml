# squeezy against other methods on public studies. docs/accuracy.md has the results.
results: results/studies

methods:
  # On our solver, at the minimum of the cross-validation curve.
  lasso: {file: en, colour: "#555555", alpha: 1, options: &plain {glmnet: false, standardize: true}}
  elastic net: {file: en, colour: "#000000", alpha: 0.5, options: *plain}
  ridge: {file: en, colour: "#999999", alpha: 0, options: *plain}
  random forest: {file: forest, colour: "#117733"}
  paper's method:
    file: estimator
    colour: "#D55E00"
    alpha: 0.3
    options: {shrink: null, restricted: false, standardize: false, recalibrate: true}
  default: {file: estimator, colour: "#AA4499", alpha: 0.5}
  default, no co-data: {file: estimator, colour: "#CC79A7", alpha: 0.5, options: {source: none}}
  default, shuffled co-data: {file: estimator, colour: "#CC6677", alpha: 0.5, options: {shuffle: true}}
  # At the minimum of the curve, in every family: the yardstick for the time of `auto`.
  default, cross-validated: {file: estimator, colour: "#882255", alpha: 0.5, options: {recalibrate: true}}
  auto: {file: estimator, colour: "#0072B2", alpha: auto}
  auto, 20 features: {file: estimator, colour: "#56B4E9", alpha: auto, options: {max_features: 20}}
  lasso, 20 features: {file: en, colour: "#999933", alpha: 1, options: {<<: *plain, max_features: 20}}
  fwEN: {file: fwen, colour: "#009E73"}
  ecpc: {file: ecpc, colour: "#332288"}
  oracle (scaled): {file: oracle, colour: "#44AA99", alpha: 0.5, options: {standardize: true}}
  default, continuous: {file: estimator, colour: "#88CCEE", alpha: 0.5, options: {source: score}}

studies:
  reference: elastic net
  defaults:
    alpha: 0.5
    folds: 5
    batch_size: 15
    methods:
      - lasso
      - elastic net
      - ridge
      - random forest
      - fwEN
      - ecpc
      - paper's method
      - default, no co-data
      - default, shuffled co-data
      - default
      - default, cross-validated
      - auto
      - lasso, 20 features
      - auto, 20 features

  # The folds are drawn three times if n < 120, twice if n < 300, else once.
  datasets:
    mirna: {study: mirna, repeats: 3}
    farkas: {study: farkas, repeats: 3, batch_size: 8}
    cervical: {study: cervical, repeats: 3}
    platelets: {study: platelets, repeats: 3}
    p53: {study: p53, repeats: 3}
    leukemia: {study: leukemia, repeats: 3}
    kostic: {study: kostic, repeats: 2}
    riboflavin: {study: riboflavin, repeats: 3}
    wheat: {study: wheat, repeats: 1}
    scd14: {study: scd14, repeats: 2}
    # The co-data of these three is a p-value. The paper's method takes it as eight groups.
    gse1992: {study: gse1992, repeats: 2, options: &binned {paper's method: {source: bins}}}
    gse3143: {study: gse3143, repeats: 2, options: *binned}
    gse4335: {study: gse4335, repeats: 3, options: *binned}
    subtypes: {study: subtypes, repeats: 2, apart: true} # three classes

  targets:
    - &harm
      topic: Co-data does no harm
      method: default
      metric: d2
      minus: default, no co-data
      at_least: -0.005
    - {<<: *harm, statistic: min, at_least: -0.05}
    - {<<: *harm, method: "default, shuffled co-data", at_least: -0.01, at_most: 0.01}
    - &gain {topic: Co-data helps, cases: [mirna], method: default, metric: discrimination, at_least: 0.65}
    - {<<: *gain, cases: [cervical], at_least: 0.82}

    - &auto {topic: auto, method: auto, metric: d2, minus: elastic net, at_least: 0.025}
    - {<<: *auto, metric: discrimination, at_least: 0.04}
    - {<<: *auto, statistic: wins, at_least: 11}
    - {<<: *auto, statistic: min, at_least: -0.03}
    - &alone {topic: auto, method: auto, statistic: median, metric: n_selected, at_most: 500}
    - {<<: *alone, metric: calibration_slope, at_least: 0.8, at_most: 1.25}
    - &time {<<: *alone, metric: seconds, over: "default, cross-validated", at_most: 4}
    - {<<: *time, statistic: max}

    - {<<: *auto, topic: Panels, method: "auto, 20 features", minus: "lasso, 20 features", at_least: 0.03}
    - {<<: *alone, topic: Panels, method: "auto, 20 features", statistic: max, at_most: 20}

# A setting with the name of one in config.yaml or extensions.yaml has the same replicates.
extensions:
  defaults:
    n: 150
    p: 600
    alpha: 0.3
    replicates: 100
    batch_size: 100
    methods: [oracle, oracle (scaled), default, auto]
  settings:
    no_groups: {title: No groups, group_variances: [0.1, 0.1, 0.1, 0.1, 0.1], reference_p: 1200}
    weak:
      title: Weakly informative groups
      group_variances: [0.141, 0.161, 0.186, 0.336, 0.536]
      reference_p: 1200
    informative:
      title: Informative groups
      group_variances: &informative [0.01, 0.05, 0.1, 0.4, 0.8]
      reference_p: 1200
    sparse:
      title: 10 effects of ±1, useless groups
      group_variances: [0, 0, 0, 0, 0]
      effects:
        - {group: 1, count: 2, size: 1}
        - {group: 2, count: 2, size: 1}
        - {group: 3, count: 2, size: 1}
        - {group: 4, count: 2, size: 1}
        - {group: 5, count: 2, size: 1}
      methods: [lasso, default, auto]
    random_linear: &random
      title: 50 random groups, linear
      group_variances: [0.2]
      n_groups: 50
      shuffle_groups: true
      <<: &default_alone {alpha: 0.5, replicates: 50, methods: [oracle (scaled), default]}
    random_logistic: {<<: *random, title: "50 random groups, logistic", family: binomial, group_variances: [0.02]}
    continuous:
      <<: *default_alone
      title: One continuous source
      group_variances: [0.5]
      score_effect: 1.5
      methods: [oracle (scaled), "default, continuous"]
    cox: {<<: *default_alone, title: Survival, family: cox, group_variances: *informative, reference_p: 15}
    poisson: {<<: *default_alone, title: Counts, family: poisson, group_variances: *informative, reference_p: 4}

  targets:
    - {topic: auto, cases: [no_groups, weak, informative], metric: mse, method: auto, over: oracle, at_most: 1.08}
    - {topic: auto, cases: [sparse], metric: mse, method: auto, over: lasso, at_most: 1.05}
    # Each bound is 2% worse than what version 0.1.0 gives on these replicates.
    - &kept {topic: As good as 0.1.0, cases: [no_groups], metric: mse, method: default, over: oracle (scaled), at_most: 1.027}
    - {<<: *kept, cases: [weak], at_most: 1.034}
    - {<<: *kept, cases: [informative], at_most: 1.038}
    - {<<: *kept, cases: [random_linear], at_most: 1.012}
    - {<<: *kept, cases: [random_logistic], metric: log_loss, at_most: 1.028}
    - {<<: *kept, cases: [continuous], method: "default, continuous", at_most: 1.032}
    - {<<: *kept, cases: [poisson], metric: deviance, at_most: 1.051}
    - {topic: As good as 0.1.0, cases: [cox], metric: concordance, method: default, over: oracle (scaled), at_least: 0.969}
