# The tables over all experiments, and the report.


rule fits:
    """A row per fit."""
    input:
        batches("fits"),
    output:
        "<results_dir>/tables/fits.tsv",
    log:
        "<results_dir>/logs/fits.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        table="fits",
        code=code_of("join_batches.py"),
    script:
        "../scripts/join_batches.py"


rule predictions:
    """Every held-out prediction on real data."""
    input:
        batches("predictions"),
    output:
        "<results_dir>/tables/predictions.tsv",
    log:
        "<results_dir>/logs/predictions.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        table="predictions",
        code=code_of("join_batches.py"),
    script:
        "../scripts/join_batches.py"


rule details:
    """The rows behind the figures of `outputs`."""
    input:
        batches("details"),
    output:
        "<results_dir>/tables/details.tsv",
    log:
        "<results_dir>/logs/details.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        table="details",
        code=code_of("join_batches.py"),
    script:
        "../scripts/join_batches.py"


rule problems:
    """The fits that failed or gave a warning."""
    input:
        batches("fits"),
    output:
        report(
            "<results_dir>/tables/problems.tsv",
            caption="../report/problems.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/problems.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        code=code_of("problems.py"),
    script:
        "../scripts/problems.py"


rule summary:
    """Each method's means, with intervals."""
    input:
        batches("fits"),
    output:
        report(
            "<results_dir>/tables/summary.tsv",
            caption="../report/summary.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/summary.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        level=LEVEL,
        code=code_of("summary.py"),
    script:
        "../scripts/summary.py"


rule differences:
    """Each method's paired differences from the reference, with intervals."""
    input:
        batches("fits", section=COMPARED, run=["main", "second"]),
    output:
        report(
            "<results_dir>/tables/differences.tsv",
            caption="../report/differences.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/differences.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        references=references_of(section=COMPARED),
        level=LEVEL,
        code=code_of("differences.py"),
    script:
        "../scripts/differences.py"


rule claims:
    """A verdict on each claim of the paper."""
    input:
        fits=claimed_batches("fits"),
        predictions=claimed_batches("predictions"),
    output:
        report(
            "<results_dir>/tables/claims.tsv",
            caption="../report/claims.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/claims.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        verdicts=CONFIG["verdicts"],
        seed=CONFIG["seed"],
        timing_centre=point_name(timing_centre(CONFIG)) if CONFIG.get("timing") else None,
        timing_grid=timing_grid(CONFIG),
        unavailable=unavailable_mirna,
        code=code_of("claims.py"),
    script:
        "../scripts/claims.py"


rule write_report:
    """Put everything on one self-contained page."""
    input:
        unpack(report_inputs),
        template=str(SCRIPTS.parent / "report" / "page.html"),
        shared_templates=[
            str(CHECKOUT / "squeezy/_report/templates" / name)
            for name in ("base.html", "parts.html")
        ],
        version=str(CHECKOUT / "squeezy/__init__.py"),
    output:
        report(
            "<results_dir>/report.html", caption="../report/write_report.rst", category="Summary"
        ),
    log:
        "<results_dir>/logs/report.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        config=CONFIG,
        figures=lambda wildcards: [asdict(figure) for figure in shown_figures()],
        unavailable=lambda wildcards: unavailable(*DATASET_SECTIONS),
        code=code_of("write_report.py"),
    script:
        "../scripts/write_report.py"
