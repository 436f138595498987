"""The self-contained HTML reports, and the sentences that the command line shares."""
