# The simulation as the authors' scripts run it, which is not as the paper describes it.
#   snakemake --cores all --configfile config/config.yaml config/examples/authors.yaml
results: results/authors
simulation:
  defaults:
    p: 1200
    block_variance: 0.25
timing: null
datasets: null
