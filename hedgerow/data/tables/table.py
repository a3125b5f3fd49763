"""A user's table, whose columns are read as types with errors that name the line."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.data.tables import cells
from hedgerow.data.tables.columns import (
    distinct,
    is_numeric,
    plain_numbers,
)
from hedgerow.data.tables.dates import (
    SPREADSHEET,
    USUAL_CENTURY,
    by_format,
    format_of,
    full_year,
    is_monthly,
    read_days,
    short_year_readings,
    starts_with_year,
)
from hedgerow.data.tables.delimited import RawTable
from hedgerow.data.tables.formats.files import read_sheet
from hedgerow.data.tables.formats.stated import with_headings
from hedgerow.data.tables.labelled import LabelledCells
from hedgerow.errors import InputError, enough_memory, listing
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.weather.feeds import TableOptions
from hedgerow.models.weather.periods import Days, years_in

MISSING_CODES = (-99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
FILL_VALUES_FROM = 1e19
"""Beyond this lie the fill values of NetCDF and of climate models."""
_CODE = re.compile(r" *\d[\w-]{3,} *")
_MEASURED = re.compile(r"\W*\d(?![\d-]+[A-Za-z][\w-]* *$)")
"""A cell that starts as a number does, and is no code with a letter."""
_PLAIN_IDS = re.compile(r"(?:(?:0|[1-9][0-9]*+)\n)*+")

OtherReading = Callable[[str, str], float | None]
"""Given a cell that is no number, and the decimal mark: its value, NaN, or None to refuse it."""


@dataclass(frozen=True)
class Table(LabelledCells):
    """Reads its columns as zones, dates and numbers."""

    def zones(self, column: str = "zone") -> np.ndarray:
        """Zone ids, each in the first spelling that the table has for it."""
        codes, zones = self.coded_zones(column)
        return zones[codes]

    def coded_zones(self, column: str = "zone") -> tuple[Ints, np.ndarray]:
        """Each row's place among the distinct zone ids, and those ids in their first order."""
        codes, written = self.coded(column)
        if _PLAIN_IDS.fullmatch("\n".join(written) + "\n"):
            return codes, np.array(written, object)
        ids = np.array([cells.zone_id(cells.clean(cell)) for cell in written], object)
        self.refuse(
            (ids == "")[codes], column, "but every row needs one. Fill it in or delete the row"
        )
        merged, _ = pd.factorize(np.array([cells.zone_key(zone) for zone in ids], object))
        return merged[codes], ids[np.unique(merged, return_index=True)[1]]

    def years(self, column: str = "year", by: str | None = None) -> Ints:
        """Of a year written like 2010-11, that at the end that `by` or `year_by` names."""
        by = by or self.year_by

        def read(cell: str) -> int | None:
            if by and (first := cells.crop_year(cell)):
                return first + (by == "end")
            if self.century and (short := cells.whole_number(cell, 0, 99)) is not None:
                return full_year(short, self.century)
            year = cells.whole_number(cell, limits.FIRST_YEAR, limits.LAST_YEAR)
            found = self.date_format and by_format(cell, self.date_format, self.century)
            return year or (found.year if found else None)

        if not by and any(cells.crop_year(cells.clean(cell)) for cell in self.coded(column)[1]):
            two = self.having(column, lambda cell: bool(cells.crop_year(cell)))
            remedy = "Write the one that names the season"
            if self.in_study:
                remedy += (
                    ', or add year_by = "start" for the first or year_by = "end" for the second'
                )
            self.refuse(two, column, f"which is two years. {remedy}")
        problem = "which is not a year. Write it like 2012"
        if self.in_study and cells.whole_number(self.first(column), 0, 99) is not None:
            problem += f", or give the record's first year, as in century = {USUAL_CENTURY}"
        years = self._parse(column, read, problem, np.int64)
        limits.check_years(set(np.flatnonzero(np.bincount(years)).tolist()), self.place)
        return years

    def counts(self, column: str, highest: int) -> Ints:
        read = partial(cells.whole_number, lowest=1, highest=highest)
        problem = f"which is not a whole number from 1 to {highest}. Correct it"
        return self._parse(column, read, problem, np.int64)

    def months(self, column: str = "month") -> Ints:
        problem = "which is not a month. Write 1 to 12 or its name"
        return self._parse(column, cells.month, problem, np.int64)

    def dates(self, column: str = "date") -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.days(column))

    def days(self, column: str = "date") -> Days:
        """Dates in any order of day and month that the column itself makes certain."""
        codes, written = self.coded(column)
        tried = (self.date_order == "day-first",) if self.date_order else (False, True)
        tried = tried[:1] if starts_with_year(written) else tried
        orders = {first: read_days(written, first) for first in tried}
        faults = {first: np.isnat(days).sum() for first, days in orders.items()}
        valid = [first for first in tried if not faults[first]]
        if len(valid) == 2 and (unsure := orders[False] != orders[True]).any():
            valid = [first for first in valid if is_monthly(orders[first])]
            if len(valid) == 1:
                self.note(f"dates such as {written[-1]} are read as those of a monthly series")
            else:
                doubt = "which could be day or month first. Write it like 2012-07-31"
                self.refuse(unsure[codes], column, doubt + ", or set date_order")
        days = orders[valid[0] if valid else min(tried, key=faults.__getitem__)]
        if not valid and (readings := short_year_readings(written, self.century)):
            days = self._of_short_years(column, readings)
        elif not valid:
            problem = "which is not a date with a four-digit year. Write it like 2012-07-31"
            if self.in_study and np.isnat(days).all():
                problem += f', or state its form, as in date_format = "{format_of(written[0])}"'
            self.refuse(np.isnat(days)[codes], column, problem)
        return days[codes]

    def _of_short_years(self, column: str, readings: dict[str, Days]) -> Days:
        ordered = {"day-first": "%d", "month-first": "%m"}.get(self.date_order or "", "%")
        forms = [form for form in readings if form.startswith(ordered)] or list(readings)
        days, every = readings[forms[0]], np.ones(len(self.frame), bool)
        if any((readings[form] != days).any() for form in forms):
            keys = " or ".join(f'date_format = "{form}"' for form in forms)
            remedy = "Write it like 2012-07-31" + f", or add {keys}" * self.in_study
            self.refuse(every, column, f"which could be read in several orders. {remedy}")
        years = np.unique(years_in(days))
        if not self.century and years[-1] > date.today().year + 1:
            first = int(years[years > date.today().year + 1][0]) - 100
            remedy = "Write it like 2012-07-31" + f", or add century = {first}" * self.in_study
            self.refuse(every, column, f"and some years of two digits are yet to come. {remedy}")
        if not self.century:
            self.note(
                f"the years have two digits, and are read as {years[0]} to {years[-1]}"
                + ". If they are not, set century to the first" * self.in_study
            )
        return days

    def with_plain_dates(self, column: str = "date") -> Self:
        """With the dates that are in the study's `date_format` written year first."""
        if not self.date_format or not self.has(column):
            return self
        form = self.date_format

        def read(cell: str) -> str | None:
            if found := by_format(cell, form, self.century):
                return found.isoformat(" ")
            return cell if re.match(r"\d{4}-\d\d-\d\d", cell) and "%Y" not in form[:2] else None

        problem = f"which is not in the form {form}. Correct it, or date_format"
        if form != SPREADSHEET and not re.search("%[yY]", form):
            raise InputError(f"{self.place}: date_format is {form!r}, with no year. Add %Y or %y.")
        return self.assign(column, self._parse(column, read, problem), self.labels[column])

    def numbers(
        self,
        column: str,
        missing: Collection[str] = (),
        other: OtherReading | None = None,
        advice: str = "",
    ) -> Floats:
        """Numbers, with NaN for an empty cell, the table's own codes and the words `missing`."""
        words = cells.MISSING | {word.casefold() for word in (*missing, *self.missing)}

        def read(cell: str) -> float | None:
            if cell.casefold() in words:
                return np.nan
            value = cells.number(cell, self.decimal or ".")
            return other(cell, self.decimal or ".") if value is None and other else value

        problem = (
            "which is not a number. Correct it, or leave the cell empty if it is not known, "
            f"or list it under missing in the study{advice}"
        )
        self.require(column)
        values = plain_numbers(self.frame[column], self.decimal, words) if self.decimal else None
        if values is None:
            values = self._parse(column, read, problem, float)
        if self.decimal is None and not is_numeric(self.frame[column]):

            def is_doubtful(cell: str) -> bool:
                return cells.number(cell, ".") != cells.number(cell, ",")

            problem = (
                'whose mark could part decimals or thousands. Set decimal to "." or ",", or save '
                "the file with commas between cells and no thousands separators"
            )
            self.refuse(self.having(column, is_doubtful) & ~np.isnan(values), column, problem)
        codes = numeric_codes(self.missing)
        return np.where(np.isin(values, codes), np.nan, values) if codes else values

    def is_words(self, column: str) -> bool:
        """Whether it holds words or codes, such as remarks and 9901X, and never a measurement."""
        content = self.frame[column]
        if is_numeric(content) or _MEASURED.match(str(content.array[0])):
            return False
        seen = distinct(content)[1]
        if all(_CODE.fullmatch(cell) for cell in seen) and 3 * len(seen) <= len(content):
            return True
        given = (cells.clean(cell).casefold() not in cells.MISSING for cell in seen)
        return not any(re.match(r"\W*\d", cell) for cell in seen) and any(given)

    def without_words(self, columns: Collection[str]) -> Self:
        if words := list(filter(self.is_words, columns)):
            self.note(f"skipped {listing(map(self.labels.get, words))}, with no numbers")
        return self.without(words)

    def measurements(
        self,
        column: str,
        signed: bool = False,
        other: OtherReading | None = None,
        advice: str = "",
        may_be_filled: bool = False,
    ) -> Floats:
        """Numbers, with the usual codes for a missing value, such as -999, as NaN.

        In a `signed` column such a number can be real, and is a code only far below the others.
        Those of later years do not count, so that they never change what a fold sees.
        Weather `may_be_filled` with a model's huge fill value, which is refused elsewhere.
        """
        values = self.numbers(column, other=other, advice=advice)
        if (
            not (values <= max(MISSING_CODES) + 1e-4).any()
            and not (values > FILL_VALUES_FROM).any()
        ):
            return values
        problem = "which looks like a code. Empty the cell, or list it under missing in the study"
        filled = np.abs(values) > FILL_VALUES_FROM
        if not may_be_filled:
            self.refuse(filled, column, problem)
        single = np.where(filled, 0, values).astype(np.float32)
        coded = filled | np.isin(single, np.array(MISSING_CODES, np.float32))
        if signed and (real := coded & (values >= 1.5 * self._least(values, coded))).any():
            self.note(
                f"{real.sum()} values of {self.labels[column]}, such as {values[real][0]:g}, are "
                "taken as real. If they mean unknown, list them under missing in the study"
            )
            coded &= ~real
        if coded.any():
            codes = listing(f"{code:g}" for code in np.unique(values[coded]))
            self.note(f"{coded.sum()} values of {self.labels[column]} are {codes}, read as missing")
        return np.where(coded, np.nan, values)

    def _least(self, values: Floats, ignored: Mask) -> Floats:
        """For each row, the least value up to its year."""
        years = self.text("year") if self.has("year") else np.zeros(values.size)
        known = pd.Series(np.where(ignored | np.isnan(values), np.inf, values))
        return known.groupby(years).min().cummin()[years].to_numpy()

    def _parse(
        self, column: str, read: Callable[[str], Any], problem: str, kind: type = object
    ) -> np.ndarray:
        """Read each distinct cell once. `read` gives None for a cell that it cannot read."""
        codes, written = self.coded(column)
        values = [read(cells.clean(cell)) for cell in written]
        if None in values:
            self.refuse(np.array([value is None for value in values])[codes], column, problem)
        return np.array(values, kind)[codes]


def numeric_codes(missing: Collection[str]) -> list[float]:
    """Those of a source's `missing` that are numbers."""
    return [code for word in missing if (code := cells.number(word, ".")) is not None]


def read_table(
    source: Path | pd.DataFrame,
    expected: Collection[str],
    name: str = "table",
    options: TableOptions | None = None,
) -> Table:
    """Read a file of any tabular kind, or a DataFrame.

    `expected` are column names by which to know the header. `name` stands for a DataFrame in
    messages. Of `options`, only those on how cells are written apply here.
    """
    options = options or TableOptions()
    if isinstance(source, pd.DataFrame):
        place = f"the {name} DataFrame"
        sheet = with_headings(RawTable.of(source), place, options)
    else:
        with enough_memory(place := str(source)):
            sheet = read_sheet(source, expected, options)
    limits.COLUMNS.check(sheet.frame.shape[1], place)
    limits.NAME_LENGTH.check(max(map(len, sheet.frame.columns), default=0), place)
    if isinstance(source, Path) and sheet.frame.empty:
        raise InputError(f"{place}: the file has no rows of data. Give a header line and rows.")
    table = Table(
        place,
        sheet.frame,
        {},
        sheet.separator,
        sheet.row_word,
        sheet.decimal or options.decimal or sheet.usual_decimal,
        preamble=sheet.preamble,
        missing=tuple(options.missing),
        date_order=options.date_order,
        date_format=options.date_format,
        century=options.century,
        year_by=options.year_by,
    )
    for note in sheet.notes:
        table.note(note)
    return _name_columns(table, sheet.units, sheet.unread)


def _name_columns(table: Table, units: list[str], unread: list[int]) -> Table:
    """A unit from a row of units joins the label, and leaves the name as it is."""
    labels: dict[str, str] = {}
    kept = []
    for position, column in enumerate(table.frame.columns):
        key, label = cells.column_key(column), cells.clean(column)
        if not key or key.startswith("unnamed:"):
            table.note(f"skipped column {position + 1}, which has no name")
            continue
        if key in labels and key in ("flag", "flags", "quality"):
            key = f"{cells.name_and_unit(next(reversed(labels)))[0]}_flag"
        if key in labels:
            remedy = "Rename one, or give each column a name with the key headings."
            if cells.number(label, ".") is not None:
                remedy = (
                    'If there is no header, add headings = ["year", "month", "rain"] or the like.'
                )
            raise InputError(f"{table.place}: two columns are named {label!r}. {remedy}")
        unit = "".join(units[position : position + 1])
        labels[key] = f"{label} ({unit})" if unit and not cells.name_and_unit(label)[1] else label
        kept.append(position)
    frame = table.frame if len(kept) == table.frame.shape[1] else table.frame.iloc[:, kept]
    frame = frame.set_axis(pd.Index(list(labels), object), axis=1)
    left_out = tuple(key for key, at in zip(labels, kept, strict=True) if at in unread)
    table = replace(table, frame=frame, labels=labels, left_out=left_out)
    return replace(table, original=table)
