"""Which readings each design is shown, and what it is told of them."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.scenarios import ReadingFacts, Scenarios
from hedgerow.models.weather.readings import WeatherSpec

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


def shown_to(design: DesignMethod, scenarios: Scenarios, shared: Sequence[str]) -> list[str]:
    """Its own readings if it defines any; or else the shared ones, and its monthly ones.

    Those are left out that would cost it more than a few of the seasons, or a whole zone.
    """
    if own := [reading.name for reading in design.wanted_readings()]:
        return own
    if not (wishes := design.monthly_readings()):
        return list(shared)
    has_value = ~np.isnan(scenarios.weather)
    usable = np.asarray(has_value[..., np.isin(scenarios.readings, shared)].all(axis=-1))
    if (usable & ~np.isnan(scenarios.losses)).any():
        usable &= ~np.isnan(scenarios.losses)
    kept = (has_value.transpose(2, 0, 1) & usable).sum(axis=-1, dtype=np.int32).T
    enough = (kept.sum(axis=0) >= _LEAST_COMPLETE * usable.sum()) & kept.all(axis=0)
    facts = {name: scenarios.facts[name] for name in compress(scenarios.readings, enough)}
    by_month = {n: f for n, f in facts.items() if _MONTHS.fullmatch(n.removeprefix(f.variable))}
    derived, names = scenarios.spec.derived if scenarios.spec else {}, dict.fromkeys(shared)
    for wish in wishes:
        for name, fact in by_month.items():
            measured = wish.variable is None and fact.variable not in derived
            wanted = measured or fact.variable == wish.variable
            if wanted and round(fact.end - fact.start) <= wish.longest:
                names[name] = None
    return list(names)
