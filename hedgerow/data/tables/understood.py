"""How a table was understood, for `hedgerow check` to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hedgerow.data.tables.cells import name_and_unit
from hedgerow.data.tables.labelled import LabelledCells
from hedgerow.data.tables.layouts import TIME, selecting
from hedgerow.data.tables.table import Table
from hedgerow.models.weather.feeds import TableOptions, Variable

FIRST_ROWS = 3
UNREAD = "not read as data"


@dataclass(frozen=True)
class Understood:
    place: str
    columns: dict[str, str]
    """By the file's heading, what the column is taken for."""
    rows: list[dict[str, object]] = field(default_factory=list)
    """Its first rows, under our names and in our units."""
    variables: Mapping[str, Variable] = field(default_factory=dict)


def roles_in(table: Table, options: TableOptions, ours: Mapping[str, str]) -> dict[str, str]:
    """By the file's heading, its role. `ours` has those of some columns under our names."""
    written = table.written
    roles = {column: column for column in TIME} | dict(ours)
    found = dict.fromkeys(written.labels.values(), UNREAD)
    for label in options.where:
        if written.has(column := selecting(written, label, options.columns)):
            found[written.labels[column]] = "chooses the rows"
    for column in filter(table.has, roles):
        label = table.labels[column]
        for heading in _headings(written, [label]) or _headings(written, label.split(" and ")):
            found[heading] = roles[column]
    return found | {heading: role for heading, role in table.spread.items() if heading in found}


def _headings(written: LabelledCells, labels: Sequence[str]) -> list[str]:
    names = {name_and_unit(label)[0] for label in labels}
    return [label for label in written.labels.values() if name_and_unit(label)[0] in names]


def first_rows(table: Table, **columns: np.ndarray) -> list[dict[str, object]]:
    """With the line of each."""
    lines = table.frame.index[:FIRST_ROWS]
    return [
        {table.row_word: line} | {name: cells[at] for name, cells in columns.items()}
        for at, line in enumerate(lines)
    ]
