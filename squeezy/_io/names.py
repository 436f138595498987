"""Match names across files, through what R, spreadsheets and pipelines do to them.

A spelling is a function that maps a name to a key. Names with the same key count as one.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

# Of a heading in lower case and without punctuation. An empty one matches too.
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
_WHOLE_NUMBER = re.compile(r"X?0*(\d+)(\.0)?")  # 7 as 007, 7.0, or R's X7
_FILE_ENDING = re.compile(
    r"([._]?Aligned.*|([._](sorted|sort|dedup|markdup))*)\.(bam|sam|cram|cel)(\.gz)?$",
    re.IGNORECASE,
)
_LONGEST_PATH = 500
_RESPELLED_WEIGHT = 0.4  # in `likeness`, where an exact match counts 1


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
    starts_validly = re.match(r"[^\W\d_]|\.(?!\d)", name)  # a letter, or a dot before no digit
    prefix = "" if starts_validly else "x"
    return prefix + re.sub(r"[^\w.]", ".", name).casefold()


def loose_name(name: str) -> str:
    """`r_name`, also without a BAM or CEL file's path, an Ensembl version or leading zeros."""
    if name.isalnum() and name[0].isalpha() and name[0] != "X":
        return name.casefold()
    if "." in name:
        name = re.sub(r"^(ENS[A-Z]*\d+)\.\d+$", r"\1", _file_stem(name))
    number = _WHOLE_NUMBER.fullmatch(name)
    return r_name(number[1] if number else name)


# From the strictest to the loosest.
SPELLINGS: tuple[Callable[[str], str], ...] = (str, str.casefold, r_name, loose_name)


def _file_stem(name: str) -> str:
    """S1 from /runs/S1.sorted.bam. A name that is no such path stays as it is."""
    if len(name) >= _LONGEST_PATH:
        return name
    without_ending = _FILE_ENDING.sub("", name)
    if without_ending == name:
        return name
    return re.split(r"[/\\]", without_ending)[-1]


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
    unmatched_wanted = _first_positions(wanted)
    unmatched_offered = _first_positions(offered)
    for spelling in spellings:
        if not (unmatched_wanted and unmatched_offered):
            break
        for names, found in alike(unmatched_wanted, unmatched_offered, spelling):
            if len(names) == len(found) == 1 and signs_agree(names[0], found[0]):
                position = unmatched_wanted.pop(names[0])
                pairs[position] = unmatched_offered.pop(found[0])
    return dict(sorted(pairs.items()))


def likeness(wanted: Sequence[str], offered: Sequence[str], pairs: dict[int, int]) -> float:
    """The share of all names that both lists have; another spelling counts for less."""
    shared = sum(1.0 if wanted[i] == offered[j] else _RESPELLED_WEIGHT for i, j in pairs.items())
    n_in_either = len(wanted) + len(offered) - len(pairs)
    return shared / max(n_in_either, 1)


def _first_positions(names: Sequence[str]) -> dict[str, int]:
    # Backwards, so that an earlier position overwrites a later one.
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
    if len(other) < len(one):  # Only the shorter side is collected whole.
        return [(a, b) for b, a in alike(other, one, spelling)]
    ours = by_spelling(one, spelling)
    if not ours:
        return []
    shared = (name for name in other if spelling(name) in ours)
    theirs = by_spelling(shared, spelling)
    return [(ours[key], names) for key, names in theirs.items()]


def note_respelled(pairs: Iterable[tuple[str, str]], noun: str, log: ReadLog) -> None:
    """Say how many names were matched under another spelling."""
    changed = [(ours, theirs) for ours, theirs in pairs if ours != theirs]
    if changed:
        ours, theirs = changed[0]
        log.note(
            f"{counted(len(changed), noun)} matched under another spelling, such as "
            f"{quoted(ours)} with {quoted(theirs)}."
        )


def find_name(name: str, names: Sequence[str]) -> int | None:
    """The position of a name that the user typed. A header has lost its leading #."""
    typed = clean(name)
    found = match_names([typed, typed.lstrip("# ")], names)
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
    repeats = set(repeated(names))
    taken = set(names)
    last_number: Counter[str] = Counter()
    unique = []
    for name in names:
        new = name
        while name in repeats and new in taken:
            last_number[name] += 1
            new = f"{name}#{last_number[name]}"
        taken.add(new)
        unique.append(new)
    return unique


def is_identifier_heading(heading: str) -> bool:
    """Whether a column's heading (id, Sample_ID, Entrez, or none) says it holds identifiers."""
    if heading in ("IDS", "Ids"):  # a gene
        return False
    without_punctuation = re.sub(r"[\W_]", "", heading.casefold())
    return bool(_IDENTIFIER_HEADING.fullmatch(without_punctuation))


def is_row_count(heading: str, cells: Sequence[str]) -> bool:
    """Whether a column holds only the row numbers that R and pandas write."""

    def counts_from(start: int) -> bool:
        return all(cell == str(i) for i, cell in enumerate(cells, start))

    is_unnamed = bool(re.fullmatch(r"|X|\.\.\.1|V1|index|Unnamed: 0|column \d+", heading))
    return is_unnamed and (counts_from(0) or counts_from(1))


def warn_of_dates(names: Sequence[str], file: str, log: ReadLog) -> None:
    """Warn of gene symbols that a spreadsheet turned into dates (SEPT2 into 2-Sep)."""
    dates = [name for name in names if _DATE.fullmatch(name)]
    numbers_are_rare = sum(name.isdigit() for name in names) < len(names) / 10
    if numbers_are_rare:  # else they are identifiers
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
    if not found:
        return ""
    after_prefix, before_suffix = found.groups()
    return after_prefix or before_suffix


def natural_order(label: str) -> list[str]:
    """A sort key that puts 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]
