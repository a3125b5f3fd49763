"""Sheets of one layout, in which text is never taken for a formula, a number or a link."""

import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from hedgerow.errors import InputError

Value = str | float | None

_ROWS, _COLUMNS, _LONGEST_FORMULA = 1_048_576, 16_384, 8_191
_TOP = 3
"""Rows above the data: a title, a note and the headings."""
_WIDTH, _LEAST_NOTE_WIDTH, _MARGIN, _A4 = 15, 70, 3, 9
_WIDEST_TEXT, _WIDEST_HEADING, _HEADING_LINES, _MOST_LINES = 44, 60, 5, 25
"""In characters. Longer text is wrapped, and a row holds no more lines than the last."""
_PAGE_WIDTH, _NOTE_COLUMNS = 170, 8
"""The characters across a printed page, in type of about 7.5 points."""
_TITLE_SIZE = 1.4
_NUMBER = {"align": "right", "valign": "top"}
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#2F5233", "text_wrap": True}
_HEADING |= {"left": 1, "left_color": "white"}
# The quote prefix keeps "=1+1" as text even after the cell is edited.
_TEXT = {"quote_prefix": True, "align": "left", "valign": "top", "text_wrap": True, "indent": 1}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": "#2F5233"},
    "note": {"italic": True, "font_color": "#555555", "text_wrap": True, "valign": "top"},
    "heading": _HEADING | {"align": "right"},
    "label heading": _HEADING | {"align": "left", "indent": 1},
    "text": _TEXT,
    "word": _NUMBER | {"quote_prefix": True},
    "remark": _TEXT | {"italic": True},
    "topic": _TEXT | {"bold": True},
    "tiny": _NUMBER | {"num_format": "0.000E+00"},
    "number": _NUMBER | {"num_format": "0.000000"},
    "amount": _NUMBER | {"num_format": "#,##0.0000"},
    "cents": _NUMBER | {"num_format": "#,##0.00"},
    "whole": _NUMBER | {"num_format": "0"},
    "date": _NUMBER | {"num_format": "yyyy-mm-dd"},
    "share": _NUMBER | {"num_format": "0.0%"},
    "money": _NUMBER,
    "result": _NUMBER | {"bold": True, "bg_color": "#E4EFDF"},
    "input": _NUMBER | {"bg_color": "#FFF8D6", "border": 1, "border_color": "#D9D2A8"},
}
_STYLES["text input"] = _STYLES["input"] | {"quote_prefix": True, "num_format": "@"}


class Book:
    def __init__(self, title: str, zones: Mapping[str, str], decimals: int) -> None:
        """`zones` has the label of each id, and `decimals` are those of an amount of money."""
        self.zones, self._buffer = dict(zones), io.BytesIO()
        self._file = Workbook(self._buffer, {"in_memory": True})
        # The default is the time of writing, which would change the bytes.
        self._file.set_properties({"title": title, "created": datetime(2000, 1, 1)})
        money = {"num_format": f"#,##{0:.{decimals}f}"}
        styles = _STYLES | {name: _STYLES[name] | money for name in ("money", "result")}
        self.styles = {name: self._file.add_format(keys) for name, keys in styles.items()}
        self._sheets: list[Sheet] = []

    def sheet(self, name: str) -> "Sheet":
        """`name` is ours and never a user's, since formulas quote it."""
        self._sheets.append(Sheet(self._file.add_worksheet(name), self))
        return self._sheets[-1]

    def close(self) -> bytes:
        for sheet in self._sheets:
            sheet.lay_out()
        self._file.close()
        return self._buffer.getvalue()


class Sheet:
    """One table. Rows are counted from the first below the headings, and columns from A."""

    def __init__(self, page: Any, book: Book) -> None:
        self.page, self._styles, self.zones = page, book.styles, book.zones
        self.name: str = page.name
        self.is_upright = False
        self._prefix = sheet_prefix(self.name)
        self._note, self._labels = "", 0
        self._headings: list[str] = []
        self._widths: list[int] = []
        self._texts: list[tuple[int, range, str]] = []
        """Each with its row and its columns."""
        self._largest: dict[tuple[int, str], float] = {}
        """By column and style, the size of the largest number."""

    def head(
        self, note: str, labels: dict[str, int], headings: Sequence[str] = (), width: int = _WIDTH
    ) -> None:
        """`labels` are the headings and least widths of the first columns, which hold text."""
        self._note, self._labels, self._headings = note, len(labels), [*labels, *headings]
        self._widths = [*labels.values(), *[width] * len(headings)]
        self.page.write_string(0, 0, self.name, self._styles["title"])
        self.page.set_row(0, 22)
        for column, heading in enumerate(self._headings):
            self.put(-1, column, heading, "label heading" if column < len(labels) else "heading")
        self.keep_in_view(1)
        self.page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def keep_in_view(self, columns: int) -> None:
        self.page.freeze_panes(_TOP, columns)

    def put(self, row: int, column: int, value: Value, style: str | None = None) -> None:
        """None, NaN and infinity leave the cell empty."""
        self._require_room(row, column)
        if isinstance(value, str):
            if style in (None, "money"):
                style = "text" if column < self._labels else "word"
            self.page.write_string(row + _TOP, column, value, self._styles[style])
            self._texts.append((row, range(column, column + 1), value))
        elif value is not None and math.isfinite(value):
            if style in (None, "amount") and 0 < abs(value) < 1e-3:
                style = "tiny"
            self.page.write_number(row + _TOP, column, value, self._styles[style or "number"])
            self.make_room(column, style or "number", value)
        elif style == "input":
            self.page.write_blank(row + _TOP, column, None, self._styles[style])

    def put_row(
        self, row: int, values: Iterable[Value], style: str | None = None, start: int = 0
    ) -> None:
        for column, value in enumerate(values, start):
            self.put(row, column, value, style)

    def put_zone(self, row: int, zone: str) -> None:
        self.put(row, 0, self.zones[zone])

    def remark(self, row: int, columns: range, words: str) -> None:
        """Words in place of the numbers of several columns."""
        style = self._styles["remark"]
        self.page.merge_range(row + _TOP, columns[0], row + _TOP, columns[-1], "", style)
        self.page.write_string(row + _TOP, columns[0], words, style)
        self._texts.append((row, columns, words))

    def define(self, row: int, topic: str, words: str) -> None:
        """A name and its meaning, in the first two columns."""
        self.put(row, 0, topic, "topic")
        self.put(row, 1, words)

    def explain(self, clauses: Iterable[tuple[str, str]]) -> None:
        """Topics and their words. Words that are too long for a row go on in the next."""
        row = 0
        for topic, words in clauses:
            lines = _lines(words, self._widths[1])
            for first in range(0, len(lines), _MOST_LINES):
                part = "".join(lines[first : first + _MOST_LINES]).strip()
                self.define(row, "" if first else topic, part)
                row += 1

    def formula(
        self, row: int, column: int, text: str, value: str | float, style: str = "amount"
    ) -> None:
        """`value` is what a reader that does not recalculate shows."""
        self._require_room(row, column)
        if len(text) > _LONGEST_FORMULA:
            raise InputError(
                f"the sheet {self.name!r} needs a formula of over {_LONGEST_FORMULA:,} characters, "
                "which a spreadsheet cannot hold. Give an index fewer periods or conditions."
            )
        self.page.write_formula(row + _TOP, column, text, self._styles[style], value)
        # A season that is typed later may give more than the one that is shown.
        self.make_room(column, style, 0.0 if isinstance(value, str) else 10 * value)

    def accept_numbers(self, rows: int, columns: range) -> None:
        rule = {"validate": "decimal", "criteria": "between", "minimum": -1e300, "maximum": 1e300}
        rule["error_message"] = "Type a number, or leave the cell empty if it is not known."
        self.page.data_validation(_TOP, columns[0], _TOP + rows - 1, columns[-1], rule)

    def accept(self, row: int, column: int, rule: Mapping[str, str | int]) -> None:
        self.page.data_validation(row + _TOP, column, row + _TOP, column, dict(rule))

    def at(self, row: int, column: int) -> str:
        """A cell's address, for a formula on any sheet."""
        return self._prefix + here(row, column)

    def across(self, row: int, columns: range) -> str:
        return f"{self.at(row, columns[0])}:{here(row, columns[-1])}"

    def down(self, rows: range, column: int) -> str:
        return f"{self.at(rows[0], column)}:{here(rows[-1], column)}"

    def lay_out(self) -> None:
        """Fit the columns and rows to all that they hold, and the sheet to A4 paper."""
        widths, page = self._fitted_widths(), self.page
        lines: dict[int, int] = {}
        for row, columns, text in self._texts:
            count = len(_lines(text, sum(widths[columns.start : columns.stop])))
            lines[row] = max(count, lines.get(row, 1))
        for row, count in lines.items():
            if count > 1:  # LibreOffice does not fit rows to wrapped text when it opens a file.
                page.set_row(row + _TOP, _height(count))
        if sum(widths) < _LEAST_NOTE_WIDTH:  # Room for the note above a narrow table.
            widths.append(_LEAST_NOTE_WIDTH - sum(widths))
        for column, width in enumerate(widths):
            page.set_column(column, column, width)
        pages = self._set_up_printing(widths)
        first = int(pages > 1)  # Each page repeats the first column, and would cut a note in it.
        across = range(first, max(min(len(widths) // pages, _NOTE_COLUMNS), first + 2))
        page.merge_range(1, first, 1, across[-1], "", self._styles["note"])
        page.write_string(1, first, self._note, self._styles["note"])
        page.set_row(1, _height(len(_lines(self._note, sum(widths[first : across.stop])))))

    def _fitted_widths(self) -> list[int]:
        widths = list(self._widths)
        widths[0] = max(widths[0], math.ceil(_TITLE_SIZE * _length(self.name)))
        for (column, style), largest in self._largest.items():
            widths[column] = max(widths[column], _digits(largest, self._styles[style].num_format))
        for row, columns, text in self._texts:
            if len(columns) == 1 and row >= 0 and not self.is_upright:
                wanted = min(math.ceil(_length(text)) + _MARGIN, _WIDEST_TEXT)
                widths[columns[0]] = max(widths[columns[0]], wanted)
        for column, heading in enumerate(self._headings):
            word = max(map(_length, heading.split()), default=0)
            wanted = math.ceil(max(word, _length(heading) / _HEADING_LINES)) + _MARGIN
            widths[column] = max(widths[column], min(wanted, _WIDEST_HEADING))
        return widths

    def _set_up_printing(self, widths: list[int]) -> int:
        """Returns the number of pages across."""
        page, pages = self.page, math.ceil(sum(widths[1:]) / (_PAGE_WIDTH - widths[0]))
        if not self.is_upright:
            page.set_landscape()
        page.set_paper(_A4)
        page.set_margins(0.5, 0.5, 0.6, 0.7)
        page.set_footer("&L&A&RPage &P of &N")
        page.repeat_rows(_TOP - 1)
        page.repeat_columns(0)
        page.fit_to_pages(pages, 0)
        return pages

    def make_room(self, column: int, style: str, number: float) -> None:
        """Have the column wide enough to show this number."""
        if (size := abs(number)) < math.inf and size >= self._largest.get((column, style), 0.0):
            self._largest[column, style] = size

    def _require_room(self, row: int, column: int) -> None:
        if row + _TOP >= _ROWS or column >= _COLUMNS:
            raise InputError(
                f"the sheet {self.name!r} needs more than the {_ROWS:,} rows or {_COLUMNS:,} "
                "columns that a spreadsheet has. Split the study into regions."
            )


def _height(lines: int) -> int:
    """In points, up to the most that a row can have."""
    return min(4 + 16 * lines, 409)


def _digits(largest: float, pattern: str) -> int:
    """The width that shows a number, with its sign, in a style's format, and never as ###."""
    if pattern in ("General", "yyyy-mm-dd", "0.000E+00"):
        return 12
    shown = largest * (100 if "%" in pattern else 1)
    return len(f"-{shown:,.0f}") + len(pattern.partition(".")[2]) + _MARGIN


@lru_cache(maxsize=4096)
def _length(text: str) -> float:
    """In widths of a digit, on the safe side."""
    return sum(
        2.0 if c in "MW@" or unicodedata.east_asian_width(c) in "WF"
        else 1.5 if c in "mw%&" or c.isupper() or ord(c) > 0x2FF
        else 0.6 if c in " iljtfr.,:;'()/-"
        else 1.05
        for c in text
    )  # fmt: skip


def _lines(text: str, width: int) -> list[str]:
    """As a column of this width wraps it. They join up to the text again."""
    room = width - _MARGIN
    if _length(text) <= room and "\n" not in text:
        return [text]
    lines, used = [""], 0.0
    for word in re.findall(r"\S+[^\S\n]*\n?|\s", text):
        for piece in word if _length(word.rstrip()) > room else [word]:
            if lines[-1].endswith("\n") or (used and used + _length(piece.rstrip()) > room):
                lines.append("")
                used = 0.0
            lines[-1] += piece
            used += _length(piece)
    return lines


def here(row: int, column: int, fixed: bool = False) -> str:
    """A cell's address, for a formula on its own sheet."""
    return "{0}{1}{0}{2}".format("$" * fixed, column_name(column), row_number(row))


def column_name(column: int) -> str:
    return xl_col_to_name(column)


def row_number(row: int) -> int:
    return row + _TOP + 1


def sheet_prefix(name: str) -> str:
    return f"'{name}'!" if " " in name else f"{name}!"
