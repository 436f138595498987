# Reproduce van Nee, van de Brug and van de Wiel (2021). See docs/workflow.md.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")


configfile: Path(workflow.basedir, "config", "defaults.yaml")


# A config given with --configfile takes the place of the paper's; it is not merged into it.
if not workflow.overwrite_configfiles:

    configfile: Path(workflow.basedir, "config", "config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/timing.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        f"{RESULTS}/report.html",
        all_figure_files,


onsuccess:
    print_outcome()
