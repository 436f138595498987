# One more setting, with a binary outcome. After a full run only its own jobs and the summaries run.
#   snakemake --cores all --configfile config/config.yaml config/examples/logistic.yaml
simulation:
  settings:
    logistic:
      title: Logistic, sparse
      family: logistic
      n: 200
      p: 500
      n_blocks: 7
      group_variances: [0.002, 0.01, 0.2]
      group_sizes: [300, 150, 50]
      zero_share: 0.5
      replicates: 20
      batch_size: 10
      second_run: null
      methods: [EN, fwEN (groups), ipf, gren, ecpcEN squeezy, squeezy (multi), squeezy (multi+reCV)]
