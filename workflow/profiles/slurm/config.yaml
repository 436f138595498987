# snakemake --profile workflow/profiles/slurm
# The rules state their memory and run time, which grow with each retry.
executor: slurm
jobs: 100
local-cores: 2
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
# A timed job asks for a node to itself. If your cluster does not allow that:
# set-resources:
#   time_fits:
#     slurm_extra: "''"
# If your cluster has no defaults for them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
