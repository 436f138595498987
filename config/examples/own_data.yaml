# The method comparison on your own files; here, on those that `squeezy example example` writes.
#   snakemake --cores all --configfile config/examples/own_data.yaml
results: results/own_data
datasets:
  example:
    data: example/expression.tsv
    samples: example/samples.csv
    outcome: response
    groups: example/pathways.gmt
    folds: 5
