# The further experiments of the paper's journal version (JCGS, 2023), after the authors' scripts.
# docs/reproduction.md has the results.
results: results/journal

methods:
  # The larger grid takes half of the time. `ipf2: {max_replicates: 10}` keeps it to one draw of the folds.
  lasso: {file: en, colour: "#000000", options: {glmnet: false}}

datasets:
  farkas:
    title: Methylation
    study: farkas
    published_design: true
    subsamples: {ipf2: 5000, gren: 20000}
    alpha: 0.3
    folds: 10
    repeats: 10
    batch_size: 10
    outputs: [metrics, penalties, normality]
    methods:
      - EN
      - fwEN (groups)
      - ipf
      - ipf2
      - gren
      - ecpcEN squeezy
      - squeezy (single)
      - squeezy (single+reCV)
      - squeezy (multi)
      - squeezy (multi+reCV)

extensions:
  defaults: {alpha: 1, n_test: 300, batch_size: 50}
  settings:
    # Recovery of the penalties, in the three settings of examples/authors.yaml.
    no_groups: &no_groups
      <<: &linear
        n: 150
        p: 1200
        block_variance: 0.25
        replicates: 100
        methods: [squeezy (multi), ecpcEN squeezy]
        outputs: [penalties]
      title: No groups
      group_variances: [0.1, 0.1, 0.1, 0.1, 0.1]
    weak: &weak
      <<: *linear
      title: Weakly informative groups
      group_variances: [0.141, 0.161, 0.186, 0.336, 0.536]
    informative: &informative
      <<: *linear
      title: Informative groups
      group_variances: [0.01, 0.05, 0.1, 0.4, 0.8]

    # The same with a logistic outcome. Of the mappings after <<, the first wins.
    logistic_no_groups:
      <<:
        - &logistic
          family: binomial
          replicates: 50
          outputs: [metrics, penalties]
          methods:
            - squeezy (single)
            - squeezy (single+reCV)
            - squeezy (multi)
            - squeezy (multi+reCV)
            - ecpcEN squeezy
            - oracle
        - *no_groups
      title: Logistic, no groups
    logistic_weak: {<<: [*logistic, *weak], title: "Logistic, weakly informative groups"}
    logistic_informative: {<<: [*logistic, *informative], title: "Logistic, informative groups"}

    # Selection. The first group has 24 features without effect, and 24, 12 or 1 of the 24 with one.
    twins_strong:
      <<: &selection
        n: 100
        p: 400
        block_variance: 0
        noise_variance: 1
        group_variances: [0, 0]
        replicates: 100
        batch_size: 100
        methods: [squeezy (multi), lasso]
        outputs: [selection]
      title: Twins, strong co-data
      twins: 12
      group_sizes: [48, 352]
      effects: [{group: 1, count: 24, size: 1}]
    twins_moderate:
      <<: *selection
      title: Twins, moderate co-data
      twins: 12
      group_sizes: [36, 364]
      effects: [{group: 1, count: 12, size: 1}, {group: 2, count: 12, size: 1}]
    twins_useless:
      <<: *selection
      title: Twins, useless co-data
      twins: 12
      group_sizes: [25, 375]
      effects: [{group: 1, count: 1, size: 1}, {group: 2, count: 23, size: 1}]
    sizes_strong:
      <<: *selection
      title: Two sizes, strong co-data
      group_sizes: [48, 352]
      effects: [{group: 1, count: 12, size: 1}, {group: 1, count: 12, size: &third 0.3333333333}]
    sizes_moderate:
      <<: *selection
      title: Two sizes, moderate co-data
      group_sizes: [36, 364]
      effects:
        - {group: 1, count: 6, size: 1}
        - {group: 1, count: 6, size: *third}
        - {group: 2, count: 6, size: 1}
        - {group: 2, count: 6, size: *third}
    sizes_useless:
      <<: *selection
      title: Two sizes, useless co-data
      group_sizes: [25, 375]
      effects:
        - {group: 1, count: 1, size: 1}
        - {group: 2, count: 11, size: 1}
        - {group: 2, count: 12, size: *third}
