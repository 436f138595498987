# How the Snakemake workflow catalog shows this workflow's usage.
usage:
  mandatory-flags:
    desc: >-
      None, but the workflow runs from a local clone of this repository, and imports its
      libraries: first install them beside Snakemake, with `pip install '.[workflow]'`.
    flags:
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
