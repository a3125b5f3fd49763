"""Split delimited text into a header and rows, finding the separator and the header line."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import pandas as pd

from hedgerow.data.cells import column_key
from hedgerow.errors import InputError

_HEADER_WITHIN = 100


def split(text: str, place: str, expected: Collection[str]) -> tuple[pd.DataFrame, str, list[str]]:
    """The cells as text, indexed by line number; the separator; notes on what was skipped.

    The header is the early line that has the most `expected` column names.
    """
    separator, start = _find_header(text, expected)
    notes = [f"skipped lines 1 to {start - 1}, above the header"] if start > 1 else []
    try:
        rows = {line: row for line, row in _rows(text, separator) if line >= start}
    except csv.Error as error:
        raise InputError(f"{place}: {error}. Look for a quote that is never closed.") from None
    if len(rows) < 2:
        raise InputError(f"{place}: the file has no rows of data. Give a header line and rows.")
    header = rows.pop(start)
    width = max(position for position, label in enumerate(header, 1) if label.strip())
    while width > 2 and len(rows) > 1 and _is_footnote(rows[last := next(reversed(rows))]):
        notes.append(f"skipped line {last}, a note below the table")
        del rows[last]
    for line, row in list(rows.items()):
        if row == header:
            del rows[line]
        elif len(row) < width or "".join(row[width:]).strip():
            raise InputError(
                f"{place}, line {line}: {len(row)} cells under a header of {width} "
                f"({separator.join(row)[:60]!r}). Complete the row, or put quotes around any "
                f"value that holds {separator!r}."
            )
    cells = [row[:width] for row in rows.values()]
    return pd.DataFrame(cells, list(rows), header[:width], dtype=object), separator, notes


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        if "".join(row).strip():
            yield reader.line_num, row


def _find_header(text: str, expected: Collection[str]) -> tuple[str, int]:
    best, found = (-1, 0), (",", 1)
    start = "".join(islice(io.StringIO(text), _HEADER_WITHIN))[:100_000]
    for separator in ",;\t|":
        for line, row in _rows(start, separator):
            hits = len({column_key(cell) for cell in row}.intersection(expected))
            score = (hits, sum(bool(cell.strip()) for cell in row) if not hits else 0)
            if score > best:
                best, found = score, (separator, line)
    return found


def _is_footnote(row: list[str]) -> bool:
    """A sentence in the first cell alone. A lone word could be a row that was cut short."""
    return not "".join(row[1:]).strip() and bool(re.search(r"^#|:|\w \w+ \w", row[0]))
