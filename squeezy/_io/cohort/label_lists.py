"""Tell the cells of a co-data column that list several labels from those that are one label.

"kinase;receptor" is two labels, but "T cells, CD4" is one, and so is a lineage such as
"Bacteria;Firmicutes;Bacilli". One cell seldom shows which, so the column is judged as a whole.
"""

import re
from collections.abc import Iterable
from itertools import chain, pairwise

from squeezy._io.cohort.aliases import LINEAGE, listed_names
from squeezy._io.numbers import MISSING

_CODE_LIST = re.compile(r"""(\[|c\()(['"].*['"])?[\])]""")  # ['A', 'B'] or c("A", "B")
_QUOTED_ITEM = re.compile(r"""(['"])(.*?)\1""")
_ACCESSIONS = re.compile(r"(\w+:)\d+( \1\d+)+")  # GO:1 GO:2


def label_lists(cells: set[str]) -> dict[str, list[str]]:
    """The labels in each of a column's distinct cells. Commas count only if no other mark does."""
    lists = _split(cells, r"///|[;|]")
    if _are_lineages(lists):
        return {cell: [cell] for cell in cells}
    if any(len(parts) > 1 for parts in lists.values()):
        return lists
    by_comma = _split(cells, ",")
    return by_comma if _commas_part_labels(by_comma) else lists


def _split(cells: set[str], marks: str) -> dict[str, list[str]]:
    """Each cell's parts between the marks. Of several parts, those such as "NA" are dropped."""
    lists = {}
    for cell in cells:
        items = _items(cell)
        parts = [part.strip() for part in (re.split(marks, cell) if items is None else items)]
        if len(parts) > 1:
            parts = [part for part in parts if part.casefold() not in MISSING]
        lists[cell] = parts
    return lists


def _items(cell: str) -> list[str] | None:
    """Those of a list of Python or R, or of accessions such as "GO:1 GO:2"; else None."""
    if _CODE_LIST.fullmatch(cell):
        return [item for _, item in _QUOTED_ITEM.findall(cell) if item.casefold() not in MISSING]
    if _ACCESSIONS.fullmatch(cell):
        return cell.split()
    return None


def _are_lineages(lists: dict[str, list[str]]) -> bool:
    """Whether a cell starts like "k__Bacteria", or most are long paths from the root of a tree."""
    if any(LINEAGE.match(cell) for cell in lists):
        return True
    deep = [parts for parts in lists.values() if len(parts) > 2]
    most_are_deep = len(deep) > max(len(lists) / 2, 2)
    roots = {parts[0] for parts in deep}
    return most_are_deep and len(roots) == 1 and _is_tree(lists.values())


def _is_tree(paths: Iterable[list[str]]) -> bool:
    """Whether nearly every label always follows the same one, its parent."""
    edges = set(chain.from_iterable(pairwise(["", *path]) for path in paths))
    children = {child for _, child in edges}
    return len(children) > 0.9 * len(edges)


def _commas_part_labels(by_comma: dict[str, list[str]]) -> bool:
    """Whether the parts are names without spaces, or half of the later ones also stand first."""
    with_commas = [cell for cell in by_comma if "," in cell]
    if all(len(listed_names(cell)) > 1 and " " not in cell for cell in with_commas):
        return True
    first: set[str] = set()
    later: set[str] = set()
    for parts in by_comma.values():
        first.update(parts[:1])
        later.update(parts[1:])
    return 2 * len(later & first) >= len(later)
