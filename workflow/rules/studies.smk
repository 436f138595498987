# The benchmark over several real studies. The rules of datasets.smk make its fits.


rule studies:
    """Each method's accuracy in each study."""
    input:
        fits=needed_batches("fits", section="studies"),
        predictions=needed_batches("predictions", section="studies"),
    output:
        png=report(
            "<results_dir>/figures/studies.png",
            caption="../report/studies.rst",
            category="Real studies",
            labels=label("studies"),
        ),
        pdf="<results_dir>/figures/studies.pdf",
        tsv="<results_dir>/tables/studies.tsv",
    log:
        "<results_dir>/logs/figures/studies.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        reference=section_of(CONFIG, "studies").get("reference"),
        averaged=averaged_studies(),
        code=code_of("studies.py"),
    script:
        "../scripts/studies.py"


rule studies_overall:
    """Each method's gains, calibration, size and time over the studies."""
    input:
        fits=needed_batches("fits", section="studies"),
        predictions=needed_batches("predictions", section="studies"),
    output:
        png=report(
            "<results_dir>/figures/studies_overall.png",
            caption="../report/studies_overall.rst",
            category="Real studies",
            labels=label("studies_overall"),
        ),
        pdf="<results_dir>/figures/studies_overall.pdf",
        tsv="<results_dir>/tables/studies_overall.tsv",
    log:
        "<results_dir>/logs/figures/studies_overall.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        reference=section_of(CONFIG, "studies").get("reference"),
        averaged=averaged_studies(),
        level=LEVEL,
        styles=styles_of(section="studies"),
        code=code_of("studies_overall.py"),
    script:
        "../scripts/studies_overall.py"


rule study_targets:
    """Verdicts on one's own targets over the studies."""
    input:
        fits=batches("fits", section="studies"),
        predictions=batches("predictions", section="studies"),
    output:
        report(
            "<results_dir>/tables/study_targets.tsv",
            caption="../report/study_targets.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/study_targets.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        targets=section_of(CONFIG, "studies").get("targets", []),
        averaged=averaged_studies(),
        level=LEVEL,
        code=code_of("study_targets.py"),
    script:
        "../scripts/study_targets.py"
