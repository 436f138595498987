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
  lasso, 20 features: {file: en, colour: "#999933", alpha: 1, options: {<<: *plain, max_features: 20, recalibrate: true}}
  fwEN: {file: fwen, colour: "#009E73"}
  ecpc: {file: ecpc, colour: "#332288"}
  oracle (scaled): {file: oracle, colour: "#44AA99", alpha: 0.5, options: {standardize: true}}
  default, continuous: {file: estimator, colour: "#88CCEE", alpha: 0.5, options: {source: score}}
  # For the studies that come with prior effects or covariates. None of these uses other co-data.
  auto, no prior effects: {file: estimator, colour: "#000000", alpha: auto, options: {source: none, prior_effects: none}}
  auto, p-values as co-data: {file: estimator, colour: "#56B4E9", alpha: auto, options: {prior_effects: none}}
  auto, prior effects: {file: estimator, colour: "#0072B2", alpha: auto, options: {source: none}}
  auto, shuffled effects: {file: estimator, colour: "#CC6677", alpha: auto, options: {source: none, prior_effects: shuffled}}
  auto, reversed effects: {file: estimator, colour: "#882255", alpha: auto, options: {source: none, prior_effects: reversed}}
  auto, unpenalised: {file: estimator, colour: "#000000", alpha: auto, options: {source: none, shrink_covariates: false}}
  auto, covariates: {file: estimator, colour: "#0072B2", alpha: auto, options: {source: none}}
  covariates only: {file: en, colour: "#999999", alpha: 1, options: {<<: *plain, max_features: 0}}

studies:
  reference: elastic net
  sets:
    further: Five further studies, which had no part in the design of l1_ratio="auto"
    effects: An earlier study's effects
    pilots: An earlier study's effects, in pilots
    covariates: Clinical covariates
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

    crc_feng: {study: crc_feng, repeats: 3, set: further, options: *binned}
    crc_vogtmann: {study: crc_vogtmann, repeats: 3, set: further, options: *binned}
    ibd: {study: ibd, repeats: 3, set: further, options: *binned}
    mek_lung: {study: mek_lung, repeats: 3, set: further, options: *binned}
    infants: {study: infants, repeats: 3, set: further, options: *binned}

    crc_feng_effects: &effects
      study: crc_feng
      repeats: 3
      set: effects
      prior_effects: true
      reference: auto, no prior effects
      methods:
        - auto, no prior effects
        - auto, p-values as co-data
        - auto, prior effects
        - auto, shuffled effects
        - auto, reversed effects
    crc_vogtmann_effects: {<<: *effects, study: crc_vogtmann}
    ibd_effects: {<<: *effects, study: ibd}
    mek_lung_effects: {<<: *effects, study: mek_lung}
    infants_effects: {<<: *effects, study: infants}
    gse1992_effects: {<<: *effects, study: gse1992, repeats: 2}
    gse3143_effects: {<<: *effects, study: gse3143, repeats: 2}
    gse4335_effects: {<<: *effects, study: gse4335}

    # A pilot trains on 30 samples of each fold, or 50 for survival.
    crc_feng_pilot: &pilot {<<: *effects, set: pilots, pilot: 30}
    crc_vogtmann_pilot: {<<: *pilot, study: crc_vogtmann}
    ibd_pilot: {<<: *pilot, study: ibd}
    mek_lung_pilot: {<<: *pilot, study: mek_lung}
    infants_pilot: {<<: *pilot, study: infants}
    gse1992_pilot: {<<: *pilot, study: gse1992, repeats: 2, pilot: 50}
    gse3143_pilot: {<<: *pilot, study: gse3143, repeats: 2, pilot: 50}
    gse4335_pilot: {<<: *pilot, study: gse4335, pilot: 50}

    crc_feng_clinical: &clinical
      study: crc_feng
      repeats: 3
      set: covariates
      covariates: true
      reference: auto, unpenalised
      methods:
        - auto, unpenalised
        - auto, covariates
        - covariates only
        - elastic net
    crc_vogtmann_clinical: {<<: *clinical, study: crc_vogtmann}
    ibd_clinical: {<<: *clinical, study: ibd}
    gse1992_clinical: {<<: *clinical, study: gse1992, repeats: 2}
    gse4335_clinical: {<<: *clinical, study: gse4335}
    mirna_clinical: {<<: *clinical, study: mirna}

# A setting with the name of one in config.yaml or extensions.yaml has the same replicates.
extensions:
  defaults:
    n: 150
    p: 600
    alpha: 0.3
    replicates: 100
    batch_size: 100
    methods: [oracle, oracle (scaled), default, auto]
    reference: [oracle, oracle (scaled), lasso]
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
