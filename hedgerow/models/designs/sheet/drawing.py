"""Draw up a sheet that pays as another contract does, as nearly as a few phases can."""

import re
from calendar import month_abbr
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Ints, Mask, expectation, spread, unitless
from hedgerow.models.contracts.payout import Formula
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.rounding import round_step, two_figures_down
from hedgerow.models.designs.sheet.choice import EXIT, Ramp, choose_ramps
from hedgerow.models.designs.sheet.franchise import seldom_passed, with_franchise
from hedgerow.models.designs.sheet.terms import SheetTerms, Sketch
from hedgerow.models.pricing.forecast import Indices
from hedgerow.models.scenarios import ReadingFacts, Scenarios

SHARE = 0.85
"""Of the cover that is copied. A cruder index earns less."""
_LEAST_DEVIATION = 0.2
"""As a share of the region's, so that a zone where a reading hardly varies is not paid on it."""
_STEPS_A_DEVIATION = 4
_DROUGHT = ("rain", "soil_moisture", "greenness")
"""The roles whose low values are the first thing that an agronomist would insure."""
_UNDER_CAP = 0.9
"""The share of a cap to which a franchise above it is brought."""


@dataclass(frozen=True)
class Cover:
    """What a contract of `auto` pays."""

    ticks: Floats
    """(zone,)"""
    per_tick: Floats
    """(zone, scenario) payouts for each unit of the tick, so that all zones count alike."""

    @classmethod
    def of(cls, formula: Formula, indices: Indices) -> Self:
        ticks, paid = formula.legs[0].layers[-1].tick, formula.paid_on(indices)
        if not ticks.any():
            return cls(ticks, np.zeros(paid.shape))
        return cls(ticks, paid / np.where(ticks > 0, ticks, np.nan)[:, None])


@dataclass(frozen=True)
class Drawing:
    design: DesignMethod
    scenarios: Scenarios

    def sketches(self, free: Cover, limited: Cover, most: int) -> list[Sketch]:
        """At most `most` phases that follow `auto`, without and with its limit on frequency.

        The few seasons in which rare cover pays are too few to choose phases on. So they are chosen
        on all the seasons that are bad enough to pay without the limit, and then sized on the few.
        """
        target, anomalies = free.per_tick, self._anomalies
        scale, weights = spread(target), self.scenarios.weights
        ramps = choose_ramps(anomalies, unitless(target, scale), self._clashes, self._harms, most)
        if (limit := self.design.max_frequency) is not None:
            wanted = limited.per_tick
            sums = np.where(np.isnan(wanted), np.nan, sum(ramp(anomalies) for ramp in ramps))
            passed = sums * (sums > seldom_passed(sums, weights, limit)[:, None])
            scale = float(np.nansum(wanted * weights) / (np.nansum(passed * weights) or np.inf))
        ramps.sort(key=lambda ramp: (self._facts[ramp.column].start, ramp.column, ramp.side))
        return [self._sketch(ramp, SHARE * scale * limited.ticks) for ramp in ramps]

    def terms(self, sketches: list[Sketch], share: Floats) -> SheetTerms:
        """About a (zone,) share of the sketches, within the limits on payouts and frequency."""
        ceiling, limit = self.design.caps(self.scenarios), self.design.max_frequency
        is_stated = self.design.max_payout or self.design.sum_insured
        if not is_stated and np.isfinite(ceiling).all():
            ceiling = two_figures_down(ceiling)
        while True:
            terms = SheetTerms.of(sketches, share, ceiling)
            if limit is None:
                return terms
            terms = with_franchise(terms, self.design, self.scenarios, limit)
            assert terms.franchise is not None
            if not (over := terms.franchise > terms.cap).any():
                return terms
            # Lower rates bring a franchise under a low ceiling, and pay in the same seasons. Where
            # the phases are all paid in full too often, nothing helps.
            lower = _UNDER_CAP * terms.cap / terms.franchise * (ceiling < terms.total)
            share = share * np.where(over, lower, 1.0)

    @cached_property
    def columns(self) -> list[int]:
        """The readings that a phase may pay on: plain ones of measured variables, which vary."""
        scenarios, spec = self.scenarios, self.scenarios.spec
        names, weather = scenarios.readings, scenarios.weather
        plain = set(names)
        if spec is not None:
            plain = {
                each.name
                for each in spec.readings
                if each.variable not in spec.derived
                and re.fullmatch(rf"{re.escape(each.variable)}_(season|m\d\d.*)", each.name)
                and each.is_plain
                and each.statistic in ("total", "mean")
                and not each.anomaly
            }
        varies = (np.nanmax(weather, axis=1) > np.nanmin(weather, axis=1)).any(axis=0)
        if not (columns := [k for k, name in enumerate(names) if name in plain and varies[k]]):
            raise InputError("no measured variable varies between seasons, so no phase can pay.")
        return columns

    @cached_property
    def _facts(self) -> list[ReadingFacts]:
        names = [self.scenarios.readings[k] for k in self.columns]
        return [self.scenarios.facts.get(name, ReadingFacts(name, None, 0, 1)) for name in names]

    @cached_property
    def _from_normal(self) -> Floats:
        """(reading, zone, scenario)"""
        values = np.moveaxis(self.scenarios.weather, -1, 0)[self.columns]
        return values - expectation(values, self.scenarios.weights)[..., None]

    @cached_property
    def _deviations(self) -> Floats:
        """(reading, zone)"""
        own = np.sqrt(expectation(self._from_normal**2, self.scenarios.weights))
        return np.maximum(own, _LEAST_DEVIATION * np.sqrt((own**2).mean(axis=1, keepdims=True)))

    @property
    def _anomalies(self) -> Floats:
        values = self._from_normal / self._deviations[..., None]
        values[~np.isfinite(values)] = 0.0
        return values

    @property
    def _clashes(self) -> Mask:
        """Readings of one variable that share days, which would then count twice."""
        variables, starts, ends = (
            np.array([getattr(fact, key) for fact in self._facts])
            for key in ("variable", "start", "end")
        )
        before = starts[:, None] < ends
        return (variables[:, None] == variables) & before & before.T

    @property
    def _harms(self) -> Ints:
        return np.array([-1 if fact.role in _DROUGHT else 0 for fact in self._facts])

    def _sketch(self, ramp: Ramp, ticks: Floats) -> Sketch:
        """Its levels hang on the normal of the cover year, by the forecast that will price it."""
        column, deviation = self.columns[ramp.column], self._deviations[ramp.column]
        forecast = self.design.forecaster(
            lambda weather: {"index": weather[..., column]}, lambda x: ramp.side * x["index"], {}
        )(self.scenarios)
        normal = expectation(forecast.indices["index"], forecast.weights)
        step = round_step(float(deviation.mean()) / _STEPS_A_DEVIATION)
        strike, end = (
            np.round((normal + ramp.side * level * deviation) / step) for level in (ramp.knot, EXIT)
        )
        rate, room = ticks * ramp.slopes / deviation, np.full(len(normal), np.inf)
        if ramp.side < 0 and (self.scenarios.ends.low[..., column] == 0).all():
            rate = rate * (strike > 0)
            strike = room = np.maximum(strike, 1)
        width = np.clip(ramp.side * (end - strike), 1, room)
        name = _name(self._facts[ramp.column], ramp.side)
        return Sketch(name, column, ramp.side, step, strike, width, room, rate)


def _name(facts: ReadingFacts, side: int) -> str:
    """Such as "low rain_mm Jun-Aug". One variable has one phase a side on any day."""
    days = [day for day in facts.window if day]
    dekads = facts.end - facts.start < 0.5
    parts = [f"{int(day[3:])} " * dekads + month_abbr[int(day[:2])] for day in days]
    when = "-".join(parts[:1] if facts.end - facts.start < 1.5 and not dekads else parts)
    return f"{'high' if side > 0 else 'low'} {facts.variable} {when}".strip()
