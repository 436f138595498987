# snakemake --profile workflow/profiles/cluster-generic
# The commands are for PBS Pro. For another scheduler add its file, as in
#   --profile workflow/profiles/cluster-generic/lsf.yaml
# The submit command must print the job's id and nothing before it.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: qdel
jobs: 100
local-cores: 2
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
