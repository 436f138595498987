# Figures that any setting or data set can have. `subject` is a section, for its settings, or
# SECTION_NAME for a data set.


rule comparison:
    """Each method's accuracy, and its paired difference from the reference."""
    input:
        fits=needed_batches("fits", run="main"),
    output:
        png=report(
            "<results_dir>/figures/comparison_{section}_{case}.png",
            caption="../report/comparison.rst",
            category="Comparisons",
            labels=label("comparison_{section}_{case}"),
        ),
        pdf="<results_dir>/figures/comparison_{section}_{case}.pdf",
        tsv="<results_dir>/tables/comparison_{section}_{case}.tsv",
    log:
        "<results_dir>/logs/figures/comparison_{section}_{case}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        title=value_of("title"),
        references=references_of(),
        level=LEVEL,
        styles=styles_of(run="main"),
        code=code_of("comparison.py"),
    script:
        "../scripts/comparison.py"


rule metrics:
    """Every metric, the size and the time."""
    input:
        fits=batches_asking_for("metrics", "fits"),
        predictions=batches_asking_for("metrics", "predictions"),
    output:
        png=report(
            "<results_dir>/figures/metrics_{subject}.png",
            caption="../report/metrics.rst",
            category="Further figures",
            labels=label("metrics_{subject}"),
        ),
        pdf="<results_dir>/figures/metrics_{subject}.pdf",
        tsv="<results_dir>/tables/metrics_{subject}.tsv",
    log:
        "<results_dir>/logs/figures/metrics_{subject}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles_asking_for("metrics"),
        styles=styles_of(),
        code=code_of("metrics.py"),
    script:
        "../scripts/metrics.py"


rule penalties:
    """Each group's variance and penalty."""
    input:
        details=batches_asking_for("penalties", "details"),
    output:
        png=report(
            "<results_dir>/figures/penalties_{subject}.png",
            caption="../report/penalties.rst",
            category="Further figures",
            labels=label("penalties_{subject}"),
        ),
        pdf="<results_dir>/figures/penalties_{subject}.pdf",
        tsv="<results_dir>/tables/penalties_{subject}.tsv",
    log:
        "<results_dir>/logs/figures/penalties_{subject}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles_asking_for("penalties"),
        styles=styles_of(),
        code=code_of("penalties.py"),
    script:
        "../scripts/penalties.py"


rule selection:
    """The true against the false positive rate along the path."""
    input:
        details=batches_asking_for("selection", "details"),
    output:
        png=report(
            "<results_dir>/figures/selection_{subject}.png",
            caption="../report/selection.rst",
            category="Further figures",
            labels=label("selection_{subject}"),
        ),
        pdf="<results_dir>/figures/selection_{subject}.pdf",
        tsv="<results_dir>/tables/selection_{subject}.tsv",
    log:
        "<results_dir>/logs/figures/selection_{subject}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles_asking_for("selection"),
        styles=styles_of(),
        code=code_of("selection.py"),
    script:
        "../scripts/selection.py"


rule normality:
    """The Q-Q check."""
    input:
        details=batches_asking_for("normality", "details"),
    output:
        png=report(
            "<results_dir>/figures/normality_{subject}.png",
            caption="../report/normality.rst",
            category="Further figures",
            labels=label("normality_{subject}"),
        ),
        pdf="<results_dir>/figures/normality_{subject}.pdf",
        tsv="<results_dir>/tables/normality_{subject}.tsv",
    log:
        "<results_dir>/logs/figures/normality_{subject}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles_asking_for("normality"),
        styles=styles_of(),
        code=code_of("normality.py"),
    script:
        "../scripts/normality.py"
