"""A table whose layout the study states: its separator, its header, and the rows to skip."""

import csv
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import accumulate, chain, islice, pairwise, repeat

import pandas as pd

from hedgerow.data.tables.cells import column_key, name_and_unit
from hedgerow.data.tables.delimited import (
    HEADER_WITHIN,
    RawTable,
    find_header,
    not_too_wide,
    rows_in,
    tabulate,
)
from hedgerow.data.tables.formats.spaced import spaced_cells
from hedgerow.data.tables.headings import Rows, has_data, units_in
from hedgerow.errors import InputError, listing
from hedgerow.models.weather.feeds import TableOptions

_NAMED = {"space": " ", "tab": "\t"}
_SEPARATORS = ("\t", ";", "|", ",", " ")
"""In this order, since a comma may also be a decimal mark, and a space part of a name."""


def read_stated(
    text: str, place: str, expected: Collection[str], options: TableOptions
) -> RawTable:
    separator = _NAMED.get(options.separator or "", options.separator)
    if options.widths:
        separator, cuts = " ", list(pairwise(accumulate([0, *options.widths])))
        lines = {at: line for at, line in enumerate(text.split("\n"), 1) if line.strip()}
        rows = {at: [line[a:b].strip() for a, b in cuts] for at, line in lines.items()}
        # A title is not cut into columns, and nor are headings that the study replaces.
        above = max(options.skip_rows, options.header_row * bool(options.headings))
        whole = (at for at in lines if at <= above or at < options.header_row)
        rows |= {at: [lines[at]] for at in whole if at != options.header_row or options.headings}
    else:
        separator = separator or _likeliest_separator(text, place, options)
        rows = _split(text, separator, place)
    return laid_out(rows, place, expected, options, separator)


def laid_out(
    rows: Rows,
    place: str,
    expected: Collection[str],
    options: TableOptions,
    separator: str = ",",
    word: str = "line",
) -> RawTable:
    """The table in rows by their number. What is skipped is still read as the file's notes."""
    start, body = _body(rows, place, expected, options, word)
    first, width = min(body), len(options.headings or rows[start])
    outside = {at: row for at, row in rows.items() if at not in body and at != start}
    above = [
        row
        for at, row in rows.items()
        if at == start or (at < first and _fits(row, width) and not has_data(row))
    ]
    header, units, unread = _header(above, rows.get(start, []), body[first], options)
    if options.headings:
        for at in (at for at in rows if at < first):
            _refuse_other_order(rows[at], options.headings, f"{place}, {word} {at}")
        # A row may end before the columns that are left out.
        needed = max((at for at, name in enumerate(options.headings, 1) if name), default=0)
        body = {
            at: row + [""] * (width - len(row)) * (len(row) >= needed) for at, row in body.items()
        }
        _refuse_other_width(body, width, place, word, separator)
    table = tabulate(
        {start or first - 1: header} | body, start or first - 1, place, separator, word
    )
    skips_data = any(_fits(row, width) and has_data(row) for row in outside.values())
    remarks = [*map(separator.join, outside.values()), *filter(None, [table.preamble])]
    return replace(
        table,
        preamble="\n".join(remarks),
        notes=[note for note in table.notes if not note.endswith("above the header")],
        units=table.units or units,
        own_header="\n".join([*map(_as_keys, above), *["and rows that are skipped"] * skips_data]),
        unread=unread,
    )


def _body(
    rows: Rows, place: str, expected: Collection[str], options: TableOptions, word: str
) -> tuple[int, Rows]:
    """The number of the header's row, or 0 without one, and the rows of data."""
    start, kept = options.header_row, list(rows)[: max(len(rows) - options.skip_last, 0)]
    if start and start not in rows:
        raise InputError(f"{place}: header is {start}, but {word} {start} is empty. Correct it.")
    body = {at: rows[at] for at in kept if at > max(start, options.skip_rows)}
    first = 0
    if options.headings and options.header is None:
        needed = sum(map(bool, options.headings))
        fits = [
            has_data(row) and len(row) >= needed for row in islice(body.values(), 2 * HEADER_WITHIN)
        ]
        # A title may have a number in it too.
        first = next((at for k, at in enumerate(body) if all(fits[k : k + 3]) and k < len(fits)), 0)
    elif not start and not options.headings:
        start = find_header(dict(islice(body.items(), HEADER_WITHIN)), expected)
    if not (body := {at: row for at, row in body.items() if at >= first and at > start}):
        raise InputError(f"{place}: no row is left. Correct header, skip_rows or skip_last.")
    return start, body


def _header(
    above: list[list[str]], stated: list[str], first: list[str], options: TableOptions
) -> tuple[list[str], list[str], list[int]]:
    """The headings, the units that the file gives its columns, and the columns to leave out.

    Those keep the file's own headings, since one may be a flag or a station's code.
    """
    in_rows = [
        units
        for row in above
        if row is not stated and (units := units_in(row, stated or above[0], first))
    ]
    own = stated or next((row for row in above if not units_in(row, above[0], first)), [])
    units = in_rows[0] if in_rows else [name_and_unit(label)[1] for label in own]
    if not options.headings:
        return stated, units * bool(in_rows), []
    keys = Counter(map(column_key, [*own, *options.headings]))
    header = [
        name or (label if keys[column_key(label)] == 1 else "") or f"column {at + 1}"
        for at, (name, label) in enumerate(
            zip(options.headings, chain(own, repeat("")), strict=False)
        )
    ]
    return header, units, [at for at, name in enumerate(options.headings) if not name]


def with_headings(table: RawTable, place: str, options: TableOptions) -> RawTable:
    """For a table that has columns and no lines, such as a DataFrame."""
    if others := [key for key in options.layout if key != "headings"]:
        raise InputError(
            f"{place}: this table has no lines of text, so {others[0]} has no use. Remove it."
        )
    if not options.headings:
        return table
    own = list(table.frame.columns)
    _refuse_other_width({1: own}, len(options.headings), place, "row", ",")
    _refuse_other_order(own, options.headings, place)
    header, units, unread = _header([own], own, [], options)
    frame = table.frame.set_axis(pd.Index(header, object), axis=1)
    return replace(table, frame=frame, units=units, own_header=_as_keys(own), unread=unread)


def _fits(row: list[str], width: int) -> bool:
    """Whether a row has a cell for most columns, and for no others."""
    return len(row) >= width >= sum(map(bool, row)) >= width / 2


def _as_keys(row: list[str]) -> str:
    return ",".join(map(column_key, row)).rstrip(",")


def _split(text: str, separator: str, place: str) -> Rows:
    lines = enumerate(text.split("\n"), 1)
    if separator == " ":
        rows = ((at, spaced_cells(line)) for at, line in lines if line.strip())
    elif len(separator) > 1:
        rows = ((at, line.split(separator)) for at, line in lines if line.strip())
    else:
        rows = (row for row in rows_in(text, separator))
    try:
        return dict(not_too_wide(rows, place))
    except csv.Error as error:
        raise InputError(f"{place}: {error}. Look for a quote that is never closed.") from None


def _likeliest_separator(text: str, place: str, options: TableOptions) -> str:
    """The first that parts most of the early rows of data into one number of cells."""
    skipped = max(options.header_row, options.skip_rows)
    sample = "\n".join(text.split("\n", skipped + 2 * HEADER_WITHIN)[skipped:][:HEADER_WITHIN])

    def fitting(separator: str) -> int:
        rows = _split(sample.replace('"', "") if separator == " " else sample, separator, place)
        widths = Counter(len(row) for row in rows.values() if len(row) > 1 and has_data(row))
        return max(widths.values(), default=0)

    counts = {separator: fitting(separator) for separator in _SEPARATORS}
    return next(each for each, count in counts.items() if count >= 0.6 * max(counts.values()))


def _refuse_other_width(body: Rows, width: int, place: str, word: str, separator: str) -> None:
    at, row = next(iter(body.items()))
    if len(row) < width or "".join(row[width:]).strip():
        raise InputError(
            f"{place}, {word} {at}: {len(row)} cells ({separator.join(row)[:60]!r}), but headings "
            f'has {width} names. Give a name for each column, or "" to leave one out. If this is '
            f"no row of data, add skip_rows = {at}."
        )


def _refuse_other_order(row: list[str], headings: list[str], place: str) -> None:
    """So a later file with the same names in another order is never read by position."""
    if len(row) != len(headings):
        return
    ours = {
        name_and_unit(each)[0]: (at, name_and_unit(each)[1]) for at, each in enumerate(headings)
    }
    for at, (name, unit) in enumerate(map(name_and_unit, row)):
        position, stated = ours.get(name, (at, "")) if name else (at, "")
        if position != at or (unit and stated and unit != stated):
            raise InputError(
                f"{place}: the file's own headings are {listing(row, 12)}, and headings gives "
                f"{row[at]!r} another place or unit. Remove headings, and use columns or units."
            )
