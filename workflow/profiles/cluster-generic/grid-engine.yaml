# Grid Engine, after config.yaml.
cluster-generic-submit-cmd: >-
  qsub -terse -V -cwd -j y -o .snakemake/log/
  -l h_vmem={resources.mem_mb}M,h_rt=0:{resources.runtime}:0
