"""The ways in which a matrix's samples pair with a sheet's rows, and the choice among them.

Headings cannot be trusted to tell a counter from the identifiers: "Obs", "No." and "record_id" may
each be either. So where two pairings disagree, the user chooses.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

from squeezy._io.cohort.key_columns import counts_rows, mostly_distinct, says_identifier
from squeezy._io.cohort.orientation import either_way
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import is_row_count, likeness, repeated
from squeezy._io.numbers import mostly_numbers
from squeezy._io.options import InputError, ReadLog, listed

NEARLY_ALL = 0.95
_CLOSE_RIVAL = 0.8  # the share of the best candidate's pairs at which a rival cannot be dismissed


@dataclass(frozen=True)
class Pairing:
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
    needs_renaming: bool = False  # paired by numbers that would not do under --sample-id
    is_unlikely: bool = False  # one list is of numbers that nothing marks as identifiers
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
    def coverage(self) -> float:
        """The share of the longer list that it pairs, in which repeats count once."""
        return len(self.pairs) / max(len(set(self.data_names)), len(set(self.identifiers)))

    @property
    def likeness(self) -> float:
        """The lists' intersection over their union. A pair that is not spelled alike counts 0.4."""
        return likeness(self.names, self.identifiers, self.pairs)


def choose(candidates: list[Pairing], sheet: Table) -> Pairing:
    """The first with the most pairs on its side, rows or columns; of the better side.

    On each side, row numbers count only if nothing else pairs. If the sheet has a column that could
    identify its rows, its row numbers are not used even then: they would pair the samples by mere
    order and hide the mismatch.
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

    def merit(pairing: Pairing) -> tuple[bool, int]:
        return not pairing.uses_row_numbers, len(pairing.pairs)

    finalists = [max(side, key=merit) for side in by_side.values()]
    return _better_side(finalists, sheet) if len(finalists) > 1 else finalists[0]


def _could_identify_rows(cells: list[str]) -> bool:
    """Whether a column has no repeats, and holds texts or whole numbers: not 61.5, 47.25."""
    if repeated(cells):
        return False
    return not mostly_numbers(cells) or all(cell.isdigit() for cell in cells)


def _better_side(finalists: list[Pairing], sheet: Table) -> Pairing:
    """The one with over twice the other's likeness, unless it owes that to row numbers.

    Those are spelled just as numeric identifiers are, while real names may be X1, X2, X3. Such
    names win if they pair more fully. If they do not, they may be R's names for the features.
    """
    best, rival = sorted(finalists, key=lambda pairing: -pairing.likeness)
    is_close = rival.likeness >= best.likeness / 2
    if best.uses_row_numbers and not rival.uses_row_numbers:
        if rival.coverage >= NEARLY_ALL and rival.coverage > best.coverage:
            return rival
        lists = best.matrix.samples.labels.values()
        rows_have_names = not all(mostly_numbers(names) for names in lists)
        is_close |= rival.coverage >= 0.5 or (rows_have_names and rival.pairs_half)
    if is_close:
        raise either_way(best.matrix, f"both its rows and its columns match {sheet.name}")
    return best


def refuse_rivals(best: Pairing, rivals: list[Pairing], sheet: Table, log: ReadLog) -> None:
    """Raise if a credible rival on the same side pairs a sample, or a row, with another.

    R and pandas add row numbers unasked, so against a heading such as "id" those only warn.
    """
    for rival in rivals:
        if not (rival.matrix is best.matrix and _disagree(best, rival)):
            continue
        if not _is_credible(rival, best):
            continue
        if best.identifiers == rival.identifiers:
            chosen = best.label
            columns = f"{listed([chosen, rival.label])} of {best.matrix.name}"
        else:
            chosen = best.heading
            columns = f"{listed([chosen, rival.heading])} of {sheet.name}"
        cause = f"The samples can be matched in two ways, through {columns}."
        is_only_order = rival.uses_row_numbers and not best.uses_row_numbers
        if rival.needs_renaming:
            raise InputError(
                f"{cause} Name the column of identifiers with --sample-id. If it is the second, "
                "also write its identifiers alike in both files."
            )
        if not (is_only_order and says_identifier(chosen)):
            raise InputError(f"{cause} Name the column of identifiers with --sample-id.")
        log.warn(f"{cause} The second only numbers the rows, and was not used; see --sample-id.")


def _disagree(best: Pairing, rival: Pairing) -> bool:
    """Rows and names are compared as `best` reads them, so several rows of one sample are one."""
    identifier_of = {best.names[i]: best.identifiers[row] for i, row in best.pairs.items()}
    paired = set(identifier_of.values())
    for i, row in rival.pairs.items():
        name = best.names[i]
        identifier = best.identifiers[row]
        is_contested = name in identifier_of or identifier in paired
        if is_contested and identifier_of.get(name) != identifier:
            return True
    return False


def _is_credible(rival: Pairing, best: Pairing) -> bool:
    """The more its lists look like identifiers, the fewer pairs a rival needs.

    A counter pairs whatever is numbered, so it often has more pairs than the true identifiers.
    Ages, in turn, may pair with many of the samples 1 to 100, but they repeat.
    """
    if rival.uses_row_numbers and not best.uses_row_numbers and _is_mere_order(rival, best):
        return False
    if rival.is_unlikely and _is_measurement(rival, best):
        return False
    share = len(rival.pairs) / len(best.pairs)
    lists = (rival.identifiers, rival.data_names)
    if not any(map(repeated, lists)):
        return share >= 0.5 or _is_record_beside_counter(rival, best)
    if rival.is_unlikely and any(repeated(filter(None, cells)) for cells in lists):
        return share >= NEARLY_ALL
    return share >= _CLOSE_RIVAL


def _is_record_beside_counter(rival: Pairing, best: Pairing) -> bool:
    """Whether only the rival's heading says "identifier", and the chosen column counts the rows."""
    is_counter = counts_rows(best.identifiers) and not says_identifier(best.heading)
    return is_counter and says_identifier(rival.heading) and not rival.uses_row_numbers


def _is_measurement(rival: Pairing, best: Pairing) -> bool:
    """Whether the rival's numbers pair only because one file has many more samples than the other.

    The ages of 1,000 patients include all of the samples 31 to 70, but they repeat. The platelet
    counts of 20 patients are all among the samples 1 to 500, but do no better than the patients'
    own numbers, which are too scattered for a counter.
    """
    if rival.heading != best.heading:
        heading = rival.heading
        numbers = rival.identifiers
        chosen = best.identifiers
    else:
        heading = rival.label
        numbers = rival.names
        chosen = best.names
    if not mostly_distinct(numbers):
        return rival.coverage < NEARLY_ALL
    pairs_few = rival.coverage < 0.5 and len(rival.pairs) <= len(best.pairs)
    return pairs_few and _are_scattered(chosen) and not says_identifier(heading)


def _are_scattered(cells: list[str]) -> bool:
    """Whether whole numbers fill less than half of their range."""
    numbers = {int(cell) for cell in cells if cell.isdecimal()}
    return bool(numbers) and 2 * len(numbers) < max(numbers) - min(numbers)


def _is_mere_order(by_order: Pairing, best: Pairing) -> bool:
    """Whether the row numbers that R and pandas add are plainly not what the other file lists.

    They may be, if they pair the same list there as `best` does, and as many of its names. But
    pandas' 0, 1, 2 beside a column of 1, 2, 3 must pair more.
    """
    if by_order.sheet_has_row_numbers:
        shares_a_list = by_order.names is best.names
        chosen = best.identifiers
    else:
        shares_a_list = by_order.identifiers is best.identifiers
        chosen = best.names
    if best.label == best.heading or not shares_a_list:
        return True
    if len(by_order.pairs) == len(best.pairs):
        return is_row_count("", chosen)
    return len(by_order.pairs) < len(best.pairs)


def _no_match_error(candidates: list[Pairing], sheet: Table) -> InputError:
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
