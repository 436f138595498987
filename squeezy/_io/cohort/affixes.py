"""Find names within longer ones: S1 in "/runs/S1/quant.sf", or a patient in a TCGA barcode."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from squeezy._io.names import by_spelling

_WORD = re.compile(r"^#|[^\W\d_]+|\d+")  # a sample that is commented out stays so


class Find(NamedTuple):
    """The long name at `long` is `before`, the short name at `short`, and `after`."""

    long: int
    short: int
    before: str
    after: str
    n_words_before: int

    @property
    def rules(self) -> set[tuple[int, object]]:
        """What it may have in common with the other finds."""
        return set(enumerate(self[2:]))


def find_within(longs: Sequence[str], shorts: Sequence[str]) -> tuple[list[Find], list[Find]]:
    """The finds of the one rule that reaches most short names, and any that contradict them.

    A rule is a common text before, a common text after, or a common number of words before.
    Separators, letter case and leading zeros do not count.
    """
    finds = list(_finds(longs, shorts))
    by_rule: dict[tuple[int, object], dict[int, Find]] = defaultdict(dict)
    for find in finds:
        for rule in sorted(find.rules):
            by_rule[rule].setdefault(find.long, find)
    ways = [list(way.values()) for way in by_rule.values()]
    best = max(ways, key=lambda way: (len({f.short for f in way}), -len(way)), default=[])
    chosen = {find.short: find for find in best}
    taken = {find.long: find.short for find in chosen.values()}
    for way in ways:  # as in S1_S7_L001, where either part could be the sample
        crossed = [f for f in way if taken.get(f.long, f.short) != f.short]
        if crossed and len({f.short for f in way}) >= 0.8 * len(chosen):
            return list(chosen.values()), crossed
    rivals = [f for f in finds if f.short in chosen and f.long not in taken]
    return list(chosen.values()), [f for f in rivals if f.rules & chosen[f.short].rules]


def _finds(longs: Sequence[str], shorts: Sequence[str]) -> Iterator[Find]:
    """For each long name, the longer finds come first."""
    spelled = by_spelling(dict.fromkeys(shorts), in_words)
    first = {name: k for k, name in reversed(list(enumerate(shorts)))}
    known = {
        tuple(key.split()): first[names[0]]
        for key, names in spelled.items()
        if key and len(names) == 1
    }
    sizes = sorted({len(key) for key in known}, reverse=True)
    for i, name in enumerate(longs):
        words = _words(name[:500])
        for size in sizes:
            for start in range(len(words) - size + 1):
                if (short := known.get(words[start : start + size])) is not None:
                    spans = [word.span() for word in _WORD.finditer(name)][start : start + size]
                    yield Find(i, short, name[: spans[0][0]], name[spans[-1][1] :], start)


def in_words(name: str) -> str:
    """The same for PT_01 and pt-1."""
    return " ".join(_words(name))


def _words(name: str) -> tuple[str, ...]:
    return tuple(word.casefold().lstrip("0") or "0" for word in _WORD.findall(name))


def without_common_ends(names: Sequence[str]) -> list[str]:
    """S1 and S2 from lab_S1.fastq and lab_S2.fastq. Bare numbers would say too little."""
    filled = list(filter(None, names))
    start, end = _common_start(filled), _common_start([name[::-1] for name in filled])
    cores = [name[start : len(name) - end] for name in names]
    return [core if re.search(r"[^\W\d_]", core) else "" for core in cores]


def _common_start(names: list[str]) -> int:
    """The length of what all names start with, up to its last separator."""
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return len(re.sub(r"[^\W_]*$", "", "".join(letters[0] for letters in shared)))
