"""Unfold a table that has a column for each day, dekad, month or year."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from hedgerow.data.tables import cells
from hedgerow.data.tables.table import Table
from hedgerow.models.weather.periods import COMPOSITES, DAYS_OF_MONTH

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR = r"(?:1[89]|20)\d\d"
_DATE = re.compile(
    rf"(?<!\d)({_YEAR}[_./]\d\d?(?:[_./]\d\d?)?|\d\d?[_./](?:\d\d?|{MONTH})[_./]{_YEAR}"
    rf"|{_YEAR}(?:m\d\d|\d{{2,4}})|{MONTH}[_.]?{_YEAR}|{_YEAR}[_.]?{MONTH})"
    r"(?:[_t]00:00:00)?(?!\d)"
)
_ONE_YEAR = re.compile(rf"(?<!\d)({_YEAR}(?:_?[_/\u2013]_?(?:\d\d){{1,2}})?)(?:\.0)?(?!\d)")
_NUMBERED = re.compile(r"(.*?)[_.]?(?<![\d])(\d{1,3})(?:\.0)?")
_COUNTERS = re.compile(r"(^|_)(m|mo|mon|month|d|day|dia|dek|dekad|doy|x|v)$")
_BY_COUNT = {12: "month", 23: "16-day", 36: "dekad", 46: "8-day", 72: "pentad"}
_BY_COUNT |= dict.fromkeys((365, 366), "day")

Groups = dict[str, dict[str, str]]
"""By what is left of the heading, each column's period."""


@dataclass(frozen=True)
class Unfolded:
    table: Table
    column: str
    """That which holds the cells of the wide columns."""
    months: list[int]
    """In the order of the columns, where those are months."""


def unfold(table: Table, value: str, step: str | None = None) -> list[Unfolded]:
    """A long table for each variable; none if the table is not wide.

    A heading such as "JULY RAINFALL (mm)" or ppt_7 names the variable too. A bare one is `value`.
    """
    key, groups = _by_period(table, step)
    wide = {column for columns in groups.values() for column in columns}
    parts = []
    for rest, columns in groups.items():
        name, unit = cells.name_and_unit(rest) if not rest.startswith("(") else ("", rest[1:-1])
        name = name or value
        long = table.without((wide - columns.keys()) | ({name} - wide)).melted(columns, key, name)
        long = replace(long, labels=long.labels | {name: f"{name} ({unit})" if unit else name})
        months = [int(period.partition("/")[0]) for period in columns.values() if "month" in key]
        parts.append(Unfolded(_split(long, key), name, list(dict.fromkeys(months))))
    return parts


def by_year(table: Table) -> Groups:
    return _grouped(table, _year_in)


def _by_period(table: Table, step: str | None) -> tuple[str, Groups]:
    """What the columns stand for follows from the parts of the date that the rows lack."""
    if table.has("date"):
        return "day", _days_of_month(table)
    if not table.has("year"):
        within_year = any(map(table.has, ("month", "doy", "dekad")))
        return ("year", by_year(table)) if within_year else ("date", _grouped(table, _date_in))
    within_month = table.has("month") and (table.has("day") or table.has("dekad"))
    if table.has("doy") or table.has("pentad") or within_month:
        return "", {}
    if table.has("month"):
        thirds = _numbered(table, lambda rest, at: at == [1, 2, 3] and _is_dekad(rest, step))
        return ("dekad", thirds) if thirds else ("day", _days_of_month(table))
    if parts := _parts_of_months(table):
        return "month/day", parts
    if named := _grouped(table, _month_in):
        return "month", named
    return _numbered_in_year(table, step)


def _grouped(table: Table, period_in: Callable[[str], tuple[str, str] | None]) -> Groups:
    groups: Groups = {}
    for column, label in table.labels.items():
        name, unit = cells.name_and_unit(label)
        if found := period_in(name) or _in_camel_case(label, period_in):
            rest = re.sub("_+", "_", found[0]).strip("_.")
            unit = "" if unit.startswith("YR") else unit
            groups.setdefault(f"{rest} ({unit})".lstrip() if unit else rest, {})[column] = found[1]
    return groups


def _in_camel_case(
    label: str, period_in: Callable[[str], tuple[str, str] | None]
) -> tuple[str, str] | None:
    """As in JulRain."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", label)
    return period_in(cells.name_and_unit(parted)[0]) if parted != label else None


def _cut(name: str, found: re.Match[str], prefixes: str) -> str:
    """The rest of a heading, without the letter that a program put before its digits."""
    before = re.sub(rf"(^|_)({prefixes})_?$", "", name[: found.start()])
    return f"{before}_{name[found.end() :]}"


def _year_in(name: str) -> tuple[str, str] | None:
    found = _ONE_YEAR.search(name)
    return (_cut(name, found, "x|y|yr|year"), re.sub(r"\D+", "-", found[1])) if found else None


def _date_in(name: str) -> tuple[str, str] | None:
    found = _DATE.search(name)
    return (_cut(name, found, "x|d|a"), found[1].replace("_", "-").upper()) if found else None


def _month_in(name: str) -> tuple[str, str] | None:
    """Two months, as in Jun-Sep, are a season."""
    words = name.split("_")
    months = [word for word in words if not word[:1].isdecimal() and cells.month(word)]
    if len(months) != 1:
        return None
    return "_".join(word for word in words if word != months[0]), str(cells.month(months[0]))


def _parts_of_months(table: Table) -> Groups:
    """Headings such as Jan_1 to Jan_3 for dekads, or 01-Jan to 31-Dec."""

    def part_in(name: str) -> tuple[str, str] | None:
        rest, month = _month_in(name) or ("", "")
        found = re.fullmatch(r"(?:(.*)_)?(?:d|dek|dekad)?_?(\d\d?)", rest)
        return (_COUNTERS.sub("", found[1] or ""), f"{month}/{int(found[2])}") if found else None

    groups: Groups = {}
    for rest, columns in _grouped(table, part_in).items():
        parts = {column: period.split("/") for column, period in columns.items()}
        numbers = sorted({int(number) for _, number in parts.values()})
        if numbers == [1, 2, 3]:
            groups[rest] = {c: f"{m}/{10 * int(n) - 9}" for c, (m, n) in parts.items()}
        elif len(numbers) >= 28:
            groups[rest] = columns
    return groups


def _numbered(table: Table, fits: Callable[[str, list[int]], bool]) -> Groups:
    """The groups such as ppt_1 to ppt_12 whose numbers fit, with or without a 0 or a 13."""

    def number_in(name: str) -> tuple[str, str] | None:
        if (bare := cells.number(name, ".")) is not None:
            return ("", f"{bare:.0f}") if bare.is_integer() else None
        found = _NUMBERED.fullmatch(name)
        return (found[1], str(int(found[2]))) if found else None

    groups: Groups = {}
    for rest, columns in _grouped(table, number_in).items():
        name, bracket, unit = rest.partition("(")
        if not fits(name.strip(), sorted(map(int, columns.values()))):
            columns = _months_alone(columns)
        if columns and fits(name.strip(), sorted(map(int, columns.values()))):
            groups[f"{_COUNTERS.sub('', name.strip())} {bracket}{unit}".strip()] = columns
    return groups


def _months_alone(columns: dict[str, str]) -> dict[str, str]:
    """Without a 0 or a 13 for another span, unless they could be the first or last of a run."""
    months = {column: n for column, n in columns.items() if n not in ("0", "13")}
    numbers = set(map(int, months.values()))
    is_apart = numbers.isdisjoint({1, 12}) or numbers == set(range(1, 13))
    return months if is_apart and len(months) == len(columns) - 1 else {}


def _days_of_month(table: Table) -> Groups:
    if len(table.labels) < 25:
        return {}
    return _numbered(
        table, lambda _, at: len(set(at)) == len(at) > 24 and at[0] >= 1 and 28 <= at[-1] <= 31
    )


def _is_dekad(rest: str, step: str | None) -> bool:
    return step == "dekad" or bool(re.search(r"(^|_)(d|dek|dekad)$|^$", rest))


def _is_run(numbers: list[int]) -> bool:
    return numbers == list(range(numbers[0], numbers[-1] + 1))


def _numbered_in_year(table: Table, step: str | None) -> tuple[str, Groups]:
    """Numbers are months, unless their count, their name or the study says otherwise."""

    def step_of(rest: str, numbers: list[int]) -> str | None:
        if step in _BY_COUNT.values():
            return step if not rest or len(numbers) > 1 else None
        if re.search(r"(^|_)dek(ad)?$", rest) and numbers[-1] <= 36:
            return "dekad"
        if numbers[0] == 1 and _is_run(numbers) and numbers[-1] in _BY_COUNT:
            return _BY_COUNT[numbers[-1]]
        is_season = len(numbers) > 2 and numbers[0] > 1 and _is_run(numbers)
        said = not rest or re.search(r"(^|_)(m|mo|mon|month)$", rest)
        crosses = {12, 1} <= set(numbers) and len(numbers) > 3
        return (
            "month"
            if numbers[0] >= 1 and numbers[-1] <= 12 and (said or is_season or crosses)
            else None
        )

    for each in dict.fromkeys(_BY_COUNT.values()):
        groups = _numbered(table, lambda rest, at, each=each: step_of(rest, at) == each)  # type: ignore[misc]
        if groups and each in ("month", "dekad", "day"):
            return {"day": "doy"}.get(each, each), groups
        if groups:
            return _by_first_day(groups, each)
    return "", {}


def _by_first_day(groups: Groups, step: str) -> tuple[str, Groups]:
    """From the numbers of pentads or composites."""
    starts: Iterable[str]
    if step in COMPOSITES:
        key, starts = "doy", map(str, range(1, 366, COMPOSITES[step]))
    else:
        key, starts = "month/day", (f"{m}/{d}" for m in range(1, 13) for d in DAYS_OF_MONTH[step])
    first = {str(number): start for number, start in enumerate(starts, 1)}
    return key, {
        rest: {column: first.get(number, "0/0") for column, number in columns.items()}
        for rest, columns in groups.items()
    }


def _split(table: Table, key: str) -> Table:
    """With the parts of the date in columns of their own."""
    if key == "day" and table.has("date"):
        dates = table.dates()
        table = table.assign("year", dates.year.astype(str).to_numpy(object))
        return table.assign("month", dates.month.astype(str).to_numpy(object)).without(["date"])
    if key != "month/day":
        return table
    codes, periods = table.coded(key)
    months, days = np.array([period.split("/") for period in periods], object)[codes].T
    return table.without([key]).assign("month", months).assign("day", days)
