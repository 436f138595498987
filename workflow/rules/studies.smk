# The benchmark over several real studies. The rules of datasets.smk make its fits.


rule studies:
    """Each method's accuracy in each study."""
    input:
        fits=batches_of_studies("fits"),
        predictions=batches_of_studies("predictions"),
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
        reference=reference_of_studies,
        averaged=averaged_studies,
        code=code_of("studies.py"),
    script:
        "../scripts/studies.py"


rule studies_overall:
    """Each method's gains, calibration, size and time over the studies."""
    input:
        fits=batches_of_studies("fits"),
        predictions=batches_of_studies("predictions"),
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
        reference=reference_of_studies,
        averaged=averaged_studies,
        level=LEVEL,
        styles=styles_of_studies,
        code=code_of("studies_overall.py"),
    script:
        "../scripts/studies_overall.py"


# The same two for the studies of one `set`.
use rule studies as set_studies with:
    output:
        png=report(
            "<results_dir>/figures/set_{set}_studies.png",
            caption="../report/studies.rst",
            category="Real studies",
            subcategory="{set}",
            labels=label("set_{set}_studies"),
        ),
        pdf="<results_dir>/figures/set_{set}_studies.pdf",
        tsv="<results_dir>/tables/set_{set}_studies.tsv",
    log:
        "<results_dir>/logs/figures/set_{set}_studies.log",


use rule studies_overall as set_studies_overall with:
    output:
        png=report(
            "<results_dir>/figures/set_{set}_studies_overall.png",
            caption="../report/studies_overall.rst",
            category="Real studies",
            subcategory="{set}",
            labels=label("set_{set}_studies_overall"),
        ),
        pdf="<results_dir>/figures/set_{set}_studies_overall.pdf",
        tsv="<results_dir>/tables/set_{set}_studies_overall.tsv",
    log:
        "<results_dir>/logs/figures/set_{set}_studies_overall.log",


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
        averaged=averaged_studies,
        level=LEVEL,
        code=code_of("study_targets.py"),
    script:
        "../scripts/study_targets.py"
