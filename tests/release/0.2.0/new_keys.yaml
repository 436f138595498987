# Every key that config/README.md has gained since 0.1.0.
results: out
inner_folds: 3
methods:
  blend: {file: estimator, alpha: auto, max_replicates: 2, options: {shuffle: true}}
  panel: {file: en, alpha: 1, max_replicates: null, options: {glmnet: false, max_features: 3}}
  trees: {file: forest, options: {trees: 5}}
  fwen: {file: fwen, options: {scale_y: false}}
  ipf: {file: ipf, options: {scale_y: false}}
  ecpc: {file: ecpc, options: {scale_y: false}}
simulation:
  settings:
    fixed:
      n: 40
      p: 12
      alpha: 0.3
      replicates: 2
      group_variances: [0, 0]
      effects: [{group: 1, count: 3, size: 1}]
      twins: 2
      twin_correlation: 0.5
      outputs: [metrics, penalties, selection, normality]
      methods: [squeezy (multi), fwEN (unscaled y), ipf (unscaled y), ecpcEN (unscaled y)]
studies:
  reference: panel
  defaults: {folds: 2, methods: [blend, panel, trees]}
  datasets:
    counts:
      data: long.csv
      values: level
      samples: [samples.csv, more.csv]
      outcome: poisson
      exposure: years
      weights: weight
      codata: features.csv
      codata_columns: [p]
      outputs: [metrics]
    survival:
      data: x.csv
      samples: [samples.csv, more.csv]
      outcome: "death,last_seen"
      event: event
      strata: centre
    classes: {data: x.csv, samples: more.csv, outcome: subtype, family: multinomial, apart: true}
    public: {study: wheat, standardize: false, download: false, required: false, url: "file:///absent"}
    published:
      {study: farkas, published_design: true, folds: 10, subsamples: {blend: 5000}, download: false}
  targets:
    - {topic: A, method: blend, minus: panel, metric: d2, statistic: wins, at_least: 1}
    - {topic: A, cases: [counts], method: blend, metric: calibration_slope, statistic: median, at_least: 0.5, at_most: 2}
    - {topic: B, cases: [survival], method: blend, metric: discrimination, statistic: min, at_least: 0.5}
    - {topic: B, method: blend, over: panel, metric: n_selected, statistic: max, at_most: 9}
    - {topic: B, method: blend, over: panel, metric: seconds, statistic: mean, at_most: 9}
