# The simulation study, and the figure that explains the method.


rule simulate_and_fit:
    """Generate a batch of replicates from their seeds, and fit every method to each."""
    output:
        fits="<results_dir>/replicates/{section}/{case}/{run}/{first}-{last}.tsv",
        details="<results_dir>/replicates/{section}/{case}/{run}/{first}-{last}.details.tsv",
    log:
        "<results_dir>/logs/{section}/{case}/{run}/{first}-{last}.log",
    wildcard_constraints:
        section="simulation|extensions",
    # A sweep's jobs are the longest; started last, they would leave the other cores idle.
    priority: lambda wildcards: 15 if wildcards.run == "sweep" else 0
    conda:
        "../envs/study.yaml"
    resources:
        mem_mb=with_retries(2000),
        runtime=with_retries(30),
    params:
        spec=spec_of,
        code=code_of("fit_batch.py"),
        methods_code=code_of_methods,
    script:
        "../scripts/fit_batch.py"


rule figure1:
    """The elastic net penalty against the ridge penalty. It needs no fits."""
    output:
        png=report(
            "<results_dir>/figures/figure1.png",
            caption="../report/figure1.rst",
            category="Simulation",
            labels=label("figure1"),
        ),
        pdf="<results_dir>/figures/figure1.pdf",
        tsv="<results_dir>/tables/figure1.tsv",
    log:
        "<results_dir>/logs/figures/figure1.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        transformation=required_section("transformation"),
        code=code_of("figure1.py"),
    script:
        "../scripts/figure1.py"


rule figure2:
    """Accuracy against α."""
    input:
        fits=needed_batches("fits", section="simulation", run="sweep"),
    output:
        png=report(
            "<results_dir>/figures/figure2.png",
            caption="../report/figure2.rst",
            category="Simulation",
            labels=label("figure2"),
        ),
        pdf="<results_dir>/figures/figure2.pdf",
        tsv="<results_dir>/tables/figure2.tsv",
    log:
        "<results_dir>/logs/figures/figure2.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles("simulation"),
        styles=styles_of(section="simulation", run="sweep"),
        code=code_of("figure2.py"),
    script:
        "../scripts/figure2.py"


rule figure3:
    """The accuracy of each method."""
    input:
        fits=needed_batches("fits", section="simulation", run="main"),
    output:
        png=report(
            "<results_dir>/figures/figure3.png",
            caption="../report/figure3.rst",
            category="Simulation",
            labels=label("figure3"),
        ),
        pdf="<results_dir>/figures/figure3.pdf",
        tsv="<results_dir>/tables/figure3.tsv",
    log:
        "<results_dir>/logs/figures/figure3.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles("simulation"),
        styles=styles_of(section="simulation", run="main"),
        code=code_of("figure3.py"),
    script:
        "../scripts/figure3.py"


rule figureB1:
    """The same at the second α."""
    input:
        fits=needed_batches("fits", section="simulation", run="second"),
    output:
        png=report(
            "<results_dir>/figures/figureB1.png",
            caption="../report/figureB1.rst",
            category="Simulation",
            labels=label("figureB1"),
        ),
        pdf="<results_dir>/figures/figureB1.pdf",
        tsv="<results_dir>/tables/figureB1.tsv",
    log:
        "<results_dir>/logs/figures/figureB1.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles("simulation"),
        styles=styles_of(section="simulation", run="second"),
        code=code_of("figureB1.py"),
    script:
        "../scripts/figureB1.py"


rule controls:
    """The paper's rivals with and without scaling y."""
    input:
        fits=needed_batches(
            "fits", section="simulation", case=paper.SETTINGS, run=["main", "second"]
        ),
    output:
        png=report(
            "<results_dir>/figures/controls.png",
            caption="../report/controls.rst",
            category="Simulation",
            labels=label("controls"),
        ),
        pdf="<results_dir>/figures/controls.pdf",
        tsv="<results_dir>/tables/controls.tsv",
    log:
        "<results_dir>/logs/figures/controls.log",
    localrule: True
    conda:
        "../envs/study.yaml"
    params:
        titles=titles("simulation"),
        styles=styles_of(section="simulation", case=paper.SETTINGS, run=["main", "second"]),
        references=references_of(section="simulation", case=paper.SETTINGS),
        level=LEVEL,
        code=code_of("controls.py"),
    script:
        "../scripts/controls.py"
