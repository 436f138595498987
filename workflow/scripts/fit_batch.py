from typing import TYPE_CHECKING

from squeezy._workflow.jobs import logged, private_cache

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]), private_cache():
    from squeezy._workflow.fitting import run_batch
    from squeezy._workflow.tables import save_table
    from squeezy._workflow.tasks import load_dataset

    prepared = snakemake.input.get("dataset")
    fits, predictions = run_batch(
        snakemake.params.spec,
        int(snakemake.wildcards.first),
        int(snakemake.wildcards.last),
        load_dataset(prepared) if prepared else None,
    )
    save_table(fits, snakemake.output.fits)
    if prepared:
        save_table(predictions, snakemake.output.predictions)
