"""Design methods on a table of scenarios. Each answer follows the fit's own `details`."""

from dataclasses import replace
from typing import TypedDict, TypeVar, cast

from hedgerow.data.study.problem_file import Problem, read_scenarios
from hedgerow.errors import InputError, placed, suggestion
from hedgerow.models.designs.base import DesignMethod, Fit
from hedgerow.models.designs.offers.offer import rate
from hedgerow.models.designs.two_stage import AUTO
from hedgerow.models.methods import parse_design
from hedgerow.models.scenarios import Scenarios


class ZoneLine(TypedDict):
    slope: float
    intercept: float
    strike: float | None
    cap: float | None
    premium: float
    index_intercept: float


class LinearAnswer(TypedDict):
    premium: float
    capital: float
    index_weights: dict[str, float]
    zones: dict[str, ZoneLine]
    warnings: list[str]


class WeightsAnswer(TypedDict):
    premium: float
    intercept: float
    weights: list[float]
    columns: list[str]
    zone_intercepts: dict[str, float]
    warnings: list[str]


class ZonePayouts(TypedDict):
    premium: float
    payouts: list[float]
    no_cover: str | None


class PayoutsAnswer(TypedDict):
    zones: dict[str, ZonePayouts]
    warnings: list[str]


T = TypeVar("T", LinearAnswer, WeightsAnswer, PayoutsAnswer)


def fit_problem(problem: Problem) -> tuple[DesignMethod, Scenarios, Fit]:
    """Fit a design method to the problem's table of scenarios."""
    design = parse_design(problem.without("scenarios"), problem.place)
    scenarios = read_scenarios(problem.locate("scenarios"))
    with placed(problem.place):
        if not scenarios.readings:
            raise InputError(
                "the scenarios have only losses. Add a column 'index', or the weather."
            )
        for reading in design.wanted_readings():
            if not {reading.name, reading.variable} & set(scenarios.readings):
                raise InputError(
                    f"the scenarios have no column {reading.variable!r}. "
                    + suggestion(reading.variable, scenarios.readings)
                )
        design.check_sizes(scenarios.zones)
        fit = rate(design, scenarios, design.seed or 0).fit
    return design, scenarios, fit


def linear_terms(problem: Problem) -> LinearAnswer | PayoutsAnswer:
    """Each zone's payout as clip(slope x index + intercept, 0, cap)."""
    if _is_not_linear(problem):
        return payouts_by_zone(problem)
    _, scenarios, fit = fit_problem(problem)
    (leg,), price = fit.formula.legs, fit.price
    (terms,) = leg.layers
    zones: dict[str, ZoneLine] = {
        zone: {
            "slope": float(terms.tick[z]),
            "intercept": float(0.0 - terms.tick[z] * terms.strike[z]),
            "strike": float(terms.strike[z]) if terms.tick[z] else None,
            "cap": float(terms.cap[z]) if terms.cap[z] < float("inf") else None,
            "premium": float(price.premium[z]),
            "index_intercept": float(leg.index.intercept[z]),
        }
        for z, zone in enumerate(scenarios.zones)
    }
    answer: LinearAnswer = {
        "premium": float(price.premium.max()),
        "capital": price.capital,
        "index_weights": dict(zip(scenarios.readings, leg.index.weights[0].tolist(), strict=True)),
        "zones": zones,
        "warnings": fit.warnings,
    }
    return _after_details(fit, answer)


def weights_on_weather(problem: Problem) -> WeightsAnswer | PayoutsAnswer:
    """The payout as clip(intercept + weights . columns, 0, cap). Columns are not rescaled."""
    if _is_not_linear(problem):
        return payouts_by_zone(problem)
    _, scenarios, fit = fit_problem(replace(problem, keys={"scaling": "none", **problem.keys}))
    (leg,) = fit.formula.legs
    (terms,) = leg.layers
    intercepts = terms.tick * (leg.index.intercept - terms.strike) + 0.0
    answer: WeightsAnswer = {
        "premium": float(fit.price.premium.mean()),
        "intercept": float(intercepts.mean()),
        "weights": (terms.tick[0] * leg.index.weights[0]).tolist(),
        "columns": list(scenarios.readings),
        "zone_intercepts": dict(zip(scenarios.zones, intercepts.tolist(), strict=True)),
        "warnings": fit.warnings,
    }
    return _after_details(fit, answer)


def payouts_by_zone(problem: Problem) -> PayoutsAnswer:
    """The general answer, for any formula: each zone's premium, and its payout in each scenario."""
    _, scenarios, fit = fit_problem(problem)
    paid, covered = fit.formula(scenarios.weather), fit.formula.covered
    zones: dict[str, ZonePayouts] = {
        zone: {
            "premium": float(fit.price.premium[z]),
            "payouts": paid[z, scenarios.known[z]].tolist(),
            "no_cover": None if covered[z] else fit.why_no_cover,
        }
        for z, zone in enumerate(scenarios.zones)
    }
    return _after_details(fit, PayoutsAnswer(zones=zones, warnings=fit.warnings))


def _is_not_linear(problem: Problem) -> bool:
    """`auto`'s index has hinges, so no weights on the table's columns describe it."""
    return problem.keys.get("index") == AUTO


def _after_details(fit: Fit, answer: T) -> T:
    """The method's own figures come first. Their keys differ by method, so no type lists them."""
    return cast(T, {**fit.details, **answer})
