"""Find the features behind the names in a co-data file: all probes of a gene, say."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

from squeezy._io.formats.matrix import HEADER
from squeezy._io.names import SPELLINGS, alike, note_respelled, signs_agree, warn_of_dates
from squeezy._io.numbers import MISSING
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

LINEAGE = re.compile(r"(\w|D_\d)__")
_LIST_MARK = re.compile(r"[;|,/]| [A-Z]")
_SYMBOL = r"[A-Z]([A-Z\d-]|orf)+"
_SYMBOLS = re.compile(rf"{_SYMBOL}( {_SYMBOL})+")
_COMMA_LIST = re.compile(r"[^\W\d][\w.:-]+([,/] ?[^\W\d][\w.:-]+)+|\d+(, ?\d+)+")
_FIELD_MARK = re.compile(r"[_: ()]+|\.\.")

# For each annotation column of the matrix, the features that go by each name in it.
Aliases = Mapping[str, Mapping[str, list[str]]]


@dataclass(frozen=True)
class Link:
    """The features behind each name of a co-data file, found through one annotation column."""

    label: str
    features: dict[str, list[str]]
    respelled: list[tuple[str, str]]
    listing: frozenset[str] = frozenset()  # the names that matched through what they list

    @property
    def n_features(self) -> int:
        return len({feature for features in self.features.values() for feature in features})

    @property
    def reach(self) -> float:
        """A column of plain names goes before one of lists, which may be of a gene's partners."""
        plain = {
            f for name, found in self.features.items() if name not in self.listing for f in found
        }
        return len(plain) + 0.4 * (self.n_features - len(plain))


def listed_names(cell: str, *, spaces: bool = True) -> list[str]:
    """The names in A;B, A|123, A /// B, A/B, A,B or "AB1 AB2", and A in "A,1.0"; not 1,3-diol."""
    if not _LIST_MARK.search(cell):
        return [cell]
    parts = [part.strip() for part in re.split(r"///| // |[;|]", re.sub(r",[01]\.\d+$", "", cell))]
    if len(parts) == 1 and _COMMA_LIST.fullmatch(parts[0]):
        return [part.strip() for part in re.split(r"[,/]", parts[0])]
    return [
        n
        for part in parts
        for n in (part.split() if spaces and _SYMBOLS.fullmatch(part) else [part])
    ]


def feature_aliases(labels: Mapping[str, list[str]], features: list[str]) -> Aliases:
    """A feature goes by its whole cell and by each name listed in it."""
    aliases: dict[str, dict[str, list[str]]] = {}
    for label, cells in labels.items():
        lists = {cell: listed_names(cell) for cell in cells if _LIST_MARK.search(cell)}
        # What stands in many lists is a tag and no name, as "sp" is in sp|P04637|P53_HUMAN.
        uses = Counter(
            part for cell, parts in lists.items() if "///" not in cell for part in set(parts)
        )
        common = max(5, len(cells) / 20)
        tags = {
            part
            for part, count in uses.items()
            if count > common and not re.fullmatch(_SYMBOL, part)
        }
        aliases[label] = defaultdict(list)
        for cell, feature in zip(cells, features, strict=True):
            for name in dict.fromkeys([cell, *(n for n in lists.get(cell, ()) if n not in tags)]):
                if name.casefold() not in MISSING:
                    aliases[label][name].append(feature)
    return aliases


def link_names(names: Iterable[str], aliases: Aliases) -> Link:
    """Through the column that reaches most features; failing that, through a field of the names."""
    names = list(dict.fromkeys(filter(None, names)))
    best = max((_link(names, label, known) for label, known in aliases.items()), key=_size)
    if len(best.features) > 0.1 * min(len(names), len(aliases[best.label])):
        return best
    links = []
    for label, known in aliases.items():
        for fields in _fields(list(known)):
            by_field: dict[str, list[str]] = defaultdict(list)
            for whole, part in fields.items():
                by_field[part] += known[whole]
            link = _link(names, label, by_field)
            wholes = {part: whole for whole, part in fields.items()}
            links.append(
                replace(link, respelled=[(wholes.get(a, a), b) for a, b in link.respelled])
            )
        for fields in _fields(names):
            found = _link(list(dict.fromkeys(fields.values())), label, known).features
            features = {whole: found[part] for whole, part in fields.items() if part in found}
            links.append(
                Link(label, features, [(fields[w], w) for w in features], frozenset(features))
            )
    return max([best, *(link for link in links if _size(link) > 2 * _size(best))], key=_size)


def _size(link: Link) -> int:
    return link.n_features


def _fields(names: list[str]) -> Iterator[dict[str, str]]:
    """If nearly all names are put together, as rs123_A or "TP53 (7157)" are: each one's fields."""
    if sum(bool(_FIELD_MARK.search(name)) for name in names) < 0.9 * len(names):
        return
    parts = {name: [name.rpartition("_")[0], *_FIELD_MARK.split(name)] for name in names}
    for k in range(4):
        # A bare number, or a field with few values such as an allele, names nothing.
        fields = {n: p[k] for n, p in parts.items() if len(p) > k and re.search(r"[^\d.-]", p[k])}
        if len(set(fields.values())) > max(len(names) / 20, min(4, len(names) - 1)):
            yield fields


def _link(names: list[str], label: str, known: Mapping[str, list[str]]) -> Link:
    """Exact names go before other spellings, and whole cells before the names that they list."""
    # If both sides have such names, their words are no genes: "LPC O-16" is not "LPC O-18".
    spaces = not any(" " in name and _SYMBOLS.fullmatch(name) for name in known)
    lists = {
        name: listed_names(name, spaces=spaces)
        for name in names
        if _LIST_MARK.search(name) and name not in known and not LINEAGE.match(name)
    }
    left = list(dict.fromkeys(chain(names, *lists.values())))
    matches = {name: name for name in left if name in known}
    for spelling in SPELLINGS[1:]:
        left = [name for name in left if name not in matches]
        for theirs, ours in alike(left, known, spelling):
            matches |= {
                name: ours[0] for name in theirs if len(ours) == 1 and signs_agree(name, ours[0])
            }
    features = {name: known[matches[name]] for name in names if name in matches}
    listing = {
        name: list(
            dict.fromkeys(f for part in parts if part in matches for f in known[matches[part]])
        )
        for name, parts in lists.items()
        if name not in features and any(part in matches for part in parts)
    }
    respelled = [(ours, theirs) for theirs, ours in matches.items()]
    return Link(label, features | listing, respelled, frozenset(listing))


def report_link(link: Link, names: list[str], aliases: Aliases, file: str, log: ReadLog) -> None:
    distinct = list(dict.fromkeys(filter(None, names)))
    if not link.features:
        ours = "; ".join(
            f"{quoted(h)}: {listed(known, 3)}" for h, known in list(aliases.items())[:3]
        )
        raise InputError(
            f"No name in {file} ({listed(distinct, 3)}) matches a feature of the matrix ({ours}). "
            "Use the same kind of identifier in both, or name the matrix's column with --match-on."
        )
    column = HEADER if link.label == HEADER else quoted(link.label)
    tell = log.note if len(link.features) >= 0.05 * len(distinct) else log.warn
    tell(
        f"{file}: {len(link.features):,} of its {counted(len(distinct), 'name')} match "
        f"{counted(link.n_features, 'feature')}, through the matrix's {column}."
    )
    if link.listing:
        log.note(f"{file}: a cell such as {quoted(min(link.listing))} counts for each name in it.")
    note_respelled(link.respelled, "co-data name", log)
    warn_of_dates(distinct, file, log)
