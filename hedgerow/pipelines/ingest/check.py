"""Describe a study's inputs as they were understood. Nothing is fitted."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hedgerow.data.study.study_file import Study
from hedgerow.errors import listing
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.weather.agronomy.variables import in_words
from hedgerow.models.weather.breaks import find_break, find_breaks
from hedgerow.pipelines.ingest.panel import outcome_of, roles_of, spec_of, years_of

# In units of the spread between the 5% and 95% points, past which even a drought rarely goes.
_FAR = 4.0


def check_study(study: Study, panel: xr.Dataset, covers: list[range] | None) -> str:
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
    for title, items in (
        ("Dropped or assumed", panel.attrs["notes"]),
        ("Suspect", suspects(panel)),
    ):
        lines += ["", title, *(f"  {item}" for item in items or ["nothing"])]
    return "\n".join(lines)


def suspects(panel: xr.Dataset) -> list[str]:
    """Values that are kept, but deserve a look."""
    outcome = outcome_of(panel)
    zones, years = panel.indexes["zone"].to_numpy(), panel.indexes["year"].to_numpy()
    series = {str(outcome.name): outcome.to_numpy()} if outcome.count() else {}
    spec = spec_of(panel)
    # What is derived from other variables would only repeat their faults.
    repeats = {r.name for r in spec.readings if r.variable in spec.derived}
    weather = panel["weather"].to_numpy()
    for at, name in enumerate(panel["reading"].to_numpy().tolist()):
        if name not in repeats:
            series[name] = weather[..., at]
    totals = {reading.name for reading in spec.readings if reading.statistic == "total"}
    found = []
    for name, values in series.items():
        if np.isnan(values).all() or np.nanmin(values) == np.nanmax(values):
            found.append(f"{name} is empty or never varies, so nothing can be learnt from it.")
        else:
            breaks = list(_breaks(name, values, zones, years))
            if name in totals and not breaks and np.nanmin(values) >= 0:
                # A change of unit multiplies a total's noise too, which hides it as a jump.
                logs = np.log(values + 0.01 * np.nanmean(values))
                breaks = list(_breaks(f"The logarithm of {name}", logs, zones, years))
            found += [*_outliers(name, values, zones, years), *breaks]
    if outcome.count():
        recent = outcome.sel(year=slice(years_of(outcome)[-1] - 9, None))
        if stale := recent["zone"][recent.isnull().all("year")].to_numpy().tolist():
            found.append(
                f"{len(stale)} zones have no {outcome.name} in the last ten years: "
                f"{listing(stale)}."
            )
    return found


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
        yield f"    {reading.name}: {reading.describe()}; {_extent(values)}"


def _outliers(name: str, values: Floats, zones: np.ndarray, years: Ints) -> Iterator[str]:
    low, high = np.nanquantile(values, [0.05, 0.95])
    beyond = np.fmax(values - high, low - values)
    if high > low and (far := beyond > _FAR * (high - low)).any():
        zone, year = np.unravel_index(np.nanargmax(beyond), values.shape)
        yield (
            f"{name} has {far.sum()} values far outside the usual {low:g} to {high:g}, such as "
            f"{values[zone, year]:g} for zone {zones[zone]} in {years[year]}."
        )


def _breaks(name: str, values: Floats, zones: np.ndarray, years: Ints) -> Iterator[str]:
    """Jumps in the region as a whole, and in a zone against it, where shared weather cancels."""
    rows, columns = (~np.isnan(values).all(axis=axis) for axis in (1, 0))
    zones, years, values = zones[rows], years[columns], values[rows][:, columns]
    own = values - np.nanmean(values, axis=1, keepdims=True)
    # Gaps sort last. np.nanmedian goes through masked arrays, and is many times slower.
    ordered, counts = np.sort(own, axis=0), np.count_nonzero(~np.isnan(own), axis=0)
    region = np.take_along_axis(ordered, np.array([(counts - 1) // 2, counts // 2]), 0).mean(axis=0)
    advice = "Look for a change of unit, station or border."
    if found := find_break(years, region):
        yield f"{name} breaks in {found.year}: its level jumps by {found.jump:+.3g}. {advice}"
    if breaks := find_breaks(years, own - region):
        at, worst = max(breaks.items(), key=lambda pair: pair[1].strength)
        yield (
            f"{name} breaks in {len(breaks)} of the zones, such as {zones[at]} in {worst.year}, by "
            f"{worst.jump:+.3g} against the others. {advice}"
        )


def _extent(data: xr.DataArray) -> str:
    years = years_of(data)
    if not years.size:
        return "no values"
    share = int(data.count()) / data.sel(year=slice(years[0], years[-1])).size
    return (
        f"{int(data.count()):,} values in {years[0]}-{years[-1]} ({np.floor(100 * share):.0f}% "
        f"complete), from {float(data.min()):g} to {float(data.max()):g}"
    )
