"""Split delimited text into a header and rows, finding the separator and the header line."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Self

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from hedgerow import limits
from hedgerow.data.tables.cells import column_key
from hedgerow.data.tables.columns import decimal_mark, holds
from hedgerow.data.tables.headings import are_units, has_data, header_at
from hedgerow.data.tables.precision import is_narrow, widened
from hedgerow.errors import InputError

HEADER_WITHIN = 100
HEAD_SIZE = 100_000
_SAMPLE_LINES = 12

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


@dataclass(frozen=True)
class RawTable:
    """A file's cells under its own headings, indexed by line or row.

    A column is text, unless it came typed from a DataFrame or a Parquet file.
    """

    frame: pd.DataFrame
    row_word: str = "line"
    separator: str = ","
    decimal: str | None = None
    """The decimal mark, where the kind of file fixes it."""
    preamble: str = ""
    """What stands above the header, and the notes below the table."""
    notes: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    """By column, from a row of units."""
    corner: str = ""
    """The first cell of the header."""
    own_header: str = ""
    """For a stated layout: the file's own headings, whether or not they are used."""
    unread: list[int] = field(default_factory=list)
    """The columns that the study's `headings` leave out."""
    usual_decimal: str | None = None
    """The decimal mark unless the study states one, where no search for it is needed."""

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        """From typed data. A named index counts as columns."""
        frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
        columns = {at: _typed_or_text(frame.iloc[:, at]) for at in range(frame.shape[1])}
        kept = pd.DataFrame(columns, frame.index, copy=False)
        kept.columns = pd.Index(list(map(str, frame.columns)), object)
        texts = [column.iloc[:200] for column in columns.values() if column.dtype.kind == "O"]
        has_commas = any(holds(column, ",") for column in texts)
        is_comma = has_commas and decimal_mark(texts, ",") == ","
        return cls(kept, "row", usual_decimal="," if is_comma else ".")


def _typed_or_text(column: pd.Series) -> pd.Series:
    """Objects of mixed kinds become text, since 1 and True would count as one value."""
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype) and kind.categories.dtype.kind == "f":
        column = column.astype(kind.categories.dtype)
    if column.dtype.kind == "f":
        stored = getattr(column.dtype, "numpy_dtype", None) or np.dtype(column.dtype.type)
        if is_narrow(stored):
            return pd.Series(widened(column.to_numpy(stored, na_value=np.nan)), column.index)
    if column.dtype.kind in "iufM" or infer_dtype(column) in ("string", "categorical", "date"):
        return column
    return column.astype(object).where(column.notna(), "").map(str).astype(object)


def split_head(head: str, place: str, expected: Collection[str]) -> RawTable:
    """The header and the first few rows, from the start of a file."""
    separator, start = _find_header(head, expected)
    rows = dict(takewhile(lambda row: row[0] <= start + _SAMPLE_LINES, rows_in(head, separator)))
    if rows and is_footnote(rows[max(rows)]):
        raise InputError(f"{place}: the table ends within its first lines.")
    return tabulate(rows, start, place, separator)


def split(text: str, place: str, expected: Collection[str]) -> RawTable:
    """The header is the early line that has the most `expected` column names."""
    separator, start = _find_header(text, expected)
    try:
        rows = dict(not_too_wide(rows_in(text, separator), place))
    except csv.Error as error:
        raise InputError(
            f"{place}: {error}. Look for a quote that is never closed, or shorten the cell."
        ) from None
    return tabulate(rows, start, place, separator)


def not_too_wide(rows: Iterable[Row], place: str, word: str = "line") -> Iterator[Row]:
    most = limits.COLUMNS.most
    for row in rows:
        if len(row[1]) > most:
            raise limits.COLUMNS.error(f"{place}, {word} {row[0]}", len(row[1]))
        yield row


def tabulate(
    rows: dict[int, list[str]], start: int, place: str, separator: str = ",", word: str = "line"
) -> RawTable:
    """The table whose header is row `start`, from rows by their number."""
    if start not in rows or max(rows) == start:
        raise InputError(f"{place}: the file has no rows of data. Give a header line and rows.")
    main = rows[start]
    limits.NAME_LENGTH.check(max(map(len, main)), f"{place}, {word} {start}")
    header = header_at(dict(islice(rows.items(), HEADER_WITHIN + _SAMPLE_LINES)), start)
    labels = list(header.labels)
    if re.match(r"# *[^\W\d]", labels[0]) and labels[0].lstrip("# ") not in labels:
        labels[0] = labels[0].lstrip("# ")
    notes = [f"skipped {word}s 1 to {header.first - 1}, above the header"] * (header.first > 1)
    remarks = [separator.join(rows[line]) for line in range(header.first) if line in rows]
    body = {line: row for line, row in rows.items() if line > header.last and row != main}
    width = max((at for at, label in enumerate(labels, 1) if label.strip()), default=1)
    while width > 1 and len(body) > 1 and is_footnote(body[last := next(reversed(body))]):
        notes.append(f"skipped {word} {last}, a note below the table")
        remarks.append(body.pop(last)[0])
    for line in [line for line, row in body.items() if len(row) < width and row[0][:1] == "#"]:
        remarks.append(separator.join(body.pop(line)))
    for line, row in body.items():
        if len(row) < width or "".join(row[width:]).strip():
            is_early = line == next(iter(body)) or not has_data(row)
            rest = [each for at, each in rows.items() if at >= line]
            is_last = line > next(iter(body)) and all(len(each) != len(main) for each in rest)
            remedy = _remedy(start, word, separator, is_early and not is_last)
            if is_last and len(rest) > max(10, len(body) / 10):
                remedy += (
                    ' If only some rows have notes at their end, add headings, with "" for those.'
                )
            elif is_last:
                remedy += f" If the table has ended, add skip_last = {len(rest)}."
            raise InputError(
                f"{place}, {word} {line}: {len(row)} cells under a header of {width} "
                f"({separator.join(row)[:60]!r}). {remedy}"
            )
    frame = pd.DataFrame([row[:width] for row in body.values()], list(body), labels[:width], object)
    preamble = "\n".join(remark[: limits.CELL_LENGTH.most] for remark in remarks)
    return RawTable(frame, word, separator, None, preamble, notes, header.units, main[0])


def _remedy(start: int, word: str, separator: str, is_early: bool) -> str:
    """For a row that does not fit. Just below the header, or without a number, it may be no row."""
    cut = f"the row, or put quotes around any value that holds {separator!r}."
    if separator == " ":
        cut = "the row. If cells may be blank, give the columns' widths."
    if not is_early:
        return f"Complete {cut}"
    return (
        f"The header was taken from {word} {start}. If that is a block of metadata or one of "
        f"several header rows, set header to the {word} that has the table's own headings. If the "
        f'table has none, add a line like headings = ["date", "rain"]. Otherwise complete {cut}'
    )


def header_score(row: list[str], expected: Collection[str]) -> tuple[int, int]:
    """How like a header a row is: by the names that it has, or failing any by its width."""
    words = {column_key(cell).lstrip("#_") for cell in row if cell.strip("0123456789.,-")}
    if all(cell.startswith("#") for cell in row[1:] if cell) and any(row[1:]):
        return 0, 0
    hits = len(words.intersection(expected))
    return hits, 0 if hits else sum(map(bool, map(str.strip, row)))


def names_in_header(head: str, expected: Collection[str]) -> int:
    """How many of the `expected` names the likeliest header has."""
    lines = head.splitlines()[:HEADER_WITHIN]
    rows = (re.split(r"[,;\t|]", line.replace('"', "").lstrip("\ufeff")) for line in lines)
    return max((header_score(row, expected)[0] for row in rows), default=0)


def rows_in(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        if "".join(row).strip():
            yield reader.line_num, row


def find_header(rows: Mapping[int, list[str]], expected: Collection[str]) -> int:
    """The number of the likeliest header among these rows, or 0 if there are none."""
    return _likeliest(rows.items(), expected)[1]


def _likeliest(rows: Iterable[Row], expected: Collection[str]) -> tuple[tuple[int, int], int, bool]:
    """The best score, its row, and whether the rows below leave no doubt of it."""
    best, found, rows_below = (-1, 0), 0, 0
    chosen: list[str] = []
    for line, row in rows:
        # Well into the rows under a header with known names, there is no other.
        fits = best[0] > 0 and len(row) == len(chosen) > 2 and sum(map(bool, chosen)) > 2
        rows_below = rows_below + 1 if fits and has_data(row) else 0
        if rows_below > _SAMPLE_LINES:
            return best, found, True
        score = header_score(row, expected)
        ties = score == best and score[0]
        if score > best or (ties and _is_header_after_metadata(row, chosen, expected)):
            best, found, chosen = score, line, row
    return best, found, False


def _find_header(text: str, expected: Collection[str]) -> tuple[str, int]:
    best, found = (-1, 0), (",", 1)
    start = "".join(islice(io.StringIO(text[:HEAD_SIZE]), HEADER_WITHIN))
    for separator in [",", *(mark for mark in ";\t|" if mark in start)]:
        score, line, is_sure = _likeliest(rows_in(start, separator), expected)
        if score > best:
            best, found = score, (separator, line)
            if is_sure:
                break
    # With no known name to go by, commas may be decimal marks and parts of headings.
    ends = {line.count(";") for line in start.split("\n")[-6:-1]}
    if not best[0] and found[0] == "," and len(ends) == 1 and 0 not in ends:
        return ";", _likeliest(rows_in(start, ";"), expected)[1]
    return found


def _is_header_after_metadata(
    row: list[str], earlier: list[str], expected: Collection[str]
) -> bool:
    """As "Date,Rain" is after "Station,Alder": it has other names, no number and no fewer cells."""
    names, theirs = ({column_key(cell) for cell in own if cell.strip()} for own in (row, earlier))
    is_pair = len(theirs) <= 2 <= len(names) or len(row) != len(earlier)
    is_pair = is_pair and not (
        are_units(row) and len(row) == len(earlier) == len(theirs) == len(names)
    )
    return is_pair and not has_data(row) and not names.intersection(theirs, expected)


def is_footnote(row: list[str]) -> bool:
    """A sentence in the first cell alone. A lone word could be a row that was cut short."""
    sentence = re.search(r"^#|^```|[^\d]:|\w \w+ \w|= ?\S|\d: [^\W\d]", row[0])
    return not "".join(row[1:]).strip() and bool(sentence)
