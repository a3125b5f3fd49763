"""`index = "auto"`: the index is `auto`'s, and a method's own optimiser sets the terms on it."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import model_validator

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, expectation, spread
from hedgerow.models.contracts.payout import Formula, Index, LayerTerms
from hedgerow.models.designs.auto.auto_design import Auto
from hedgerow.models.designs.base import DesignMethod, Fit
from hedgerow.models.designs.prediction import Prediction, strata
from hedgerow.models.designs.validated import NOT_FOLLOWED
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.threads import serial_blas
from hedgerow.models.weather.readings import Monthly

AUTO = "auto"
_AS_AUTO = ("burn", "credibility")
"""The keys of the price that take `auto`'s defaults along with its index."""
_HAIR = 1e-9
_ERROR_EDGES = np.array([0, 0.5, 0.75, 0.88, 0.95, 0.985, 1])
"""The quantiles between which the index's errors are averaged: finest where risk is measured."""


class TwoStageDesign(DesignMethod):
    """A method that can leave its index to `auto`, and choose only the terms."""

    index: str

    @model_validator(mode="before")
    @classmethod
    def _priced_as_auto(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and given.get("index") == AUTO:
            return {**{key: Auto.model_fields[key].default for key in _AS_AUTO}, **given}
        return given

    @abstractmethod
    def fit_terms(self, scenarios: Scenarios, seed: int) -> Fit:
        """The method itself, whose formula has one leg.

        With `auto`'s index the scenarios have one reading: the loss above the zone's usual one,
        as predicted by fits that did not see the season.
        """

    @abstractmethod
    def check_readings(self, scenarios: Scenarios) -> None:
        """Raise what the method would say of the readings, were it to make its own index."""

    def doubts(self, scenarios: Scenarios) -> list[str]:
        """Warnings on the record that the terms rest on."""
        return []

    @property
    def simulates(self) -> bool:
        """Whether `fit_terms` is given simulated losses, in place of those on record."""
        return False

    @property
    def first_stage(self) -> Auto:
        """The `auto` design with the keys that the two methods have in common."""
        shared = (Auto.model_fields.keys() & type(self).model_fields.keys()) - {"method"}
        return Auto(**{key: getattr(self, key) for key in shared})

    def monthly_readings(self) -> list[Monthly]:
        return self.first_stage.monthly_readings() if self.index == AUTO else []

    @property
    def searches_on_forecast(self) -> bool:
        return self.index == AUTO

    def check(self, scenarios: Scenarios) -> None:
        if self.index == AUTO:
            _refuse_namesake(scenarios)
            self.first_stage.check(scenarios)
        else:
            self.check_readings(scenarios)

    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        fit = (self._fit_on_auto if self.index == AUTO else self.fit_terms)(scenarios, seed)
        return replace(fit, warnings=self.doubts(scenarios) + fit.warnings)

    def _fit_on_auto(self, scenarios: Scenarios, seed: int) -> Fit:
        _refuse_namesake(scenarios)
        auto = self.first_stage
        with serial_blas():
            prediction = auto.predict(scenarios, seed)
            evidence = auto.evidence(prediction, scenarios, seed)
        caps, zeros = auto.largest_payouts(scenarios), np.zeros(len(scenarios.zones))
        if evidence.refusal:
            blank = LayerTerms(zeros, zeros, caps)
            return Fit(
                Formula.single(prediction.index, blank, prediction.derive),
                self.price(np.zeros(scenarios.losses.shape), scenarios),
                evidence.refusal,
                evidence.details,
                unseen_shifts={"index": prediction.shifts},
            )

        unit = prediction.loss_per_unit(auto.term_settings.slope_spread)
        index, unseen = self._unseen(prediction, unit, scenarios)
        if self.simulates:
            unseen = _simulated(unseen, prediction, scenarios)
        is_capped = np.isfinite(self.caps(scenarios)).all()
        design = self if is_capped else self.model_copy(update={"max_payout": float(caps.max())})
        fit = design.fit_terms(unseen, seed)

        (leg,) = fit.formula.legs
        slope = leg.index.weights[:, 0]
        leg = replace(leg, index=_line(index, leg.index.intercept, slope))
        if self.max_frequency is not None:
            # A strike lies on a season's index, and rounding must not decide whether that one pays.
            hair = _HAIR * spread(scenarios.losses) * np.abs(slope)
            layers = (replace(x, strike=x.strike + np.sign(x.tick) * hair) for x in leg.layers)
            leg = replace(leg, layers=tuple(layers))
        # Terms that pay where the predicted loss is low have been fitted to noise.
        follows = (unit > 0) & np.all([layer.tick * slope >= 0 for layer in leg.layers], axis=0)
        return replace(
            fit,
            formula=replace(fit.formula, legs=(leg,), derive=prediction.derive).only(follows),
            why_no_cover=f"{NOT_FOLLOWED}, or " * (not follows.all()) + fit.why_no_cover,
            details=fit.details | evidence.details,
            unseen_shifts={leg.name: (slope * unit)[:, None] * prediction.shifts},
        )

    def _unseen(
        self, prediction: Prediction, unit: Floats, scenarios: Scenarios
    ) -> tuple[Index, Scenarios]:
        """The index as a loss above the zone's usual one, and scenarios with that as their reading.

        They are the seasons that will price the terms, so that limits hold at the real premium.
        """
        in_money = _line(prediction.index, 0.0, unit)
        forecast = self.forecaster(
            lambda weather: {"index": in_money(prediction.derive(weather))},
            lambda indices: indices["index"],
            {"index": unit[:, None] * prediction.shifts},
        )(scenarios)
        usual = expectation(forecast.indices["index"], forecast.weights)
        index = replace(in_money, intercept=in_money.intercept - usual)
        climates = scenarios.climates.items()
        return index, Scenarios(
            zones=scenarios.zones,
            readings=(AUTO,),
            losses=scenarios.losses,
            weather=(forecast.indices["index"] - usual[:, None])[..., None],
            weights=forecast.weights,
            exposure=scenarios.exposure,
            years=scenarios.years,
            climates={name: index(prediction.derive(each))[..., None] for name, each in climates},
        )


def _simulated(unseen: Scenarios, prediction: Prediction, record: Scenarios) -> Scenarios:
    """Each season's predicted loss plus each size of error that the index made in unseen years.

    The best terms on the years as they fell would be fitted to a few droughts.
    """
    errors = prediction.target.sizes[:, None, None] * strata(prediction.errors, _ERROR_EDGES)
    losses = expectation(record.losses, record.weights)[:, None, None] + unseen.weather + errors
    return replace(
        unseen,
        losses=losses.reshape(len(losses), -1),
        weather=unseen.weather.repeat(errors.shape[-1], axis=1),
        weights=np.outer(unseen.weights, np.diff(_ERROR_EDGES)).ravel(),
        years=None,
        climates={},
    )


def _line(index: Index, intercept: Floats | float, slope: Floats) -> Index:
    """intercept + slope x index, each by zone."""
    return Index(intercept + slope * index.intercept, slope[:, None] * index.weights)


def _refuse_namesake(scenarios: Scenarios) -> None:
    if AUTO in scenarios.readings:
        raise InputError(
            'index = "auto" asks for the index of the method auto, but a reading has that name '
            "too. Rename the reading."
        )
