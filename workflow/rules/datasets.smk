rule prepare_dataset:
    """Read a public study or one's own files, and cut the samples into folds."""
    input:
        own_files,
    output:
        prepared_file("{section}", "{case}"),
    log:
        f"{RESULTS}/logs/{{section}}/{{case}}/prepare.log",
    priority: 30
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        spec=lambda wildcards: plan.dataset_spec(CONFIG, wildcards.section, wildcards.case),
    script:
        "../scripts/prepare_dataset.py"


rule cross_validate:
    """Fit every method on a batch of training folds, and predict the held-out samples."""
    input:
        dataset=prepared_file("{section}", "{case}"),
    output:
        fits=f"{RESULTS}/folds/{BATCH}.fits.tsv",
        predictions=f"{RESULTS}/folds/{BATCH}.predictions.tsv",
        details=f"{RESULTS}/folds/{BATCH}.details.tsv",
    log:
        f"{RESULTS}/logs/{BATCH}.log",
    priority: 10
    conda:
        "../envs/study.yaml"
    resources:
        mem_mb=with_retries(4000),
        runtime=with_retries(60),
    params:
        spec=spec_of,
    script:
        "../scripts/fit_batch.py"
