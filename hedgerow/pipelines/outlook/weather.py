"""The weather that an outlook may know: the season so far, and the seasons before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from hedgerow.data.weather.blocks import natural_ends
from hedgerow.data.weather.source_series import completed, take_reading
from hedgerow.data.zones.joining import StudyZones
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.outlook.splice import only
from hedgerow.models.weather.history import against_normal, rolling_moments
from hedgerow.models.weather.measuring import measure
from hedgerow.models.weather.normals import anomalies
from hedgerow.models.weather.periods import ONE_DAY, Days, Series
from hedgerow.models.weather.readings import Reading, WeatherSpec
from hedgerow.models.weather.timing import (
    calendar_years,
    data_end,
    period_stops,
    periods_read,
    why_provisional,
)

Weather = Mapping[str, Series]
_FURTHEST_AHEAD = 50


@dataclass(frozen=True)
class KnownWeather:
    """On the contract's zones, in their order. Nothing after `day` is in it."""

    spec: WeatherSpec
    year: int
    day: date
    place: str
    measured: Weather
    """With its gaps, from the first year given until the season's end."""
    is_preliminary: bool = False
    """Whether the files call some values so. They are then among its substitutes."""

    @classmethod
    def of(cls, series: Weather, place: str, contract: Contract, year: int, day: date) -> Self:
        spec, needed = contract.weather, calendar_years(contract.weather, year)
        series = {name: series[name] for name in sorted(spec.measured_variables)}
        first = min(each.years.start for each in series.values())
        last = max(each.years.stop for each in series.values()) - 1
        if not first <= needed.stop - 1 <= last + _FURTHEST_AHEAD:
            raise InputError(
                f"{place}: the weather is of {first} to {last}, which says nothing of the season "
                f"of {year}. Add it, or choose another year."
            )
        years = range(min(first, needed.start - 1), needed.stop)
        whole = cls(spec, year, day, place, on_zones(series, place, list(contract.zones), years))
        return cls(spec, year, day, place, whole._until(whole.measured, day))

    @property
    def zones(self) -> list[str]:
        return next(iter(self.measured.values())).zones

    @property
    def season_dates(self) -> tuple[Days, Days]:
        """The first day, and the day after the last."""
        season = self.spec.season
        return season.dates(self.year, season.start, season.end)

    @cached_property
    def past(self) -> Weather:
        """The measured series, with the gaps filled that the contract fills."""
        return self._filled(self.measured)

    @cached_property
    def past_years(self) -> Ints:
        return np.arange(next(iter(self.measured.values())).years.start, self.year)

    def so_far(self, day: date) -> Weather:
        """The season's own calendar years, as they were known on a day."""
        years = calendar_years(self.spec, self.year)
        wider = range(years.start - 1, years.stop)  # A gap is filled from its own season.
        known = self._until({name: s.within(wider) for name, s in self.measured.items()}, day)
        return {name: each.within(years) for name, each in self._filled(known).items()}

    def stand_ins(self, so_far: Weather, day: date) -> dict[str, Mask]:
        """By variable, the (zone, period) values that are read, and that late data may replace.

        Those of a fallback, a fill rule, another station or fewer cells count for certain only
        once a statement is final. So do the days of the latest month of scenes.
        """
        if not (self.is_preliminary or why_provisional(self.spec, self.year, True, day)):
            return {name: np.zeros(each.values.shape, bool) for name, each in so_far.items()}
        found = {}
        for name, each in so_far.items():
            known, late = ~np.isnan(each.values), each.substituted
            if self._are_scenes(name) and day <= data_end(self.spec, self.year):
                late = late | (self.stops(name, each) > self.reach(so_far)[name][:, None])
            found[name] = known & late & periods_read(each, name, self.spec, self.year)
        return found

    def stops(self, name: str, series: Series) -> Days:
        """(period,): the day on which each of a variable's values can first be known."""
        return period_stops(series, self.spec.season, self._are_scenes(name))

    def _are_scenes(self, name: str) -> bool:
        return any(f.variables[name].scenes for f in self.spec.sources if name in f.variables)

    def reach(self, so_far: Weather) -> dict[str, Days]:
        """By variable, each zone's last observed day up to the season's end; NaT without any."""
        found, stop = {}, self.season_dates[1]
        for name, each in so_far.items():
            stops = self.stops(name, each)
            counts = (stops <= stop) | periods_read(each, name, self.spec, self.year)
            days = np.where(
                ~np.isnan(each.values) & counts, stops - ONE_DAY, np.datetime64("NaT", "D")
            )
            found[name] = np.fmax.reduce(days, axis=1)
        return found

    def gaps(self, so_far: Weather) -> Ints:
        """(zone,): how many values are missing that the contract reads, and that are due.

        A value is due once its variable is known, in any zone, for that period or a later one.
        """
        count, reach = np.zeros(len(self.zones), np.int64), self.reach(so_far)
        for name, each in so_far.items():
            due = self.stops(name, each) - ONE_DAY <= np.fmax.reduce(reach[name])
            due &= periods_read(each, name, self.spec, self.year)
            count += np.isnan(each.values[:, due]).sum(axis=1)
        return count

    @cached_property
    def present(self) -> Mask:
        """(zone,): where the files have any weather."""
        return np.any([~np.isnan(s.values).all(axis=1) for s in self.measured.values()], axis=0)

    @cached_property
    def floors(self) -> dict[str, float]:
        """The least value of each variable that cannot be negative."""
        ends = natural_ends(self.spec.sources)
        names = [name for name in self.measured if name in ends and ends[name][0] == 0]
        return {name: float(np.nanmin(self.measured[name].values, initial=0.0)) for name in names}

    def with_anomaly(self, reading: Reading, values: Floats) -> Floats:
        """(zone, any) values of a reading, against the normal of the season under way."""
        if reading.anomaly is None:
            return values
        if reading.rolling:
            return against_normal(reading.anomaly, values, *self._rolling[reading.name])
        return anomalies(reading.anomaly, values, self.zones, self.spec.normals[reading.name])

    def readings_of(self, series: Weather, years: Ints) -> Floats:
        """(zone, year, reading) as they are settled, from measured and derived series."""
        each = [take_reading(series, r, self.spec, years)[0] for r in self.spec.readings]
        return np.stack(each, axis=-1)

    @cached_property
    def past_with_derived(self) -> Weather:
        return completed(self.measured, self.spec)

    @cached_property
    def past_before_anomalies(self) -> dict[str, Floats]:
        """By reading, its (zone, past year) values."""
        series, years = self.past_with_derived, self.past_years
        return {r.name: measure(series, r, self.spec, years)[0] for r in self.spec.readings}

    @cached_property
    def _rolling(self) -> dict[str, Floats]:
        years, unknown = np.append(self.past_years, self.year), np.full(len(self.zones), np.nan)
        return {
            reading.name: rolling_moments(
                np.column_stack([self.past_before_anomalies[reading.name], unknown]),
                *(self.zones, years, reading.rolling, self.spec.normals[reading.name]),
            )[..., -1:]
            for reading in self.spec.readings
            if reading.rolling
        }

    def _until(self, series: Weather, day: date) -> Weather:
        limit = np.datetime64(day, "D") + ONE_DAY
        return {name: only(each, self.stops(name, each) <= limit) for name, each in series.items()}

    def _filled(self, series: Weather) -> Weather:
        return completed(series, self.spec.model_copy(update={"derived": {}}))


def on_zones(series: Weather, place: str, zones: list[str], years: range) -> dict[str, Series]:
    """Series that share their zones, on the contract's and on just these years."""
    theirs = next(iter(series.values())).zones
    links = StudyZones(zones, "the contract", closed=True).join(theirs, {}, place, [])
    laid_out = {}
    for name, each in series.items():
        both = range(min(each.years.start, years.start), max(each.years.stop, years.stop))
        laid_out[name] = each.renamed(links).over(zones, both).within(years)
    return laid_out
