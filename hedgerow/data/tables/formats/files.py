"""Open a table of any kind. The kind is told from the content, never from the name."""

import io
import re
import zipfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from hedgerow.data.tables import delimited
from hedgerow.data.tables.delimited import HEAD_SIZE, RawTable
from hedgerow.data.tables.formats import climdiv, offices, replies, spaced, workbooks
from hedgerow.data.tables.regular import read_regular
from hedgerow.data.tables.text import decode, opened, read_bytes
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.weather.feeds import TableOptions

MOST_CELLS = 100_000_000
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
    if sheet := _regular(path, expected, member):
        return sheet
    content, place = read_bytes(path, member=member), str(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbooks.read_workbook(
            content, place, expected, None if member and member == options.sheet else options.sheet
        )
    if content.startswith(b"PAR1"):
        return _parquet(content, place)
    text, encoding = decode(content, place, options.encoding)
    sheet = _of_text(text, place, expected)
    if encoding == "cp1252" and options.encoding is None:
        note = "read as Windows-1252, not being UTF-8; set encoding if names look wrong"
        return replace(sheet, notes=[*sheet.notes, note])
    return sheet


def _of_text(text: str, place: str, expected: Collection[str]) -> RawTable:
    if replies.is_json(text):
        return replies.read_reply(text, place)
    if climdiv.is_climdiv(text):
        return climdiv.read_climdiv(text, place)
    if spaced.is_dssat(text):
        return spaced.read_dssat(text, place)
    if offices.is_eurostat(text):
        return replace(delimited.split(offices.eurostat_as_tsv(text), place, expected), decimal=".")
    if spaced.is_spaced(text) and (sheet := spaced.read_spaced(text, place, expected)):
        return sheet
    return delimited.split(text, place, expected)


def _table_in_zip(path: Path, expected: Collection[str], chosen: str | None) -> str | None:
    """The member that `sheet` names, or the one most like a table. None unless it is an archive."""
    if read_bytes(path, 4) != b"PK\x03\x04":
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        return None
    if {"[Content_Types].xml", "mimetype"}.intersection(names):
        return None
    tables = [name for name in names if not _BESIDE_THE_TABLE.search(name)] or names
    if chosen in names or len(tables) == 1:
        return chosen if chosen in names else tables[0]
    if chosen is not None:
        raise InputError(f"{path}: it holds no file {chosen!r}. {suggestion(chosen, tables)}")
    heads = {name: read_bytes(path, HEAD_SIZE, name).decode(errors="ignore") for name in tables}
    hits = {name: delimited.names_in_header(head, expected) for name, head in heads.items()}
    best = [name for name in tables if hits[name] == max(hits.values())]
    if len(best) != 1:
        raise InputError(
            f"{path}: several files in it could hold the table. Unpack it to use them all, or set "
            f"sheet to one of: {listing(map(repr, best))}."
        )
    return best[0]


def _regular(path: Path, expected: Collection[str], member: str | None = None) -> RawTable | None:
    """The table, if the file is delimited UTF-8 with nothing irregular in it."""
    start = read_bytes(path, HEAD_SIZE, member)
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
        cells = file.metadata.num_rows * file.metadata.num_columns
        frame = file.read().to_pandas() if 0 < cells <= MOST_CELLS else None
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{place}: the Parquet file is damaged ({error}). Save it again."
        ) from None
    if frame is None:
        raise InputError(
            f"{place}: the file has {cells:,} cells, and a table may have 1 to {MOST_CELLS:,}. "
            "Give the region and the columns that you need."
        )
    return RawTable.of(frame)
