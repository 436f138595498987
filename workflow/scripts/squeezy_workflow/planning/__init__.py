"""From the config to jobs. Only the Snakefile imports this; jobs get its results as params."""
