# Every key that config/README.md has gained since 0.2.0.
results: out
methods:
  mine: {file: mine.py}
  panel: {file: en, alpha: 1, options: {max_features: 3, recalibrate: true}}
  reversed: {file: estimator, options: {prior_effects: reversed, shrink_covariates: false}}
verdicts: {tie_margin: 0.02}
simulation:
  settings:
    mine:
      family: logistic
      n: 40
      p: 20
      correlation: 0.2
      replicates: 2
      group_variances: [1e-3, 1]
      methods: [panel, mine]
      reference: [panel]
studies:
  reference: panel
  sets: {own: Our own}
  defaults: {folds: 2, methods: [panel, reversed]}
  datasets:
    counts:
      set: own
      reference: reversed
      data: counts.csv
      samples: samples.csv
      outcome: binomial
      covariates: [age, sex]
      normalize: clr
      min_prevalence: 0.1
      prior_effects: limma.csv
      prior_effects_column: t
    public: {study: ibd, covariates: true, prior_effects: true, pilot: 20, download: false}
