# For `make test-conda`: glmnet and our solver, a figure, and the formats that need an extra.
inner_folds: 3
simulation:
  settings:
    tiny: {n: 40, p: 30, group_variances: [1e-3, 1], replicates: 3, methods: [EN, squeezy (default)]}
dataset_defaults: {folds: 2, methods: [EN], outcome: y}
extensions:
  datasets:
    parquet: {data: tiny.parquet}
    anndata: {data: tiny.h5ad}
