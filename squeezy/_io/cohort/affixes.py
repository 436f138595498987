"""Find names within longer ones: S1 in "/runs/S1/quant.sf", or a patient in a TCGA barcode.

Names are compared as sequences of words, where a word is a run of letters or a run of digits.
Separators, letter case and leading zeros do not count: "PT_01" is ("pt", "1"), as "pt1" is. So S1
is within "S1_R2", but not within "S12".
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from squeezy._io.names import by_spelling

_WORD = re.compile(r"^#|[^\W\d_]+|\d+")  # A leading # is a word: a sample commented out stays so.
_LETTER = re.compile(r"[^\W\d_]")
_MOST_CHARACTERS = 500  # that are searched of a long name
_CLOSE_RIVAL = 0.8  # the share of the best rule's short names at which another rule is as credible

# Where a short name lies in a long one, such as ("text before", "/runs/").
Rule = tuple[str, str | int]


class Find(NamedTuple):
    """The long name at position `long` is `before`, the short name at `short`, and `after`."""

    long: int
    short: int
    before: str
    after: str
    n_words_before: int

    @property
    def rules(self) -> list[Rule]:
        """What it may have in common with the other finds."""
        return [
            ("text before", self.before),
            ("text after", self.after),
            ("words before", self.n_words_before),
        ]

    def shares_a_rule(self, other: "Find") -> bool:
        return not set(self.rules).isdisjoint(other.rules)


def find_within(longs: Sequence[str], shorts: Sequence[str]) -> tuple[list[Find], list[Find]]:
    """The finds of the one rule that reaches most short names, and any that contradict them.

    A rule is a common text before, a common text after, or a common number of words before. Of
    rules that reach as many short names, the one that needs the fewest long names wins. The first
    list has each name at most once.
    """
    finds = list(_all_finds(longs, shorts))
    by_rule = _group_by_rule(finds)
    best = max(by_rule, key=lambda group: (_n_shorts(group), -len(group)), default=[])
    find_of_short = {find.short: find for find in best}
    chosen = list(find_of_short.values())
    short_of_long = {find.long: find.short for find in chosen}

    # A long name may hold two short ones: in S1_S7_L001, either could be the sample.
    for group in by_rule:
        of_chosen_longs = [find for find in group if find.long in short_of_long]
        conflicts = [find for find in of_chosen_longs if find.short != short_of_long[find.long]]
        if conflicts and _n_shorts(group) >= _CLOSE_RIVAL * len(chosen):
            return chosen, conflicts

    # A short name may lie alike in two long ones: P3 in P3-01 and P3-11.
    rivals = []
    for find in finds:
        is_second_holder = find.short in find_of_short and find.long not in short_of_long
        if is_second_holder and find.shares_a_rule(find_of_short[find.short]):
            rivals.append(find)
    return chosen, rivals


def _group_by_rule(finds: list[Find]) -> list[list[Find]]:
    """For each rule, the first find in each long name that follows it."""
    by_rule: dict[Rule, dict[int, Find]] = defaultdict(dict)
    for find in finds:
        for rule in find.rules:
            by_rule[rule].setdefault(find.long, find)
    return [list(by_long.values()) for by_long in by_rule.values()]


def _n_shorts(finds: list[Find]) -> int:
    return len({find.short for find in finds})


def _all_finds(longs: Sequence[str], shorts: Sequence[str]) -> Iterator[Find]:
    """Every place of a short name in a long one. In each long name, longer finds come first."""
    short_by_words = _positions_by_words(shorts)
    sizes = sorted({len(words) for words in short_by_words}, reverse=True)
    for long, name in enumerate(longs):
        words = _words(name[:_MOST_CHARACTERS])
        for size in sizes:
            for start in range(len(words) - size + 1):
                short = short_by_words.get(words[start : start + size])
                if short is None:
                    continue
                matched = list(_WORD.finditer(name))[start : start + size]
                before = name[: matched[0].start()]
                after = name[matched[-1].end() :]
                yield Find(long, short, before, after, n_words_before=start)


def _positions_by_words(names: Sequence[str]) -> dict[tuple[str, ...], int]:
    """Each name's first position. Names with the same words, as S1 and S01, are both left out."""
    first_position: dict[str, int] = {}
    for position, name in enumerate(names):
        first_position.setdefault(name, position)
    positions = {}
    for words, spellings in by_spelling(first_position, in_words).items():
        if words and len(spellings) == 1:
            positions[tuple(words.split())] = first_position[spellings[0]]
    return positions


def in_words(name: str) -> str:
    """The same for PT_01 and pt-1."""
    return " ".join(_words(name))


def _words(name: str) -> tuple[str, ...]:
    return tuple(word.casefold().lstrip("0") or "0" for word in _WORD.findall(name))


def without_common_ends(names: Sequence[str]) -> list[str]:
    """S1 and S2 from lab_S1.fastq and lab_S2.fastq. A bare number says too little, and gives ""."""
    filled = [name for name in names if name]
    n_leading = _common_start(filled)
    n_trailing = _common_start([name[::-1] for name in filled])
    cores = [name[n_leading : len(name) - n_trailing] for name in names]
    return [core if _LETTER.search(core) else "" for core in cores]


def _common_start(names: list[str]) -> int:
    """The length of what all names start with, up to its last separator."""
    shared = []
    for characters in zip(*names, strict=False):
        if len(set(characters)) > 1:
            break
        shared.append(characters[0])
    up_to_separator = re.sub(r"[^\W_]*$", "", "".join(shared))
    return len(up_to_separator)
