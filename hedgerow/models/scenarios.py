"""What a design method is given: losses and weather, by zone and scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hedgerow.models.arrays import Floats, Interval, Ints, Mask
from hedgerow.models.weather.readings import WeatherSpec


@dataclass(frozen=True)
class ReadingFacts:
    """What a design may know of a reading, beyond its values."""

    variable: str
    role: str | None
    """What a plain total or mean is of: "rain", "tmax", or a derived variable such as "heat"."""
    start: float
    end: float
    """With `start`, its window, in months from the season's start."""
    window: tuple[str, str] = ("", "")
    """The same as month-days."""

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


@dataclass(frozen=True)
class History:
    """The seasons behind a study's scenarios, from which a price is forecast."""

    observed: Floats
    """(zone, scenario, reading), as it was."""
    warmed: Floats
    """The same, had every season been as warm as the trend in temperature puts the cover."""
    warming: float
    """That trend, in °C a year."""
    ahead: Floats
    """(scenario,): the years from each season to the middle of the cover."""
    drifts: Mask
    """(reading,): where the study lets the weather be restated."""

    def of(self, scenarios: Mask | slice, readings: list[int] | slice) -> "History":
        observed, warmed = (
            each[:, scenarios][..., readings] for each in (self.observed, self.warmed)
        )
        return History(observed, warmed, self.warming, self.ahead[scenarios], self.drifts[readings])


@dataclass(frozen=True)
class Expected:
    """The harvest that a cover on measured yield is written for."""

    yields: Floats
    """(zone,)"""
    price: float
    """Of one unit of yield, in the study's unit of amounts."""
    projected_price: float
    """The same price, as the reading "harvest_price" is quoted."""


@dataclass(frozen=True)
class Scenarios:
    """Seasons that could recur in the cover year. NaN marks what is not known.

    In a study a scenario is a past year, restated to the cover year's yields and climate.
    """

    zones: tuple[str, ...]
    readings: tuple[str, ...]
    """Names of the weather columns."""
    losses: Floats
    """(zone, scenario), in the study's unit of amounts."""
    weather: Floats
    """(zone, scenario, reading), in the user's units. Taking out a drift can leave a value that
    cannot occur. Terms are fitted on it as it is, but never priced so."""
    weights: Floats
    """(scenario,), positive; only their ratios matter."""
    exposure: Floats
    """(zone,): the most that a zone can lose; infinite where that is not known."""
    years: Ints | None = None
    """(scenario,): the past year behind each scenario, in a study."""
    facts: dict[str, ReadingFacts] = field(default_factory=dict)
    """By reading, in a study."""
    history: History | None = None
    """In a study. Without it the scenarios are all that can happen, and are priced as they are."""
    climates: dict[str, Floats] = field(default_factory=dict)
    """Weather from each climate model, as (zone, season, reading), with seasons of its own."""
    neighbours: Floats | None = None
    """(zone, zone) spatial weights, where there are shapes; a row of NaN for a zone with none."""
    spec: WeatherSpec | None = None
    """How the readings are defined, in a study."""
    held_out: tuple[int, ...] = ()
    """The years that `take` has left out."""
    expected: Expected | None = None
    """Where the readings are yields and harvest prices."""
    possible: dict[str, Interval] = field(default_factory=dict)
    """By reading, the (zone,) ends that no weather can take it past, where it has any."""

    @cached_property
    def ends(self) -> Interval:
        """(zone, 1, reading): the least and the most that each reading can be."""
        ends = np.empty((2, len(self.readings), len(self.zones)))
        ends[0], ends[1] = -np.inf, np.inf
        for column, name in enumerate(self.readings):
            if name in self.possible:
                ends[:, column] = self.possible[name]
        return Interval(*ends.transpose(0, 2, 1)[:, :, None])

    def possible_in(self, weather: Floats) -> Floats:
        """(zone, season, reading) weather that was moved, kept to what can occur."""
        return np.clip(weather, *self.ends)

    def in_reference(self, reading: str) -> Floats:
        """(zone, season): a ranked reading in its reference seasons, as it was observed."""
        record = self.spec.reference_values.get(reading) if self.spec else None
        if record is None:
            return self.weather[..., self.readings.index(reading)]
        years = np.arange(record.years[0], record.years[1] + 1)
        values = np.array([record.zones.get(z, [None] * years.size) for z in self.zones], float)
        return values[:, ~np.isin(years, self.held_out)]

    @cached_property
    def known(self) -> Mask:
        """(zone, scenario): where both the loss and all the weather are known."""
        return ~np.isnan(self.losses) & ~np.isnan(self.weather).any(axis=-1)

    def take(self, keep: Mask) -> "Scenarios":
        """Some of the scenarios."""
        return replace(
            self,
            losses=self.losses[:, keep],
            weather=self.weather[:, keep],
            weights=self.weights[keep],
            years=None if self.years is None else self.years[keep],
            history=self.history and self.history.of(keep, slice(None)),
            held_out=() if self.years is None else (*self.held_out, *self.years[~keep].tolist()),
        )

    def of_readings(self, names: Sequence[str]) -> "Scenarios":
        if tuple(names) == self.readings:
            return self
        columns = [self.readings.index(name) for name in names]
        return replace(
            self,
            readings=tuple(names),
            weather=self.weather[..., columns],
            history=self.history and self.history.of(slice(None), columns),
            climates={name: weather[..., columns] for name, weather in self.climates.items()},
        )

    def folds(self, seed: int, count: int = 5) -> Ints:
        """(scenario,): a cross-validation fold for each scenario.

        Zones share a year's weather, so a year is never split between folds.
        """
        used = np.flatnonzero(self.known.any(axis=0))
        folds = np.zeros(self.weights.size, dtype=np.int64)
        folds[np.random.default_rng(seed).permutation(used)] = np.arange(used.size) % count
        return folds
