"""The outlook for one contract and season, from its files."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from hedgerow.data.study.sources import WeatherSource
from hedgerow.data.weather.ensembles import read_members
from hedgerow.data.weather.for_contract import observed_series
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Interval, Ints, Mask
from hedgerow.models.contracts.bounds import index_bounds
from hedgerow.models.contracts.contract import Contract, portfolio_total
from hedgerow.models.outlook.locked import least_payout
from hedgerow.models.outlook.splice import only
from hedgerow.models.weather.periods import ONE_DAY, Days
from hedgerow.models.weather.timing import calendar_years, data_end, periods_read
from hedgerow.pipelines.outlook.members import FEWEST_MEMBERS, SeasonValue, Valuer
from hedgerow.pipelines.outlook.weather import KnownWeather, Weather, on_zones
from hedgerow.pipelines.settlement.settle import cover_period

log = logging.getLogger(__name__)
_FEW_SEASONS = 10


@dataclass(frozen=True)
class SeasonOutlook:
    contract: Contract
    valuer: Valuer
    """Of the contract, or of the one that it reinsures."""
    forecasts: Sequence[Weather]
    notes: list[str]

    @classmethod
    def read(
        cls,
        contract: Contract,
        sources: Sequence[WeatherSource],
        year: int | None,
        day: date,
        drift: bool = True,
        members: Sequence[Path | pd.DataFrame] = (),
    ) -> Self:
        """Without a year, it is of the season that is under way on the day, or else the next."""
        primary = contract.underlying or contract
        if primary.basis != "weather":
            raise InputError(
                f"the contract {contract.design!r} pays on measured {primary.basis}, and not on "
                "weather. Give a weather contract, or settle this one once the yields are in."
            )
        year = season_on(contract, day) if year is None else year
        notes: list[str] = []
        observed = observed_series(sources, primary.weather, notes, primary.known_ids)
        series = observed.with_preliminary_as_substitutes()
        weather = KnownWeather.of(series, observed.place, primary, year, day)
        weather = replace(weather, is_preliminary=observed.final is not None)
        forecasts = _forecasts(members, weather, notes) if members else []
        outlook = cls(contract, Valuer(primary, weather, drift), forecasts, notes)
        notes += outlook._remarks()
        for note in notes:
            log.warning(note)
        return outlook

    @property
    def weather(self) -> KnownWeather:
        return self.valuer.weather

    @cached_property
    def now(self) -> SeasonValue:
        return self._reinsured(self.primary_now)

    def earlier(self, day: date) -> SeasonValue:
        """As it looked on an earlier day, for which there is no forecast."""
        return self._reinsured(self.valuer.on(day))

    @cached_property
    def observed_to(self) -> date | None:
        """The last day of the season whose weather is used, if it has begun."""
        last = np.fmax.reduce(self._reach)
        if not last >= self.weather.season_dates[0] and (np.isnat(last) or not self.forecasts):
            return None
        return date.fromisoformat(str(last))

    @property
    def zones_observed_to(self) -> Days:
        """(zone,) of the contract: the same for each; NaT where none of its season is observed."""
        days = self._reach if self.contract.underlying is None else np.fmax.reduce(self._reach)
        begun = days >= self.weather.season_dates[0]
        return np.atleast_1d(np.where(begun, days, np.datetime64("NaT", "D")))

    @property
    def gaps(self) -> Ints:
        """(zone,) of the contract: the values so far that are missing."""
        gaps = self._primary_gaps
        return gaps if self.contract.underlying is None else np.atleast_1d(gaps.sum())

    @property
    def shown(self) -> Mask:
        """(zone,) of the contract: those of which the files say anything."""
        return self.weather.present if self.contract.underlying is None else np.array([True])

    @cached_property
    def primary_now(self) -> SeasonValue:
        """Of the weather contract, where this one reinsures it."""
        return self.valuer.on(self.weather.day, self.forecasts)

    @cached_property
    def _so_far(self) -> Weather:
        return self.weather.so_far(self.weather.day)

    @cached_property
    def _reach(self) -> Days:
        return np.fmax.reduce(list(self.weather.reach(self._so_far).values()))

    @cached_property
    def _primary_gaps(self) -> Ints:
        counted = self.weather.present & (self.observed_to is not None)
        return self.weather.gaps(self._so_far) * counted

    def _reinsured(self, primary: SeasonValue) -> SeasonValue:
        if (underlying := self.contract.underlying) is None:
            return primary

        def total(paid: Floats) -> Floats:
            zones = tuple(underlying.zones)
            return portfolio_total(underlying, self.contract.sizes, zones, paid)[..., None]

        formula, least = self.contract.formula(), total(primary.locked[:, None])
        unsettled = np.where(primary.settled, 0.0, np.nan)
        settled = ~np.isnan(total(unsettled[:, None]))
        ends = Interval(least, np.where(settled, least, np.inf))
        paid = formula(total(primary.paid))
        if np.count_nonzero(~np.isnan(paid)) < min(FEWEST_MEMBERS, paid.size):
            raise InputError(
                f"{self.weather.place}: too few past seasons. Reinsurance needs {FEWEST_MEMBERS} "
                "that are complete in every covered zone. Add the weather that is missing."
            )
        locked = least_payout(formula, index_bounds(formula, ends))
        return SeasonValue(paid, locked, settled.ravel(), primary.years)

    def _remarks(self) -> list[str]:
        weather, notes = self.weather, []
        first = cover_period(self.valuer.contract, weather.year)[0]
        last = data_end(weather.spec, weather.year)
        place, zones = weather.place, np.array(weather.zones, object)
        if self.observed_to is None and weather.day > last:
            raise InputError(
                f"{place}: there is no data for the season of {weather.year}, which ended on "
                f"{last}. Add it, or choose another year."
            )
        due = min(weather.day, last)
        for name, days in weather.reach(self._so_far).items():
            series, reached = self._so_far[name], np.fmax.reduce(days)
            stops = weather.stops(name, series)
            late = periods_read(series, name, weather.spec, weather.year) & ~(
                stops - ONE_DAY <= reached
            )
            if due >= first and (late := late & (stops - ONE_DAY <= np.datetime64(due))).any():
                notes.append(
                    f"{place}: {name} is not known from {series.edges[:-1][late][0]} on, though "
                    f"the date is {weather.day}. It is taken as still to come."
                )
        if (gappy := self._primary_gaps > 0).any():
            notes.append(
                f"{place}: {self._primary_gaps.sum():,} values of the season so far are missing, "
                f"in {listing(zones[gappy])}. Each member supplies its own, and nothing is locked "
                "by them. The season cannot be settled without them."
            )
        notes += self._on_stand_ins()
        if not weather.present.all():
            notes.append(
                f"{place}: no data, and so no outlook, for {listing(zones[~weather.present])}."
            )
        now = self.primary_now
        if (short := weather.present & np.isnan(now.paid).all(axis=1)).any():
            notes.append(
                f"{place}: no expected payout for {listing(zones[short])}, which needs its normals "
                f"and {FEWEST_MEMBERS} complete past seasons, its neighbours' too."
            )
        if 0 < (count := np.unique(now.years).size) < _FEW_SEASONS:
            notes.append(f"Only {count} past seasons finish this one, so its range is rough.")
        return notes

    def _on_stand_ins(self) -> list[str]:
        weather, zones = self.weather, np.array(self.weather.zones, object)
        late = weather.stand_ins(self._so_far, weather.day)
        counts = np.sum([each.sum(axis=1) for each in late.values()], axis=0)
        effect = "They count in what is expected, but lock nothing until the season is final"
        if not counts.any():
            for name, each in self._so_far.items():
                read = periods_read(each, name, weather.spec, weather.year)
                counts += (each.substituted & ~np.isnan(each.values) & read).sum(axis=1)
            effect = "The season is final with them, but if the data is late, settle it again"
        if not counts.any():
            return []
        return [
            f"{weather.place}: {counts.sum():,} values in {listing(zones[counts > 0])} stand in "
            "for data that has not come, as preliminary values and those of a fallback, a fill "
            f"rule or other stations do. {effect}."
        ]


def season_on(contract: Contract, day: date) -> int:
    """The season that is under way on a day, or else the next."""
    near = range(day.year - 1, day.year + 3)
    return next(year for year in near if cover_period(contract, year)[1] >= day)


def _forecasts(
    files: Sequence[Path | pd.DataFrame], weather: KnownWeather, notes: list[str]
) -> list[Weather]:
    """Each member on the contract's zones, for the part of the season that is not observed."""
    years, so_far = calendar_years(weather.spec, weather.year), weather.so_far(weather.day)
    place = listing(file if isinstance(file, Path) else "the members DataFrame" for file in files)
    wanted = {
        name: periods_read(each, name, weather.spec, weather.year) for name, each in so_far.items()
    }
    members: list[Weather] = []
    for member in read_members(files, weather.spec, notes):
        own = on_zones(member, place, weather.zones, years)
        members.append({name: only(own[name], wanted[name]) for name in own.keys() & wanted.keys()})
    for name, observed in so_far.items():
        to_come = np.isnan(observed.values) & wanted[name] & weather.present[:, None]
        given = [~np.isnan(member[name].values) & to_come for member in members if name in member]
        wanted[name] = np.any(given, axis=0)
        if to_come.any() and not wanted[name].any():
            notes.append(f"{place}: no forecast of {name} is of use, so past seasons supply it.")
        elif to_come.any():
            lacking = to_come.any(axis=1) & ~wanted[name].any(axis=1)
            last = weather.stops(name, observed)[wanted[name].any(axis=0)][-1] - ONE_DAY
            log.info("%s members forecast %s until %s.", len(given), name, last)
            if lacking.any():
                zones = listing(np.array(weather.zones)[lacking])
                notes.append(
                    f"{place}: no forecast of {name} for {zones}, so past seasons supply it."
                )
    if not any(each.any() for each in wanted.values()):
        raise InputError(
            f"{place}: it forecasts nothing that the contract reads in the season of "
            f"{weather.year} after {weather.day}. Check its dates, or leave the members out."
        )
    return members
