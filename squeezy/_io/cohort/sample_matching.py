"""Pair the samples of a matrix with the rows of the sample sheet, by identifier and never by order.

Three things are unknown at first: whether the samples are the matrix's rows or its columns, which
list of names on that side names them (the header, say, or a column of text), and which column of
the sheet identifies them. Each combination is a candidate, a `_Pairing`. Throughout, *names* are
the matrix's and *identifiers* the sheet's.

A wrong pair gives a sample another's outcome, and nothing later would show it. So the safest rule
comes first, a looser one is tried only if that pairs too few, and a choice between pairings that
are about equally good is an error. A much weaker rival is dropped without a word.
`match_by_name` takes these steps:

1. Whole names, for every candidate: "S1" with "S1", and then other spellings, such as "s1".
2. Parts of names: "/runs/S1/quant.sf" with "S1". This step is skipped if step 1 gave any candidate
   that pairs at least half of the shorter list, other than by row numbers. Its pairings must have
   over twice the pairs of step 1, and are never merged with those. If each is ambiguous, as "S1" is
   between "iBAQ S1" and "LFQ intensity S1", matching starts again with only the LFQ intensities.
   If there are none, it is an error.
3. One candidate is chosen: for rows and for columns the one with the most pairs, and then the side
   that is clearly more like the sheet. On each side row numbers are a last resort, and a match by
   them gets a warning. It is an error if nothing is paired, if the two sides match about as well,
   or if a close rival pairs a sample differently.
4. A paired name or identifier that occurs twice is an error, unless the sheet regularly has
   several rows for a sample and these agree.
5. Samples that --ignore names are left out, and those in only one file are dropped with a warning.

*Row numbers* are a column of exactly 1, 2, 3, ... (or 0, 1, 2, ...) with no heading of its own, as
R and pandas write it. They record order, and not identity. Under a heading such as "id", the same
numbers are ordinary identifiers.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from squeezy._io.cohort.affixes import find_within, in_words, without_common_ends
from squeezy._io.cohort.orientation import Samples, data_samples, either_way
from squeezy._io.cohort.sheets import identifier_columns
from squeezy._io.formats.matrix import HEADER, Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    SPELLINGS,
    find_name,
    is_row_count,
    likeness,
    match_names,
    note_respelled,
    repeated,
    require_name,
    without_affix,
)
from squeezy._io.numbers import mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted

# What a column measures, as in the headings "LFQ intensity S1" and "S1.FPKM".
_QUANTITY = re.compile(
    r"((max)?lfq.|reporter.)?intensity(.corrected)?|ibaq|abundance|quantity|counts?|fpkm|tpm", re.I
)
# The sample types 10 to 19 of a barcode, as in TCGA-AB-1234-11A, are normal tissue.
_TCGA_NORMAL = re.compile(r"TCGA.\w\w.\w{4}.1\d", re.IGNORECASE)

_LEAST_DISTINCT_SHARE = 0.45  # a little under half, so that a list with each name twice passes
_ENOUGH_PARTIAL_PAIRS = 10  # convincing even if they are less than half of the shorter list
_NEARLY_ALL = 0.95  # the share of the longer list that bare numbers must pair
_CLOSE_RIVAL = 0.8  # the share of the best candidate's pairs at which a rival cannot be dismissed


@dataclass(frozen=True)
class _Pairing:
    """One list of the matrix's names, one column of the sheet, and the pairs between them.

    The names S2, S9, S1 and the identifiers S1, S2 have the pairs {0: 1, 2: 0}.
    """

    matrix: Matrix  # turned so that this candidate's side is `matrix.samples`
    label: str  # what the list of names is called: HEADER, or the heading of its column
    names: list[str]  # of the whole side, so also of columns that are annotation
    heading: str  # of the sheet's column
    identifiers: list[str]
    pairs: dict[int, int]  # the sheet's row by the position in `names`, in the matrix's order
    is_partial: bool = False  # paired by parts of names
    is_weak: bool = False  # the shared parts are bare numbers, or parts of the names on both sides
    ambiguity: str = ""  # if the parts pair in several ways, an example for the error message

    @property
    def sheet_has_row_numbers(self) -> bool:
        return is_row_count(self.heading, self.identifiers)

    @property
    def uses_row_numbers(self) -> bool:
        """Whether either list is only row numbers."""
        return self.sheet_has_row_numbers or is_row_count(self.label, self.names)

    @property
    def data_names(self) -> list[str]:
        """The names without those of annotation columns, such as a column of gene symbols."""
        return list(compress(self.names, ~self.matrix.samples.not_data))

    @property
    def pairs_half(self) -> bool:
        """Whether it pairs at least half of the shorter list, in which repeats count once."""
        n_shorter = min(len(set(self.data_names)), len(set(self.identifiers)))
        return 2 * len(self.pairs) >= max(n_shorter, 1)

    @property
    def likeness(self) -> float:
        """The lists' intersection over their union. A pair that is not spelled alike counts 0.4."""
        return likeness(self.names, self.identifiers, self.pairs)


def match_by_name(
    ways: list[Matrix], sheet: Table, options: ReadOptions, log: ReadLog, used: list[str]
) -> Samples:
    """The samples that are in both files, in the matrix's order and under the sheet's identifiers.

    `ways` has the matrix in each orientation that is still possible. `used` names the sheet's
    columns that serve another purpose, such as the outcome, and so hold no identifiers.
    """
    candidates = _pair_whole_names(ways, sheet, options, used)

    named = [pairing for pairing in candidates if not pairing.uses_row_numbers]
    if not any(pairing.pairs_half for pairing in named):
        partial = _pair_parts_of_names(named, options)
        unambiguous = [pairing for pairing in partial if not pairing.ambiguity]
        if partial and not unambiguous:
            narrowed = _only_lfq_intensities(partial[0], log)
            return match_by_name([narrowed], sheet, options, log, used)
        # A column of the sheet without repeats goes first: one of samples before one of patients.
        no_repeats = [pairing for pairing in unambiguous if not repeated(pairing.identifiers)]
        candidates += no_repeats or unambiguous

    best = _choose(candidates, sheet, log)
    _refuse_repeats(best, sheet, used, log)

    ignored = set(match_names(options.ignore, best.names).values())
    kept = {i: row for i, row in best.pairs.items() if i not in ignored}
    _report_pairs(best, kept, sheet, log)
    _report_unpaired(best, sheet, options, log)
    rows = list(kept.values())
    return Samples(
        matrix=_with_quantity(best, kept),
        label=best.label,
        names=[best.identifiers[row] for row in rows],
        positions=list(kept),
        sheet=sheet.take(rows),
        known=[best.names[i] for i in best.pairs],
    )


# Step 1: whole names


def _pair_whole_names(
    ways: list[Matrix], sheet: Table, options: ReadOptions, used: list[str]
) -> list[_Pairing]:
    """Every candidate, also those without any pair: step 2 may find some for them."""
    columns = _identifier_lists(sheet, options, used)
    if not columns:
        raise InputError(
            f"{sheet.name} has no column that identifies the samples, and they are never matched "
            "by row order. Add one, or name it with --sample-id."
        )
    candidates = []
    for way in ways:
        for label, names in _name_lists(way, options).items():
            for j, identifiers in columns.items():
                pairs = _match_spellings(names, identifiers)
                candidates.append(_Pairing(way, label, names, sheet.header[j], identifiers, pairs))
    return candidates


def _identifier_lists(sheet: Table, options: ReadOptions, used: list[str]) -> dict[int, list[str]]:
    """The sheet's columns to try, by position: that of --sample-id, or all that look like names."""
    if options.sample_id:
        heading = require_name(options.sample_id, sheet.header, "--sample-id", sheet.name)
        j = sheet.header.index(heading)
        return {j: sheet.column(j)}
    columns = identifier_columns(sheet, used)
    return {j: cells for j, cells in columns.items() if _mostly_distinct(cells)}


def _name_lists(matrix: Matrix, options: ReadOptions) -> dict[str, list[str]]:
    """The matrix's lists to try: that of --sample-id if it has one, or all that look like names."""
    lists = matrix.samples.labels
    if options.sample_id:
        labels = list(lists)
        at = find_name(options.sample_id, labels)
        if at is not None:
            return {labels[at]: lists[labels[at]]}
    return {
        label: names for label, names in lists.items() if label == HEADER or _mostly_distinct(names)
    }


def _mostly_distinct(names: list[str]) -> bool:
    """Whether the cells vary as names do (S1, S2, S3), and not as classes do (case, control)."""
    filled = [name for name in names if name]
    return bool(filled) and len(set(filled)) >= _LEAST_DISTINCT_SHARE * len(filled)


def _match_spellings(names: list[str], identifiers: list[str]) -> dict[int, int]:
    """Pair whole names. Each of these spellings is tried in turn on what is still unpaired:

    a. as written;
    b. in any letter case: "s1" with "S1";
    c. as R renames columns: "X1" with "1", and "X1A.2" with "1A-2";
    d. without the path and ending of a BAM or CEL file, or a number's leading zeros:
       "/data/S1.bam" with "S1", and "007" with "7";
    e. as words and numbers, whatever the separators and leading zeros: "PT_01" with "pt1".

    a to d are `SPELLINGS`. The loosest, e, is tried only if they paired something and left
    names over in both lists: S1 to S20 and S01 to S20 share S10 to S20, which is evidence that
    S1 is S01. A spelling pairs two names only if it fits no other unpaired name on either side. Of
    a name that is repeated, the first is paired.
    """
    pairs = match_names(names, identifiers)
    if 0 < len(pairs) < min(len(names), len(identifiers)):
        return match_names(names, identifiers, (*SPELLINGS, in_words))
    return pairs


# Step 2: parts of names


def _pair_parts_of_names(candidates: list[_Pairing], options: ReadOptions) -> list[_Pairing]:
    """The pairings by parts that have over twice the pairs of the best candidate by whole names.

    Weak ones are returned only if there are no others.
    """
    most_whole_pairs = max((len(candidate.pairs) for candidate in candidates), default=0)
    found = []
    for candidate in candidates:
        partial = _first_convincing_parts(candidate, options)
        if partial is not None and len(partial.pairs) > 2 * most_whole_pairs:
            found.append(partial)
    strong = [pairing for pairing in found if not pairing.is_weak]
    return strong or found


def _first_convincing_parts(candidate: _Pairing, options: ReadOptions) -> _Pairing | None:
    """The candidate paired anew by the first of these searches that convinces; None if none does.

    a. Identifiers within names: "S1" in the matrix's "/runs/S1/quant.sf".
    b. Names within identifiers: the matrix's "S1" in "run7/S1_R1.fastq.gz".
    c. Identifiers without the start and end that they all share, within names: "S1" of
       "S1.fastq.gz" in the matrix's "S1_counts".

    A part consists of whole words and numbers, so "S1" is not in "S12". All parts must lie alike
    in their longer names: after the same text, before the same text, or after as many words.

    A search convinces if it pairs half of the shorter list, or else ten samples without being
    weak. Search c is always weak. So is one whose parts are all bare numbers ("7" in "Sample_7"),
    and that must also pair nearly all of the longer list, for any numbered things contain 1, 2, 3:
    the features OTU_1 to OTU_40 are not the samples 1 to 24.

    The first search that convinces is returned even if it is ambiguous: if a part also fits a
    second name ("P3" in "P3-01" and "P3-11"), or a name holds two parts ("S1_S7_L001") and the
    other one pairs nearly as many samples.
    """
    names = _blank_all_but_samples(candidate, options)
    identifiers = candidate.identifiers
    trimmed = without_common_ends(identifiers)
    n_longer = max(len(set(names) - {""}), len(set(identifiers) - {""}))
    is_first_list = candidate.label == next(iter(candidate.matrix.samples.labels))

    for longs, shorts in ((names, identifiers), (identifiers, names), (names, trimmed)):
        parts, ambiguity = _find_parts(longs, shorts)
        within_names = longs is names
        pairs = parts if within_names else {i: row for row, i in parts.items()}
        are_numbers = all(shorts[k].isdigit() for k in parts.values())
        partial = replace(
            candidate,
            pairs=dict(sorted(pairs.items())),
            is_partial=True,
            is_weak=are_numbers or shorts is trimmed,
            ambiguity=ambiguity,
        )
        if are_numbers:
            pairs_nearly_all = len(pairs) >= _NEARLY_ALL * n_longer
            # In search b the numbers are the matrix's. Only its first list, the header or the
            # first column, is taken for names: a later column of 1, 2, 3 may be a count or a code.
            if not (pairs_nearly_all and (within_names or is_first_list)):
                continue
        if partial.pairs_half or (len(pairs) >= _ENOUGH_PARTIAL_PAIRS and not partial.is_weak):
            return partial
    return None


def _blank_all_but_samples(candidate: _Pairing, options: ReadOptions) -> list[str]:
    """The names, with "" for annotation such as "Length", and for what --ignore names."""
    matrix = candidate.matrix
    is_sample = np.isin(range(len(candidate.names)), data_samples(matrix, options))
    # `data_samples` takes the first column for the features' names. In a file with the header
    # "S1, S2, gene" it is a sample.
    if not matrix.samples.not_data[0]:
        is_sample[0] = True
    return [name if keep else "" for name, keep in zip(candidate.names, is_sample, strict=True)]


def _find_parts(longs: list[str], shorts: list[str]) -> tuple[dict[int, int], str]:
    """Positions in `shorts` by the position of the long name that holds each; and any ambiguity."""
    distinct = list(dict.fromkeys(longs))  # A repeat is no ambiguity: step 4 deals with it.
    finds, rivals = find_within(distinct, shorts)
    parts = {longs.index(distinct[find.long]): find.short for find in finds}
    if not rivals:
        return parts, ""
    contested = rivals[0].short
    holders = [distinct[find.long] for find in (*finds, *rivals) if find.short == contested]
    return parts, f"{quoted(shorts[contested])} is part of {listed(holders, 12)}"


def _only_lfq_intensities(ambiguous: _Pairing, log: ReadLog) -> Matrix:
    """The matrix with only its columns of LFQ intensities as samples; else the ambiguity's error.

    Proteomics tables have several columns for a sample: "iBAQ S1", "LFQ intensity S1". Label-free
    quantification (LFQ) is the one made to be compared between samples. A matrix whose quantity
    is already chosen, by --values or here, is not narrowed again, so matching restarts only once.
    """
    matrix = ambiguous.matrix
    lfq = re.search(r"(max)?lfq.intensity", " ".join(ambiguous.names), re.IGNORECASE)
    if lfq and not matrix.quantity:
        narrowed = matrix.holding(lfq[0])
        if narrowed.quantity:
            log.note(f"{matrix.name}: read the columns of {quoted(lfq[0])}; --values names others.")
            return narrowed
    raise InputError(
        f"The samples of {matrix.name} do not pair uniquely with the sheet: {ambiguous.ambiguity}. "
        "Name the common start or end of the columns to read with --values, leave some out with "
        "--ignore, or add a sheet that has the matrix's identifiers."
    )


# Step 3: the choice


def _choose(candidates: list[_Pairing], sheet: Table, log: ReadLog) -> _Pairing:
    """The best candidate of the side, rows or columns, that has over twice the other's likeness.

    If the sheet has a column that could identify its rows, its row numbers are not used, even if
    that column matches nothing: they would pair the samples by mere order and hide the mismatch.
    """
    others = [pairing for pairing in candidates if not pairing.sheet_has_row_numbers]
    if any(_could_identify_rows(pairing.identifiers) for pairing in others):
        candidates = others

    by_side = defaultdict(list)
    for pairing in candidates:
        if pairing.pairs:
            by_side[pairing.matrix.samples.kind].append(pairing)
    if not by_side:
        raise _no_match_error(candidates, sheet)

    finalists = [_best_of_side(side, sheet) for side in by_side.values()]
    finalists.sort(key=lambda pairing: -pairing.likeness)
    best = finalists[0]
    if len(finalists) > 1 and finalists[1].likeness >= best.likeness / 2:
        raise either_way(best.matrix, f"both its rows and its columns match {sheet.name}")
    if best.uses_row_numbers:
        log.warn(
            f"Samples were matched through unnamed row numbers. Check that {best.matrix.name} and "
            f"{sheet.name} number them alike, or add a column of identifiers."
        )
    return best


def _could_identify_rows(cells: list[str]) -> bool:
    """Whether a column has no repeats, and holds texts or whole numbers: not 61.5, 47.25."""
    if repeated(cells):
        return False
    return not mostly_numbers(cells) or all(cell.isdigit() for cell in cells)


def _best_of_side(candidates: list[_Pairing], sheet: Table) -> _Pairing:
    """The first with the most pairs. Row numbers count only if nothing else pairs on this side.

    A rival with nearly as many pairs is harmless if it agrees. It is an error if it gives any
    sample another row, as the columns "sample" and "matched_control" would.
    """
    named = [pairing for pairing in candidates if not pairing.uses_row_numbers]
    candidates = named or candidates
    best = max(candidates, key=lambda pairing: len(pairing.pairs))
    for rival in candidates:
        disagrees = any(i in best.pairs and best.pairs[i] != row for i, row in rival.pairs.items())
        if disagrees and len(rival.pairs) >= _CLOSE_RIVAL * len(best.pairs):
            headings = dict.fromkeys([best.heading, rival.heading])
            raise InputError(
                f"The samples can be matched in two ways, through {listed(headings)} of "
                f"{sheet.name}. Name the column of identifiers with --sample-id."
            )
    return best


def _no_match_error(candidates: list[_Pairing], sheet: Table) -> InputError:
    """Shows names of both files, and row numbers only for lack of others."""
    candidates = sorted(candidates, key=lambda pairing: pairing.uses_row_numbers)
    names_by_side: dict[str, list[str]] = {}
    for pairing in candidates:
        names_by_side.setdefault(pairing.matrix.samples.kind, pairing.data_names)
    sides = "; ".join(f"its {kind} are {listed(names, 3)}" for kind, names in names_by_side.items())
    identifiers = candidates[0].identifiers if candidates else sheet.column(0)
    return InputError(
        f"No sample of {sheet.name} ({listed(identifiers, 3)}) is in the matrix "
        f"({sides or 'unnamed'}). "
        "Use the same identifiers in both, and name the sheet's column of them with --sample-id. "
        "If the matrix is a long table, name its column of measurements with --values."
    )


# Steps 4 and 5: repeats, and what is kept


def _refuse_repeats(best: _Pairing, sheet: Table, used: list[str], log: ReadLog) -> None:
    """Raise if a paired name occurs twice in the matrix, or a paired identifier in the sheet.

    But some sheets have a row per treatment, as those of GDC do. So the sheet may have repeats if
    over half of its samples do, and each sample's rows agree in the columns `used`. The first of
    those rows is the one paired.
    """
    identifiers = best.identifiers
    n_samples = len(set(identifiers))
    used_columns = [sheet.column(j) for j in match_names(used, sheet.header).values()]
    distinct_rows = set(zip(identifiers, *used_columns, strict=True))
    rows_agree = len(distinct_rows) == n_samples
    sheet_may_repeat = rows_agree and 2 * len(repeated(identifiers)) > n_samples
    if sheet_may_repeat:
        log.note(f"{sheet.name} has several rows for a sample, which agree in all that is used.")

    _require_once(best.matrix.name, best.names, {best.names[i] for i in best.pairs})
    if not sheet_may_repeat:
        _require_once(sheet.name, identifiers, {identifiers[row] for row in best.pairs.values()})


def _require_once(file: str, names: list[str], paired: set[str]) -> None:
    twice = [name for name in repeated(names) if name in paired]
    if twice:
        raise InputError(
            f"{file} has the sample {listed(twice)} more than once. Give each sample its own "
            "name; --subject keeps one patient's samples together."
        )


def _report_pairs(best: _Pairing, kept: dict[int, int], sheet: Table, log: ReadLog) -> None:
    """Say how the samples were paired. `kept` is `best.pairs` without the ignored samples."""
    names = best.names
    identifiers = best.identifiers
    column = quoted(best.heading) if best.heading else "without a name"
    log.note(f"{sheet.name}: {counted(len(kept), 'sample')} matched through the column {column}.")
    if not best.is_partial:
        note_respelled(((names[i], identifiers[row]) for i, row in kept.items()), "sample", log)
        return

    first, first_row = min(best.pairs.items())
    tell = log.warn if best.is_weak else log.note
    tell(
        "Samples were matched by the part that their names share, such as "
        f"{quoted(names[first])} with {quoted(identifiers[first_row])}."
    )
    # A patient's barcode is also part of that of their normal tissue, which is seldom meant.
    normals = [names[i] for i in kept if _TCGA_NORMAL.match(names[i])]
    if normals and not any(map(_TCGA_NORMAL.match, identifiers)):
        log.warn(f"By their barcodes, {listed(normals)} are of normal tissue; see --ignore.")


def _report_unpaired(best: _Pairing, sheet: Table, options: ReadOptions, log: ReadLog) -> None:
    """Warn of the samples that only the matrix has, and of those that only the sheet has."""
    matrix = best.matrix
    only_in_matrix = [best.names[i] for i in data_samples(matrix, options) if i not in best.pairs]
    noun = matrix.samples.kind.removesuffix("s")
    log.dropped(only_in_matrix, noun, f"of {matrix.name} that {sheet.name} does not list")

    paired = {best.identifiers[row] for row in best.pairs.values()}
    distinct = dict.fromkeys(best.identifiers)
    only_in_sheet = [name for name in distinct if name and name not in paired]
    if only_in_sheet:
        log.warn(
            f"{sheet.name} lists {counted(len(only_in_sheet), 'sample')} that {matrix.name} does "
            f"not have: {listed(only_in_sheet, 100)}."
        )


def _with_quantity(best: _Pairing, kept: dict[int, int]) -> Matrix:
    """The matrix, with the quantity that starts or ends all kept headings: FPKM for "S1.FPKM".

    It is looked for in the first paired heading, and must then be in all the kept ones.
    The model remembers it as --values, so that prediction reads the same columns of a new file.
    """
    matrix = best.matrix
    if matrix.quantity or best.label != HEADER:
        return matrix
    quantity = _QUANTITY.search(best.names[min(best.pairs)])
    if quantity and all(without_affix(best.names[i], quantity[0]) for i in kept):
        return replace(matrix, quantity=quantity[0])
    return matrix
