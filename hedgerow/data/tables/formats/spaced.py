"""Columns parted by spaces, among them the weather files of APSIM and DSSAT."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgerow import limits
from hedgerow.data.tables.dates import full_year
from hedgerow.data.tables.delimited import HEAD_SIZE, RawTable, header_score, not_too_wide, tabulate
from hedgerow.data.tables.headings import Rows, has_data
from hedgerow.errors import InputError

APSIM = "[weather.met.weather]"
_DSSAT_HEADER = re.compile(r"^@ *DATE\b", re.MULTILINE)
_DSSAT_UNITS = {"SRAD": "MJ/m2/day", "RAIN": "mm", "WIND": "km/day", "RHUM": "%"}
_DSSAT_UNITS |= dict.fromkeys(("TMAX", "TMIN", "DEWP", "TDEW", "T2M"), "C")
_CELL = re.compile(r'\([^()]*\)|"[^"]*"|\S+')


def is_dssat(text: str) -> bool:
    return "@" in text[:HEAD_SIZE] and bool(_DSSAT_HEADER.search(text[:HEAD_SIZE]))


def is_spaced(text: str) -> bool:
    """Whether the last lines of the head are numbers with only spaces between them."""
    if APSIM in text[:1000].lower():
        return True
    lines = [line for line in text[:HEAD_SIZE].rsplit("\n", 12)[-11:-1] if line.strip()]
    rows = [line.split() for line in lines if not re.search(r"[,;|\t]", line)]
    numeric = [row for row in rows if (len(row) > 1 and has_data(row[-1:])) or has_data(row[1:-1])]
    last_is_spaced = bool(lines) and not re.search(r"[,;|\t]", "".join(lines[-3:]))
    return last_is_spaced and 2 * len(numeric) >= len(lines)


def spaced_cells(line: str) -> list[str]:
    return [cell.strip('"') for cell in _CELL.findall(line)]


def read_spaced(text: str, place: str, expected: Collection[str]) -> RawTable | None:
    """None if no line above the numbers has a name that is `expected`."""
    lines = dict(enumerate(text.split("\n"), 1))
    bare = ((at, line.partition("!")[0].lstrip("#% ")) for at, line in lines.items())
    split = not_too_wide(((at, spaced_cells(line)) for at, line in bare), place)
    rows: Rows = {at: row for at, row in split if row}
    scores = {
        at: header_score(rows[at], expected)[0]
        for at in list(rows)[:100]
        if not has_data([cell for cell in rows[at] if not cell.isdecimal()])
    }
    start = max(reversed(scores), key=scores.__getitem__, default=0)
    if not start or not scores[start] or len(rows[start]) < 2:
        return None
    width = len(rows[start])
    body = {at: _fitted(row, width, at == start + 1) for at, row in rows.items() if at > start}
    table = tabulate({start: rows[start]} | body, start, place, " ")
    remarks = [" ".join(rows[at][width:]) for at in table.frame.index]
    if any(remarks) and "status" not in map(str.lower, table.frame.columns):
        table = replace(table, frame=table.frame.assign(status=remarks))
    above = "\n".join(lines[at] for at in range(1, start))
    return replace(table, decimal=".", preamble=above)


def _fitted(row: list[str], width: int, may_be_units: bool) -> list[str]:
    """Units stand over the last columns, and a remark may follow a row's values."""
    if not has_data(row):
        return [""] * (width - len(row)) + row if may_be_units else [" ".join(row)]
    return row if has_data(row[width:]) else row[:width]


def read_dssat(text: str, place: str, century: int | None) -> RawTable:
    """Values end under the ends of their headings, and a column may be blank."""
    rows: dict[int, dict[str, str]] = {}
    about: dict[str, str] = {}
    heads: list[re.Match[str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("!")[0]
        if line.startswith("@"):
            limits.NAME_LENGTH.check(len(line.rstrip()), f"{place}, line {number}")
            heads = list(re.finditer(r"\w+", line))
        elif line.strip() and line[0] not in "*$" and heads:
            if heads[0][0] == "DATE":
                rows[number] = _under(heads, line, f"{place}, line {number}")
            else:
                about |= dict(zip((head[0] for head in heads), line.split(), strict=False))
    if not rows:
        raise InputError(f"{place}: the file has no rows of data. Give a header line and rows.")
    frame = pd.DataFrame(list(rows.values()), list(rows), dtype=object).fillna("")
    dates, notes = frame.pop("DATE"), []
    years = dates.str[:-3].astype(int).to_numpy()
    if (short := years < 100).any():
        centuries = np.cumsum(np.diff(years, prepend=years[0]) < -50)
        first = full_year(int(years[0]), century) - years[0]
        years = np.where(short, first + 100 * centuries + years, years)
        notes.append(f"the years have two digits, and are read as starting in {years[0]}")
    frame = frame.assign(year=years, doy=dates.str[-3:])
    if station := about.get("INSI"):
        frame = frame.assign(station=station)
    latitude, longitude = (about.get(key) or about.get("WTH" + key) for key in ("LAT", "LONG"))
    placed = latitude and longitude and not re.fullmatch(r"-99(\.0*)?", latitude)
    return RawTable(
        frame,
        decimal=".",
        preamble=f"latitude: {latitude} longitude: {longitude}" if placed else "",
        notes=notes,
        units=[_DSSAT_UNITS.get(name, "") for name in frame.columns],
    )


def _under(heads: list[re.Match[str]], line: str, place: str) -> dict[str, str]:
    """A line's numbers by heading, without the letters that may flag them, and without -99."""
    limits.CELL_LENGTH.check(len(line), place)
    found = list(re.finditer(r"-?(?:\d+\.?\d*|\.\d+)", line))
    names = [head[0] for head in heads]
    if len(found) != len(heads):
        names = [min(heads, key=lambda head: abs(head.end() - each.end()))[0] for each in found]
    is_dated = found and re.fullmatch(r"\d{4,5}|\d{7}", found[0][0]) and names[0] == "DATE"
    if not is_dated or len(set(names)) < len(names):
        raise InputError(
            f"{place}: {line.strip()[:40]!r} is not a date such as 2012213 with values under "
            "their headings. Correct the line."
        )
    values = ("" if float(each[0]) == -99 else each[0] for each in found)
    return dict(zip(names, values, strict=True))
