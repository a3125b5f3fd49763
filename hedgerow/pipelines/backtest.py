"""The folds of a backtest: each contract is fitted without the years that it then meets."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hedgerow.data.study import Study
from hedgerow.errors import InfeasibleError, InputError, SolverError
from hedgerow.pipelines.design import Outcome, design_contract
from hedgerow.pipelines.panel import outcome_of, years_of
from hedgerow.pipelines.scenarios import (
    Training,
    Window,
    build_training,
    past_of,
    usable_weather,
    without_years,
)

_TESTED_SHARE = 0.4


@dataclass(frozen=True)
class Fold:
    """Every design's contract for some years of cover."""

    training: Training
    outcomes: dict[str, Outcome]


def plan_folds(study: Study, panel: xr.Dataset) -> list[range]:
    """The years that each fold covers; none where there is nothing to test."""
    if not study.has_losses or not study.designs:
        usable_weather(study, panel)
        return []
    years = years_of(outcome_of(panel).where(panel["weather"].notnull().any("reading")))
    if not years.size:
        raise InputError("no zone has both a loss and weather in the same year. Check the years.")
    rules, last = study.backtest, int(years[-1])
    walking, first = rules.validation == "walk-forward", rules.first_test_year
    if first is None:
        fitted = max(round((1 - _TESTED_SHARE) * years.size), rules.min_years) if walking else 0
        first = int(years[min(fitted, years.size - 1)])
    elif first > last:
        raise InputError(
            f"first_test_year is {first}, but the last year with both a loss and weather is "
            f"{last}. Choose an earlier one."
        )
    if not walking:
        first = max(first, int(years[0]))
    step = rules.refit_every or last + 1 - first
    covers = [range(start, min(start + step, last + 1)) for start in range(first, last + 1, step)]
    usable_weather(study, fold_window(study, panel, covers[0], first, {}).seen)
    return covers


def fold_window(
    study: Study, panel: xr.Dataset, cover: range, first: int, climates: dict[str, xr.DataArray]
) -> Window:
    """All folds count in one year's money, so that they can be pooled: the year before `first`."""
    if study.backtest.validation == "walk-forward":
        return Window(past_of(panel, cover.start), cover, first - 1, climates)
    whole = final_window(study, panel, climates)
    seen = without_years(whole.seen, cover)
    if "deflator" in seen:
        seen["deflator"] = whole.seen["deflator"]
    return Window(seen, cover, whole.money_year, climates)


def final_window(study: Study, panel: xr.Dataset, climates: dict[str, xr.DataArray]) -> Window:
    """All years, for the next one."""
    known = (
        outcome_of(panel).notnull()
        if study.has_losses
        else panel["weather"].notnull().all("reading")
    )
    years = panel["year"][known.any("zone")].to_numpy()
    year = int(np.max(years, initial=int(panel["year"][0]))) + 1
    return Window(past_of(panel, year), range(year, year + 1), year - 1, climates)


def fit_fold(
    study: Study, window: Window, final: bool, known: dict[str, Outcome]
) -> dict[str, Outcome]:
    """Fit every design that is not `known` already.

    One with no feasible contract keeps its place, with the reason. In the final fit it is an error.
    """
    training, outcomes = build_training(study, window), dict(known)
    for design in sorted(study.designs, key=lambda design: design.underlying is not None):
        try:
            if design.name not in known:
                outcomes[design.name] = design_contract(study, design, training, outcomes, final)
        except (InfeasibleError, SolverError) as error:
            if final:
                raise
            outcomes[design.name] = Outcome(None, reason=str(error))
    return outcomes


def rebuild_folds(
    study: Study,
    panel: xr.Dataset,
    climates: dict[str, xr.DataArray],
    outcomes: list[dict[str, Outcome]],
) -> list[Fold]:
    """The final fit and then the folds, each beside its scenarios, which cost less to make again
    than to keep or send."""
    covers = plan_folds(study, panel)
    windows = [final_window(study, panel, climates)]
    windows += [fold_window(study, panel, cover, covers[0].start, climates) for cover in covers]
    return [
        Fold(build_training(study, window), {d.name: fitted[d.name] for d in study.designs})
        for window, fitted in zip(windows, outcomes, strict=True)
    ]
