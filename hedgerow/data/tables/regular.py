"""The quick way through delimited text, for a file in which every line is one whole row.

The head of the file goes the usual way, which finds the header. Arrow splits the rest. At any
irregularity this gives up, and the usual way reads the whole file or names the fault.
"""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hedgerow.data.tables.delimited import RawTable, is_footnote, split_head
from hedgerow.errors import InputError

_BLOCK_BYTES = 1 << 22


def read_regular(
    stream: BinaryIO, head: str, place: str, expected: Collection[str]
) -> RawTable | None:
    """The table in a stream of UTF-8 that begins with `head`; None unless it is regular."""
    try:
        sample = split_head(head, place, expected)
    except (InputError, csv.Error):
        return None
    if sample.frame.empty:
        return None
    header, first_line = list(sample.frame.columns), int(sample.frame.index[0])
    above = b"".join(stream.readline() for _ in range(first_line - 1))
    if above.count(b"\r") != above.count(b"\r\n"):
        return None
    parts, has_commas = [], False
    for block in _blocks(stream):
        part = _split(block, sample.separator, len(header))
        if part is None:
            return None
        parts.append(part)
        has_commas |= (b'"' if sample.separator == "," else b",") in block
    if not parts:
        return None
    body = pa.concat_tables(parts)
    frame = body.to_pandas(types_mapper=pd.ArrowDtype, use_threads=False)
    frame.index = pd.RangeIndex(first_line, first_line + len(frame))
    leading = pc.utf8_trim_whitespace(body.column(0))
    if (empty := pc.equal(leading, "").to_numpy()).any():
        frame = _without_blank_rows(frame, empty)
    repeats_header = pc.any(pc.equal(leading, sample.corner.strip())).as_py()
    if repeats_header and (sample.corner.strip() or _has_row(frame, header)):
        return None
    if len(header) > 1 and is_footnote(frame.iloc[-1].tolist()):
        return None
    frame.columns = pd.Index(header, object)
    points_only = not has_commas and sample.separator != ";"
    return replace(sample, frame=frame, usual_decimal="." if points_only else None)


def _blocks(stream: BinaryIO) -> Iterator[bytes]:
    """Whole lines, some megabytes at a time."""
    while block := stream.read(_BLOCK_BYTES):
        yield block + stream.readline(_BLOCK_BYTES)


def _split(block: bytes, separator: str, width: int) -> pa.Table | None:
    from pyarrow.csv import ConvertOptions, ParseOptions, ReadOptions, read_csv

    if len(block) >= 2 * _BLOCK_BYTES:  # It ends within a line.
        return None
    if b"\0" in block or b"\x1a" in block or (b'"' in block and _has_odd_quotes(block, separator)):
        return None
    # Arrow's own copy, since its reading thread can outlive the interpreter's objects.
    buffer = pa.allocate_buffer(len(block))
    content = np.frombuffer(buffer, np.uint8)
    content[:] = np.frombuffer(block, np.uint8)
    names = list(map(str, range(width)))
    try:
        part = read_csv(
            pa.BufferReader(buffer),
            ReadOptions(use_threads=False, column_names=names, block_size=len(block) + 1),
            ParseOptions(delimiter=separator, ignore_empty_lines=False),
            ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.count_nonzero(content == ord("\n")) + (not block.endswith(b"\n"))
    return part if part.num_rows == lines else None


def _has_odd_quotes(block: bytes, separator: str) -> bool:
    """One that is not closed, or one after padding, which Arrow would keep as text."""
    padded = b' "' in block and re.search(rb'(?:^|[\n%s]) +"' % separator.encode(), block)
    return bool(padded or block.count(b'"') % 2)


def _without_blank_rows(frame: pd.DataFrame, candidates: np.ndarray) -> pd.DataFrame:
    rows = frame[candidates]
    blank = np.all([rows[column].str.strip() == "" for column in rows], axis=0)
    return frame.drop(index=rows.index[blank]) if blank.any() else frame


def _has_row(frame: pd.DataFrame, header: list[str]) -> bool:
    """Whether a row ends as the header does."""
    return bool((frame.iloc[:, -1].str.strip() == header[-1].strip()).any())
