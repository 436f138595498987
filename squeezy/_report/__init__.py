"""The self-contained HTML pages of the command line and the workflow, and their sentences."""
