# snakemake --profile workflow/profiles/slurm
# The rules state their memory and run time, which grow with each retry.
executor: slurm
jobs: 100
local-cores: 2
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
set-resources:
  time_fits:
    # A timed job gets a node to itself. Remove this if your cluster does not allow it.
    slurm_extra: "'--exclusive'"
# If your cluster has no defaults for them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
