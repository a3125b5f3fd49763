"""The sheet of past seasons from which rolling normals are taken."""

from dataclasses import dataclass

import numpy as np

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.weather.history import rolling_normal
from hedgerow.models.weather.readings import Normal, Reading
from hedgerow.presentation.workbook.book import Sheet, here
from hedgerow.presentation.workbook.raw.dates import SeasonDates

_LEFT_OUT = "left out"
_YEARS_AHEAD = 10
_COUNT, _MEAN, _DEVIATION, _FIRST_YEAR = range(2, 6)


@dataclass(frozen=True)
class MovingNormals:
    """The normals for the year that is typed."""

    cells: dict[tuple[str, str], list[str]]
    """By zone and reading, the mean and the standard deviation. They may be empty text."""
    values: dict[str, Normal]


def write_past(sheet: Sheet, contract: Contract, dates: SeasonDates) -> MovingNormals:
    spec, zones = contract.weather, list(contract.zones)
    readings = [reading for reading in spec.readings if reading.rolling]
    first = min(spec.normals[reading.name].years[0] for reading in readings)
    years = range(first, contract.cover_year + _YEARS_AHEAD)
    sheet.head(
        "Each past season's value before its anomaly, from which the normal moves on. For a later "
        "year, first type the seasons since the contract was written into the yellow cells.",
        {"Zone": 20, "Reading": 24},
        ["Seasons counted", "Mean", "Standard deviation", *map(str, years)],
        11,
    )
    sheet.put(0, 1, "year")
    sheet.put_row(0, years, "whole", _FIRST_YEAR)
    normals, row = MovingNormals({}, {}), 1
    for reading in readings:
        assert reading.rolling is not None
        record = spec.normals[reading.name]
        figures = rolling_normal(zones, dates.year, reading.rolling, record)
        known = {z: each[1:].tolist() for z, each in zip(zones, figures, strict=True)}
        usable = slice(1) if reading.anomaly == "percent" else slice(2)
        own = {zone: each for zone, each in known.items() if not np.isnan(each[usable]).any()}
        normals.values[reading.name] = Normal.model_construct(years=record.years, zones=own)
        for zone, cached in zip(zones, figures.tolist(), strict=True):
            past = [None] * (record.years[0] - first) + record.zones.get(zone, [])
            sheet.put_row(row, [sheet.zones[zone], reading.name])
            sheet.put_row(row, [_LEFT_OUT if x is None else x for x in past], "amount", _FIRST_YEAR)
            sheet.put_row(row, [None] * (len(years) - len(past)), "input", _FIRST_YEAR + len(past))
            formulas = _formulas(sheet, row, reading, years, dates.cell)
            for column, (text, value) in enumerate(zip(formulas, cached, strict=True), _COUNT):
                sheet.formula(row, column, text, "" if np.isnan(value) else value)
            normals.cells[zone, reading.name] = [sheet.at(row, k) for k in (_MEAN, _DEVIATION)][
                usable
            ]
            row += 1
    return normals


def _formulas(sheet: Sheet, row: int, reading: Reading, years: range, year: str) -> list[str]:
    rule, columns = reading.rolling, range(_FIRST_YEAR, _FIRST_YEAR + len(years))
    assert rule is not None
    heads, past, last = sheet.across(0, columns), sheet.across(row, columns), f"{year}-{rule.lag}"
    held = f"({heads}<={last})*({heads}>{last}-{rule.seasons or len(years)})"
    count, mean = here(row, _COUNT), here(row, _MEAN)
    counted = f"SUMPRODUCT({held}*ISNUMBER({past}))"
    wanted = f'SUMPRODUCT({held}*({past}<>"{_LEFT_OUT}"))'
    lacking = f"OR({last}>{years[-1]},{counted}<{wanted},{counted}<{rule.fewest})"
    average = f"SUMPRODUCT({held},{past})/{count}"
    if reading.anomaly == "percent":
        average = f'IF({average}>0,{average},"")'
    variance = f"(SUMPRODUCT({held},{past},{past})-{count}*{mean}^2)/({count}-1)"
    return [
        f'IF({lacking},"",{counted})',
        f'IF(ISNUMBER({count}),{average},"")',
        f'IF(ISNUMBER({mean}),IF({variance}>1E-12*{mean}^2,SQRT({variance}),""),"")',
    ]
