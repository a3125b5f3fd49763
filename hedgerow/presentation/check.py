"""Describe a study's inputs as they were understood, for `hedgerow check`."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from hedgerow.data.study.sources import OnePrice
from hedgerow.data.study.study_file import Study
from hedgerow.data.tables.understood import UNREAD, Understood
from hedgerow.errors import listing
from hedgerow.models.weather.agronomy.variables import in_words
from hedgerow.models.weather.feeds import Variable
from hedgerow.pipelines.ingest.panel import outcome_of, roles_of, spec_of, years_of
from hedgerow.pipelines.ingest.suspects import suspects
from hedgerow.wording.readings import describe

_MOST_TABLES, _MOST_COLUMNS = 12, 15


def check_study(
    study: Study, panel: xr.Dataset, covers: list[range] | None, tables: Sequence[Understood]
) -> str:
    """`covers` are the years of each fold, or None where no backtest can be made."""
    outcome = outcome_of(panel)
    lines = [
        f"Study {study.name}",
        f"  zones: {panel.sizes['zone']} ({listing(panel['zone'].to_numpy(), 4)})",
        f"  {outcome.name}: {_extent(outcome)}; in {outcome.attrs['unit']}",
        f"  season: {study.season.start} to {study.season.end}",
        *_weather(panel),
        *(f"  {name}: {_extent(panel[name])}" for name in ("price", "deflator") if name in panel),
    ]
    if isinstance(study.prices, OnePrice):
        lines.append(f"  price: {study.prices.describe()} in every year")
    if "shape" in panel:
        lines.append(f"  shapes: {int(panel['shape'].notnull().sum())}")
    if study.yields is not None:
        lines.append(
            f"  yield trend: {study.yields.trend}; shortfalls grow with it to the power "
            f"{study.yields.spread:g} (spread)"
        )
    tested = (
        f"{covers[0][0]}-{covers[-1][-1]}, with {len(covers)} fits on other years"
        if covers
        else "none"
        if covers is not None
        else "not possible"
    )
    lines += [
        f"  backtest: {tested}",
        f"  designs: {listing((f'{d.name} ({d.method})' for d in study.design), 20)}",
    ]
    for table in tables[:_MOST_TABLES]:
        lines += ["", f"How {table.place} was read", *_columns(table), "", *_first_rows(table)]
    for title, items in (
        ("Dropped or assumed", panel.attrs["notes"]),
        ("Suspect", suspects(panel)),
    ):
        lines += ["", title, *(f"  {item}" for item in items or ["nothing"])]
    return "\n".join(lines)


def _columns(table: Understood) -> list[str]:
    """Columns with one role share a line."""
    by_role: dict[str, list[str]] = {}
    for heading, role in table.columns.items():
        by_role.setdefault(role, []).append(heading)
    rows = []
    for role, headings in sorted(by_role.items(), key=lambda each: each[0] == UNREAD):
        if variable := table.variables.get(role.partition(", a column")[0]):
            role = f"{role}: {_meaning(variable)}"
        rows.append(f"  {listing(headings, 12 if role == UNREAD else 3)} -> {role}")
    return rows


def _meaning(variable: Variable) -> str:
    kind = "total" if variable.total else "mean"
    why = (
        f"a {kind} according to {variable.evidence}" if variable.evidence else "the mean is assumed"
    )
    converted = variable.declared not in ("", variable.unit)
    stated = f"; the file says {variable.declared}" * converted
    return f"{variable.describe()} ({why}{stated})"


def _first_rows(table: Understood) -> list[str]:
    def shown(cell: object) -> str:
        if isinstance(cell, float):
            return "unknown" if np.isnan(cell) else f"{cell:.10g}"
        return str(cell)

    names = list(table.rows[0])[:_MOST_COLUMNS] if table.rows else []
    grid = [names, *([shown(row[name]) for name in names] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in grid]


def _weather(panel: xr.Dataset) -> Iterator[str]:
    spec = spec_of(panel)
    for source in spec.sources:
        yield f"  weather: {source.describe()}"
        for name, variable in source.variables.items():
            converted = variable.declared not in ("", variable.unit)
            yield (
                f"    {name}: {variable.describe()}"
                + f" (the file says {variable.declared})" * converted
            )
    roles = [f"{role} is {name}" for role, name in roles_of(panel).items()]
    yield f"  recognised for agronomy: {'; '.join(roles) or 'nothing'} ([agronomy] overrules this)"
    for name, definition in spec.derived.items():
        yield f"    {name}: {in_words(definition)}"
    yield f"  readings, the numbers taken from each season: {len(spec.readings)}"
    for reading in spec.readings:
        values = panel["weather"].sel(reading=reading.name)
        yield f"    {reading.name}: {describe(reading)}; {_extent(values)}"


def _extent(data: xr.DataArray) -> str:
    years = years_of(data)
    if not years.size:
        return "no values"
    share = int(data.count()) / data.sel(year=slice(years[0], years[-1])).size
    return (
        f"{int(data.count()):,} values in {years[0]}-{years[-1]} ({np.floor(100 * share):.0f}% "
        f"complete), from {float(data.min()):g} to {float(data.max()):g}"
    )
