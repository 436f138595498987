"""Pair the samples of a matrix with the rows of the sample sheet, by identifier and never by order.

Three things are unknown at first: whether the samples are the matrix's rows or its columns, which
list of names on that side names them (the header, say, or a column of text), and which column of
the sheet identifies them. Each combination is a candidate, a `Pairing`. Throughout, *names* are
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
3. One candidate is chosen (pairings.py): for rows and for columns the one with the most pairs, and
   then the side that is clearly more like the sheet. Row numbers are a last resort, and a match by
   them gets a warning. It is an error if nothing is paired, if the two sides match about as well,
   or if a credible rival pairs a sample differently.
4. A paired name that occurs twice is an error. A sample's several rows of the sheet become one
   (repeated_rows.py).
5. Samples that --ignore names are left out, and those in only one file are dropped with a warning.

*Row numbers* are a column of exactly 1, 2, 3, ... (or 0, 1, 2, ...) with no heading of its own, as
R and pandas write it. They record order, and not identity. Under a heading such as "id", the same
numbers are ordinary identifiers.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from squeezy._io.cohort.affixes import find_within, in_words, without_common_ends
from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.key_columns import (
    bare_numbers,
    counts_rows,
    has_rows_per_name,
    identifier_columns,
    mostly_distinct,
    says_identifier,
    whole_number_columns,
)
from squeezy._io.cohort.orientation import Samples, data_samples
from squeezy._io.cohort.pairings import NEARLY_ALL, Pairing, choose, refuse_rivals
from squeezy._io.cohort.repeated_rows import one_row_each
from squeezy._io.formats.matrix import HEADER, Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    SPELLINGS,
    find_name,
    match_names,
    note_respelled,
    repeated,
    require_name,
    without_affix,
)
from squeezy._io.numbers import is_number, mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted

# What a column measures, as in the headings "LFQ intensity S1" and "S1.FPKM".
_QUANTITY = re.compile(
    r"((max)?lfq.|reporter.)?intensity(.corrected)?|ibaq|abundance|quantity|counts?|fpkm|tpm", re.I
)
# The sample types 10 to 19 of a barcode, as in TCGA-AB-1234-11A, are normal tissue.
_TCGA_NORMAL = re.compile(r"TCGA.\w\w.\w{4}.1\d", re.IGNORECASE)

_ENOUGH_PARTIAL_PAIRS = 10  # convincing even if they are less than half of the shorter list
_MATRIX_COLUMNS_SEARCHED = 10  # for identifiers that pass as a feature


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

    best = choose(candidates, sheet)
    unlikely = _unlikely_rivals(best, candidates, sheet, options, used)
    by_number = _rivals_by_number(best, candidates, sheet, options, used)
    refuse_rivals(best, [*candidates, *unlikely, *by_number], sheet, log)
    _refuse_repeated_names(best)

    ignored = set(match_names(options.ignore, best.names).values())
    kept = {i: row for i, row in best.pairs.items() if i not in ignored}
    _report_pairs(best, kept, sheet, log)
    _report_unpaired(best, sheet, options, log)
    names = [best.identifiers[row] for row in kept.values()]
    return Samples(
        matrix=_with_quantity(best, kept),
        label=best.label,
        names=names,
        positions=list(kept),
        sheet=one_row_each(sheet, best.identifiers, names, used, options, log),
        known=[best.names[i] for i in best.pairs],
    )


# Step 1: whole names


def _pair_whole_names(
    ways: list[Matrix], sheet: Table, options: ReadOptions, used: list[str]
) -> list[Pairing]:
    """Every candidate, also those without any pair: step 2 may find some for them."""
    columns = _identifier_lists(ways, sheet, options, used)
    if not columns:
        raise InputError(
            f"{sheet.name} has no column that identifies the samples, and they are never matched "
            "by row order. Add one, or name it with --sample-id."
        )
    headings = _headings(sheet)
    candidates = []
    for way in ways:
        for label, names in _name_lists(way, options).items():
            for j, identifiers in columns.items():
                pairs = _match_spellings(names, identifiers)
                candidates.append(Pairing(way, label, names, headings[j], identifiers, pairs))
    return candidates


def _headings(table: Table) -> list[str]:
    """A column without a heading gets one that --sample-id can name."""
    return [heading or f"column {j + 1}" for j, heading in enumerate(table.header)]


def _named_in(name: str | None, headings: Iterable[str]) -> bool:
    return bool(name) and find_name(name or "", list(headings)) is not None


def _identifier_lists(
    ways: list[Matrix], sheet: Table, options: ReadOptions, used: list[str]
) -> dict[int, list[str]]:
    """The sheet's columns to try, by position: that of --sample-id, or all that look like names.

    --sample-id may name a column of either file, or of both.
    """
    headings = _headings(sheet)
    is_in_matrix = any(_named_in(options.sample_id, way.samples.label_position) for way in ways)
    if options.sample_id and (_named_in(options.sample_id, headings) or not is_in_matrix):
        j = headings.index(require_name(options.sample_id, headings, "--sample-id", sheet.name))
        Column.at(sheet, j, options).require_readable()
        return {j: sheet.column(j)}
    columns = identifier_columns(sheet, used)
    return {
        j: cells
        for j, cells in columns.items()
        if mostly_distinct(cells) or has_rows_per_name(sheet, j, used)
    }


def _name_lists(matrix: Matrix, options: ReadOptions) -> dict[str, list[str]]:
    """The matrix's lists to try: that of --sample-id if it has one, or all that look like names."""
    lists = matrix.samples.labels
    if options.sample_id:
        labels = list(lists)
        at = find_name(options.sample_id, labels)
        if at is not None:
            return {labels[at]: lists[labels[at]]}
    return {
        label: names for label, names in lists.items() if label == HEADER or mostly_distinct(names)
    }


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


def _pair_parts_of_names(candidates: list[Pairing], options: ReadOptions) -> list[Pairing]:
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


def _first_convincing_parts(candidate: Pairing, options: ReadOptions) -> Pairing | None:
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
            pairs_nearly_all = len(pairs) >= NEARLY_ALL * n_longer
            # In search b the numbers are the matrix's. Only its first list, the header or the
            # first column, is taken for names: a later column of 1, 2, 3 may be a count or a code.
            if not (pairs_nearly_all and (within_names or is_first_list)):
                continue
        if partial.pairs_half or (len(pairs) >= _ENOUGH_PARTIAL_PAIRS and not partial.is_weak):
            return partial
    return None


def _blank_all_but_samples(candidate: Pairing, options: ReadOptions) -> list[str]:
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


def _only_lfq_intensities(ambiguous: Pairing, log: ReadLog) -> Matrix:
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


# Step 3: rivals that could never be chosen


def _unlikely_rivals(
    best: Pairing, candidates: list[Pairing], sheet: Table, options: ReadOptions, used: list[str]
) -> Iterator[Pairing]:
    """Numbers may pair by accident, as a counter does. So then more is tried against them.

    That is any column of whole numbers in the sheet or at the start of the matrix, and parts of
    names. The subjects' numbers may be the samples' too.
    """
    if not all(is_number(best.identifiers[row]) for row in best.pairs.values()):
        return
    matrix = best.matrix
    lists = _name_lists(matrix, options)
    columns = {pairing.heading: pairing.identifiers for pairing in candidates}
    likely = set(product(lists, columns))
    if not _named_in(options.sample_id, _headings(sheet)):
        roles = [name for name in used if name != options.subject]
        numeric = whole_number_columns(sheet, roles)
        columns = {_headings(sheet)[j]: cells for j, cells in numeric.items()} | columns
        of_records = [_headings(sheet)[j] for j in numeric if has_rows_per_name(sheet, j, used)]
        likely.update(product(lists, of_records))
    if matrix.table and matrix.samples.kind == "rows" and not _named_in(options.sample_id, lists):
        numeric = whole_number_columns(matrix.table, used, _MATRIX_COLUMNS_SEARCHED)
        lists = {_headings(matrix.table)[j]: cells for j, cells in numeric.items()} | lists

    for label, heading in product(lists, columns):
        is_unlikely = (label, heading) not in likely
        pairs = _match_spellings(lists[label], columns[heading])
        rival = Pairing(matrix, label, lists[label], heading, columns[heading], pairs)
        rival = replace(rival, is_unlikely=is_unlikely)
        yield rival
        if not pairs and (best.is_partial or not is_unlikely):
            partial = _first_convincing_parts(rival, options)
            if partial and not partial.ambiguity:
                yield partial


def _rivals_by_number(
    best: Pairing, candidates: list[Pairing], sheet: Table, options: ReadOptions, used: list[str]
) -> Iterator[Pairing]:
    """Against a column that counts the rows, P023 pairs with 23 even if some samples are absent."""
    others = [
        candidate
        for candidate in candidates
        if candidate.matrix is best.matrix and not candidate.uses_row_numbers
    ]
    rivals = []
    if counts_rows(best.names):
        rivals += [other for other in others if other.heading == best.heading]
    if counts_rows(best.identifiers) and not _named_in(options.sample_id, _headings(sheet)):
        columns = {other.heading: other.identifiers for other in others}
        for j, cells in whole_number_columns(sheet, used).items():
            if says_identifier(sheet.header[j]):
                columns.setdefault(_headings(sheet)[j], cells)
        rivals += [replace(best, heading=name, identifiers=ids) for name, ids in columns.items()]

    for rival in rivals:
        names = _blank_all_but_samples(rival, options)
        only_one_has_text = mostly_numbers(names) != mostly_numbers(rival.identifiers)
        if only_one_has_text and _may_contest(rival, best):
            pairs = match_names(bare_numbers(names), bare_numbers(rival.identifiers))
            yield replace(rival, pairs=pairs, needs_renaming=True)


def _may_contest(rival: Pairing, best: Pairing) -> bool:
    """Samples called S1, S2, S3 are usual, so a rival of those needs the headings on its side."""
    if (rival.label, rival.heading) == (best.label, best.heading) or rival.uses_row_numbers:
        return False
    if mostly_numbers(best.identifiers):
        return True
    return says_identifier(rival.heading) and not says_identifier(best.heading)


# Steps 4 and 5: repeats, and what is kept


def _refuse_repeated_names(best: Pairing) -> None:
    paired = {best.names[i] for i in best.pairs}
    twice = [name for name in repeated(best.names) if name in paired]
    if twice:
        raise InputError(
            f"{best.matrix.name} has the sample {listed(twice)} more than once. Give each sample "
            "its own name; --subject keeps one patient's samples together."
        )


def _report_pairs(best: Pairing, kept: dict[int, int], sheet: Table, log: ReadLog) -> None:
    """Say how the samples were paired. `kept` is `best.pairs` without the ignored samples."""
    names = best.names
    identifiers = best.identifiers
    column = quoted(best.heading) if best.heading in sheet.header else "without a name"
    if best.uses_row_numbers:
        log.warn(
            f"Samples were matched through unnamed row numbers. Check that {best.matrix.name} and "
            f"{sheet.name} number them alike, or add a column of identifiers."
        )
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


def _report_unpaired(best: Pairing, sheet: Table, options: ReadOptions, log: ReadLog) -> None:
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


def _with_quantity(best: Pairing, kept: dict[int, int]) -> Matrix:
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
