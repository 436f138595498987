"""Match names across files, through what R, spreadsheets and pipelines do to them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

_IDENTIFIER_HEADING = re.compile(
    r"|ids?|name|index|unnamed0|idref|[fi]id|barcode|accession|(sample|patient|subject|case|array|gene"
    r"|probe|probeset|feature|protein|transcript|entrez|entrezgene|ncbigene|row)"
    r"(id|name|no|nr|number|symbol)?s?"
)
_MONTH = "(jan|feb|mar|mrz|mär|apr|may|mai|jun|jul|aug|sep|sept|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    rf"x?\d{{1,2}}[-/. ]+{_MONTH}([-/. ]\d{{2,4}})?|{_MONTH}[-/ ]\d{{2}}"
    r"|\d{4}-\d\d-\d\d([ t]00:00:00)?|\d{1,2}[/.]\d{1,2}[/.](19|20)\d\d|\d{1,2}/\d{1,2}/\d\d",
    re.IGNORECASE,
)
_DATE_SERIAL = re.compile(r"(3[6-9]|4[0-9])\d{3}")  # days since 1900, as a spreadsheet counts
_WHOLE_NUMBER = re.compile(r"X?0*(\d+)(\.0)?")
_FILE_ENDING = re.compile(
    r"([._]?Aligned.*|([._](sorted|sort|dedup|markdup))*)\.(bam|sam|cram|cel)(\.gz)?$",
    re.IGNORECASE,
)


def clean(cell: str) -> str:
    """A label without stray spaces, invisible marks, or the ="..." that keeps it text in Excel."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\ufeff]", "", cell))
    cell = " ".join(cell.split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def r_name(name: str) -> str:
    """What R's make.names does (1A-2 becomes X1A.2), in lower case."""
    if name.isalnum() and name[0].isalpha():
        return name.casefold()
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "x"
    return prefix + re.sub(r"[^\w.]", ".", name).casefold()


def loose_name(name: str) -> str:
    """`r_name`, also without a BAM or CEL file's path, an Ensembl version or leading zeros."""
    if name.isalnum() and name[0].isalpha() and name[0] != "X":
        return name.casefold()
    if "." in name:
        name = re.sub(r"^(ENS[A-Z]*\d+)\.\d+$", r"\1", _file_stem(name))
    number = _WHOLE_NUMBER.fullmatch(name)
    return r_name(number[1] if number else name)


SPELLINGS: tuple[Callable[[str], str], ...] = (str, str.casefold, r_name, loose_name)


def _file_stem(name: str) -> str:
    stem = _FILE_ENDING.sub("", name) if len(name) < 500 else name
    return name if stem == name else re.split(r"[/\\]", stem)[-1]


def signs_agree(one: str, other: str) -> bool:
    """R turns both CD4+ and CD4- into "CD4.", which does not make them the same name."""
    if one == other:
        return True
    signs = {re.sub(r"[\w.]", "", _file_stem(name)) for name in (one, other)}
    return len(signs - {""}) < 2


def match_names(
    wanted: Sequence[str],
    offered: Sequence[str],
    spellings: Sequence[Callable[[str], str]] = SPELLINGS,
) -> dict[int, int]:
    """Positions in `offered` by position in `wanted`: exact names first, then other spellings.

    Another spelling counts only if it fits one name on each side. Of repeated names the first
    is matched.
    """
    pairs: dict[int, int] = {}
    if not wanted:
        return pairs
    left, right = _first_positions(wanted), _first_positions(offered)
    for spelling in spellings:
        if not (left and right):
            break
        for names, found in alike(left, right, spelling):
            if len(names) == len(found) == 1 and signs_agree(names[0], found[0]):
                pairs[left.pop(names[0])] = right.pop(found[0])
    return dict(sorted(pairs.items()))


def likeness(wanted: Sequence[str], offered: Sequence[str], pairs: dict[int, int]) -> float:
    """The share of all names that both lists have; another spelling counts for less."""
    shared = sum(1.0 if wanted[i] == offered[j] else 0.4 for i, j in pairs.items())
    return shared / max(len(wanted) + len(offered) - len(pairs), 1)


def _first_positions(names: Sequence[str]) -> dict[str, int]:
    return {name: i for i, name in reversed(list(enumerate(names))) if name}


def by_spelling(names: Iterable[str], spelling: Callable[[str], str]) -> dict[str, list[str]]:
    """The names, collected under the key that `spelling` gives each."""
    collected = defaultdict(list)
    for name in names:
        collected[spelling(name)].append(name)
    return dict(collected)


def alike(
    one: Collection[str], other: Collection[str], spelling: Callable[[str], str]
) -> list[tuple[list[str], list[str]]]:
    """For each key that `spelling` gives on both sides, the names of either side."""
    if len(other) < len(one):
        return [(a, b) for b, a in alike(other, one, spelling)]
    ours = by_spelling(one, spelling)
    theirs = (
        by_spelling((name for name in other if spelling(name) in ours), spelling) if ours else {}
    )
    return [(ours[key], names) for key, names in theirs.items()]


def note_respelled(pairs: Iterable[tuple[str, str]], noun: str, log: ReadLog) -> None:
    """Say how many names were matched under another spelling."""
    changed = [(ours, theirs) for ours, theirs in pairs if ours != theirs]
    if changed:
        log.note(
            f"{counted(len(changed), noun)} matched under another spelling, such as "
            f"{quoted(changed[0][0])} with {quoted(changed[0][1])}."
        )


def find_name(name: str, names: Sequence[str]) -> int | None:
    """The position of a name that the user typed. A header has lost its leading #."""
    found = match_names([clean(name), clean(name).lstrip("# ")], names)
    return found.get(0, found.get(1))


def require_name(name: str, headings: Iterable[str], flag: str, file: str) -> str:
    """The heading of the one column that a flag names."""
    names = list(headings)
    position = find_name(name, names)
    if position is None:
        raise InputError(
            f"{file} has no column {quoted(name)} for {flag}. "
            f"It has {listed(filter(None, names), 12)}."
        )
    if names.count(names[position]) > 1:
        raise InputError(f"{file} has several columns called {quoted(name)}. Rename all but one.")
    return names[position]


def repeated(names: Iterable[str]) -> list[str]:
    """The names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]


def numbered(names: Sequence[str]) -> list[str]:
    """Unique names: each repeat gets its number, as in TP53#1 and TP53#2."""
    twice, taken = set(repeated(names)), set(names)
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        new = name
        while name in twice and new in taken:
            seen[name] += 1
            new = f"{name}#{seen[name]}"
        taken.add(new)
        unique.append(new)
    return unique


def is_identifier_heading(heading: str) -> bool:
    """Whether a column's heading (id, Sample_ID, Entrez, or none) says it holds identifiers."""
    is_gene = heading in ("IDS", "Ids")
    return not is_gene and bool(
        _IDENTIFIER_HEADING.fullmatch(re.sub(r"[\W_]", "", heading.casefold()))
    )


def is_row_count(heading: str, cells: Sequence[str]) -> bool:
    """Whether a column holds only the row numbers that R and pandas write."""
    unnamed = re.fullmatch(r"|X|\.\.\.1|V1|index|Unnamed: 0|column \d+", heading)
    return bool(unnamed) and any(
        all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1)
    )


def warn_of_dates(names: Sequence[str], file: str, log: ReadLog) -> None:
    """Warn of gene symbols that a spreadsheet turned into dates (SEPT2 into 2-Sep)."""
    dates = [name for name in names if _DATE.fullmatch(name)]
    if sum(name.isdigit() for name in names) < len(names) / 10:
        dates += [name for name in names if _DATE_SERIAL.fullmatch(name)]
    if dates:
        log.warn(
            f"{file} has names that look like dates: {listed(dict.fromkeys(dates))}. A spreadsheet "
            "may have changed genes such as SEPT2 or MARCH1. They are used as written; restore "
            "them so that they match other files."
        )


def label_key(label: str) -> str:
    """The same for Yes, YES and "yes.", and for 1 and 1.0."""
    label = re.sub(r"^(\d+)[.,]0+$|^([^.]*[^\W\d])\.$", r"\1\2", label)
    return unicodedata.normalize("NFKC", label).casefold()


def without_affix(name: str, affix: str) -> str:
    """S1 from "LFQ intensity S1" or "S1.FPKM"; nothing if the name lacks the affix."""
    affix = re.escape(affix.strip(" _.-"))
    found = re.fullmatch(rf"{affix}[\W_]+(.+)|(.+?)[\W_]+{affix}", name, re.IGNORECASE)
    return found[1] or found[2] if found else ""


def natural_order(label: str) -> list[str]:
    """A sort key that puts 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]
