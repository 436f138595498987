# Real data: the paper's miRNA study, other public studies, and one's own files.


rule prepare_study:
    """Read a public study, and cut its samples into folds."""
    output:
        "<results_dir>/data/{dataset}.pickle",
    log:
        "<results_dir>/logs/{dataset}/prepare.log",
    wildcard_constraints:
        dataset=datasets_from(public=True),
    priority: 30
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        spec=preparation_of,
        sources=checksums_of_sources,
        code=code_of("prepare_study.py"),
    script:
        "../scripts/prepare_study.py"


rule prepare_dataset:
    """Read one's own files, and cut the samples into folds."""
    input:
        own_files,
    output:
        "<results_dir>/data/{dataset}.pickle",
    log:
        "<results_dir>/logs/{dataset}/prepare.log",
    wildcard_constraints:
        dataset=datasets_from(public=False),
    priority: 30
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        spec=preparation_of,
        code=code_of("prepare_dataset.py"),
    script:
        "../scripts/prepare_dataset.py"


rule cross_validate:
    """Fit every method on a batch of training folds, and predict the held-out samples."""
    input:
        dataset="<results_dir>/data/{section}/{case}.pickle",
    output:
        fits="<results_dir>/folds/{section}/{case}/{run}/{first}-{last}.fits.tsv",
        predictions="<results_dir>/folds/{section}/{case}/{run}/{first}-{last}.predictions.tsv",
        details="<results_dir>/folds/{section}/{case}/{run}/{first}-{last}.details.tsv",
    log:
        "<results_dir>/logs/{section}/{case}/{run}/{first}-{last}.log",
    priority: 10
    conda:
        "../envs/study.yaml"
    resources:
        mem_mb=with_retries(4000),
        runtime=with_retries(60),
    params:
        spec=spec_of,
        code=code_of("fit_batch.py"),
        methods_code=code_of_methods,
    script:
        "../scripts/fit_batch.py"


rule figure5:
    """Accuracy on the miRNA data."""
    input:
        fits=needed_batches("fits", section="datasets", case=paper.MIRNA),
        predictions=needed_batches("predictions", section="datasets", case=paper.MIRNA),
    output:
        png=report(
            "<results_dir>/figures/figure5.png",
            caption="../report/figure5.rst",
            category="Real data",
            labels=label("figure5"),
        ),
        pdf="<results_dir>/figures/figure5.pdf",
        tsv="<results_dir>/tables/figure5.tsv",
    log:
        "<results_dir>/logs/figures/figure5.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        title=value_of("title", section="datasets", case=paper.MIRNA),
        styles=styles_of(section="datasets", case=paper.MIRNA),
        code=code_of("figure5.py"),
    script:
        "../scripts/figure5.py"


rule table1:
    """Time on the miRNA data."""
    input:
        fits=needed_batches("fits", section="datasets", case=paper.MIRNA, run="main"),
    output:
        png=report(
            "<results_dir>/figures/table1.png",
            caption="../report/table1.rst",
            category="Real data",
            labels=label("table1"),
        ),
        pdf="<results_dir>/figures/table1.pdf",
        tsv="<results_dir>/tables/table1.tsv",
    log:
        "<results_dir>/logs/figures/table1.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        published_seconds=value_of("published_seconds", section="datasets", case=paper.MIRNA),
        code=code_of("table1.py"),
    script:
        "../scripts/table1.py"


rule accuracy:
    """Figure 5 for another data set."""
    input:
        fits=needed_batches("fits", section="datasets"),
        predictions=needed_batches("predictions", section="datasets"),
    output:
        png=report(
            "<results_dir>/figures/accuracy_{case}.png",
            caption="../report/accuracy.rst",
            category="Real data",
            labels=label("accuracy_{case}"),
        ),
        pdf="<results_dir>/figures/accuracy_{case}.pdf",
        tsv="<results_dir>/tables/accuracy_{case}.tsv",
    log:
        "<results_dir>/logs/figures/accuracy_{case}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        title=value_of("title", section="datasets"),
        styles=styles_of(section="datasets"),
        code=code_of("figure5.py"),
    script:
        "../scripts/figure5.py"


rule times:
    """Table 1 for another data set."""
    input:
        fits=needed_batches("fits", section="datasets", run="main"),
    output:
        png=report(
            "<results_dir>/figures/times_{case}.png",
            caption="../report/times.rst",
            category="Real data",
            labels=label("times_{case}"),
        ),
        pdf="<results_dir>/figures/times_{case}.pdf",
        tsv="<results_dir>/tables/times_{case}.tsv",
    log:
        "<results_dir>/logs/figures/times_{case}.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        published_seconds=value_of("published_seconds", section="datasets"),
        code=code_of("table1.py"),
    script:
        "../scripts/table1.py"


rule datasets:
    """Each method's pooled accuracy on each data set."""
    input:
        fits=batches("fits", simulated=False),
        predictions=batches("predictions"),
    output:
        report(
            "<results_dir>/tables/datasets.tsv",
            caption="../report/datasets.rst",
            category="Tables",
        ),
    log:
        "<results_dir>/logs/datasets.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        code=code_of("datasets.py"),
    script:
        "../scripts/datasets.py"
