"""Honour what a table declares: the notes around it, and the columns of flags within it."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from hedgerow.data.tables import cells
from hedgerow.data.tables.table import MISSING_CODES, Table, numeric_codes

_UNKNOWN = re.compile(
    r"(?i)missing|no[ _-]?data|fill[ _]?value|undef|not (available|measured|observed|recorded)"
    r"|unknown|unavailable|no (record|obs)|manquant|fehl|ausente|faltante|sin dato|sem dado"
    r"|ontbre|tidak (ada|terukur)"
)
_TRACE = re.compile(r"(?i)\btraces?\b|inapreciable")
_TOO_LITTLE = (
    r"(?:<|less than|below|under|minder dan|weniger als|moins de|menos de|inferior a) ?0[.,]\d+"
)
_CODE = r"(?<![\w.])(-\d+(?:\.\d+)?)"
_BELOW_THE_GAUGE = re.compile(
    rf"(?i){_CODE}[^\d;,().]{{1,30}}?{_TOO_LITTLE}|{_TOO_LITTLE}[^\d;,().]{{1,30}}?{_CODE}"
)
_NUMBER = r"(?<![\w.:/-])-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w/:-]|\.\d)"
_ASSIGNED = re.compile(rf"(?i)(?:value|code|flag|data)['\"]? ?(?:[:=,;]|is| ) *({_NUMBER})")
_SCALED_UNIT = re.compile(r"(?i)\bin (0\.0*1) ?(mm|m/s|hPa|°? ?C\b|degrees Celsius|graden Celsius)")
_ATTRIBUTE = re.compile(
    r"(?i)(valid[ _](?:range(?=.*\d.*[ ,;]-?\d)|min|max)|scale[ _]factor)\W*?(-?\d+\.?\d*)"
    r"(?:(?:[,; ]+| to )(-?\d+\.?\d*))?"
)
_KEYS = ("zone", "station", "name", "date", "year", "month", "day", "doy", "latitude", "longitude")
_POSITION = r"(?i)\b{}\w*\"? *[:=,;]? *\"?(-?\d+\.?\d*)(?![\d:°]| ?[NSEW]\b)"

_FLAG_WORDS = "flags?|qc|qa|quality|qualit[eé]|attributes|status|source|[qms]_?flag|qc_flag|q"
_OF_THE_ROW = re.compile(rf"(obs_|data_)?({_FLAG_WORDS})(_code)?")
_BAD_WORDS = r"missing|invalid|bad|suspect|reject(?:ed)?|erroneous|error|fail(?:ed)?|no data"
_BAD_FLAG = re.compile(rf"(?i:{_BAD_WORDS})|M")
_LEGEND = re.compile(rf"(?<![\w-])(\w)['\"]? ?[=:,] ?['\"]?(?i:{_BAD_WORDS})\b")
_CANADIAN_UNMEASURED = frozenset("ACFLNY^I")
"""Accumulated over days, of uncertain amount, known only by sign, or from incomplete data."""
_DAYS_COVERED = re.compile(r"period_over_which|days_of_accumulation|accumulated_(number_of_)?days")


def with_declared_codes(table: Table) -> Table:
    """With the codes for an unknown value that the notes above or below the table give."""
    for clause in re.split(r"\n|; ", table.preamble):
        if not _UNKNOWN.search(clause) or not (codes := _codes_in(clause)):
            continue
        named = _columns_in(table, clause)
        for column in named:
            table = table.emptied(column, _is_one_of(table, column, codes), "are its file's code")
        if not named and (new := [code for code in codes if code not in table.missing]):
            table.note(f"as the file says, {' and '.join(new)} is read as missing")
            table = replace(table, missing=(*table.missing, *new))
    return table


def with_declared_weather(table: Table) -> Table:
    """With the traces, scaled units and position that the notes give, and the flags applied."""
    for line in table.preamble.split("\n"):
        named = _columns_in(table, line)
        if len(named) == 1 and (unit := _SCALED_UNIT.search(line)):
            name, stated = cells.name_and_unit(table.labels[named[0]])
            word = "C" if unit[2].lower().endswith(("c", "celsius")) else unit[2]
            label = table.labels[named[0]] if stated else f"{name} ({unit[1]} {word})"
            table = replace(table, labels=table.labels | {named[0]: label})
        explained = _BELOW_THE_GAUGE.finditer(line)
        traces = [found[1] or found[2] for found in explained if not _UNKNOWN.search(found[0])]
        for part in filter(_TRACE.search, re.split(r"[;,] ", line)):
            traces += [] if _UNKNOWN.search(part) else _codes_in(part)
        unknown = {*MISSING_CODES, *numeric_codes(table.missing)}
        traces = [code for code in traces if float(code) not in unknown]
        for column in (named or _rain_like(table)) if traces else ():
            table = table.overwritten(column, _is_one_of(table, column, traces), "0")
        table = _with_attributes(table, line, named)
    return _with_flags(_with_position(table))


def _with_attributes(table: Table, line: str, named: list[str]) -> Table:
    """A valid range or a scale, for the column that the line names or for the only variable."""
    if not (found := _ATTRIBUTE.search(line)):
        return table
    others = [c for c in table.labels if c not in _KEYS and not is_flag(c) and "time" not in c]
    if len(columns := named or others) != 1:
        table.note(f"{line.strip()!r} names no column, and is not applied")
        return table
    column, word, numbers = (
        columns[0],
        found[1].lower(),
        [float(n) for n in found.groups()[1:] if n],
    )
    if word.startswith("scale"):
        name, unit = cells.name_and_unit(table.labels[column])
        scale = np.format_float_positional(numbers[0])
        label = f"{name} ({scale} {unit})" if 0 < numbers[0] < 1 else table.labels[column]
        return replace(table, labels=table.labels | {column: label})
    values = table.numbers(column, other=lambda *_: np.nan)
    low = -np.inf if word.endswith("max") else numbers[0]
    high = np.inf if word.endswith("min") else numbers[-1]
    return table.emptied(column, (values < low) | (values > high), "are outside their valid range")


def is_flag(column: str) -> bool:
    return bool(re.fullmatch(rf"(.+_)?({_FLAG_WORDS})|(q|qc|flag)_.+", column)) and column != "q"


def _codes_in(clause: str) -> list[str]:
    """Numbers that can only be codes: negative, of repeated digits, or large and assigned."""
    odd = [n for n in re.findall(_NUMBER, clause) if re.fullmatch(r"-.*|[789]{2}[789.]*0*", n)]
    assigned = [n for n in _ASSIGNED.findall(clause) if float(n) >= 100]
    return list(dict.fromkeys(odd + [n for n in assigned if not re.fullmatch(r"(19|20)\d\d", n)]))


def _columns_in(table: Table, line: str) -> list[str]:
    """The column that a line starts by naming, as in "24-28 RR : precipitation"."""
    found = re.match(r"[#\s\d-]*([^\W\d]\w*)\s*[:=(]|[#\s]*(?i:missing) (\w+)", line)
    key = cells.column_key(found[1] or found[2]) if found else ""
    return [c for c in table.labels if cells.name_and_unit(c)[0] == key and key != "value"]


def _rain_like(table: Table) -> list[str]:
    """Without temperatures, in which a code such as -1 is a real value."""
    return [column for column in table.labels if not re.match(r"t(?!p|otal)|.*temp|l[ao]", column)]


def _is_one_of(table: Table, column: str, codes: list[str]) -> np.ndarray:
    numbers = set(map(float, codes))
    return table.having(column, lambda cell: cells.number(cell, table.decimal or ".") in numbers)


def _with_position(table: Table) -> Table:
    """From "Latitude: 40.1", or from a line of headings over a line of values."""
    if table.has("latitude") or table.has("lat") or "lat" not in table.preamble.lower():
        return table
    found = [re.findall(_POSITION.format(word), table.preamble) for word in ("lat", "lon")]
    lines = [line.lower().split(table.separator) for line in table.preamble.split("\n")]
    for headings, values in pairwise(lines):
        pairs = dict(zip(map(str.strip, headings), map(str.strip, values), strict=False))
        block = [
            next((v for k, v in pairs.items() if k.startswith(word)), "")
            for word in ("latitud", "longitud")
        ]
        if all(re.fullmatch(r"-?\d+\.?\d*", each) for each in block) and len(lines) < 30:
            found = [[each] for each in block]
    if any(len(set(each)) != 1 for each in found):
        return table
    table = replace(table, known_decimal=table.decimal)
    latitude, longitude = (each[0].replace(".", table.known_decimal or ".") for each in found)
    if abs(float(found[0][0])) > 90 or abs(float(found[1][0])) > 360:
        return table
    return table.assign("latitude", latitude).assign("longitude", longitude)


def _with_flags(table: Table) -> Table:
    """Without the values that a flag calls unmeasured or wrong, and with 0 for a flagged trace."""
    flags = [column for column in table.labels if is_flag(column)]
    bad = set(_LEGEND.findall(table.preamble)) if flags else set()
    if table.has("total_precip_flag") or table.has("total_rain_flag"):
        bad |= _CANADIAN_UNMEASURED
    for flag in flags:
        for column in _flagged_by(table, flag):
            unusable = table.having(flag, partial(_is_bad, bad))
            table = table.emptied(column, unusable, "are flagged as unmeasured or wrong")
            if (trace := table.having(flag, lambda cell: cell.lower() in ("t", "trace"))).any():
                table = table.overwritten(column, trace & (table.text(column) == ""), "0")
    for before, column in pairwise(list(table.labels)):
        if _DAYS_COVERED.match(column):
            several = table.having(column, lambda cell: (cells.number(cell, ".") or 0) > 1)
            table = table.emptied(before, several, "are for several days").without([column])
    return table


def _is_bad(declared: set[str], cell: str) -> bool:
    return cells.zone_id(cell) in declared or bool(_BAD_FLAG.fullmatch(cell))


def _flagged_by(table: Table, flag: str) -> list[str]:
    """The column that a flag is named after; or for a bare flag, the one before it."""
    columns = list(table.labels)
    if flag.endswith("source"):
        return []
    if _OF_THE_ROW.fullmatch(flag):
        before = [c for c in columns[: columns.index(flag)] if not is_flag(c)][-1:]
        return [c for c in before if c not in _KEYS and not _DAYS_COVERED.match(c)]
    stem = re.sub(rf"_({_FLAG_WORDS})$|^(q|qc|flag)_", "", flag)
    return [column for column in columns if cells.name_and_unit(column)[0] == stem]
