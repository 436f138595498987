from typing import TYPE_CHECKING

from squeezy._workflow.claims import claims
from squeezy._workflow.jobs import logged
from squeezy._workflow.results import Results
from squeezy._workflow.studies import study_targets
from squeezy._workflow.tables import save_table
from squeezy._workflow.targets import targets

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    judges = {"claims": claims, "targets": targets, "study_targets": study_targets}
    results = Results(snakemake.params.config, snakemake.params.unavailable)
    save_table(judges[snakemake.wildcards.verdicts](results), snakemake.output[0])
