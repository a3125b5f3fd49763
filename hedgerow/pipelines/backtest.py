"""Walk forward: each contract is fitted on earlier years and then meets the years it covers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.study import Study
from hedgerow.errors import InfeasibleError, InputError, SolverError
from hedgerow.models.design import Design
from hedgerow.pipelines.design import Outcome, design_contract
from hedgerow.pipelines.detrend import LossModel
from hedgerow.pipelines.panel import outcome_of, years_of
from hedgerow.pipelines.scenarios import Training, build_training, past_of, usable_weather
from hedgerow.pipelines.settle import payouts

COLUMNS = ["design", "zone", "year", "loss", "payout", "premium", "fold", "no_cover"]
_TESTED_SHARE = 0.4


@dataclass(frozen=True)
class Fold:
    """Every design's contract for some years of cover."""

    training: Training
    outcomes: dict[str, Outcome]


def plan_folds(study: Study, panel: xr.Dataset) -> list[range]:
    """The years that each fold covers."""
    years = years_of(outcome_of(panel).where(panel["weather"].notnull().any("reading")))
    if not years.size:
        raise InputError("no zone has both a loss and weather in the same year. Check the years.")
    last, first = int(years[-1]), study.backtest.first_test_year
    if first is None:
        fitted = max(round((1 - _TESTED_SHARE) * years.size), study.backtest.min_years)
        first = int(years[min(fitted, years.size - 1)])
    elif first > last:
        raise InputError(
            f"first_test_year is {first}, but the last year with both a loss and weather is "
            f"{last}. Choose an earlier one."
        )
    usable_weather(study, past_of(panel, first))
    step = study.backtest.refit_every or last + 1 - first
    return [range(start, min(start + step, last + 1)) for start in range(first, last + 1, step)]


def fit_fold(study: Study, past: xr.Dataset, cover: range, money_year: int) -> Fold:
    """Fit every design. One with no feasible contract keeps its place, with the reason."""
    training = build_training(study, past, cover, money_year)
    return Fold(training, {d.name: _attempt(study, d, training) for d in study.designs})


def fit_final(study: Study, panel: xr.Dataset) -> Fold:
    """Fit every design on all years, for the next one. Here an infeasible limit is an error."""
    year = int(years_of(outcome_of(panel))[-1]) + 1
    training = build_training(study, past_of(panel, year), range(year, year + 1), year - 1)
    return Fold(training, {d.name: design_contract(study, d, training) for d in study.designs})


def backtest_table(study: Study, panel: xr.Dataset, folds: list[Fold]) -> pd.DataFrame:
    """One row for each design and test zone-year with a known loss."""
    tables = []
    for design in study.designs:
        rows = [
            _settle(
                fold.outcomes[design.name], fold.training.loss_model, panel, fold.training.cover
            )
            for fold in folds
        ]
        tables.append(pd.concat(rows).sort_index().reset_index().assign(design=design.name))
    return pd.concat(tables, ignore_index=True)[COLUMNS]


def _attempt(study: Study, design: Design, training: Training) -> Outcome:
    try:
        return design_contract(study, design, training)
    except (InfeasibleError, SolverError) as error:
        return Outcome(None, reason=str(error))


def _settle(outcome: Outcome, model: LossModel, panel: xr.Dataset, cover: range) -> pd.DataFrame:
    test = panel.sel(year=list(cover))
    rows = model.losses(outcome_of(test)).to_series().dropna().to_frame("loss")
    rows["fold"] = cover.start
    if (contract := outcome.contract) is None:
        return rows.assign(payout=0.0, premium=0.0, no_cover=outcome.reason)
    covers = [contract.zones[zone] for zone in rows.index.get_level_values("zone")]
    rows["payout"] = payouts(contract, test["weather"]).to_series().reindex(rows.index)
    rows["premium"] = np.array([cover.price.premium for cover in covers])
    rows["no_cover"] = np.array([cover.no_cover or "" for cover in covers], object)
    void = rows["payout"].isna()
    rows.loc[void & (rows["no_cover"] == ""), "no_cover"] = "the season's weather is incomplete"
    rows.loc[void, ["payout", "premium"]] = 0.0
    return rows
