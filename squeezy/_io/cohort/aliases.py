"""Find the features behind the names in a co-data file: all probes of a gene, say."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from squeezy._io.formats.matrix import HEADER
from squeezy._io.names import SPELLINGS, by_spelling, note_respelled, signs_agree, warn_of_dates
from squeezy._io.numbers import MISSING
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

# For each annotation column of the matrix, the features that go by each name in it.
Aliases = Mapping[str, Mapping[str, list[str]]]


@dataclass(frozen=True)
class Link:
    """The features behind each name of a co-data file, found through one annotation column."""

    label: str
    features: dict[str, list[str]]
    respelled: list[tuple[str, str]]

    @property
    def n_features(self) -> int:
        return len({feature for features in self.features.values() for feature in features})


def feature_aliases(labels: Mapping[str, list[str]], features: list[str]) -> Aliases:
    aliases: dict[str, dict[str, list[str]]] = {}
    for label, names in labels.items():
        aliases[label] = defaultdict(list)
        for name, feature in zip(names, features, strict=True):
            for part in name.split("///"):  # Affymetrix: a probe of several genes
                if part.strip().casefold() not in MISSING:
                    aliases[label][part.strip()].append(feature)
    return aliases


def link_names(names: Iterable[str], aliases: Aliases) -> Link:
    """Through the column that reaches most features. Exact names go before other spellings."""
    links = []
    names = list(dict.fromkeys(filter(None, names)))
    for label, known in aliases.items():
        features: dict[str, list[str]] = {}
        respelled, left = [], names
        for spelling in SPELLINGS:
            ours = by_spelling(known, spelling) if left else {}
            for name in left:
                found = ours.get(spelling(name), [])
                if len(found) == 1 and signs_agree(name, found[0]):
                    features[name] = known[found[0]]
                    respelled.append((found[0], name))
            left = [name for name in left if name not in features]
        links.append(Link(label, features, respelled))
    return max(links, key=lambda link: link.n_features)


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
    note_respelled(link.respelled, "co-data name", log)
    warn_of_dates(distinct, file, log)
