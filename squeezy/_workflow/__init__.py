"""The code behind the Snakemake workflow. Private: the config and the outputs are its interface."""
