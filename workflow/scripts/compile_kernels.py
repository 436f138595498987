from typing import TYPE_CHECKING

from squeezy._study.jobs import logged, use_shared_cache

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    use_shared_cache()
    from squeezy._study.fitting import warm_up_all

    warm_up_all(snakemake.params.specs)
