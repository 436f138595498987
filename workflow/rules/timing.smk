use rule simulate_and_fit as time_fits with:
    wildcard_constraints:
        section="timing",
    priority: 20
    threads: timing_threads
    resources:
        mem_mb=with_retries(2000),
        runtime=with_retries(60),
        # A node to itself. Here and not in the profile, whose set-resources any flag would replace.
        slurm_extra="--exclusive",
