rule compile_kernels:
    """Fill numba's cache once, before the jobs that copy it, and check the methods' options."""
    output:
        temp(touch(KERNELS)),
    log:
        f"{RESULTS}/logs/compile_kernels.log",
    priority: 100
    conda:
        "../envs/study.yaml"
    resources:
        mem_mb=with_retries(2000),
        runtime=with_retries(15),
    params:
        specs=[experiment.spec for experiment in EXPERIMENTS.values()],
    script:
        "../scripts/compile_kernels.py"


rule simulate_and_fit:
    """Generate a batch of replicates from their seeds, and fit every method to each."""
    input:
        ancient(KERNELS),
    output:
        fits=f"{RESULTS}/replicates/{BATCH}.tsv",
    log:
        f"{RESULTS}/logs/{BATCH}.log",
    wildcard_constraints:
        study="simulation|extensions",
    conda:
        "../envs/study.yaml"
    resources:
        mem_mb=with_retries(2000),
        runtime=with_retries(30),
    params:
        spec=spec_of,
    script:
        "../scripts/fit_batch.py"
