"""Find the rows of a list of policies that add up others, and would be paid twice."""

import re
from collections.abc import Collection

import numpy as np

from hedgerow.data.tables.cells import without_accents, zone_id, zone_key
from hedgerow.data.tables.layouts import is_subtotal
from hedgerow.data.tables.table import Table
from hedgerow.errors import listing
from hedgerow.models.arrays import Floats, Mask

_SIZES = ("sum_insured", "area")
_OF_A_TOTAL = re.compile(
    r"(?i)\b((sub|grand)[ -]?)?total(s|es)?\b|\b(for|of|all|sums?|insured|amounts?|area|district"
    r"|zone|policies)\b"
)


def without_totals(table: Table, named: str | None, zones: Collection[str]) -> Table:
    """`named` is the column of ids, and `zones` are the ids that the contract knows.

    A row that says "Total" and has no zone is one. With a zone, it must also add up.
    """
    known = {without_accents(zone_key(zone)) for zone in zones}
    is_placed = table.having("zone", lambda cell: without_accents(zone_key(zone_id(cell))) in known)
    doubtful = np.ones(is_placed.size, bool)
    if named:
        doubtful = ~is_placed | table.having(named, lambda cell: not cell or is_subtotal(cell))
    if not doubtful.any():
        return table
    totals, labelled = np.zeros((2, is_placed.size), bool)
    for column in (column for column in table.labels if column not in _SIZES):
        if (worded := table.having(column, is_subtotal) & doubtful).any():
            totals |= worded & ~is_placed
            labelled |= _labels(table, column, worded & is_placed)
    if labelled.any():
        size = next(filter(table.has, _SIZES))
        sizes = np.nan_to_num(table.numbers(size, other=lambda *_: np.nan))
        adds_up = _add_up(sizes, table.text("zone"), labelled, ~(labelled | totals))
        problem = (
            "in a row that says it is a total, but is not the sum of others. Delete or rename it"
        )
        table.refuse(labelled & ~adds_up, size, problem)
        totals |= labelled
    if totals.all() or not totals.any():
        return table
    lines = listing(table.frame.index[totals], 3)
    table.note(f"dropped {totals.sum()} rows of totals ({table.row_word} {lines})")
    return table.where(~totals)


def _labels(table: Table, column: str, worded: Mask) -> Mask:
    """The rows whose cell calls them a total: not "Total Farms Ltd", nor a kind of cover."""
    cells, zones, found = table.text(column), table.text("zone"), worded.copy()
    if _is_of_kinds(cells[~worded]):
        return np.zeros_like(worded)
    for at in np.flatnonzero(worded):
        rest = _OF_A_TOTAL.sub("", cells[at])
        found[at] = _is_label(cells[at]) or zone_key(rest) == zone_key(zones[at])
    # A total has no holder of its own.
    for other in (key for key in table.labels if key not in (column, "zone", *_SIZES)):
        if table.is_words(other) and not _is_of_kinds((own := table.text(other))[~worded]):
            found &= table.having(other, _is_label) | np.isin(own, own[~worded])
    return found


def _is_label(cell: str) -> bool:
    """Whether it has no word but those of a total."""
    return not re.search(r"[^\W\d]", _OF_A_TOTAL.sub("", cell))


def _is_of_kinds(cells: np.ndarray) -> bool:
    """Whether a few values recur, where ids and names would differ."""
    given = cells[cells != ""]
    return given.size > 1 and len(set(given)) <= given.size / 2


def _add_up(sizes: Floats, zones: np.ndarray, labelled: Mask, policies: Mask) -> Mask:
    """The labelled rows that are the sum of their zone, of the rows just above, or of all."""
    own, found, start = np.where(policies, sizes, 0.0), np.zeros_like(labelled), 0
    for at in np.flatnonzero(labelled).tolist():
        sums = own[zones == zones[at]].sum(), own[start:at].sum(), own.sum()
        found[at], start = np.isclose(sums, sizes[at], rtol=1e-4).any(), at
    return found
