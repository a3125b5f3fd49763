"""The steps of `statistics`, on arrays with a row for each zone or season."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self, assert_never

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hedgerow.models.arrays import Floats, Ints, Mask, run_lengths
from hedgerow.models.by_zone import in_zones
from hedgerow.models.weather.clauses import Crop, Period, Side
from hedgerow.models.weather.readings import Reading
from hedgerow.models.weather.season import Season
from hedgerow.models.weather.windows import Stretch

MEETS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}
Blocks = Mapping[str, Floats]
"""By variable, its (row, period) values, which are 0 outside the stretch."""
_Test = tuple[str, Side, Floats]
"""A variable, and the (zone, period of the reading) levels that it must be on one side of."""


@dataclass(frozen=True)
class Reducer:
    """A reading's statistic, with its terms laid out by zone once for all seasons.

    With the terms of one zone it takes any number of rows, which may then be seasons.
    """

    reading: Reading
    zones: Sequence[str]
    thresholds: Floats
    """(zone, period of the reading)"""
    tests: list[_Test]
    beyond: Floats
    """(zone, 1)"""
    up_to: Floats

    @classmethod
    def of(cls, reading: Reading, zones: Sequence[str], season: Season) -> Self:
        spans = reading.spans(season)
        own = [reading.threshold if each.threshold is None else each.threshold for each in spans]
        return cls(
            reading,
            zones,
            np.array([in_zones(each, zones, 0.0) for each in own]).T,
            _tests_of(reading, zones, spans),
            in_zones(reading.beyond, zones, 0.0)[:, None],
            in_zones(reading.up_to, zones, np.inf)[:, None],
        )

    def __call__(self, blocks: Blocks, stretch: Stretch, days: Floats) -> np.ndarray:
        """(row,) values, where the periods have the (period,) lengths `days`."""
        reading = self.reading
        if crop := reading.crop:
            rain, demand = blocks[reading.variable], blocks[crop.demand]
            return _wrsi(rain, demand, stretch.inside, crop, self.zones)
        return self.reduce(*self.run(self.value(blocks, stretch), stretch.inside), days)

    def value(self, blocks: Blocks, stretch: Stretch) -> np.ndarray:
        """(row, period): what each period counts for, which is 0 outside the stretch."""
        block, kind = blocks[self.reading.variable], self.reading.definition.value
        if kind == "value":
            return block
        if kind == "meets conditions":
            events = stretch.inside
            for variable, side, levels in self.tests:
                level = levels[:, stretch.owner]
                events = events & (MEETS[side](blocks[variable], level) | np.isnan(level))
            return events
        excess = (block - self.thresholds[:, stretch.owner]) * stretch.inside
        match kind:
            case "excess":
                return np.maximum(excess, 0)
            case "shortfall":
                return np.maximum(-excess, 0)
            case "is above":
                return excess > 0
            case "is below":
                return excess < 0
        assert_never(kind)

    def run(self, values: np.ndarray, inside: Mask) -> tuple[np.ndarray, Mask]:
        """What each period counts for as the end of a run, and the periods that can end one."""
        match kind := self.reading.definition.run:
            case None:
                return values, inside
            case "length":
                return run_lengths(values), inside
            case "paid days":
                length = run_lengths(values)
                return is_paid(length, self.beyond, self.up_to), inside
            case "moving total":
                days = self.reading.days or 1
                if values.shape[1] < days:
                    return np.full((len(values), 1), np.nan), np.ones((1, 1), bool)
                totals = sliding_window_view(values, days, axis=1).sum(axis=2)
                return totals, run_lengths(inside)[:, days - 1 :] >= days
        assert_never(kind)

    def reduce(self, values: np.ndarray, counted: Mask, days: Floats) -> np.ndarray:
        """(row,) values. The least or most of no periods is infinite."""
        match kind := self.reading.definition.reduction:
            case "sum":
                return values.sum(axis=1)
            case "mean":
                return (values * days).sum(axis=1) / np.maximum((counted * days).sum(axis=1), 1)
            case "min":
                return np.where(counted, values, np.inf).min(axis=1)
            case "max":
                return np.where(counted, values, -np.inf).max(axis=1)
            case "water balance" | "sowing":
                raise AssertionError(f"{kind} is a whole rule, and has no steps")
        assert_never(kind)


def _tests_of(reading: Reading, zones: Sequence[str], spans: Sequence[Period]) -> list[_Test]:
    """The conditions on a day. A level is NaN in a period that does not set it."""
    whens = [reading.when | span.when for span in spans]
    sides = dict.fromkeys(
        (variable, side) for when in whens for variable in when for side in when[variable].levels
    )
    tests = []
    for variable, side in sides:
        levels = [when[variable].levels.get(side) if variable in when else None for when in whens]
        tests.append((variable, side, np.array([in_zones(each, zones) for each in levels]).T))
    return tests


def _wrsi(rain: Floats, demand: Floats, inside: Mask, crop: Crop, zones: Sequence[str]) -> Floats:
    stage = (inside.cumsum(axis=1) - 0.5) / np.maximum(inside.sum(axis=1, keepdims=True), 1)
    kc, roots = (np.interp(stage, *np.transpose(curve)) for curve in (crop.kc, crop.roots))
    capacity, soil = in_zones(crop.capacity, zones), in_zones(crop.initial, zones)
    need, unstressed = kc * demand, (1 - crop.depletion) * capacity[:, None] * roots
    all_used = np.zeros(len(rain))
    for k in np.flatnonzero(inside.any(axis=0)):
        water = soil + rain[:, k]
        used = np.minimum(water, need[:, k] * np.minimum(1.0, water / unstressed[:, k]))
        soil = np.minimum(capacity, water - used)
        all_used += used
    needed = need.sum(axis=1)
    return np.where(needed > 0, 100 * all_used / np.where(needed > 0, needed, 1.0), 100.0)


def is_paid(place: Ints, beyond: Floats | float, up_to: Floats | float) -> Mask:
    """Whether the period at each place in a run counts."""
    return (place > beyond) & (place <= up_to)
