use rule simulate_and_fit as time_fits with:
    wildcard_constraints:
        study="timing",
    # The fits use one thread. On one machine the job holds every core, so nothing runs beside it.
    threads: lambda wildcards: workflow.cores if workflow.local_exec else 1
    resources:
        mem_mb=with_retries(2000),
        runtime=with_retries(60),
