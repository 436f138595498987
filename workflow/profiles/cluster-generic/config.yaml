# snakemake --profile workflow/profiles/cluster-generic
# The commands are for PBS Pro. The submit command must print the job's id.
#   Grid Engine: qsub -terse -V -cwd -j y -o .snakemake/log/ -l h_vmem={resources.mem_mb}M,h_rt=0:{resources.runtime}:0
#   LSF: bsub -o .snakemake/log/%J.log -M {resources.mem_mb}MB -W {resources.runtime}
# Without cluster-generic-status-cmd, Snakemake does not notice a job that the scheduler kills.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
jobs: 100
local-cores: 2
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
