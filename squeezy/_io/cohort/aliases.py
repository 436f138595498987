"""Find the features behind the names in a co-data file: all probes of a gene, say.

A feature's *aliases* are its cells in the matrix's annotation columns, and each name listed in
such a cell. A co-data name reaches every feature that has it as an alias. It is looked up:

1. as written;
2. in another spelling that fits only one alias: "tp53" for "TP53";
3. through the names that it lists: "AKT1;AKT2".

If next to nothing matches so, the fields of compound names are tried, on either side: "rs123" of
"rs123_A", or "TP53" of "TP53 (7157)".
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

from squeezy._io.formats.matrix import HEADER
from squeezy._io.names import SPELLINGS, alike, note_respelled, signs_agree, warn_of_dates
from squeezy._io.numbers import MISSING
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

LINEAGE = re.compile(r"(\w|D_\d)__")  # the start of a taxonomy, as in "k__Bacteria; p__Firmicutes"
_LIST_MARK = re.compile(r"[;|,/]| [A-Z]")  # a cell without one is surely no list
_SYMBOL = r"[A-Z]([A-Z\d-]|orf)+"  # of a gene: TP53, HLA-A, C9orf72
_SYMBOLS = re.compile(rf"{_SYMBOL}( {_SYMBOL})+")
_COMMA_LIST = re.compile(r"[^\W\d][\w.:-]+([,/] ?[^\W\d][\w.:-]+)+|\d+(, ?\d+)+")
_FIELD_MARK = re.compile(r"[_: ()]+|\.\.")

_LISTED_WEIGHT = 0.4  # what a feature counts for that is reached only through a list
_NEXT_TO_NOTHING = 0.1  # the share of the shorter list up to which fields are tried
_FEW_MATCHES = 0.05  # the share of a file's names below which the report is a warning

# For each annotation column of the matrix, the features that go by each name in it.
Aliases = Mapping[str, Mapping[str, list[str]]]


@dataclass(frozen=True)
class Link:
    """The features behind each name of a co-data file, found through one annotation column."""

    label: str  # of that column
    features: dict[str, list[str]]  # only of the names that matched
    respelled: list[tuple[str, str]]  # the matrix's spelling and the file's, for the report
    listing: frozenset[str] = frozenset()  # the names that matched through what they list

    @property
    def n_features(self) -> int:
        return len(set(chain.from_iterable(self.features.values())))

    @property
    def score(self) -> float:
        """The number of features reached, in which those reached only through lists count less.

        So a column of plain names goes before one of lists, which may be of a gene's partners.
        """
        by_plain_names = set()
        for name, features in self.features.items():
            if name not in self.listing:
                by_plain_names.update(features)
        n_plain = len(by_plain_names)
        return n_plain + _LISTED_WEIGHT * (self.n_features - n_plain)


def listed_names(cell: str, *, spaces: bool = True) -> list[str]:
    """The names that a cell lists, or the cell itself.

    Lists are "A;B", "A|123", "A /// B", "AB1,AB2", "AB1/AB2" and, with `spaces`, "AB1 AB2". A
    weight is dropped, as in "A,1.0". A chemical name such as "1,3-diol" is no list.
    """
    if not _LIST_MARK.search(cell):
        return [cell]
    without_weight = re.sub(r",[01]\.\d+$", "", cell)
    parts = [part.strip() for part in re.split(r"///| // |[;|]", without_weight)]
    if len(parts) == 1 and _COMMA_LIST.fullmatch(parts[0]):
        return [part.strip() for part in re.split(r"[,/]", parts[0])]
    names: list[str] = []
    for part in parts:
        if spaces and _SYMBOLS.fullmatch(part):
            names += part.split()
        else:
            names.append(part)
    return names


def feature_aliases(labels: Mapping[str, list[str]], features: list[str]) -> Aliases:
    """A feature goes by its whole cell and by each name listed in it.

    `labels` has the matrix's annotation columns, each with a cell for each of `features`.
    """
    return {label: _features_by_alias(cells, features) for label, cells in labels.items()}


def _features_by_alias(cells: list[str], features: list[str]) -> dict[str, list[str]]:
    lists = {cell: listed_names(cell) for cell in cells if _LIST_MARK.search(cell)}
    tags = _tags(lists, len(cells))
    by_alias = defaultdict(list)
    for cell, feature in zip(cells, features, strict=True):
        parts = [part for part in lists.get(cell, ()) if part not in tags]
        for alias in dict.fromkeys([cell, *parts]):
            if alias.casefold() not in MISSING:
                by_alias[alias].append(feature)
    return by_alias


def _tags(lists: dict[str, list[str]], n_cells: int) -> set[str]:
    """What stands in many lists and is no name, as "sp" is in sp|P04637|P53_HUMAN.

    A gene symbol is never a tag, and lists with "///" are not counted.
    """
    counted_lists = (set(parts) for cell, parts in lists.items() if "///" not in cell)
    uses = Counter(chain.from_iterable(counted_lists))
    many = max(5, n_cells / 20)
    return {part for part, n in uses.items() if n > many and not re.fullmatch(_SYMBOL, part)}


def link_names(names: Iterable[str], aliases: Aliases) -> Link:
    """Through the column that reaches most features; failing that, through a field of the names.

    A field is used only if it reaches over twice as many features as whole names do.
    """
    distinct = list(dict.fromkeys(filter(None, names)))
    links = (_link(distinct, label, known) for label, known in aliases.items())
    whole = max(links, key=_n_features)
    n_shorter = min(len(distinct), len(aliases[whole.label]))
    if len(whole.features) > _NEXT_TO_NOTHING * n_shorter:
        return whole

    by_field: list[Link] = []
    for label, known in aliases.items():
        by_field += _links_by_alias_fields(distinct, label, known)
        by_field += _links_by_name_fields(distinct, label, known)
    much_better = [link for link in by_field if link.n_features > 2 * whole.n_features]
    return max(much_better, key=_n_features, default=whole)


def _n_features(link: Link) -> int:
    return link.n_features


def _links_by_alias_fields(
    names: list[str], label: str, known: Mapping[str, list[str]]
) -> Iterator[Link]:
    """A link for each field of the matrix's names: the file's "rs123" reaches "rs123_A"."""
    for field_of_alias in _fields(list(known)):
        features_by_field: dict[str, list[str]] = defaultdict(list)
        for alias, field in field_of_alias.items():
            features_by_field[field] += known[alias]
        link = _link(names, label, features_by_field)
        alias_of_field = {field: alias for alias, field in field_of_alias.items()}
        respelled = [(alias_of_field.get(field, field), name) for field, name in link.respelled]
        yield replace(link, respelled=respelled)


def _links_by_name_fields(
    names: list[str], label: str, known: Mapping[str, list[str]]
) -> Iterator[Link]:
    """A link for each field of the file's names: its "TP53 (7157)" reaches "TP53"."""
    for field_of_name in _fields(names):
        fields = list(dict.fromkeys(field_of_name.values()))
        found = _link(fields, label, known).features
        features = {name: found[field] for name, field in field_of_name.items() if field in found}
        respelled = [(field_of_name[name], name) for name in features]
        yield Link(label, features, respelled, listing=frozenset(features))


def _fields(names: list[str]) -> Iterator[dict[str, str]]:
    """If nearly all names are compound: for each usable field in turn, its text by name.

    The fields are all that precedes the last underscore, and then the first three parts. For
    "chr1:123_A" these are "chr1:123", "chr1", "123" and "A".
    """
    n_compound = sum(1 for name in names if _FIELD_MARK.search(name))
    if n_compound < 0.9 * len(names):
        return
    fields_of_name = {name: [name.rpartition("_")[0], *_FIELD_MARK.split(name)] for name in names}
    # A bare number, or a field with few values such as an allele, names nothing.
    few_values = max(len(names) / 20, min(4, len(names) - 1))
    for k in range(4):
        field_of_name = {}
        for name, fields in fields_of_name.items():
            if k < len(fields) and re.search(r"[^\d.-]", fields[k]):
                field_of_name[name] = fields[k]
        if len(set(field_of_name.values())) > few_values:
            yield field_of_name


def _link(names: list[str], label: str, known: Mapping[str, list[str]]) -> Link:
    """Look names up in the features by alias, `known`. Whole cells go before what they list."""
    # If both sides have such names, their words are no genes: "LPC O-16" is not "LPC O-18".
    split_at_spaces = not any(" " in alias and _SYMBOLS.fullmatch(alias) for alias in known)
    lists = {
        name: listed_names(name, spaces=split_at_spaces)
        for name in names
        if _LIST_MARK.search(name) and name not in known and not LINEAGE.match(name)
    }
    alias_of = _match_aliases(chain(names, *lists.values()), known)
    features = {name: known[alias_of[name]] for name in names if name in alias_of}

    through_lists = {}
    for name, parts in lists.items():
        if name in features:
            continue
        of_parts = [known[alias_of[part]] for part in parts if part in alias_of]
        if of_parts:
            through_lists[name] = list(dict.fromkeys(chain.from_iterable(of_parts)))
    respelled = [(alias, name) for name, alias in alias_of.items()]
    return Link(label, features | through_lists, respelled, listing=frozenset(through_lists))


def _match_aliases(names: Iterable[str], known: Mapping[str, list[str]]) -> dict[str, str]:
    """The alias of each name that has one: exact names first, then each other spelling in turn.

    Several names may reach one alias. A spelling that fits several aliases reaches none.
    """
    unmatched = list(dict.fromkeys(names))
    alias_of = {name: name for name in unmatched if name in known}
    for spelling in SPELLINGS[1:]:
        unmatched = [name for name in unmatched if name not in alias_of]
        for alike_names, alike_aliases in alike(unmatched, known, spelling):
            if len(alike_aliases) == 1:
                alias = alike_aliases[0]
                alias_of |= {name: alias for name in alike_names if signs_agree(name, alias)}
    return alias_of


def report_link(
    link: Link, names: list[str], aliases: Aliases, file: str, log: ReadLog, key: str = ""
) -> None:
    """Say how many of the file's names matched, and how. That none did is an error.

    `key` is what to call the column that holds them, if the file is a table.
    """
    distinct = list(dict.fromkeys(filter(None, names)))
    if not link.features:
        shown = list(aliases.items())[:3]
        examples = "; ".join(f"{quoted(label)}: {listed(known, 3)}" for label, known in shown)
        raise InputError(
            f"No name in {file} ({listed(distinct, 3)}) matches a feature of the matrix "
            f"({examples}). "
            "Use the same kind of identifier in both, or name the matrix's column with --match-on."
        )
    column = HEADER if link.label == HEADER else quoted(link.label)
    place = f" in {quoted(key)}" if key else ""
    tell = log.note if len(link.features) >= _FEW_MATCHES * len(distinct) else log.warn
    tell(
        f"{file}: {len(link.features):,} of its {counted(len(distinct), 'name')}{place} match "
        f"{counted(link.n_features, 'feature')}, through the matrix's {column}."
    )
    if link.listing:
        log.note(f"{file}: a cell such as {quoted(min(link.listing))} counts for each name in it.")
    note_respelled(link.respelled, "co-data name", log)
    warn_of_dates(distinct, file, log)
