"""Describe a study's inputs as they were understood. Nothing is fitted."""

import numpy as np
import xarray as xr

from hedgerow.data.study import Study
from hedgerow.errors import listing
from hedgerow.pipelines.backtest import plan_folds
from hedgerow.pipelines.panel import build_panel, outcome_of, years_of

# In units of the spread between the 5% and 95% points, past which even a drought rarely goes.
_FAR = 4.0


def check_study(study: Study) -> str:
    panel = build_panel(study)
    covers = plan_folds(study, panel)
    outcome, weather = outcome_of(panel), panel["weather"]
    lines = [
        f"Study {study.name}",
        f"  zones: {panel.sizes['zone']} ({listing(panel['zone'].to_numpy(), 4)})",
        f"  {outcome.name}: {_extent(outcome)} {outcome.attrs['unit']}",
        f"  season: {study.season.start} to {study.season.end}",
        f"  weather: {weather.sizes['reading']} readings",
        *(
            f"    {row['reading'].item()}: {_extent(row)}"
            for row in weather.transpose("reading", ...)
        ),
        *(f"  {name}: {_extent(panel[name])}" for name in ("price", "deflator") if name in panel),
    ]
    if "shape" in panel:
        lines.append(f"  shapes: {int(panel['shape'].notnull().sum())}")
    if study.yields is not None:
        lines.append(f"  trend: {study.yields.trend}, spread {study.yields.spread:g}")
    lines += [
        f"  backtest: {covers[0][0]}-{covers[-1][-1]}, in {len(covers)} folds",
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
    series = {str(outcome.name): outcome}
    series |= {row["reading"].item(): row for row in panel["weather"].transpose("reading", ...)}
    found = []
    for name, data in series.items():
        values = data.to_numpy()
        if np.isnan(values).all() or np.nanmin(values) == np.nanmax(values):
            found.append(f"{name} is empty or never varies, so nothing can be learnt from it.")
            continue
        low, high = np.nanquantile(values, [0.05, 0.95])
        beyond = np.fmax(values - high, low - values)
        if high > low and (far := beyond > _FAR * (high - low)).any():
            zone, year = np.unravel_index(np.nanargmax(beyond), values.shape)
            found.append(
                f"{name} has {far.sum()} values far outside the usual {low:g} to {high:g}, such as "
                f"{values[zone, year]:g} for zone {data['zone'][zone].item()} in "
                f"{data['year'][year].item()}."
            )
    recent = outcome.sel(year=slice(years_of(outcome)[-1] - 9, None))
    if stale := recent["zone"][recent.isnull().all("year")].to_numpy().tolist():
        found.append(
            f"{len(stale)} zones have no {outcome.name} in the last ten years: {listing(stale)}."
        )
    return found


def _extent(data: xr.DataArray) -> str:
    years = years_of(data)
    if not years.size:
        return "no values"
    return (
        f"{int(data.count()):,} values in {years[0]}-{years[-1]}, "
        f"from {float(data.min()):g} to {float(data.max()):g}"
    )
