# Every key of config/README.md. The method `plugin` is plugin.py.
results: out
seed: 7
inner_folds: 3
solver: squeezy
methods:
  mine: {file: plugin, colour: "#123456", options: {penalty: 2}}
  en: {file: en, options: {scale_y: true, standardize: true}}
  fwen: {file: fwen, options: {continuous: true}}
  ipf: {file: ipf, options: {factors: [1, 2], max_grid: 100}}
  gren: {file: gren, options: {tol: 0.01, max_rounds: 200}}
  oracle: {file: oracle, options: {standardize: true}}
  panel:
    file: estimator
    options: {shrink: 1.0, restricted: true, standardize: true, recalibrate: false, max_features: 5}
  binned: {file: estimator, options: {shrink: null, source: bins, bins: 2, diagnose: true}}
  smooth: {file: estimator, options: {source: score}}
  noisy: {file: estimator, options: {source: score+noise}}
transformation:
  alphas: [0, 1]
  ridge_penalties: {from: 0.5, to: 8, points: 3}
simulation:
  defaults: {n: 50, p: 20, alpha: 0.3, replicates: 2}
  settings:
    removed: null
    mine:
      title: Mine
      n_test: 40
      group_variances: [0.2, 1]
      reference_p: 30
      n_groups: 3
      group_sizes: [5, 7, 8]
      shuffle_groups: true
      score_effect: 0.5
      noise_sources: 1
      n_blocks: 4
      block_variance: 0.1
      family: gaussian
      noise_variance: 1.5
      distribution: student
      zero_share: 0.1
      methods:
        - mine
        - plugin
        - en
        - fwen
        - ipf
        - ecpc
        - oracle
        - panel
        - binned
        - smooth
        - noisy
        - squeezy (single)
        - squeezy (multi)
      options: {ipf: {factors: [1, 3]}}
      batch_size: 2
      second_run: {alpha: 0.8, replicates: 2, methods: [mine]}
      sweep: {points: 2, methods: [mine], batch_size: 2}
timing:
  centre: {n: 30, p: 10, n_groups: 2, group_variances: [0.1, 1], alpha: 0.3, replicates: 2, methods: [mine, plugin]}
  vary: {n: [30], p: [10], n_groups: [2]}
  up_to_centre: [plugin]
dataset_defaults: {folds: 10, repeats: 1, batch_size: 10}
datasets:
  mirna: {required: false, download: false, url: "file:///absent"}
  own:
    title: Own
    methods: [gren, squeezy (multi)]
    options: {gren: {tol: 0.02}}
    sweep: null
    alpha: 0.3
    more_alphas: [0.6]
    folds: 2
    repeats: 2
    published_seconds: {gren: [1, 0.1]}
    data: awkward.csv
    standardize: true
    samples: samples.csv
    outcome: binomial
    groups: features.csv
    family: binomial
    positive: "yes"
    duplicates: mean
    bins: 2
    group_column: p
    subject: patient
    impute: true
    sample_id: sample
    feature_id: probe
    match_on: gene
    samples_in: columns
    encoding: latin-1
    decimal: ","
    unpenalized: [age, site]
    categorical: [site]
    ignore: [note]
    missing: ["-999"]
extensions:
  defaults: {n: 40, p: 10, alpha: 0.3, replicates: 2}
  settings:
    more: {group_variances: [0.2, 1], distribution: normal, methods: [mine, plugin]}
  datasets:
    survival:
      data: x.csv
      samples: samples.csv
      outcome: time
      event: event
      groups: sets.gmt
      folds: 2
      methods: [squeezy (multi)]
  targets:
    - {topic: A, cases: [more], run: main, method: mine, over: plugin, metric: mse, at_most: 2}
    - {topic: A, cases: [more], method: mine, minus: plugin, metric: mse, at_least: -9}
    - {topic: B, cases: [survival], method: squeezy (multi), metric: concordance, statistic: min, at_least: 0.5}
verdicts: {level: 0.9, bootstrap: 100, mse_margin: 0.1, auc_margin: 0.1, time_factor: 3}
