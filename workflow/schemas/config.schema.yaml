$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's config; config/README.md explains every key.
type: object
additionalProperties: false
required: [results, seed, inner_folds, solver, methods, setting_defaults, dataset_defaults, verdicts]
properties:
  results: {$ref: "#/$defs/text"}
  seed: {type: integer, minimum: 0}
  inner_folds: {type: integer, minimum: 3}
  solver: {enum: [squeezy, glmnet]}
  methods:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [file]
      properties:
        file: {$ref: "#/$defs/text"}
        colour: {type: string, pattern: "^#[0-9A-Fa-f]{6}$"}
        options: {type: object}
        alpha: {anyOf: [{$ref: "#/$defs/alpha"}, {enum: [auto, null]}]}
        max_replicates: {type: [integer, "null"], minimum: 1}
  setting_defaults: {$ref: "#/$defs/setting", type: object}
  dataset_defaults: {$ref: "#/$defs/dataset", type: object}
  verdicts:
    type: object
    additionalProperties: false
    properties:
      level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      bootstrap: {type: integer, minimum: 100}
      tie_margin: {$ref: "#/$defs/variance"}
      mse_margin: {$ref: "#/$defs/positive"}
      auc_margin: {$ref: "#/$defs/positive"}
      time_factor: {type: number, exclusiveMinimum: 1}
  transformation:
    type: [object, "null"]
    additionalProperties: false
    required: [alphas, ridge_penalties]
    properties:
      alphas: {$ref: "#/$defs/alphas", minItems: 1}
      ridge_penalties:
        type: object
        additionalProperties: false
        required: [from, to, points]
        properties:
          from: {$ref: "#/$defs/positive"}
          to: {$ref: "#/$defs/positive"}
          points: {type: integer, minimum: 2}
  simulation:
    type: [object, "null"]
    additionalProperties: false
    required: [settings]
    properties:
      defaults: {$ref: "#/$defs/setting"}
      settings: {$ref: "#/$defs/settings"}
  timing:
    type: [object, "null"]
    additionalProperties: false
    required: [centre, vary]
    properties:
      centre:
        $ref: "#/$defs/setting"
        required: [n, p, n_groups]
        propertyNames: {not: {enum: [second_run, sweep, group_sizes, title, outputs, reference]}}
      vary:
        type: object
        minProperties: 1
        propertyNames: {enum: [n, p, n_groups]}
        additionalProperties:
          {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/count"}}
      up_to_centre: {type: array, items: {type: string}}
  datasets: {$ref: "#/$defs/datasets"}
  extensions:
    type: [object, "null"]
    additionalProperties: false
    properties:
      defaults: {$ref: "#/$defs/setting"}
      settings: {$ref: "#/$defs/settings"}
      datasets: {$ref: "#/$defs/datasets"}
      targets: {type: array, items: {$ref: "#/$defs/target"}}
  studies:
    type: [object, "null"]
    additionalProperties: false
    required: [reference, datasets]
    properties:
      reference: {$ref: "#/$defs/text"}
      defaults: {$ref: "#/$defs/dataset", type: object}
      sets:
        type: object
        propertyNames: {$ref: "#/$defs/name"}
        additionalProperties: {$ref: "#/$defs/text"}
      datasets: {$ref: "#/$defs/datasets"}
      targets: {type: array, items: {$ref: "#/$defs/study_target"}}

$defs:
  text: {type: string, minLength: 1}
  texts: {type: array, items: {$ref: "#/$defs/text"}}
  name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"}
  count: {type: integer, minimum: 1}
  positive: {type: number, exclusiveMinimum: 0}
  variance: {type: number, minimum: 0}
  alpha: {type: number, minimum: 0, maximum: 1}
  alphas: {type: array, uniqueItems: true, items: {$ref: "#/$defs/alpha"}}
  family: {enum: [gaussian, linear, binomial, logistic, poisson, cox]}
  methods: {$ref: "#/$defs/texts", minItems: 1, uniqueItems: true}
  options: {type: object, additionalProperties: {type: object}}
  reference: {anyOf: [{$ref: "#/$defs/text"}, {$ref: "#/$defs/methods"}]}
  sweep:
    type: [object, "null"]
    additionalProperties: false
    required: [points, methods]
    properties:
      points: {type: integer, minimum: 2}
      methods: {$ref: "#/$defs/methods"}
      batch_size: {$ref: "#/$defs/count"}

  settings:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/setting"}
  setting:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title: {$ref: "#/$defs/text"}
      n: {type: integer, minimum: 3}
      p: {$ref: "#/$defs/count"}
      n_test: {type: integer, minimum: 2}
      group_variances: {type: array, minItems: 1, items: {$ref: "#/$defs/variance"}}
      reference_p: {type: [integer, "null"], minimum: 1}
      n_groups: {$ref: "#/$defs/count"}
      group_sizes: {type: [array, "null"], items: {$ref: "#/$defs/count"}}
      shuffle_groups: {type: boolean}
      score_effect: {type: number}
      noise_sources: {type: integer, minimum: 0}
      n_blocks: {$ref: "#/$defs/count"}
      block_variance: {$ref: "#/$defs/variance"}
      correlation: {type: number, minimum: 0, exclusiveMaximum: 1}
      family: {$ref: "#/$defs/family"}
      noise_variance: {$ref: "#/$defs/variance"}
      distribution: {enum: [laplace, normal, student]}
      zero_share: {type: number, minimum: 0, exclusiveMaximum: 1}
      effects:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [group, count, size]
          properties:
            group: {$ref: "#/$defs/count"}
            count: {type: integer, minimum: 0}
            size: {$ref: "#/$defs/positive"}
      twins: {type: integer, minimum: 0}
      twin_correlation: {type: number, minimum: -1, maximum: 1}
      outputs: {type: array, items: {enum: [metrics, penalties, selection, normality]}}
      methods: {$ref: "#/$defs/methods"}
      reference: {$ref: "#/$defs/reference"}
      options: {$ref: "#/$defs/options"}
      alpha: {$ref: "#/$defs/alpha"}
      replicates: {$ref: "#/$defs/count"}
      batch_size: {$ref: "#/$defs/count"}
      sweep: {$ref: "#/$defs/sweep"}
      second_run:
        type: [object, "null"]
        additionalProperties: false
        required: [alpha]
        properties:
          alpha: {$ref: "#/$defs/alpha"}
          replicates: {$ref: "#/$defs/count"}
          methods: {$ref: "#/$defs/methods"}

  datasets:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties: {$ref: "#/$defs/dataset"}
  dataset:
    type: [object, "null"]
    additionalProperties: false
    properties:
      title: {$ref: "#/$defs/text"}
      methods: {$ref: "#/$defs/methods"}
      reference: {$ref: "#/$defs/reference"}
      options: {$ref: "#/$defs/options"}
      alpha: {$ref: "#/$defs/alpha"}
      more_alphas: {$ref: "#/$defs/alphas"}
      sweep: {$ref: "#/$defs/sweep"}
      folds: {type: integer, minimum: 2}
      repeats: {$ref: "#/$defs/count"}
      batch_size: {$ref: "#/$defs/count"}
      published_seconds:
        type: object
        additionalProperties: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
      outputs: {type: array, items: {enum: [metrics, penalties, normality]}}
      apart: {type: boolean}
      set: {$ref: "#/$defs/name"}
      # True or false with a public study; else the flags of `squeezy fit`.
      covariates: {anyOf: [{type: boolean}, {$ref: "#/$defs/texts"}]}
      prior_effects: {anyOf: [{type: boolean}, {$ref: "#/$defs/text"}]}
      # A public study only.
      study: {$ref: "#/$defs/text"}
      published_design: {type: boolean}
      subsamples: {type: object, additionalProperties: {enum: [5000, 20000]}}
      pilot: {type: integer, minimum: 10}
      required: {type: boolean}
      download: {type: boolean}
      url: {$ref: "#/$defs/text"}
      standardize: {type: boolean}
      # One's own files only; from `samples` on, these are the flags of `squeezy fit`.
      data: {$ref: "#/$defs/text"}
      samples: {anyOf: [{$ref: "#/$defs/text"}, {$ref: "#/$defs/texts", minItems: 1}]}
      outcome: {$ref: "#/$defs/text"}
      groups: {$ref: "#/$defs/text"}
      codata: {$ref: "#/$defs/text"}
      codata_columns: {$ref: "#/$defs/texts"}
      prior_effects_column: {$ref: "#/$defs/text"}
      exposure: {$ref: "#/$defs/text"}
      weights: {$ref: "#/$defs/text"}
      strata: {$ref: "#/$defs/text"}
      values: {$ref: "#/$defs/text"}
      unpenalized: {$ref: "#/$defs/texts"}
      family: {enum: [gaussian, linear, binomial, logistic, multinomial, poisson, cox]}
      positive: {type: [string, integer]}
      bins: {type: integer, minimum: 2}
      group_column: {$ref: "#/$defs/text"}
      subject: {$ref: "#/$defs/text"}
      impute: {type: boolean}
      normalize: {enum: [logcpm, clr, log]}
      min_prevalence: {type: number, minimum: 0, maximum: 1}
      sample_id: {$ref: "#/$defs/text"}
      feature_id: {$ref: "#/$defs/text"}
      match_on: {$ref: "#/$defs/text"}
      samples_in: {enum: [rows, columns]}
      encoding: {$ref: "#/$defs/text"}
      decimal: {enum: [".", ","]}
      categorical: {$ref: "#/$defs/texts"}
      ignore: {$ref: "#/$defs/texts"}
      event: {$ref: "#/$defs/text"}
      duplicates: {enum: [keep, mean]}
      missing: {$ref: "#/$defs/texts"}

  target:
    type: object
    additionalProperties: false
    required: [topic, cases, method, metric]
    properties:
      topic: {$ref: "#/$defs/text"}
      cases: {$ref: "#/$defs/texts", minItems: 1}
      run: {enum: [main, second]}
      method: {$ref: "#/$defs/text"}
      metric: {$ref: "#/$defs/text"}
      statistic: {enum: [mean, min, max]}
      over: {$ref: "#/$defs/text"}
      minus: {$ref: "#/$defs/text"}
      at_most: {type: number}
      at_least: {type: number}
  study_target:
    type: object
    additionalProperties: false
    required: [topic, method, metric]
    properties:
      topic: {$ref: "#/$defs/text"}
      cases: {$ref: "#/$defs/texts", minItems: 1, uniqueItems: true}
      method: {$ref: "#/$defs/text"}
      metric: {enum: [d2, discrimination, calibration_slope, n_selected, seconds]}
      statistic: {enum: [mean, median, min, max, wins]}
      over: {$ref: "#/$defs/text"}
      minus: {$ref: "#/$defs/text"}
      at_most: {type: number}
      at_least: {type: number}
