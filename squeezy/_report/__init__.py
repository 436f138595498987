"""The self-contained HTML pages of the commands, and their sentences."""
