"""The folds of a backtest: each contract is fitted without the years that it then meets."""

from dataclasses import dataclass
from datetime import date

import xarray as xr

from hedgerow.data.study.study_file import Study
from hedgerow.errors import InfeasibleError, InputError, SolverError
from hedgerow.pipelines.fitting.drafting import Draft, design_contract
from hedgerow.pipelines.fitting.training import Training, build_training
from hedgerow.pipelines.fitting.window import (
    Window,
    past_of,
    usable_weather,
    without_weather,
    without_years,
)
from hedgerow.pipelines.ingest.inputs import Inputs
from hedgerow.pipelines.ingest.panel import outcome_of, tested_years, years_of


@dataclass(frozen=True)
class Fold:
    """Every design's contract for some years of cover."""

    training: Training
    outcomes: dict[str, Draft]
    panel: xr.Dataset
    """Every season, with the readings as these contracts take them."""


def plan_folds(study: Study, panel: xr.Dataset, may_wait: bool) -> list[range]:
    """The years that each fold covers; none where there is nothing to test.

    With `may_wait`, the first folds may go without a contract for lack of weather.
    """
    if not study.has_losses or not study.designs:
        usable_weather(study, panel)
        return []
    tested = tested_years(study, panel)
    if tested.stop == 0:
        raise InputError("no zone has both a loss and weather in the same year. Check the years.")
    if not tested:
        raise InputError(
            f"first_test_year is {tested.start}, but the last year with both a loss and weather is "
            f"{tested.stop - 1}. Choose an earlier one."
        )
    step = study.backtest.refit_every or len(tested)
    covers = [tested[start : start + step] for start in range(0, len(tested), step)]
    first = _seen(study, panel, covers[0])
    usable_weather(study, without_weather(first) if may_wait else first)
    return covers


def window_of(
    study: Study, inputs: Inputs, covers: list[range], number: int
) -> tuple[Window, xr.Dataset]:
    """What fit `number` may know, and the panel on which its contracts are settled.

    Fit 0 is the final one, and the rest are the folds'. All folds count in one year's money, so
    that they can be pooled.
    """
    if number == 0:
        year = cover_year(study, inputs.panel)
        cover, money_year = range(year, year + 1), year - 1
        panel = inputs.panel_without(range(year, date.max.year))
        seen = past_of(panel, year)
    elif study.backtest.validation == "walk-forward":
        cover, money_year = covers[number - 1], covers[0].start - 1
        panel = inputs.panel_without(range(cover.start, date.max.year))
        seen = _seen(study, panel, cover)
    else:
        cover, money_year = covers[number - 1], cover_year(study, inputs.panel) - 1
        panel = inputs.panel_without(cover)
        seen = _seen(study, panel, cover)
    modelled, changed = (
        {name: other.readings(panel) for name, other in kind.items()}
        for kind in (inputs.climates.modelled, inputs.climates.changed)
    )
    # These are observed seasons too, so the fit gets only those that it may see.
    years = years_of(seen["weather"]) if changed else None
    changed = {name: weather.reindex(year=years) for name, weather in changed.items()}
    return Window(seen, cover, money_year, number == 0, modelled, changed), panel


def cover_year(study: Study, panel: xr.Dataset) -> int:
    """The season that the final contracts are for."""
    return study.cover_year or _first_unknown_season(study, panel)


def _first_unknown_season(study: Study, panel: xr.Dataset) -> int:
    """The one after the last that has complete weather, or a loss."""
    known = usable_weather(study, panel).complete | outcome_of(panel).notnull().to_numpy()
    return int(panel["year"].to_numpy()[known.any(axis=0)][-1]) + 1


def _seen(study: Study, panel: xr.Dataset, cover: range) -> xr.Dataset:
    if study.backtest.validation == "walk-forward":
        seen = past_of(panel, cover.start)
    else:
        whole = past_of(panel, _first_unknown_season(study, panel))
        seen = without_years(whole, cover)
        if "deflator" in seen:
            seen["deflator"] = whole["deflator"]
    if study.season.crosses_new_year and "price" in seen and seen["price"].attrs["lag"]:
        # The last season's price is of a calendar year that runs on into the first test season.
        seen = seen.assign(price=seen["price"].where(seen["year"] != cover.start - 1))
    return seen


def fit_fold(study: Study, window: Window, known: dict[str, Draft]) -> dict[str, Draft]:
    """Fit every design that is not `known` already.

    One with no feasible contract keeps its place, with the reason. In the final fit it is an error.
    """
    training, outcomes, final = build_training(study, window), dict(known), window.final
    for design in sorted(study.designs, key=lambda design: design.underlying is not None):
        try:
            if design.name not in known:
                outcomes[design.name] = design_contract(study, design, training, outcomes, final)
        except (InfeasibleError, SolverError) as error:
            if final:
                raise
            outcomes[design.name] = Draft(None, reason=str(error))
    return outcomes


def rebuild_folds(
    study: Study, inputs: Inputs, covers: list[range], outcomes: list[dict[str, Draft]]
) -> list[Fold]:
    """The final fit and then the folds, each beside its scenarios, which cost less to make again
    than to keep or send."""
    folds = []
    for number, fitted in enumerate(outcomes):
        window, panel = window_of(study, inputs, covers, number)
        in_order = {design.name: fitted[design.name] for design in study.designs}
        folds.append(Fold(build_training(study, window), in_order, panel))
    return folds
