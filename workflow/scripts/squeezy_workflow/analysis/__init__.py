"""From the fits to means, intervals and verdicts."""
