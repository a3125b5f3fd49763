"""Designs that pay on a predicted loss, and only where validation by whole years vouches for it."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from hedgerow.models.arrays import Floats, expectation, probabilities, spread, unitless
from hedgerow.models.contracts.payout import Formula, LayerTerms, Leg
from hedgerow.models.designs.base import Fit, PooledDesign, thin_tail
from hedgerow.models.designs.features import scaled
from hedgerow.models.designs.prediction import Prediction, Target, strata
from hedgerow.models.pricing.premium import Burn, Credibility
from hedgerow.models.risk.measures import Measure
from hedgerow.models.risk.utility import UtilityRisk
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.threads import serial_blas

SIGNIFICANCE = 0.025
NOT_FOLLOWED = "this zone's losses do not follow the index"
_GRID = 32


@dataclass(frozen=True, kw_only=True)
class TermSettings:
    """How strikes and ticks are set on a prediction. Each method brings its own values."""

    strikes: Floats
    """Those that are tried, in standard deviations of the index above its mean."""
    ticks: Floats
    """Those that are tried, as shares of the loss that the index predicts."""
    near_best: float
    """Terms whose gain is within about this share of the best are averaged with it."""
    price_margin: float
    """Terms are chosen as if cover cost this many times its price, which is only an estimate."""
    ramp: float
    """In standard deviations of the index: how far past a trigger the payout regains its line."""
    tick_per_correlation: float
    """Times its out-of-fold correlation, the share of the best tick that an index is sold with."""
    most_tick_share: float
    correlation_range: tuple[float, float]
    """A correlation on a few decades is too uncertain to be taken beyond these."""
    slope_spread: float
    """How far a zone's slope is expected to lie from the region's, as a share of it."""


@dataclass(frozen=True)
class Shape:
    """One zone's terms in any zone: the strike in standard deviations of the index above its mean,
    and the tick as a share of the loss that the index predicts."""

    strike: float
    tick: float
    gain: float
    """The share of the risk's excess over the mean loss that they remove."""


@dataclass(frozen=True)
class Evidence:
    """What the years that its fits did not see say of a prediction."""

    shape: Shape
    refusal: str
    """Why no zone may be covered on it; empty if cover may be offered."""
    details: dict[str, Any]


class ValidatedDesign(PooledDesign):
    """Everything is chosen, and priced, on predictions for years that the fits did not see."""

    term_settings: ClassVar[TermSettings]

    burn: Burn = "out-of-fold"
    credibility: Credibility = "estimated"

    @abstractmethod
    def predict(self, scenarios: Scenarios, seed: int) -> Prediction: ...

    @property
    def searches_on_forecast(self) -> bool:
        return True

    def check(self, scenarios: Scenarios) -> None:
        Target.of(scenarios)
        scaled(scenarios, "anomaly")

    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        with serial_blas():
            return self.cover(self.predict(scenarios, seed), scenarios, seed)

    def cover(self, prediction: Prediction, scenarios: Scenarios, seed: int) -> Fit:
        """Strikes and ticks on the prediction, or no cover with the reason."""
        evidence = self.evidence(prediction, scenarios, seed)
        zeros = np.zeros(len(scenarios.zones))
        blank = LayerTerms(zeros, zeros, self.largest_payouts(scenarios))
        formula = Formula.single(prediction.index, blank, prediction.derive)
        restated = formula.indices(scenarios.weather)["index"]
        layers = self._layers(prediction, evidence.shape, formula, restated, scenarios)
        offered = replace(formula, legs=(Leg("index", prediction.index, layers),))
        paid = offered.paid_on({"index": restated + prediction.shifts})

        why = NOT_FOLLOWED
        if self.max_frequency is not None:
            why += ", or no season would pay once the strike keeps to max_frequency"
        if evidence.refusal:
            why, offered = evidence.refusal, formula
        known = scenarios.known & ~np.isnan(paid)
        net = scenarios.losses - paid + self.markup * expectation(paid, scenarios.weights)[:, None]
        uninsured, validated = (
            self.risks(np.where(known, each, np.nan), scenarios).item()
            for each in (scenarios.losses, net)
        )
        details = evidence.details | {"uninsured": uninsured, "validated_risk": validated}
        return Fit(
            offered,
            self.price(offered.paid_on({"index": restated}), scenarios),
            why,
            details,
            thin_tail(scenarios, self.tail_level) + self.revenue_warnings(scenarios),
            unseen_shifts={"index": prediction.shifts},
        )

    def evidence(self, prediction: Prediction, scenarios: Scenarios, seed: int) -> Evidence:
        """The two tests that a prediction must pass before anything is sold on it."""
        shape, p_value = self.shape(prediction, scenarios), prediction.p_value(seed)
        target, refusal = prediction.target, ""
        explained = max(target.correlation(prediction.unseen), 0.0) ** 2
        if p_value > SIGNIFICANCE:
            refusal = (
                "the weather does not predict losses in unseen years better than chance "
                f"(p = {p_value:.3f}; cover needs {SIGNIFICANCE})"
            )
        elif shape.gain <= 0:
            refusal = (
                f"the weather explains {explained:.0%} of losses in unseen years, "
                "too little for cover to be worth its premium"
            )
        details = {
            "p_value": p_value,
            "explained": explained,
            "terms": len(prediction.derive.terms),
            "blend": {"neighbours": 0.0 if target.neighbours is None else target.neighbour_share},
        }
        return Evidence(shape, refusal, details)

    def shape(self, prediction: Prediction, scenarios: Scenarios) -> Shape:
        """The strike and tick that minimise the risk of simulated losses.

        Each of those is an out-of-fold prediction plus a residual, over all pairs.
        The best terms on the years as they fell would be fitted to a few droughts.
        """
        target, settings = prediction.target, self.term_settings
        edges = np.linspace(0, 1, _GRID + 1)
        index, noise = (strata(x, edges) for x in (prediction.predicted, prediction.errors))
        size = float(target.sizes.mean())
        losses = size * np.add.outer(index, noise).ravel()

        strikes = settings.strikes * spread(index)
        grid = np.array([(strike, tick) for strike in strikes for tick in settings.ticks])
        paid = size * grid[:, 1:] * np.maximum(index - grid[:, :1], 0.0)
        if self.max_frequency is not None:
            paid[:, : -max(round(self.max_frequency * _GRID), 1)] = 0.0
        premiums = settings.price_margin * self.markup * paid.mean(axis=1, keepdims=True)
        affordable = np.minimum(self.premium_limit / (premiums + 1e-300), 1.0)
        gained = np.vstack([affordable * (paid - premiums), np.zeros(_GRID)])  # Last, no cover.
        net = (losses.reshape(_GRID, _GRID) - gained[..., None]).reshape(len(gained), -1)

        measure = self.measure_on(scenarios, scenarios.known)
        if isinstance(measure, UtilityRisk):
            usual = float(scenarios.losses[scenarios.known].mean())
            measure = replace(measure, revenue=np.full(losses.size, measure.revenue.mean() - usual))
        risks = measure.of_rows(net, np.broadcast_to(1 / losses.size, net.shape))
        gains = unitless(risks[-1] - risks[:-1], max(risks[-1] - losses.mean(), 1e-9 * size))
        closeness = np.exp((gains - gains.max()) / (settings.near_best * abs(gains.max()) + 1e-9))
        strike, tick = np.average(grid, axis=0, weights=closeness).tolist()
        return Shape(strike / spread(index), tick, float(gains.max()))

    def largest_payouts(self, scenarios: Scenarios) -> Floats:
        """By default no payout exceeds the gap between the best and the worst loss on record."""
        widest = float(np.nanmax(scenarios.losses) - np.nanmin(scenarios.losses)) or 1.0
        is_stated = self.max_payout or self.sum_insured
        return self.caps(scenarios) if is_stated else np.minimum(scenarios.exposure, widest)

    def _layers(
        self,
        prediction: Prediction,
        shape: Shape,
        blank: Formula,
        restated: Floats,
        scenarios: Scenarios,
    ) -> tuple[LayerTerms, ...]:
        """Strikes are set on the forecast that will price them. `restated` is the fitted index."""
        unseen = {"index": prediction.shifts}
        forecast = self.forecaster(blank.indices, lambda x: x["index"], unseen)(scenarios)
        ahead = forecast.indices["index"]
        usual = expectation(ahead, forecast.weights)
        deviation = np.sqrt(expectation((ahead - usual[:, None]) ** 2, forecast.weights))
        strike = usual + shape.strike * deviation
        # An index that has shown more skill is likelier to keep it, and earns more cover.
        settings = self.term_settings
        skill = prediction.target.skill(prediction.unseen, settings.correlation_range)
        share = min(settings.tick_per_correlation * skill, settings.most_tick_share)
        tick = shape.tick * share * prediction.loss_per_unit(settings.slope_spread)
        line = LayerTerms(tick, strike, blank.cap)
        layers: tuple[LayerTerms, ...] = (line,)
        if self.max_frequency is not None:
            rare = Measure("var", 1 - self.max_frequency)
            # Each zone keeps to the limit in its fitted seasons, and in the priced ones.
            triggers = [
                rare.of_rows(np.nan_to_num(index), probabilities(weights, ~np.isnan(index)))
                for index, weights in ((restated, scenarios.weights), (ahead, forecast.weights))
            ]
            layers = _franchise(line, np.maximum(*triggers), settings.ramp * deviation)
        pays = (layers[0](ahead) > 0).any(axis=1)
        return tuple(layer.only(pays) for layer in layers)


def _franchise(line: LayerTerms, trigger: Floats, ramp: Floats) -> tuple[LayerTerms, LayerTerms]:
    """Nothing up to the trigger, and from a `ramp` beyond it all that the line pays.

    Raising the line's strike would pay as seldom, but take the same amount off every bad year.
    """
    start = np.maximum(trigger, line.strike)
    reached = line.tick * (start + ramp - line.strike)
    rise = LayerTerms(reached / np.maximum(ramp, 1e-12), start, np.minimum(reached, line.cap))
    return rise, replace(line, strike=start + ramp)
