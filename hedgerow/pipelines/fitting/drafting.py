"""Fit one design on one training window, and write the contract down."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hedgerow.data.storage.summaries import ClimateCost
from hedgerow.data.study.study_file import Study
from hedgerow.display import amount
from hedgerow.errors import InfeasibleError, listing, placed
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import LOSS, PORTFOLIO, Contract, ZoneCover, portfolio_total
from hedgerow.models.contracts.zone_price import PricedDrift
from hedgerow.models.designs.area_yield import AreaYield
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.indices import IndexChoice
from hedgerow.models.designs.offers.covers import used_quantities, zone_covers
from hedgerow.models.designs.offers.offer import rate
from hedgerow.models.designs.offers.rating import Rating, reprice
from hedgerow.models.pricing.seasons import PricedSeasons
from hedgerow.models.scenarios import History, Scenarios
from hedgerow.pipelines.fitting.harvests import (
    crop_of,
    loss_rule,
    loss_table,
    on_yields,
    price_rule,
)
from hedgerow.pipelines.fitting.readings import shown_to
from hedgerow.pipelines.fitting.training import Training
from hedgerow.pipelines.ingest.panel import names_in


@dataclass(frozen=True)
class Draft:
    """A contract, or the reason why there is none."""

    contract: Contract | None
    reason: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    climates: dict[str, ClimateCost] = field(default_factory=dict)
    seasons: PricedSeasons | None = field(default=None, compare=False)
    """Behind the contract's price, for the zones and years of its scenarios."""
    unmet: str = ""
    """See `Fit.unmet`. Only a fit that is not final can have it."""


def design_contract(
    study: Study,
    design: DesignMethod,
    training: Training,
    earlier: Mapping[str, Draft],
    final: bool,
) -> Draft:
    """`earlier` holds the designs that this one may reinsure."""
    reinsured = earlier[design.underlying] if design.underlying else None
    underlying = reinsured.contract if reinsured else None
    with placed(f"design {design.name!r} for {training.cover.start}"):
        scenarios = scenarios_for(study, design, training, reinsured)
        rating = rate(design, scenarios, study.seed_of(design), in_full=final)
        climates = _climate_costs(design, rating, scenarios, training) if final else {}
    fit = rating.fit
    covers = zone_covers(rating, scenarios.zones, scenarios.readings)
    if underlying is None:
        covers |= {zone: ZoneCover(no_cover=why) for zone, why in training.left_out.items()}
    used = used_quantities(fit.formula, scenarios.readings) or set(scenarios.readings)
    basis = "loss" if design.basis == "yield" and study.yields is None else design.basis
    weather = training.spec.only(used if design.basis == "weather" else [])
    contract = Contract(
        id=f"{study.name}/{design.name}",
        study=study.name,
        design=design.name,
        method=design.method,
        cover_year=training.cover.start,
        fitted_years=(int(training.years[0]), int(training.years[-1])),
        saw_test_years=study.saw_test_years(design),
        unit=training.loss_model.unit,
        in_kind=study.yields is not None and study.prices is None,
        crop=crop_of(study, training),
        product=study.product,
        settlement=study.settlement,
        basis=basis,
        weather=weather,
        terms={name: term for name, term in fit.formula.derive.terms.items() if name in used},
        groups=dict(fit.formula.groups),
        gate=fit.formula.gate,
        raised_by=fit.formula.raised_by,
        fitted_ranges=_ranges(scenarios, used),
        priced_drift=_priced_drift(rating, scenarios, training, weather.measured_variables),
        loss_rule=loss_rule(study, design, training) if basis in ("yield", "loss") else None,
        price_rule=price_rule(study, design, training) if isinstance(design, AreaYield) else None,
        loss_table=loss_table(study, training) if basis in ("yield", "loss") else None,
        aliases=study.aliases_of(covers),
        names=names_in(training.window.seen, covers),
        underlying=underlying,
        sizes=_on_weather(study, design).sizes,
        zones=dict(sorted(covers.items())),
    )
    warnings = list(fit.warnings)
    uncollected = np.where(fit.formula.covered, 0.0, fit.price.capital_charge)
    if uncollected.any():
        warnings.append(
            f"{np.count_nonzero(uncollected)} zones have no cover and pay no premium, so "
            f"{amount(float(design.zone_sizes(scenarios) @ uncollected))} of the capital's cost is "
            "lost."
        )
    return Draft(
        contract,
        details=fit.details,
        warnings=warnings,
        climates=climates,
        seasons=rating.seasons,
        unmet=fit.unmet,
    )


def _priced_drift(
    rating: Rating, scenarios: Scenarios, training: Training, measured: set[str]
) -> PricedDrift:
    forecast, zones = rating.forecast, np.array(scenarios.zones)
    degree = {name: size for name, size in training.degree.items() if name in measured}
    variables = {name: forecast.warming * size for name, size in degree.items() if forecast.warming}
    covered = rating.fit.formula.covered
    return PricedDrift(
        variables=variables,
        indices=forecast.drifts,
        unwarmed_zones=zones[covered & ~forecast.warmed].tolist() if variables else [],
        undrifted_zones=zones[covered & ~forecast.drifted].tolist() if forecast.drifts else [],
    )


def _climate_costs(
    design: DesignMethod, rating: Rating, scenarios: Scenarios, training: Training
) -> dict[str, ClimateCost]:
    """What the same terms would cost, and how often they would pay, in each other climate."""
    covered, history = rating.fit.formula.covered, scenarios.history
    if design.basis != "weather" or history is None or not covered.any():
        return {}
    columns = [training.scenarios.readings.index(name) for name in scenarios.readings]
    costs: dict[str, ClimateCost] = {}
    for name, whole in training.changes.items():
        change = np.nan_to_num(whole[..., columns])
        observed, warmed = (
            scenarios.possible_in(each + change) for each in (history.observed, history.warmed)
        )
        past = replace(history, observed=observed, warmed=warmed)
        other = replace(scenarios, weather=scenarios.weather + change, history=past)
        priced = reprice(design, rating, scenarios, other)
        costs[name] = {
            "burn_cost": float(priced.fit.price.burn_cost[covered].mean()),
            "premium": float(priced.fit.price.premium[covered].mean()),
            "frequency": float(priced.frequency[covered].mean()),
        }
    return costs


def scenarios_for(
    study: Study, design: DesignMethod, training: Training, reinsured: Draft | None
) -> Scenarios:
    """The scenarios as this design sees them: with only the readings that it may pay on."""
    if training.shortage:
        raise InfeasibleError(training.shortage)
    scenarios = training.restated(_on_weather(study, design))
    if design.basis == "weather":
        scenarios = scenarios.of_readings(shown_to(design, scenarios, training.shared_readings))
        whole = np.isfinite(scenarios.weather.sum(axis=-1)).any(axis=1) | bool(design.unread_in())
        if not whole.all():
            zones = listing(np.array(scenarios.zones)[~whole])
            raise InfeasibleError(f"no season has all its readings in {zones}. Check its windows.")
        return scenarios
    if isinstance(design, AreaYield) and study.yields is not None:
        return replace(on_yields(study, design, training), possible={})
    if design.basis in ("yield", "loss"):
        climates = {}
        if scenarios.climates and design.basis == "loss":
            shared = scenarios.of_readings(training.shared_readings)
            index = IndexChoice().predicted_loss(shared, study.seed_of(design))
            climates = {name: index(weather) for name, weather in shared.climates.items()}
        on_losses = _on_losses(scenarios, scenarios.losses, climates)
        if scenarios.history is None:
            return on_losses
        # The losses are restated already, and drift no further.
        losses, still = on_losses.weather, np.array([False])
        return replace(
            on_losses, history=History(losses, losses, 0.0, scenarios.history.ahead, still)
        )
    if reinsured is None or (underlying := reinsured.contract) is None or not reinsured.seasons:
        raise InfeasibleError(f"{design.underlying!r}, which it reinsures, has no contract.")

    def total(weather: Floats) -> Floats:
        paid = underlying.pays_in(replace(scenarios, weather=weather, climates={}, history=None))
        return portfolio_total(underlying, _on_weather(study, design).sizes, scenarios.zones, paid)

    seasons, sizes = reinsured.seasons, _on_weather(study, design).sizes
    losses = portfolio_total(underlying, sizes, scenarios.zones, seasons.payouts)
    if np.isfinite(losses).sum() < study.backtest.min_years:
        raise InfeasibleError("too few years have weather in a covered zone.")
    whole = replace(
        scenarios,
        zones=(PORTFOLIO,),
        exposure=np.array([np.inf]),
        neighbours=None,
        weights=np.where(seasons.weights > 0, seasons.weights, scenarios.weights),
    )
    return _on_losses(whole, losses, {name: total(w) for name, w in scenarios.climates.items()})


def _ranges(scenarios: Scenarios, used: set[str]) -> dict[str, tuple[float, float]]:
    ends = (
        extreme.reduce(scenarios.possible_in(extreme.reduce(scenarios.weather, 1)[:, None]), (0, 1))
        for extreme in (np.fmin, np.fmax)
    )
    rows = zip(scenarios.readings, *ends, strict=True)
    return {name: (low, high) for name, low, high in rows if name in used and low <= high}


def _on_losses(scenarios: Scenarios, losses: Floats, climates: dict[str, Floats]) -> Scenarios:
    modelled = {name: values[..., None] for name, values in climates.items()}
    return replace(
        scenarios,
        readings=(LOSS,),
        losses=losses,
        weather=losses[..., None],
        climates=modelled,
        history=None,
        possible={},
    )


def _on_weather(study: Study, design: DesignMethod) -> DesignMethod:
    """The design that this one reinsures, or else itself."""
    return next((other for other in study.designs if other.name == design.underlying), design)
