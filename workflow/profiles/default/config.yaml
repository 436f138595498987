# Snakemake applies this to every run of the Snakefile beside `profiles/`, even over a --profile.
# So it holds only what suits a cluster too; `--workflow-profile none` turns it off.
keep-going: true
rerun-incomplete: true
