from typing import TYPE_CHECKING

from squeezy._study.figures import draw
from squeezy._study.jobs import logged
from squeezy._study.results import Results

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    draw(snakemake.wildcards.figure, Results(snakemake.params.config), **snakemake.output)
