from typing import TYPE_CHECKING

from squeezy._workflow.jobs import logged, private_cache

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]), private_cache():
    from squeezy._workflow.fitting import run_batch
    from squeezy._workflow.prepare import load_dataset
    from squeezy._workflow.tables import save_table

    prepared = snakemake.input.get("dataset")
    tables = run_batch(
        snakemake.params.spec,
        int(snakemake.wildcards.first),
        int(snakemake.wildcards.last),
        load_dataset(prepared) if prepared else None,
    )
    for name, path in snakemake.output.items():
        save_table(tables[name], path)
