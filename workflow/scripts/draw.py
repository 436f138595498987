from typing import TYPE_CHECKING

from squeezy._workflow.figures import draw
from squeezy._workflow.jobs import logged
from squeezy._workflow.results import Results

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    draw(snakemake.wildcards.figure, Results(snakemake.params.config), **snakemake.output)
