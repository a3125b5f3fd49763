"""Collect what a table says of a column: in its heading, legend, title and column of units."""

import re
from collections.abc import Iterator

from hedgerow.data.tables.cells import MISSING, column_key, name_and_unit
from hedgerow.data.tables.table import Table
from hedgerow.data.weather.tables.rows import NOT_WEATHER, is_bookkeeping
from hedgerow.data.weather.variables import roles, units
from hedgerow.data.weather.variables.evidence import HEADING, TITLE, Clue

UNIT_COLUMNS = ("unit", "units", "uom", "unit_of_measure", "unidad", "unidade", "unité", "einheit")
_INCHES = r"inches|pulgadas|polegadas|pouces"
_DEPTH = rf"mm|cm|(?:milli|centi)met(?:er|re)s?|{_INCHES}|inch"
_DEGREES = (
    r"(?:[°º]|deg(?:rees?|\.)? ?)(?:celsius|fahrenheit|kelvin|[cfk])|celsius|fahrenheit|kelvin"
)
_LEAD = (
    r"\b(?:in|en|em|converted (?:in)?to) +|[(\[] *|\bunits? *[:=,;\t] *|\bunits? (?:are|is) "
    rf"|(?<=[^\W\d])(?: *[,:;-] *| +(?={_INCHES}|fahrenheit|[°º]f))"
)
"""What stands before a unit. After a number, as in "8 inches", it is that of the number."""
_UNIT = re.compile(
    rf"(?i)(?:{_LEAD})(?P<unit>(?:(?:tenths?|hundredths?) of (?:an? )?|0\.0?1 ?|1/100? ?)?"
    rf"(?:(?:{_DEPTH})(?: ?(?:/|per ) ?(?:day|d|month|hour|hr|h))?|{_DEGREES}"
    r"|(?:[cfk]|in)(?=\.?[)\]])|(?<=[(\[ ])(?:m|met(?:er|re)s)(?=[)\]]|$)))"
    r"(?![\w/-])(?! ?(?:increments?|intervals?|steps?|resolution|precision|gauge|per |[a-z]+-\d))"
)
_OF_SOMETHING_ELSE = re.compile(
    r"(?i)snow|evap|elev|alt[ui]|soil|depth|height|level|flow|runoff|moist|water|diam|gauge size"
)
_OF_THE_PAST = re.compile(
    r"(?i)convert|original|former|previous|\b(until|till|before|prior|since|after|then|now)\b"
)
"""A unit beside such a word may be one that the values once had."""
_LEGEND = re.compile(r"[#%*\s\"]*(?:\d[\d -]* )?([^\s:=,;\"]+)\"?(?: *[:=,;\t] *| +- +| {2,})(.+)")


def clues_for(table: Table, name: str, column: str) -> list[Clue]:
    heading, unit = name_and_unit(table.labels[column])
    clues = [Clue(HEADING, heading, unit), *_in_columns(table, name, column, heading)]
    headings = {name_and_unit(label)[0] for label in table.written.labels.values()}
    for line in table.remarks:
        line = line.strip(" ,;\t")
        legend = _LEGEND.fullmatch(line)
        if legend and column_key(legend[1]) == heading:
            stated = next(_units_in(legend[2]), None)
            words = re.split(r"[;(]| in ", legend[2])[0]
            clues.append(Clue("the legend", words, _spelled(stated["unit"]) if stated else ""))
        elif not legend or column_key(legend[1]) not in headings:
            clues += _in_title(table, name, column, line)
    return clues


def _units_in(line: str) -> Iterator[re.Match[str]]:
    is_history = _OF_THE_PAST.search(line)
    return (each for each in _UNIT.finditer(line) if not is_history or "convert" in each[0].lower())


def _spelled(unit: str) -> str:
    return units.with_plain_scale(re.sub(f"(?i){_INCHES}", "inches", unit.replace("deg.", "deg")))


def _in_title(table: Table, name: str, column: str, line: str) -> Iterator[Clue]:
    """A unit is that of the words before it. In a table of several variables, it gives way to a
    heading's own."""
    start = 0
    for found in _units_in(line):
        words, unit, start = line[start : found.start()], _spelled(found["unit"]), found.end()
        is_of_rain = units.mentions_rain(column_key(words))
        if units.conversion(unit, total=True).unit == "mm":
            fits = is_of_rain or not _OF_SOMETHING_ELSE.search(words)
            if units.is_same(unit, "m"):  # Far more often a height.
                last = column_key(re.split(r"[,;:]| at ", words.strip("# "))[-1])
                fits = units.mentions_rain(last) or (not last and "unit" in found[0].lower())
        else:
            fits = len(unit) > 1 or "temp" in words.lower()
        has_its_own = name_and_unit(table.labels[column])[1] or roles.unit_in_suffix(name)
        if (
            fits
            and _suits(table, name, column, unit)
            and (not has_its_own or _is_alone(table, column))
        ):
            yield Clue(TITLE, unit=unit)
    if units.mentions_rain(column_key(line)) and _is_alone(table, column):
        yield Clue(TITLE, line)


def _in_columns(table: Table, name: str, column: str, heading: str) -> Iterator[Clue]:
    own = [f"{each}_{end}" for each in (heading, name) for end in UNIT_COLUMNS]
    for key in filter(table.written.has, dict.fromkeys([*own, *UNIT_COLUMNS])):
        codes, seen = table.as_written(key)
        stated = {_spelled(seen[code]) for code in set(codes.tolist())}
        stated = {unit for unit in stated if unit.casefold() not in MISSING}
        known = sorted(u for u in stated if units.conversion(u, total=True).unit in ("mm", "°C"))
        if known and (key in own or _suits(table, name, column, known[0])):
            where = f"the column {table.written.labels[key]}"
            yield from (Clue(where, unit=unit) for unit in (*known, *sorted(stated - {*known})))


def _suits(table: Table, name: str, column: str, unit: str) -> bool:
    """Whether a unit that is stated for no column in particular is this one's."""
    is_depth = units.conversion(unit, total=True).unit == "mm"
    for each in (name, name_and_unit(table.labels[column])[0]):
        if units.mentions_rain(each):
            return is_depth and not units.is_no_amount(each)
        if role := roles.role_in_words(each):
            return is_depth if role == "et0" else role in roles.TEMPERATURES and not is_depth
    return _is_alone(table, column)


def _is_alone(table: Table, column: str) -> bool:
    """Whether the table has no other column of numbers that could be weather."""
    others = [
        key
        for key in table.labels
        if key != column and key not in NOT_WEATHER and not is_bookkeeping(name_and_unit(key)[0])
    ]
    return all(map(table.is_words, others))
