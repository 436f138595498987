from typing import TYPE_CHECKING

from squeezy._study.claims import claims
from squeezy._study.jobs import logged
from squeezy._study.results import Results
from squeezy._study.tables import write_table
from squeezy._study.targets import targets

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    judge = {"claims": claims, "targets": targets}[snakemake.wildcards.verdicts]
    results = Results(snakemake.params.config, snakemake.params.unavailable)
    write_table(judge(results), snakemake.output[0])
