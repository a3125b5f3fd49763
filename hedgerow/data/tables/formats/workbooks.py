"""Excel and OpenDocument workbooks, among them the World Bank's Pink Sheet."""

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

from hedgerow.data.tables.delimited import (
    HEADER_WITHIN,
    RawTable,
    find_header,
    header_score,
    tabulate,
)
from hedgerow.data.tables.formats.extents import (
    FAR_COLUMNS,
    FAR_ROWS,
    cell_name,
    strays,
    within_limits,
)
from hedgerow.data.tables.formats.stated import laid_out
from hedgerow.data.tables.packing import DAMAGE, ZIP
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import TableOptions

Rows = dict[int, list[str]]
PINK_SHEET = "(The Pink Sheet)"


def read_workbook(
    content: bytes, place: str, expected: Collection[str], options: TableOptions
) -> RawTable:
    """The study's `sheet`, or else the one visible sheet that best has the `expected` columns."""
    name = options.sheet
    skipped: list[str] = []
    with _readable(place):
        if content.startswith(ZIP):
            content, skipped = within_limits(content, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if name is not None and name not in book.sheet_names:
            hint = suggestion(name, book.sheet_names)
            raise InputError(f"{place}: there is no sheet {name!r}. {hint}")
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        read = {each: _rows(book, each, skipped) for each in ([name] if name else shown)}
    sheets = {each: rows for each, rows in read.items() if rows}
    if not sheets:
        raise InputError(f"{place}: the file has no rows of data. Give a header line and rows.")
    first = next(iter(sheets.values()))
    if PINK_SHEET in next(iter(first.values()))[0]:
        return _pink_sheet(first, place)

    headers = {each: _header(rows, expected) for each, rows in sheets.items()}
    most = max(hits for hits, _ in headers.values())
    best = [each for each, (hits, _) in headers.items() if hits == most]
    if len(best) > 1:
        raise InputError(
            f"{place}: several sheets could hold the table. Set sheet to one of: "
            f"{listing(map(repr, best))}."
        )
    if options.layout:
        sheet = laid_out(sheets[best[0]], place, expected, options, word="row")
    else:
        sheet = tabulate(sheets[best[0]], headers[best[0]][1], place, word="row")
    notes = [f"read the sheet {best[0]!r}"] * (len(sheets) > 1)
    notes += [f"skipped the cell {cell}, which is far from all others" for cell in skipped]
    return replace(sheet, notes=notes + sheet.notes)


@contextmanager
def _readable(place: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError(f"{place}: the workbook is locked. Save it without a password.") from None
    except BaseException as error:
        # The reader's own faults arrive as a class that cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not is_panic and not isinstance(error, (CalamineError, OverflowError, *DAMAGE)):
            raise
        raise InputError(
            f"{place}: this is not a workbook that can be read ({error}). "
            "Unpack it if it is a zip file, or save it again."
        ) from None


def _rows(book: CalamineWorkbook, name: str, skipped: list[str]) -> Rows:
    """Without stray cells, whose names are added to `skipped`."""
    cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    filled = {number: row for number, row in enumerate(cells, 1) if row.count("") < len(row)}
    width = len(cells[0]) if cells else 0
    if len(cells) - len(filled) >= FAR_ROWS or width > FAR_COLUMNS:
        at, columns = np.nonzero([np.array(row, object) != "" for row in filled.values()] or [[]])
        numbers = np.array(list(filled), np.int64)[at]
        far = strays(numbers, columns)
        for number, column in zip(numbers[far].tolist(), columns[far].tolist(), strict=True):
            skipped.append(cell_name(number, column + 1))
            filled[number][column] = ""
        width = columns[~far].max(initial=0) + 1
    rows = (
        [
            repr(cell).removesuffix(".0") if type(cell) is float else str(cell)
            for cell in row[:width]
        ]
        for row in filled.values()
    )
    return {number: row for number, row in zip(filled, rows, strict=True) if "".join(row).strip()}


def _header(rows: Rows, expected: Collection[str]) -> tuple[int, int]:
    """How many expected names the likeliest header has, and its row."""
    start = find_header(dict(islice(rows.items(), HEADER_WITHIN)), expected)
    return header_score(rows[start], expected)[0], start


def _pink_sheet(rows: Rows, place: str) -> RawTable:
    """Its header is three rows over a blank corner: names, units and codes."""
    heads = [number for number, row in rows.items() if not row[0]]
    if len(heads) < 2:
        raise InputError(f"{place}: the Pink Sheet has lost its names or units. Download it again.")
    names, units = rows[heads[0]], rows[heads[1]]
    labels = [f"{name.strip(' *')} {unit}" for name, unit in zip(names, units, strict=True)]
    body = {number: row for number, row in rows.items() if number not in heads}
    monthly = any(row[0][4:5] == "M" for number, row in body.items() if number > heads[0])
    header = ["date" if monthly else "year", *labels[1:]]
    return replace(tabulate({heads[0]: header} | body, heads[0], place, word="row"), notes=[])
