# Reproduce van Nee, van de Brug and van de Wiel (2021). See docs/workflow.md.


include: "workflow/Snakefile"


# An included Snakefile cannot choose the default target.
rule default:
    input:
        rules.all.input,
