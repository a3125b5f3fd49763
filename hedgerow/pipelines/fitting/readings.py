"""Which readings each design is shown, and what it is told of them."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import compress

import numpy as np
import xarray as xr

from hedgerow.models.catastrophe.portfolio import Analysis
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.indices import FITTED, IndexChoice
from hedgerow.models.scenarios import ReadingFacts, Scenarios
from hedgerow.models.weather.agronomy.variables import made_from
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.pipelines.ingest.panel import roles_of, spec_of

_DAYS_A_MONTH = 30.4
_LEAST_COMPLETE = 0.9
_MONTHS = re.compile(r"_m\d\db?(-m\d\db?)?")


@lru_cache(maxsize=4)
def facts_of(weather_spec: str, roles: str) -> dict[str, ReadingFacts]:
    """By reading, from those two attributes of a panel."""
    spec, facts = WeatherSpec.model_validate_json(weather_spec), {}
    season = spec.season
    role_of = {name: name for name in spec.derived} | {v: r for r, v in json.loads(roles).items()}
    opening, _ = season.dates(2002, season.start, season.end)
    for reading in spec.readings:
        window = reading.window(season)
        start, end = (
            (day - opening).astype(float) / _DAYS_A_MONTH for day in season.dates(2002, *window)
        )
        role = role_of.get(reading.variable) if reading.statistic in ("total", "mean") else None
        facts[reading.name] = ReadingFacts(reading.variable, role, float(start), float(end), window)
    return facts


def picks_one_reading(design: DesignMethod) -> bool:
    """Whether it chooses among the shared readings, and then pays on one alone."""
    return isinstance(design, IndexChoice) and design.index == "best"


def read_by(entry: DesignMethod | Analysis, panel: xr.Dataset) -> tuple[list[str], list[str]]:
    """The readings without which a season is no use to it, and those that it takes if it can."""
    names, private = panel.indexes["reading"], panel["private"].to_numpy()
    shared = names[~private].tolist()
    if isinstance(entry, Analysis):
        known = set(entry.readings) <= set(shared)  # If not, it will say which there are.
        return [], entry.readings if known else shared
    if entry.basis != "weather":  # Only the losses of a climate model are found from weather.
        return [], shared * (entry.basis == "loss")
    if own := [reading.name for reading in entry.wanted_readings()]:
        return own, []
    if isinstance(entry, IndexChoice) and entry.index in shared and entry.index not in FITTED:
        return [entry.index], []
    spec, facts = spec_of(panel), facts_of(panel.attrs["weather_spec"], panel.attrs["roles"])
    monthly = _monthly(entry, facts, spec)
    if entry.read_roles is not None:
        roles = roles_of(panel)
        derived = {facts[name].variable for name in monthly} & spec.derived.keys()
        first = [roles[role] for role in entry.read_roles if role in roles][:1]
        if variables := made_from({*derived, *first}, spec.derived):
            shared, monthly = (
                [n for n in each if (v := facts[n].variable) in variables and _is_regular(n, v)]
                for each in (shared, monthly)
            )
    return shared or monthly, monthly


def _is_regular(name: str, variable: str) -> bool:
    return bool(re.fullmatch(rf"{_MONTHS.pattern}|_season", name.removeprefix(variable)))


def _monthly(
    design: DesignMethod, facts: Mapping[str, ReadingFacts], spec: WeatherSpec | None
) -> list[str]:
    """Those of `facts` that the design asks for."""
    by_month = {n: f for n, f in facts.items() if _MONTHS.fullmatch(n.removeprefix(f.variable))}
    derived, steps = (spec.derived, spec.steps) if spec else ({}, {})
    names = {}
    for request in design.monthly_readings():
        for name, fact in by_month.items():
            measured = request.variable is None and fact.variable not in derived
            wanted = measured or fact.variable == request.variable
            if request.needs_days:
                wanted = wanted and steps.get(fact.variable) == "day"
            if wanted and round(fact.end - fact.start) <= request.longest:
                names[name] = True
    return list(names)


def shown_to(design: DesignMethod, scenarios: Scenarios, shared: Sequence[str]) -> list[str]:
    """Its own readings if it defines any; or else the shared ones, and its monthly ones.

    Those are left out that would cost it more than a few of the seasons, or a whole zone.
    """
    if own := [reading.name for reading in design.wanted_readings()]:
        return own
    if not design.monthly_readings():
        return list(shared)
    has_value = ~np.isnan(scenarios.weather)
    usable = np.asarray(has_value[..., np.isin(scenarios.readings, shared)].all(axis=-1))
    if (usable & ~np.isnan(scenarios.losses)).any():
        usable &= ~np.isnan(scenarios.losses)
    kept = (has_value.transpose(2, 0, 1) & usable).sum(axis=-1, dtype=np.int32).T
    enough = (kept.sum(axis=0) >= _LEAST_COMPLETE * usable.sum()) & kept.all(axis=0)
    facts = {name: scenarios.facts[name] for name in compress(scenarios.readings, enough)}
    monthly = _monthly(design, facts, scenarios.spec)
    return list(dict.fromkeys([*shared, *monthly]))
