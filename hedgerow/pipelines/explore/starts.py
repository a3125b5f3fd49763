"""The terms that the page starts from: a design's own, a fitted sheet's, or a first phase."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.weather.agronomy.variables import TEMPERATURES
from hedgerow.models.weather.readings import Reading
from hedgerow.pipelines.explore.terms import EditableTerms, Table
from hedgerow.pipelines.explore.trials import LoadedStudy
from hedgerow.pipelines.exports.design_block import design_block
from hedgerow.pipelines.fitting.drafting import design_contract
from hedgerow.pipelines.ingest.panel import roles_of
from hedgerow.pipelines.workers import compute

_STRIKE_SHARE = 0.2
_AMOUNT_WITHOUT_LOSSES = 100
_HELD = {"sum_insured", "premium_rate", "max_frequency"}


@dataclass(frozen=True)
class Start:
    keys: Table
    origin: str = ""
    """Where the terms came from, if the user did not write them."""


def starts(loaded: LoadedStudy) -> dict[str, Callable[[bool], Start]]:
    """By the name to choose it by, a function of whether the test years are hidden."""
    given = loaded.source.keys.get("design", [])
    tables = [given] if isinstance(given, Mapping) else given
    found: dict[str, Callable[[bool], Start]] = {}
    for entry, keys in zip(loaded.study.design, tables, strict=True):
        if entry.method == "phases":
            found[entry.name] = partial(_written, {**keys, "name": entry.name})
        elif entry.method == "sheet" and isinstance(entry, DesignMethod):
            found[entry.name] = cache(partial(_fitted, loaded, entry))
    return found or {
        f"A new cover on {name}": partial(_starter, loaded, name, "The study has no term sheet")
        for name in _variables(loaded)
    }


def _variables(loaded: LoadedStudy) -> list[str]:
    """Those that are measured, with rain first."""
    rain = roles_of(loaded.inputs.panel).get("rain")
    return sorted(loaded.weather.derivable.measured, key=lambda name: name != rain)


def _fitted(loaded: LoadedStudy, sheet: DesignMethod, hidden: bool) -> Start:
    """What `run` writes to `contracts/NAME.toml`, but fitted on the years in view."""
    training, _ = compute(loaded.training, loaded.inputs_of([sheet]), hidden)
    draft = compute(design_contract, loaded.study, sheet, training, {}, False)
    years = f"{training.years[0]} to {training.years[-1]}"
    if draft.contract is None or not draft.contract.formula().covered.any():
        why = f"The design {sheet.name} finds no cover worth offering on {years}"
        return _starter(loaded, _variables(loaded)[0], why, hidden)
    (keys,) = tomllib.loads(design_block(draft.contract, draft.details["as_phases"]))["design"]
    if hidden and loaded.test_years and not sheet.saw_test_years:
        del keys["saw_test_years"]
    if sheet.has_programme:
        keys |= sheet.model_dump(include=_HELD, exclude_none=True)
        keys = EditableTerms.of(keys).keys
    origin = f"First fitted on {years}. Priced as written terms, so the premium can differ."
    return Start(keys, origin)


def _written(keys: Table, hidden: bool) -> Start:
    return Start(keys)


def _starter(loaded: LoadedStudy, variable: str, why: str, hidden: bool) -> Start:
    """One phase over the season, which pays in a fifth of seasons and in full in the worst."""
    reading = Reading(name="starter: season", variable=variable)
    training, seen, _ = loaded.prepared([reading], hidden, {})
    temperatures = [name for role, name in roles_of(seen).items() if role in TEMPERATURES]
    sign = 1 if variable in temperatures else -1
    harm = sign * pd.DataFrame(seen["weather"].sel(reading=reading.name).to_pandas())
    strikes, exits = harm.quantile(1 - _STRIKE_SHARE, axis=1), harm.max(axis=1)
    spread = float(np.nan_to_num(harm.std(axis=1).median())) or 1.0
    decimals = 2 - int(np.floor(np.log10(spread)))
    strikes = strikes.reindex(loaded.every_zone).fillna(strikes.median()).round(decimals)
    exits = np.fmax(exits.reindex(loaded.every_zone), strikes + spread / 5).round(decimals)

    losses = training.scenarios.losses
    worst = np.quantile(losses[losses > 0], 0.95) if (losses > 0).any() else _AMOUNT_WITHOUT_LOSSES
    phase = {
        "name": "season",
        "variable": variable,
        "start": loaded.study.season.start,
        "end": loaded.study.season.end,
        "pays": "above" if sign > 0 else "below",
        "strike": (sign * strikes).to_dict(),
        "exit": (sign * exits).to_dict(),
    }
    origin = (
        f"{why}, so these terms are a start: each zone's strike is passed in one "
        f"season of five up to {training.years[-1]}, and its exit is about the worst of them."
    )
    design = {"name": "starter", "method": "phases", "max_payout": float(f"{worst:.2g}")}
    return Start(design | {"phase": [phase]}, origin)
