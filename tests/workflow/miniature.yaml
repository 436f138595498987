# Every study at a small size, for the tests and for `make test-cluster`.
inner_folds: 5
transformation:
  alphas: [0, 1]
  ridge_penalties: {from: 0.5, to: 8, points: 3}
simulation:
  defaults:
    n: 60
    p: 101
    n_blocks: 7
    alpha: 0.3
    replicates: 6
    batch_size: 4
    methods: [EN, fwEN (groups), ipf, ecpcEN squeezy, squeezy (single), squeezy (multi)]
  settings:
    informative:
      group_variances: [0.001, 0.001, 2]
      sweep: {points: 3, methods: [squeezy (multi), squeezy (multi+reCV)]}
timing:
  centre:
    n: 40
    p: 50
    n_groups: 2
    group_variances: [0.01, 1]
    alpha: 0.3
    replicates: 2
    methods: [ipf, ipf2, squeezy (multi+reCV)]
  vary: {n_groups: [2, 3]}
  up_to_centre: [ipf2]
datasets:
  mirna:
    download: false
    batch_size: 10
    methods: [squeezy (multi), squeezy (multi+reCV)]
