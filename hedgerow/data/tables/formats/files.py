"""Open a table of any kind. The kind is told from the content, never from the name."""

import io
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from hedgerow import limits
from hedgerow.data.tables import delimited
from hedgerow.data.tables.delimited import HEAD_SIZE, RawTable
from hedgerow.data.tables.formats import climdiv, offices, replies, spaced, stated, workbooks
from hedgerow.data.tables.packing import DAMAGE, ZIP, open_member, open_zip
from hedgerow.data.tables.regular import read_regular
from hedgerow.data.tables.text import check_lines, decode, opened, read_bytes, read_start
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import TableOptions

_OTHER_KINDS = (
    replies.is_json,
    climdiv.is_climdiv,
    spaced.is_dssat,
    spaced.is_spaced,
    offices.is_eurostat,
)
_BESIDE_THE_TABLE = re.compile(
    r"(?i)__MACOSX|(^|/)\.|/$|meta_?dat|read_?me|licen[cs]e|notes?\.|noflag|_(flags|elements|\w*codes)\."
    r"|\.(pdf|html?|xml|docx?|png|jpg)$"
)


def read_sheet(path: Path, expected: Collection[str], options: TableOptions) -> RawTable:
    member = _table_in_zip(path, expected, options.sheet)
    if not options.layout and (sheet := _regular(path, expected, member)):
        return sheet
    content, place = read_bytes(path, member=member), str(path)
    if content.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        if member and member == options.sheet:
            options = options.model_copy(update={"sheet": None})
        return workbooks.read_workbook(content, place, expected, options)
    if content.startswith(b"PAR1"):
        return stated.with_headings(_parquet(content, place), place, options)
    text, encoding = decode(content, place, options.encoding)
    sheet = _of_text(text, place, expected, options)
    if encoding == "cp1252" and options.encoding is None:
        note = "read as Windows-1252, not being UTF-8; set encoding if names look wrong"
        return replace(sheet, notes=[*sheet.notes, note])
    return sheet


def _of_text(text: str, place: str, expected: Collection[str], options: TableOptions) -> RawTable:
    if replies.is_json(text):
        return stated.with_headings(replies.read_reply(text, place), place, options)
    check_lines(text, place)
    if options.layout:
        return stated.read_stated(text, place, expected, options)
    if climdiv.is_climdiv(text):
        return climdiv.read_climdiv(text, place)
    if spaced.is_dssat(text):
        return spaced.read_dssat(text, place, options.century)
    if offices.is_eurostat(text):
        return replace(delimited.split(offices.eurostat_as_tsv(text), place, expected), decimal=".")
    if spaced.is_spaced(text) and (sheet := spaced.read_spaced(text, place, expected)):
        return sheet
    return delimited.split(text, place, expected)


def _table_in_zip(path: Path, expected: Collection[str], chosen: str | None) -> str | None:
    """The member that `sheet` names, or the one most like a table. None unless it is an archive."""
    if read_start(path, 4) != ZIP:
        return None
    try:
        with open_zip(path, path) as archive:
            names = archive.namelist()
    except DAMAGE:
        return None
    if {"[Content_Types].xml", "mimetype"}.intersection(names):
        return None
    tables = [name for name in names if not _BESIDE_THE_TABLE.search(name)] or names
    if chosen in names or len(tables) == 1:
        return chosen if chosen in names else tables[0]
    if chosen is not None:
        raise InputError(f"{path}: it holds no file {chosen!r}. {suggestion(chosen, tables)}")
    heads = _heads(path, tables)
    hits = {
        name: delimited.names_in_header(head, expected)
        for name, head in zip(tables, heads, strict=True)
    }
    most = max(hits.values(), default=0)
    best = [name for name in tables if hits[name] == most]
    if len(best) != 1:
        raise InputError(
            f"{path}: several files in it could hold the table. Unpack it to use them all, or set "
            f"sheet to one of: {listing(map(repr, best))}."
        )
    return best[0]


def _heads(path: Path, names: list[str]) -> Iterator[str]:
    with opened(path) as file, open_zip(file, path) as archive:
        for name in names:
            with open_member(archive, name, limits.UNPACKED_BYTES, path) as stream:
                yield stream.read(HEAD_SIZE).decode(errors="ignore")


def _regular(path: Path, expected: Collection[str], member: str | None = None) -> RawTable | None:
    """The table, if the file is delimited UTF-8 with nothing irregular in it."""
    start = read_start(path, HEAD_SIZE, member)
    try:
        head = start[: start.rfind(b"\n") + 1].decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        return None
    if "\0" in head or "\r" in head or any(is_kind(head) for is_kind in _OTHER_KINDS):
        return None
    with opened(path, member) as stream:
        return read_regular(stream, head.lstrip("\ufeff"), str(path), expected)


def _parquet(content: bytes, place: str) -> RawTable:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(io.BytesIO(content))
        _check_parquet(file, place)
        frame = file.read().to_pandas()
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{place}: the Parquet file is damaged ({error}). Save it again."
        ) from None
    return RawTable.of(frame)


def _check_parquet(file: Any, place: str) -> None:
    """A few bytes can stand for any number of equal values, in rows or in lists."""
    about = file.metadata
    limits.COLUMNS.check(about.num_columns, place)
    groups = [about.row_group(at) for at in range(about.num_row_groups)]
    limits.ROWS.check(max(about.num_rows, sum(group.num_rows for group in groups)), place)
    columns = (group.column(at) for group in groups for at in range(group.num_columns))
    limits.VALUES.check(sum(column.num_values for column in columns), place)
    limits.UNPACKED_BYTES.check(sum(group.total_byte_size for group in groups), place)
    if first := next(file.iter_batches(100, use_threads=False), None):
        limits.TABLE_BYTES.check(first.nbytes / len(first) * about.num_rows, place)
