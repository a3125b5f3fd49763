"""Put the sheets of raw weather into a workbook, for all zones or for one at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.weather.periods import Series
from hedgerow.presentation.workbook.book import Book, Sheet, here, sheet_prefix
from hedgerow.presentation.workbook.raw.agronomy import add_derived
from hedgerow.presentation.workbook.raw.dates import SeasonDates
from hedgerow.presentation.workbook.raw.grid import Column
from hedgerow.presentation.workbook.raw.layout import Choice, Layout, is_valid, rain_in
from hedgerow.presentation.workbook.raw.reading_cells import add_reading
from hedgerow.presentation.workbook.raw.rolling import MovingNormals, write_past

MOST_CELLS = 60_000
"""Where the weather and steps of all zones would take more, one zone is worked out at a time."""
_YEAR, _ZONE, _NUMBER = range(3)


@dataclass(frozen=True)
class RawReadings:
    cells: list[list[str]]
    """(zone, reading) addresses, before any anomaly. A cell is text while it is not known."""
    values: Floats
    choice: Choice | None
    """Given where `cells` are those of one zone alone."""
    normals: MovingNormals | None
    typed_in: list[str]
    """The sheets that take the weather."""


def write_raw(
    book: Book, contract: Contract, prefix: str, year: int, series: Mapping[str, Series], zone: str
) -> RawReadings:
    """It opens on the `series` of `year`; where there is one zone at a time, on those of `zone`."""
    sheet, zones = book.sheet((prefix + "season").capitalize()), list(contract.zones)
    dates = SeasonDates(contract.weather.season, year, sheet.at(_YEAR, 1))
    choice = Choice(zones.index(zone), sheet.at(_NUMBER, 1))
    layout, readings = _laid_out(contract, dates, prefix, choice, series)
    if len(zones) == 1 or layout.cells_a_zone * len(zones) <= MOST_CELLS:
        layout, readings = _laid_out(contract, dates, prefix, None, series)
    _write_season(sheet, layout)

    frames = layout.frames.values()
    grids = [frame.typed for frame in frames] + [layout.results, layout.constants]
    for grid in grids + [each for f in frames for each in (f.steps, f.calendar.grid)]:
        grid.write(book)
    normals = None
    if any(reading.rolling for reading in contract.weather.readings):
        normals = write_past(book.sheet(layout.named("past seasons")), contract, dates)
    return RawReadings(
        np.hstack([column.text for column in readings]).tolist(),
        np.hstack([column.value for column in readings]),
        layout.choice,
        normals,
        [frame.typed.name for frame in frames if frame.typed.cells],
    )


def write_chosen(
    sheet: Sheet, contract: Contract, raw: RawReadings, typed: list[list[str]], values: Floats
) -> list[list[str]]:
    """(zone, reading) addresses: from raw weather in the chosen zone, and as typed in the rest."""
    assert raw.choice is not None
    readings, rain = contract.weather.readings, rain_in(contract.weather)
    note = "From raw weather in the chosen zone, and as typed in the others. Nothing is typed here."
    sheet.head(note, {"Zone": 20}, contract.readings)
    for row, zone in enumerate(contract.zones):
        sheet.put_zone(row, zone)
        for k, (reading, cell) in enumerate(zip(readings, typed[row], strict=True)):
            valid = is_valid(cell, reading.variable in rain and not reading.standardised)
            text = f'IF({raw.choice.cell}={row + 1},{raw.cells[0][k]},IF({valid},{cell},""))'
            sheet.formula(row, 1 + k, text, "" if np.isnan(values[row, k]) else values[row, k])
    return [[sheet.at(row, 1 + k) for k in range(len(readings))] for row in range(len(typed))]


def _laid_out(
    contract: Contract,
    dates: SeasonDates,
    prefix: str,
    choice: Choice | None,
    series: Mapping[str, Series],
) -> tuple[Layout, list[Column]]:
    spec = contract.weather
    layout = Layout(spec, list(contract.zones), dates, prefix, choice)
    measured = [name for feed in spec.sources for name in feed.variables]
    for name in dict.fromkeys(measured):
        layout.ask_for(name, series.get(name))
    for name, definition in spec.derived.items():
        add_derived(layout, name, definition)
    readings = [add_reading(layout, reading) for reading in spec.readings]
    if choice:  # The list from which the zone is chosen.
        layout.constants.numbers("Number", np.arange(1.0, len(layout.zones) + 1)[:, None], "whole")
    return layout, readings


def _write_season(sheet: Sheet, layout: Layout) -> None:
    season = layout.spec.season
    note = f"The season runs from {season.start} to {season.end} (month-day)"
    note += f", and is named by the year of its {season.year}." if season.crosses_new_year else "."
    sheet.head(note + " Set this before typing the weather.", {"What": 36}, ["Value"], 36)
    sheet.put(_YEAR, 0, "Year")
    sheet.put(_YEAR, 1, layout.dates.year, "input")
    sheet.accept(
        _YEAR, 1, {"validate": "integer", "criteria": "between", "minimum": 1902, "maximum": 9990}
    )
    if layout.choice is None:
        return
    first, last = (here(row, 0, fixed=True) for row in (0, len(layout.zones) - 1))
    names = f"{sheet_prefix(layout.constants.name)}{first}:{last}"
    sheet.put(_ZONE, 0, "Zone whose weather is typed")
    sheet.put(_ZONE, 1, sheet.zones[layout.zones[layout.choice.row]], "text input")
    sheet.accept(_ZONE, 1, {"validate": "list", "source": f"={names}"})
    numbers = layout.constants.column("Number").text[:, 0]
    numbered = f"{numbers[0]}:{numbers[-1].rpartition('!')[2]}"
    found = f'SUMPRODUCT(EXACT({names},{here(_ZONE, 1)}&"")*{numbered})'
    sheet.put(_NUMBER, 0, "Its number, or 0 if it is no zone")
    sheet.formula(_NUMBER, 1, found, layout.choice.row + 1, "whole")
