"""Make one header of several rows: spanning headings, a row of units, and a row of tags."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from hedgerow.data.tables import cells

Rows = dict[int, list[str]]
"""A file's rows that are not blank, by their line."""

MOST_ROWS = 4
"""On either side of the main row."""
_WORD = (
    r"[kcm]?m|in(ch(es)?)?|(milli|centi)?met(er|re)s?|(°|º|o|deg\.? ?|degrees? ?)?[cfk]|celsius"
    r"|kelvin|%|percent|[hk]?pa|mb|[mk]?j|k?wh?|[hk]?g|t|q|dt|tonnes?|tons?|bu|lbs?|ha|hectares?"
    r"|ac(res?)?|days?|h(ou)?rs?|knots|mph|usd|eur|\$|fahrenheit|deg(rees?)?_?(c|f|k|celsius)"
)
_UNIT = re.compile(rf"(?i)('?[\d.,]+ ?)?({_WORD})(\d?(/| per | \w+\^?-\d).*)?")
_OF_NO_MEASURE = re.compile(
    r"(?i)utc|gmt|date|time|stamp|year|month|[ymdh:/. -]{4,}|deg(rees?)?([ _](north|east|[ne]))?"
    r"|unitless|dimensionless|fraction|none|text|code|id|ts|rn"
)
"""What a row of units has over the time, the place and pure numbers."""
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_DIGITS = re.compile(r"[-+]?[.,]*+\d[\d\s.,:/T+Z*-]*+")


@dataclass(frozen=True)
class Header:
    labels: list[str]
    units: list[str]
    """From a row of units, where there is one."""
    first: int
    last: int
    """Its first and last lines."""


def header_at(rows: Rows, start: int) -> Header:
    """The header whose main row is on line `start`, with the rows that belong to it."""
    lines = list(rows)
    at = lines.index(start)
    levels, units, last = [rows[start]], [], start
    following = lines[at + 1 : at + 2 + MOST_ROWS]
    sample = max((line for line in following if has_data(rows[line])), default=start)
    body = rows[sample]
    for line in (line for line in following if line < sample):
        row = [cells.clean(cell) for cell in rows[line]]
        if found := units_in(row, rows[start], body):
            units = found
        elif _is_subheading(row, levels, body):
            levels.append(row)
        elif units and not row[0] and not has_data(row):
            pass  # How each value was made, as loggers write below the units.
        elif not all(cell.startswith("#") for cell in row if cell.strip("-=")):
            break
        last = line
    labels = _joined(levels) if len(levels) > 1 else rows[start]
    if sample > start and _is_lacking(labels, body):
        for top in range(at - 1, max(at - 1 - MOST_ROWS, -1), -1):
            above = [rows[line] for line in lines[top:at]]
            if not "".join(above[0][1:]).strip():
                break
            fuller = _joined([*above, *levels], keep=labels)
            higher = [cell for cell in rows[lines[top - 1]][1:] if cell.strip()] if top else []
            is_spanned = len(higher) > len(set(higher)) and top > at - MOST_ROWS
            if not _is_lacking(fuller, body) and not is_spanned:
                return Header(fuller, units, lines[top], last)
    return Header(labels, units, start, last)


def has_data(row: list[str]) -> bool:
    """Whether any cell is a number or a date."""
    return any(_DIGITS.fullmatch(cell.strip()) for cell in row)


def _unit_in(cell: str) -> str:
    bracketed = _BRACKETED.fullmatch(cell)
    return bracketed[1].strip() if bracketed else cell * bool(_UNIT.fullmatch(cell))


def are_units(row: list[str]) -> bool:
    """Whether a row has a unit, and nothing that could not be one."""
    given = [cell.strip() for cell in row if cell.strip()]
    others = (cell for cell in given if not _unit_in(cell))
    return any(len(_unit_in(cell)) > 1 for cell in given) and all(
        map(_OF_NO_MEASURE.fullmatch, others)
    )


def units_in(row: list[str], main: list[str], body: list[str]) -> list[str]:
    """By column, if `row` is one of units, between the header `main` and a row of the `body`."""
    row = [cells.clean(cell) for cell in row]
    return list(map(_unit_in, row)) if _is_units(row, main, body) else []


def _is_units(row: list[str], main: list[str], body: list[str]) -> bool:
    """A unit stands over a column of numbers, and the row cannot be one of data."""
    pairs = zip(row, body, strict=False)
    units = [cell for cell, below in pairs if _unit_in(cell) and has_data([below])]
    if has_data(row) or not units:
        return False
    is_plain = row[0] in ("", main[0].strip()) or has_data(body[:1])
    others = [cell for cell in row if cell.strip("()-") and not _unit_in(cell)]
    others = [cell for cell in others if not _OF_NO_MEASURE.fullmatch(cell)]
    mostly_units = 2 * len(others) <= sum(map(bool, row)) + 1
    # Beside a zone's name, an M is a missing value.
    return mostly_units and (is_plain or any(len(unit) > 1 for unit in units))


def _is_subheading(row: list[str], levels: list[list[str]], body: list[str]) -> bool:
    """It has no zone or date of its own, and it divides the headings above it."""
    main, row = ([cells.clean(cell).casefold() for cell in own] for own in (levels[0], row))
    repeats = any(cell and cell == above for cell, above in zip(row, main, strict=False))
    if (row[0] and not repeats) or row == main or not has_data(body):
        return False
    seen = Counter(main)
    spanned = [
        cell
        for cell, above in zip_longest(row, main, fillvalue="")
        if cell and cell != above and (not above or seen[above] > 1)
    ]
    numbers = [cell for cell in row if has_data([cell])]
    are_periods = all(re.fullmatch(r"\d\d?|[12]\d{3}([-/]\d+)*", cell) for cell in numbers)
    return bool(spanned) and are_periods and not cells.MISSING.issuperset(map(str.lower, spanned))


def _is_lacking(labels: list[str], body: list[str]) -> bool:
    """Whether a label is there twice, or a column after the last label has values."""
    named = [cells.column_key(label) for label in labels if label.strip()]
    width = max((at for at, label in enumerate(labels, 1) if label.strip()), default=0)
    unnamed_words = not labels[0].strip() and not has_data(body[:1]) and bool(body[0].strip())
    return len(set(named)) < len(named) or unnamed_words or bool("".join(body[width:]).strip())


def _joined(levels: list[list[str]], keep: list[str] | None = None) -> list[str]:
    """Each column's headings from the top down, with its unit last.

    A blank heading continues the one on its left. A label that is once in `keep` stays as it is.
    """
    columns = [list(map(cells.clean, own)) for own in zip_longest(*levels, fillvalue="")]
    for left, own in pairwise(columns):
        for level in range(len(levels) - 1):
            is_spanning = any(cell not in ("", left[level]) for cell in left[level + 1 :])
            if own[level] and own[level] != left[level]:
                break
            if is_spanning and any(own[level + 1 :]):
                own[level] = left[level]
    labels = [_one_label(parts) for parts in columns]
    counts = Counter(keep or [])
    for at, label in enumerate(keep or []):
        if label.strip() and counts[label] == 1:
            labels[at] = label
    return labels


def _one_label(parts: list[str]) -> str:
    words, unit = [], ""
    for part in {part.casefold(): part for part in parts if part}.values():
        if found := re.fullmatch(r"(.*?)\s*[(\[]([^(\[]+)[)\]]", part):
            part, unit = found.groups()
        words.append(part)
    return " ".join([*filter(None, words), *([f"({unit})"] if unit else [])])
