"""Turn a window's past into weighted scenarios for its years of cover."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from hedgerow.data.study.study_file import Study
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Interval, Ints, by_reading
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.designs.indices import most_correlated
from hedgerow.models.scenarios import History, Scenarios
from hedgerow.models.weather.drift import (
    TREND_HALF_LIFE,
    drift_credibility,
    recency,
    regional_trend,
    restate,
    weather_drift,
)
from hedgerow.models.weather.readings import WeatherSpec
from hedgerow.pipelines.fitting.detrend import LossModel, fit_losses, restated_losses
from hedgerow.pipelines.fitting.possible import possible_readings
from hedgerow.pipelines.fitting.readings import facts_of, picks_one_reading, shown_to
from hedgerow.pipelines.fitting.window import Window, usable_weather, without_weather
from hedgerow.pipelines.ingest.panel import outcome_of, spec_of


@dataclass(frozen=True)
class Training:
    """All that a design may know when it writes a contract for the window's years of cover.

    The weather is gathered on first use, since settling a fold needs only its losses.
    """

    study: Study
    window: Window
    places: tuple[Ints, Ints, Ints]
    """Of the zones, years and readings that are fitted on, within the window's."""
    loss_model: LossModel
    losses: Floats
    """(zone, scenario), restated to the first year of cover."""
    shortage: str = ""
    """Why no contract can be fitted, in a fold that has enough losses but too little weather."""

    @property
    def cover(self) -> range:
        return self.window.cover

    @property
    def spec(self) -> WeatherSpec:
        return spec_of(self.window.seen)

    @cached_property
    def zones(self) -> list[str]:
        return self.window.seen.indexes["zone"][self.places[0]].tolist()

    @cached_property
    def years(self) -> Ints:
        """The past year behind each scenario."""
        return self.window.seen.indexes["year"].to_numpy()[self.places[1]]

    @property
    def left_out(self) -> dict[str, str]:
        """Zones that get no cover, with the reason."""
        why = f"fewer than {self.study.backtest.min_years} years to fit on have all the data"
        zones, unread = self.window.seen.indexes["zone"], self.window.seen["unread"].to_numpy()
        unused = zones[unread.all(axis=1) & unread.any(axis=1)]
        return {
            zone: "the term sheet gives it no amount" if zone in unused else why
            for zone in zones.delete(self.places[0]).tolist()
        }

    @property
    def shared_readings(self) -> list[str]:
        """Those that are not one design's own."""
        return self._by_reading("reading")[~self._by_reading("private")].tolist()

    @property
    def degree(self) -> dict[str, float]:
        """By measured temperature, one degree Celsius in its own unit."""
        seen = self.window.seen
        return json.loads(seen["temperature"].attrs["degree"]) if "temperature" in seen else {}

    @property
    def market(self) -> xr.Dataset:
        """The yields, prices and deflator that were seen, as far as the study has them."""
        seen = self.window.seen
        return seen[[name for name in ("yield", "price", "deflator") if name in seen]]

    @cached_property
    def without_weather(self) -> Scenarios:
        """The scenarios' losses alone."""
        return Scenarios(
            zones=tuple(self.zones),
            readings=(),
            losses=self.losses,
            weather=np.empty((*self.losses.shape, 0)),
            weights=recency(self._ahead, self.study.scenarios.half_life or np.inf),
            exposure=self.loss_model.exposure(self.zones, self.cover.start),
            years=self.years,
        )

    @cached_property
    def scenarios(self) -> Scenarios:
        """With each reading moved along its own drift."""
        seen, history = self.window.seen, self._history
        restated = restate(history.observed, history.ahead[:, None] * self.drift)
        readings = self._by_reading("reading").tolist()
        modelled = {
            name: weather.reindex(zone=self.zones, reading=readings).to_numpy()
            for name, weather in self.window.climates.items()
        }
        shapes = seen["shape"].to_numpy()[self.places[0]] if "shape" in seen else None
        scenarios = replace(
            self.without_weather,
            readings=tuple(readings),
            weather=restated,
            facts=facts_of(seen.attrs["weather_spec"], seen.attrs["roles"]),
            history=history,
            spec=self.spec,
            neighbours=None if shapes is None else self.study.spatial.matrix(shapes),
            possible=self._possible,
        )
        changed = {k: scenarios.possible_in(restated + x) for k, x in self.changes.items()}
        if history.warming:
            history = replace(history, warmed=scenarios.possible_in(history.warmed))
        return replace(scenarios, history=history, climates=changed | modelled)

    @property
    def _possible(self) -> dict[str, Interval]:
        """A reading that has been seen past an end has no such end."""
        known = possible_readings(self.window.seen.attrs["weather_spec"], tuple(self.zones))
        names = self._by_reading("reading").tolist()
        if not names:
            return {}
        low, high = np.array([known[name] for name in names]).transpose(1, 0, 2)
        seen = self._history.observed.transpose(2, 0, 1)
        low[(np.fmin.reduce(seen, axis=2) < low).any(axis=1)] = -np.inf
        high[(np.fmax.reduce(seen, axis=2) > high).any(axis=1)] = np.inf
        return dict(zip(names, map(Interval, low, high), strict=True))

    @cached_property
    def drift(self) -> Floats:
        """(reading,): the yearly change that was taken out of the weather."""
        return weather_drift(self.years, self._history.observed) * self._history.drifts

    @cached_property
    def changes(self) -> dict[str, Floats]:
        """By climate, what it adds to the (zone, scenario, reading) weather of the cover year."""
        changes, history = {}, self._history
        for name, other in self.window.changed.items():
            like = {"zone": self.zones, "year": self.years, "reading": self._by_reading("reading")}
            changes[name] = other.reindex(like).to_numpy() - history.observed
            # A model's change counts from its baseline, and not from the cover year.
            if (since := other.attrs["since"]) is not None and history.warming:
                changes[name] -= (self._middle - since) * history.warming * self._per_degree()
        return changes

    def restated(self, design: DesignMethod) -> Scenarios:
        """The scenarios under a design's own choice of drift."""
        if design.drift != "shrunk":
            return self.scenarios
        # The credible part alone forecasts weather better, and the whole drift prices better
        # where the climate does move. Half of the doubtful part is kept.
        observed, ahead = self._history.observed, self._history.ahead
        own = shown_to(design, self.scenarios, self.shared_readings)
        drift = self.drift * np.isin(self.scenarios.readings, own)  # They are judged together.
        shrunk = drift * (1 + drift_credibility(self.years, observed, drift)) / 2
        return replace(self.scenarios, weather=restate(observed, ahead[:, None] * shrunk))

    @property
    def _middle(self) -> float:
        """A fold is priced for the middle of the years that it covers."""
        return (self.cover[0] + self.cover[-1]) / 2

    @property
    def _ahead(self) -> Floats:
        """(scenario,): the years from each to the cover."""
        return self._middle - self.years.astype(np.float64)

    @cached_property
    def _history(self) -> History:
        """One trend in temperature serves all zones."""
        observed, ahead = self._cells("weather"), self._ahead
        drifts = self._by_reading("remove_drift")
        if "temperature" not in self.window.seen or not drifts.any():
            return History(observed, observed, 0.0, ahead, drifts)
        weights = recency(ahead, TREND_HALF_LIFE)
        warming = regional_trend(self._cells("temperature"), ahead, weights).slope
        warmed = restate(observed, self._per_degree() * (warming * ahead)[None, :, None])
        return History(observed, warmed, warming, ahead, drifts)

    def _per_degree(self) -> Floats:
        change = self._cells("per_degree")
        change = np.where(np.isnan(change), 0.0, change)
        change[..., ~self._by_reading("remove_drift")] = 0.0
        return change

    def _cells(self, name: str) -> Floats:
        values = self.window.seen.variables[name].to_numpy()
        if values.ndim == 2:
            return values[np.ix_(*self.places[:2])]
        zones, years, readings = self.places
        values = values.transpose(2, 0, 1)
        for axis, places in enumerate((readings, zones, years)):
            if places.size < values.shape[axis]:
                values = values.take(places, axis)
        return by_reading(values.transpose(1, 2, 0))

    def _by_reading(self, name: str) -> np.ndarray:
        return self.window.seen.variables[name].to_numpy()[self.places[2]]


def build_training(study: Study, window: Window) -> Training:
    """Detrend, and choose the zones, years and readings that can be fitted on."""
    seen, start = window.seen, window.cover.start
    try:
        usable, shortage = usable_weather(study, seen), ""
    except InputError:
        if window.final:
            raise
        usable = usable_weather(study, without_weather(seen))
        shortage = f"no zone has {study.backtest.min_years} years with all the data to fit on"
    loss_model = fit_losses(study, seen, window.cover, window.money_year)
    losses, enough = restated_losses(study, loss_model, seen, start).to_numpy(), usable.zones
    if study.has_losses:
        enough = enough & ~np.isnan(losses).all(axis=1)
        if not enough.any():
            raise InputError(f"{outcome_of(seen).attrs['place']}: every yield before {start} is 0.")
    zones, years = np.flatnonzero(enough), np.flatnonzero(usable.complete[enough].any(axis=0))
    places = zones, years, np.flatnonzero(usable.readings)
    training = Training(study, window, places, loss_model, losses[np.ix_(zones, years)], shortage)
    return training if shortage else _on_picked_reading(training)


def _on_picked_reading(training: Training) -> Training:
    """Designs that pick one reading compare them all on their common seasons. After that they
    need only their own, and so have all its seasons and zones."""
    study, seen = training.study, training.window.seen
    designs = [design for design in study.designs if design.underlying is None]
    if not designs or not all(map(picks_one_reading, designs)):
        return training
    has_value = ~np.isnan(seen["weather"].to_numpy()[..., seen["needed"].to_numpy()])
    if (has_value.any(axis=2) == has_value.all(axis=2)).all():
        return training
    shared = training.scenarios.of_readings(training.shared_readings)
    picked = seen.indexes["reading"] == shared.readings[most_correlated(shared)]
    seen = seen.assign_coords(needed=("reading", picked), private=("reading", ~picked))
    return build_training(study, replace(training.window, seen=seen))
