# The timing study.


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


rule figure4:
    """The time of a fit as one size varies."""
    input:
        fits=needed_batches("fits", section="timing"),
    output:
        png=report(
            "<results_dir>/figures/figure4.png",
            caption="../report/figure4.rst",
            category="Timing",
            labels=label("figure4"),
        ),
        pdf="<results_dir>/figures/figure4.pdf",
        tsv="<results_dir>/tables/figure4.tsv",
    log:
        "<results_dir>/logs/figures/figure4.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        grid=timing_grid(CONFIG),
        methods=lambda wildcards: timing_centre(CONFIG)["methods"],
        styles=styles_of(section="timing"),
        code=code_of("figure4.py"),
    script:
        "../scripts/figure4.py"
