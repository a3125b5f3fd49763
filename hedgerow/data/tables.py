"""A user's table, whose columns are read as types with errors that name the line."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from hedgerow.data import cells, delimited
from hedgerow.data.text import read_text
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Ints, Mask

MISSING_CODES = (-99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


@dataclass(frozen=True)
class Table:
    """Cells as text. Columns are named by `cells.column_key`, and rows by their line."""

    place: str
    frame: pd.DataFrame
    labels: dict[str, str]
    """Each column's name as the user spelled it."""
    separator: str = ","
    row_word: str = "line"
    known_decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def has(self, *columns: str) -> bool:
        return all(column in self.frame for column in columns)

    def require(self, *columns: str) -> None:
        for column in columns:
            if not self.has(column):
                raise InputError(
                    f"{self.place}: there is no column {column!r}, only "
                    f"{listing(self.labels.values(), 12)}. Add it, or rename the one that holds it."
                )

    def where(self, keep: Mask) -> Self:
        return replace(self, frame=self.frame[keep])

    def note(self, text: str) -> None:
        self.notes.append(f"{self.place}: {text}.")

    def refuse(self, bad: Mask, column: str, problem: str) -> None:
        """Raise an `InputError` about the first bad row, if there is one."""
        if bad.any():
            line, value = next(iter(self.frame[column][bad].items()))
            more = f" {bad.sum() - 1} more rows are like it." if bad.sum() > 1 else ""
            raise InputError(
                f"{self.place}, {self.row_word} {line}: {self.labels[column]} is {value!r}, "
                f"{problem}.{more}"
            )

    def refuse_duplicates(self, **keys: np.ndarray) -> None:
        rows = pd.DataFrame(keys, index=self.frame.index)
        if (repeated := rows.duplicated()).any():
            first = rows[repeated].iloc[0]
            lines = rows.index[(rows == first).all(axis=1)]
            what = ", ".join(f"{key} {value}" for key, value in first.items())
            raise InputError(
                f"{self.place}, {self.row_word}s {lines[0]} and {lines[1]}: duplicate rows for "
                f"{what}. Keep one row for each."
            )

    def text(self, column: str) -> np.ndarray:
        return self._parse(column, lambda cell: cell, "")

    def zones(self, column: str = "zone") -> np.ndarray:
        """Zone ids, each in the first spelling that the table has for it."""
        spellings: dict[str, str] = {}

        def spelled(cell: str) -> str | None:
            zone = cells.zone_id(cell)
            return spellings.setdefault(cells.zone_key(zone), zone) if zone else None

        return self._parse(column, spelled, "but every row needs one. Fill it in or delete the row")

    def years(self, column: str = "year") -> Ints:
        read = partial(cells.whole_number, lowest=1000, highest=3000)
        return self._parse(column, read, "which is not a year. Write it like 2012").astype(np.int64)

    def months(self, column: str = "month") -> Ints:
        problem = "which is not a month. Write 1 to 12 or the English name"
        return self._parse(column, cells.month, problem).astype(np.int64)

    def dates(self, column: str = "date") -> pd.DatetimeIndex:
        """Dates in any order of day and month that the column itself makes certain."""
        problem = "which is not a date. Write it like 2012-07-31"
        distinct = [cells.clean(cell) for cell in self.frame[column].unique()]
        orders = {first: [cells.day(cell, first) for cell in distinct] for first in (False, True)}
        valid = [first for first, days in orders.items() if None not in days]
        if len(valid) == 2 and orders[False] != orders[True]:
            # A monthly series has the same day in every row, and no series has only one month.
            valid = [first for first in valid if len({d and d.day for d in orders[first]}) == 1]
            if len(valid) != 1:
                unsure = self._parse(
                    column, lambda c: cells.day(c, True) != cells.day(c, False), ""
                )
                problem = "which could be day or month first. Write dates like 2012-07-31"
                self.refuse(unsure.astype(bool), column, problem)
        first = valid[0] if valid else orders[True].count(None) < orders[False].count(None)
        days = self._parse(column, partial(cells.day, day_first=first), problem)
        return pd.DatetimeIndex(days.astype("datetime64[D]"))

    def numbers(self, column: str, missing: Collection[str] = ()) -> Floats:
        """Numbers, with NaN for an empty cell or one of the words in `missing`."""

        def read(cell: str) -> float | None:
            if cell.casefold() in cells.MISSING or cell in missing:
                return np.nan
            return cells.number(cell, self.decimal or ".")

        problem = "which is not a number. Correct it, or leave the cell empty if it is not known"
        values = self._parse(column, read, problem).astype(float)
        if self.decimal is None:
            other = self._parse(column, lambda cell: cells.number(cell, ",") or 0.0, "")
            problem = (
                "whose mark could part decimals or thousands. "
                "Save the file with commas between cells and no thousands separators"
            )
            self.refuse(np.nan_to_num(values) != other.astype(float), column, problem)
        return values

    def measurements(self, column: str) -> Floats:
        """Numbers, with the usual codes for a missing value, such as -999, as NaN."""
        values = self.numbers(column)
        if (coded := np.isin(values, MISSING_CODES)).any():
            codes = listing(f"{code:g}" for code in np.unique(values[coded]))
            self.note(f"{coded.sum()} values of {self.labels[column]} are {codes}, read as missing")
        return np.where(coded, np.nan, values)

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that most cells prove, or None where 1,234 could mean either."""
        if self.known_decimal:
            return self.known_decimal
        votes, doubtful = {".": 0, ",": 0}, False
        for column in self.frame.columns.difference(["zone", "year", "month", "date"]):
            marked = [c for c in self.frame[column].unique() if "." in c or "," in c]
            for cell in map(cells.clean, marked[:2000]):
                marks = [mark for mark in votes if cells.number(cell, mark) is not None]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                doubtful |= len(marks) == 2 and ("," in cell or self.separator == ";")
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        return None if doubtful else "."

    def _parse(self, column: str, read: Callable[[str], Any], problem: str) -> np.ndarray:
        """Read each distinct cell once. `read` gives None for a cell that it cannot read."""
        self.require(column)
        codes, distinct = pd.factorize(self.frame[column].to_numpy())
        values = [read(cells.clean(cell)) for cell in distinct]
        self.refuse(np.array([value is None for value in values], bool)[codes], column, problem)
        return np.array(values, dtype=object)[codes]


def read_table(
    source: Path | pd.DataFrame,
    expected: Collection[str],
    columns: Mapping[str, str] | None = None,
    name: str = "table",
) -> Table:
    """Read a delimited file or a DataFrame.

    `expected` are column names by which to know the header. `columns` maps our names to the
    user's. `name` stands for a DataFrame in messages.
    """
    renames = {cells.column_key(theirs): ours for ours, theirs in (columns or {}).items()}
    if isinstance(source, pd.DataFrame):
        table = Table(f"the {name} DataFrame", _as_text(source), {}, ",", "row", ".")
    else:
        text, encoding = read_text(source)
        frame, separator, notes = delimited.split(text, str(source), {*expected, *renames})
        table = Table(str(source), frame, {}, separator)
        for note in notes + ["read as Windows-1252, not being UTF-8"] * (encoding == "cp1252"):
            table.note(note)
    table = _name_columns(table, {})
    table.require(*renames)
    return _name_columns(table, renames)


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index(drop=not any(frame.index.names))
    return frame.astype(object).where(frame.notna(), "").map(str).astype(object).rename(columns=str)


def _name_columns(table: Table, renames: Mapping[str, str]) -> Table:
    labels: dict[str, str] = {}
    kept = []
    for position, column in enumerate(table.frame.columns):
        key, label = cells.column_key(column), table.labels.get(column, cells.clean(column))
        if not key or key.startswith("unnamed:"):
            table.note(f"skipped column {position + 1}, which has no name")
            continue
        key = renames.get(key, key)
        if key in labels:
            raise InputError(f"{table.place}: two columns are named {label!r}. Rename one.")
        labels[key] = label
        kept.append(position)
    frame = table.frame.iloc[:, kept].set_axis(list(labels), axis=1)
    return replace(table, frame=frame, labels=labels)
