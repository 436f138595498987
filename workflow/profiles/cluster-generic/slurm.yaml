# SLURM, after config.yaml, for a cluster on which its own profile cannot be used.
cluster-generic-submit-cmd: >-
  sh -c 'sbatch --parsable "$@" | grep -o "^[0-9][0-9]*"' sbatch
  --output=.snakemake/log/%j.log --cpus-per-task={threads} --mem={resources.mem_mb}
  --time={resources.runtime}
cluster-generic-cancel-cmd: scancel
