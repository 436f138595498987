# Reproduce van Nee, van de Brug and van de Wiel (2021). See docs/workflow.md.

# Unlike the `include:` directive, this lets the included file choose the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
