# Experiments apart from the paper's. The rules of simulation.smk and datasets.smk make their fits.


rule extensions_accuracy:
    """The accuracy of each method in each setting."""
    input:
        fits=needed_batches("fits", section="extensions", run="main", simulated=True),
    output:
        png=report(
            "<results_dir>/figures/extensions_accuracy.png",
            caption="../report/extensions_accuracy.rst",
            category="Further experiments",
            labels=label("extensions_accuracy"),
        ),
        pdf="<results_dir>/figures/extensions_accuracy.pdf",
        tsv="<results_dir>/tables/extensions_accuracy.tsv",
    log:
        "<results_dir>/logs/figures/extensions_accuracy.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles("extensions"),
        styles=styles_of(section="extensions", run="main", simulated=True),
        code=code_of("extensions_accuracy.py"),
    script:
        "../scripts/extensions_accuracy.py"


rule targets:
    """Verdicts on one's own targets."""
    input:
        fits=batches("fits", section="extensions"),
        predictions=batches("predictions", section="extensions"),
    output:
        report(
            "<results_dir>/tables/targets.tsv",
            caption="../report/targets.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/targets.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        targets=section_of(CONFIG, "extensions").get("targets", []),
        verdicts=CONFIG["verdicts"],
        seed=CONFIG["seed"],
        unavailable=lambda wildcards: unavailable("extensions"),
        code=code_of("targets.py"),
    script:
        "../scripts/targets.py"


rule extensions_targets:
    """Those targets against their bounds."""
    input:
        targets="<results_dir>/tables/targets.tsv",
    output:
        png=report(
            "<results_dir>/figures/extensions_targets.png",
            caption="../report/extensions_targets.rst",
            category="Further experiments",
            labels=label("extensions_targets"),
        ),
        pdf="<results_dir>/figures/extensions_targets.pdf",
        tsv="<results_dir>/tables/extensions_targets.tsv",
    log:
        "<results_dir>/logs/figures/extensions_targets.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        code=code_of("extensions_targets.py"),
    script:
        "../scripts/extensions_targets.py"
