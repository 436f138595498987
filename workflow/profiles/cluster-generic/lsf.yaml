# LSF, after config.yaml. bsub answers "Job <7> is submitted to ...", of which the id is kept.
cluster-generic-submit-cmd: >-
  sh -c 'bsub "$@" | grep -oP "^Job <\K[0-9]+"' bsub
  -o .snakemake/log/%J.log -n {threads} -M {resources.mem_mb}MB -W {resources.runtime}
cluster-generic-cancel-cmd: bkill
