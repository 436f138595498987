rule simulate_and_fit:
    """Generate a batch of replicates from their seeds, and fit every method to each."""
    output:
        fits=f"{RESULTS}/replicates/{BATCH}.tsv",
        details=f"{RESULTS}/replicates/{BATCH}.details.tsv",
    log:
        f"{RESULTS}/logs/{BATCH}.log",
    wildcard_constraints:
        section="simulation|extensions",
    # A sweep's jobs are the longest; started last, they would leave the other cores idle.
    priority: lambda wildcards: 15 if wildcards.run == "sweep" else 0
    conda:
        "../envs/study.yaml"
    resources:
        mem_mb=with_retries(2000),
        runtime=with_retries(30),
    params:
        spec=spec_of,
    script:
        "../scripts/fit_batch.py"
