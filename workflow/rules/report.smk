rule gather:
    """Join the batches into tidy tables."""
    input:
        fits=fit_files,
        predictions=prediction_files,
        details=detail_files,
    output:
        **TABLES,
    log:
        f"{RESULTS}/logs/gather.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    script:
        "../scripts/gather.py"


rule judge:
    """Compute a verdict on each claim of the paper, or on each target."""
    input:
        TABLES.values(),
    output:
        f"{RESULTS}/tables/{{verdicts}}.tsv",
    log:
        f"{RESULTS}/logs/{{verdicts}}.log",
    wildcard_constraints:
        verdicts="claims|targets|study_targets",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        config=CONFIG,
        unavailable=lambda wildcards: unavailable(),
    script:
        "../scripts/judge.py"


rule draw:
    """Draw one figure or table."""
    input:
        tables_of_figure,
    output:
        png=f"{RESULTS}/figures/{{figure}}.png",
        pdf=f"{RESULTS}/figures/{{figure}}.pdf",
        tsv=f"{RESULTS}/tables/{{figure}}.tsv",
    log:
        f"{RESULTS}/logs/figures/{{figure}}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        config=CONFIG,
    script:
        "../scripts/draw.py"


rule write_report:
    """Put everything on one self-contained page."""
    input:
        tables=TABLES.values(),
        verdicts=verdict_files(),
        figures=lambda wildcards: figure_files("png"),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        config=CONFIG,
        unavailable=lambda wildcards: unavailable(),
    script:
        "../scripts/write_report.py"
