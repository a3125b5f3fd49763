"""A table's cells under their headings, and the refusals that name a cell's line."""

import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.data.tables import cells
from hedgerow.data.tables.columns import as_text, decimal_mark, distinct, stacked
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Ints, Mask

_MOST_REMARKS = 200
_IS_DATA = re.compile(r"-?\d*[.,]?\d+|\d{1,4}([-/.]\d\d?){1,2}([-/.]\d{4})?([T ].*)?")
"""A number or a date."""
_OF_A_PLACE = re.compile(
    r"market|mandi|admin|district|region|station|site|gauge|point|pixel|cell|village|(^|_)id$"
)
"""Rows of several places may be averaged, but not those of several crops or versions."""


def _quoted(text: str | None) -> str:
    """As a study file has it."""
    return json.dumps(text, ensure_ascii=False)


@dataclass(frozen=True)
class LabelledCells:
    """Cells as written. Columns are named by `cells.column_key`, and rows by their line."""

    place: str
    frame: pd.DataFrame
    labels: dict[str, str]
    """Each column's name as the user spelled it."""
    separator: str = ","
    row_word: str = "line"
    known_decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    preamble: str = ""
    missing: tuple[str, ...] = ()
    """The words and numbers that stand for an unknown value in this table."""
    date_order: str | None = None
    date_format: str | None = None
    century: int | None = None
    year_by: Literal["start", "end"] | None = None
    """Which year of one written like 2010-11 is meant."""
    in_study: bool = False
    """Whether the user can say how to read it, with a source's keys."""
    original: "LabelledCells | None" = field(default=None, repr=False, compare=False)
    """The table as the file has it, which is what messages speak of."""
    left_out: tuple[str, ...] = ()
    """The columns that the study does not read. Their flags still count."""
    spread: Mapping[str, str] = field(default_factory=dict)
    """For a table that was wide: by heading, what each of those columns held."""

    @property
    def written(self) -> "LabelledCells":
        return self.original or self

    @property
    def remarks(self) -> list[str]:
        """The first lines of what stands around the table."""
        return self.preamble.split("\n")[:_MOST_REMARKS]

    def as_written(self, column: str) -> tuple[Ints, list[str]]:
        """As `coded`, for a column of the file that this table may no longer have."""
        codes, seen = self.written.coded(column)
        if self.frame.index is not self.written.frame.index:
            codes = codes[self.written.frame.index.get_indexer(self.frame.index)]
        return codes, list(map(cells.clean, seen))

    def key_for(self, heading: str) -> str:
        """The column that answers to a heading, with or without its unit or a leading #."""
        key = cells.column_key(heading)
        if self.has(key):
            return key
        bare, unit = cells.name_and_unit(heading.lstrip("#% "))
        found = [
            column
            for column, label in self.labels.items()
            for name, own in [cells.name_and_unit(label.lstrip("#% "))]
            if name == bare and (not unit or unit.casefold() == own.casefold())
        ]
        return found[0] if len(found) == 1 else key

    def has(self, *columns: str) -> bool:
        return all(column in self.labels for column in columns)

    def require(self, *columns: str) -> None:
        for column in columns:
            if not self.has(column):
                remedy = "Add it, or rename the one that holds it."
                if column in map(cells.column_key, self.labels.values()):
                    remedy = f'The key columns renames it; write {column} = "the file\'s heading".'
                elif self.in_study:
                    remedy = f'Add it, or name it with columns = {{ {column} = "its heading" }}.'
                raise self.lacks(repr(column), remedy)

    def lacks(self, what: str, remedy: str) -> InputError:
        """The error for a column that is not there. Its cause may be a header that is none."""
        labels = list(self.written.labels.values())
        if self.in_study and len(labels) == 1 and not labels[0].isalpha():
            remedy = (
                'If the file has several columns, say what parts them, as in separator = "space", '
                'or give their widths. If it has no header, add headings = ["date", "rain"].'
            )
        elif self.in_study and any(_IS_DATA.fullmatch(label) for label in labels):
            remedy = (
                "If that is a row of data and the file has no header, give a name to each of its "
                f'{len(labels)} columns, as in headings = ["date", "rain"]. Otherwise: {remedy}'
            )
        elif self.in_study and self.preamble:
            remedy += (
                f" If those are not the headings, set header to the {self.row_word} with them."
            )
        return InputError(
            f"{self.place}: there is no column {what}, only {self.headings}. {remedy}"
        )

    def named(self, heading: str, key: str) -> str:
        """The column that the study's `key` names by its heading."""
        if not self.has(column := self.key_for(heading)):
            headings = {label.casefold(): label for label in self.written.labels.values()}
            near = [own for lower, own in headings.items() if heading.casefold() in lower]
            near = near or [
                headings[own] for own in get_close_matches(heading.casefold(), headings)
            ]
            hint = f"Did you mean {' or '.join(map(repr, near[:3]))}?" if near else "Correct it."
            raise self.lacks(f"{heading!r}, which {key} names", hint)
        return column

    def where(self, keep: Mask) -> Self:
        return self if keep.all() else replace(self, frame=self.frame[keep])

    def renamed(self, columns: Mapping[str, str]) -> Self:
        """With our names for the user's columns, in place of any that had those names."""
        if not columns:
            return self
        names = {self.named(old, "columns"): cells.column_key(new) for new, old in columns.items()}
        kept = self.without(set(names.values()) - set(names))
        labels = {names.get(key, key): label for key, label in kept.labels.items()}
        return replace(kept, frame=kept.frame.rename(columns=names), labels=labels)

    def without(self, columns: Collection[str]) -> Self:
        labels = {key: label for key, label in self.labels.items() if key not in columns}
        if len(labels) == len(self.labels):
            return self
        return replace(self, frame=self.frame[list(labels)], labels=labels)

    def assign(
        self, column: str, content: str | np.ndarray | pd.Series, label: str | None = None
    ) -> Self:
        """With a column added or replaced: text, or another column's cells in their order."""
        if isinstance(content, pd.Series):
            series = content.set_axis(self.frame.index)
        else:
            series = pd.Series(content, self.frame.index, object)
        labels = self.labels | {column: label or column}
        return replace(self, frame=self.frame.assign(**{column: series}), labels=labels)

    def melted(self, columns: Mapping[str, str], key: str, value: str) -> Self:
        """With a row for each cell of `columns`: the cell under `value`, and under `key` what
        its column stands for."""
        held = f"{value}, a column for each {key.replace('month/day', 'date')}"
        spread = {self.labels[column]: held for column in columns}
        long = replace(self, known_decimal=self.decimal, spread=spread).without(columns)
        content = stacked([self.frame[column] for column in columns])
        return long.repeated(key, list(columns.values())).assign(value, content)

    def repeated(self, key: str, keys: list[str]) -> Self:
        """With all the rows once for each of `keys`, which a column `key` holds."""
        rows = np.tile(np.arange(len(self.frame)), len(keys))
        long = replace(self, frame=self.frame.iloc[rows])
        return long.assign(key, np.repeat(np.array(keys, object), len(self.frame)))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.place}: {text}.")

    def refuse(self, bad: Mask, column: str, problem: str) -> None:
        """Raise an `InputError` about the first bad row, if there is one."""
        if bad.any():
            cell = self.frame[column].iloc[[int(bad.argmax())]]
            line, value = cell.index[0], as_text(cell)[0]
            if value.isdecimal() and len(value) > limits.DIGITS.most:
                place = f"{self.place}, {self.row_word} {line}, {self.labels[column]}"
                raise limits.DIGITS.error(place, len(value))
            others = self.frame.index[bad].nunique() - 1
            more = f" {others} more rows are like it." if others else ""
            raise InputError(
                f"{self.place}, {self.row_word} {line}: {self._heading_over(column, line, value)} "
                f"is {value!r}, {problem}{'' if problem.endswith('?') else '.'}{more}"
            )

    def _heading_over(self, column: str, line: int, value: str) -> str:
        """In a wide file, one of our columns is made of many of its own."""
        written, label = self.written, self.labels[column]
        if label in written.labels.values() or not value or line not in written.frame.index:
            return label
        row = as_text(written.frame.loc[line].astype(object))
        return next(
            (h for h, cell in zip(written.labels.values(), row, strict=True) if cell == value),
            label,
        )

    def refuse_duplicates(self, **keys: np.ndarray) -> None:
        rows = np.zeros(len(self.frame), np.int64)
        for key in keys.values():
            codes, seen = pd.factorize(key, use_na_sentinel=False)
            rows = rows * len(seen) + codes
        if pd.Index(rows).is_unique:
            return
        second = int(pd.Index(rows).duplicated().argmax())
        alike = rows == rows[second]
        lines = self.frame.index[alike]
        what = ", ".join(f"{name} {key[second]}" for name, key in keys.items())
        if lines[0] == lines[1]:
            raise InputError(
                f"{self.place}, {self.row_word} {lines[0]}: two columns are for {what}. Keep one."
            )
        remedy = self._remedy_for_repeats(np.flatnonzero(alike)[:2], rows, keys)
        raise InputError(
            f"{self.place}, {self.row_word}s {lines[0]} and {lines[1]}: duplicate rows for "
            f"{what}. {remedy}"
        )

    def _remedy_for_repeats(self, pair: Ints, rows: Ints, keys: Collection[str]) -> str:
        """Advice that loses neither of two rows, unless they are the same.

        `rows` are equal where they repeat each other.
        """
        if self.has("zone") and len(set(zones := self.text("zone")[pair].tolist())) > 1:
            return (
                f"{' and '.join(map(repr, zones))} count as one zone, since case and "
                "punctuation do not matter. If they are two, rename one."
            )
        labels, two = self.written.labels, self.written.frame.loc[self.frame.index[pair]]
        differing = [column for column in labels if len(set(as_text(two[column]))) > 1]
        if not differing:
            return "The rows are the same. Delete one."
        if not self.in_study:
            return "Keep one row for each."
        combine = ""
        if "date" in keys or "month" in keys:
            combine = '. To use them all, add combine = "mean"'
            combine += ', or combine = "sum" if they are parts of one period' * ("zone" in keys)
        kinds = {column: kind for column in differing if (kind := self._one_kind(column, rows))}
        if not kinds:
            return (
                f"They differ in {listing(labels[c] for c in differing)}. Keep one of them"
                f"{combine}."
            )
        column = max(kinds, key=lambda each: cells.number(kinds[each][0], ".") is None)
        label, (value, is_enough) = labels[column], kinds[column]
        where = f"where = {{ {_quoted(label)} = {_quoted(value)} }}"
        remedy = f"They differ in {label}. To keep one kind, add {where}"
        if not is_enough:
            remedy += ", and then choose among the rows that remain"
        if "zone" in keys and (zone := self.labels.get("zone")) in labels.values():
            remedy += (
                f"; if they are two places, zone_columns = [{_quoted(label)}, {_quoted(zone)}]"
            )
        return f"{remedy}{combine * bool(_OF_A_PLACE.search(column))}."

    def _one_kind(self, column: str, rows: Ints) -> tuple[str, bool] | None:
        """The value of a column that keeps the most of the record, if the column holds kinds of
        row and not measurements or times; and whether its rows no longer repeat."""
        codes, seen = self.as_written(column)
        both = pd.DataFrame({"kind": codes, "row": rows})
        kept = both.drop_duplicates()["kind"].value_counts()
        kind = int(kept.index[0])
        value, is_enough = seen[kind], kept.iloc[0] == np.count_nonzero(codes == kind)
        is_number = cells.number(value, ".") is not None
        is_whole = kept.iloc[0] >= (0.9 if is_number else 0.5) * both["row"].nunique()
        is_time = ":" in value or re.match(r"h(ou)?r|hora|time", column)
        if (
            not value
            or is_time
            or not (is_whole or (is_enough and not is_number and len(kept) < 9))
        ):
            return None
        return value, bool(is_enough)

    def coded(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's place among the column's distinct cells, and those cells as written."""
        self.require(column)
        if column not in self._coded:
            codes, written = distinct(self.frame[column])
            if max(map(len, written), default=0) > limits.CELL_LENGTH.most:
                longest = max(written, key=len)
                line = self.frame.index[np.argmax(codes == written.index(longest))]
                place = f"{self.place}, {self.row_word} {line}, {self.labels[column]}"
                raise limits.CELL_LENGTH.error(place, len(longest))
            self._coded[column] = codes, written
        return self._coded[column]

    def text(self, column: str) -> np.ndarray:
        codes, written = self.coded(column)
        return np.array(list(map(cells.clean, written)), object)[codes]

    def first(self, column: str) -> str:
        """The first row's cell."""
        self.require(column)
        cell = self.frame[column].iloc[0] if len(self.frame) else ""
        return "" if pd.isna(cell) else cells.clean(str(cell))

    def having(self, column: str, test: Callable[[str], bool]) -> Mask:
        """The rows whose cell passes a test."""
        codes, written = self.coded(column)
        passes = np.array([test(cells.clean(cell)) for cell in written], bool)
        return passes[codes] if passes.any() else np.zeros(codes.size, bool)

    def overwritten(self, column: str, rows: Mask, text: str) -> Self:
        if not rows.any():
            return self
        content = np.where(rows, text, as_text(self.frame[column]))
        return self.assign(column, content, self.labels[column])

    def emptied(self, column: str, rows: Mask, why: str) -> Self:
        """Without the values in some rows, and with a note."""
        if rows.any() and (count := np.count_nonzero(rows & self.having(column, bool))):
            self.note(f"{count} values of {self.labels[column]} {why}, read as missing")
        return self.overwritten(column, rows, "")

    @property
    def headings(self) -> str:
        return listing(self.written.labels.values(), 12)

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that most cells prove, or None where 1,234 could mean either."""
        if self.known_decimal:
            return self.known_decimal
        columns = [c for c in self.labels if c not in ("zone", "year", "month", "date")]
        return decimal_mark([self.frame[column] for column in columns], self.separator)

    @cached_property
    def _coded(self) -> dict[str, tuple[Ints, list[str]]]:
        return {}
