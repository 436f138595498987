"""What the terminal is told at the end of a run."""

import csv
from collections.abc import Iterable
from pathlib import Path

_MOST_LINES = 10
_LINE = "{method} {status} on {case}, replicate {replicate}, α = {alpha}: {message}"


def describe_problems(batch_files: Iterable[str], since: float) -> list[str]:
    """A line for each fit that failed or warned, in the batches written since this time."""
    problems = []
    for path in map(Path, batch_files):
        if path.exists() and path.stat().st_mtime >= since:
            with path.open(encoding="utf-8", newline="") as table:
                fits = csv.DictReader(table, delimiter="\t")
                problems += [fit for fit in fits if fit["status"] in ("failed", "warned")]
    lines = [_LINE.format(**fit) for fit in problems[:_MOST_LINES]]
    if problems:
        lines.append(
            f"Fits that failed or warned: {len(problems)}. tables/problems.tsv lists them."
        )
    return lines
