# How the Snakemake workflow catalog shows this workflow's usage.
usage:
  mandatory-flags:
    desc: >-
      None, but the Snakefile imports squeezy: first install it beside Snakemake, with
      `pip install '.[workflow]'` in a checkout of this repository.
    flags:
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: false
