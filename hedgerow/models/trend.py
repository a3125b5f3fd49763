"""Trends in yields, and drift in weather."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from hedgerow.models.arrays import Floats, Ints, expectation
from hedgerow.models.params import Params

_HUBER = 1.345
_SPREADS = {"additive": 0.0, "proportional": 1.0}


class Trend(Params):
    """How a zone's expected yield, and the spread around it, change over the years."""

    trend: Literal["local", "linear", "polynomial", "robust"] = "local"
    degree: Annotated[int, Field(ge=0, le=5)] = 2
    """Of the polynomial."""
    window: Annotated[int, Field(ge=5)] = 30
    """The local trend is a line through this many of the nearest years on record."""
    spread: Annotated[float, Field(ge=0, le=1)] = 0.5
    """Shortfalls grow with the expected yield to this power."""

    @field_validator("spread", mode="before")
    @classmethod
    def _named_spread(cls, value: object) -> object:
        if isinstance(value, str) and value not in _SPREADS:
            raise ValueError(
                f'{value!r} is not "additive", "proportional" or a number from 0 to 1.'
            )
        return _SPREADS[value] if isinstance(value, str) else value

    def expected(self, years: Ints, yields: Floats, at: Ints) -> Floats:
        """One zone's trend at the years `at`. Past the record it goes on in a straight line.

        It is kept above a tenth of the mean yield, so that ratios of trends stay sane.
        """
        known = ~np.isnan(yields)
        t, y = years[known].astype(float), yields[known]
        inside = np.clip(at, t.min(), t.max()).astype(float)
        if self.trend == "local":
            level, slope = _lines(t, y, _tricube(t, inside, self.window), inside)
        elif self.trend == "robust":
            level, slope = _lines(t, y, _huber(t, y), inside)
        else:
            degree = min(self.degree, t.size - 2) if self.trend == "polynomial" else 1
            curve = np.polynomial.Polynomial.fit(t, y, degree)
            level, slope = curve(inside), curve.deriv()(inside)
        return np.maximum(level + slope * (at - inside), 0.1 * y.mean())

    def restate(self, shortfalls: Floats, expected: Floats, in_cover_year: Floats) -> Floats:
        """Past shortfalls at the cover year's yield level."""
        return shortfalls * (in_cover_year / expected) ** self.spread


def weather_drift(years: Ints, weather: Floats) -> Floats:
    """(reading,): the yearly change of (zone, year, reading) weather, pooled over zones."""
    series = weather.transpose(0, 2, 1)
    time = np.where(np.isnan(series), np.nan, years)
    ones = np.ones(years.size)
    time = np.nan_to_num(time - expectation(time, ones)[..., None])
    change = np.nan_to_num(series - expectation(series, ones)[..., None])
    return (time * change).sum(axis=(0, 2)) / np.maximum((time**2).sum(axis=(0, 2)), 1e-12)


def drift_credibility(years: Ints, weather: Floats, drift: Floats) -> Floats:
    """(reading,): the share of each drift that stands out from its noise.

    All readings keep 1 - 1 / mean(t^2), after James and Stein, and one whose own t is beyond 3
    keeps 1 - 9 / t^2 if that is more.
    Zones share their weather, so the error is that of the region's yearly mean. Runs of hot or
    wet years widen it, by the usual factor for a first-order autoregression.
    """
    series = (weather - years[:, None] * drift).transpose(0, 2, 1)
    anomalies = series - expectation(series, np.ones(years.size))[..., None]
    yearly = expectation(anomalies.transpose(1, 2, 0), np.ones(len(weather)))
    squares = np.maximum((yearly**2).sum(axis=1), 1e-300)
    persistence = np.clip((yearly[:, 1:] * yearly[:, :-1]).sum(axis=1) / squares, 0.0, 0.8)
    variance = squares / (years.size - 2) / (years.size * years.var())
    variance *= (1 + persistence) / (1 - persistence)
    t_squared = drift**2 / variance
    shared = 1 - 1 / max(t_squared[drift != 0].mean(), 1.0) if drift.any() else 0.0
    return np.maximum(shared, 1 - 9 / np.maximum(t_squared, 9.0))


def _lines(t: Floats, y: Floats, weights: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Weighted least-squares lines, one for each row of weights: their values and slopes."""
    w = np.atleast_2d(weights / weights.sum(axis=-1, keepdims=True))
    centre = w @ t
    offset = t - centre[:, None]
    slope = (w * offset) @ y / (w * offset**2).sum(axis=1)
    return w @ y + slope * (at - centre), slope


def _tricube(t: Floats, at: Floats, window: int) -> Floats:
    distance = np.abs(t - at[:, None])
    reach = np.sort(distance, axis=1)[:, min(window, t.size) - 1] + 1
    # A record shorter than the window is weighed as if the window were full.
    reach *= max(window / t.size, 1.0)
    return np.maximum(1 - (distance / reach[:, None]) ** 3, 0.0) ** 3


def _huber(t: Floats, y: Floats) -> Floats:
    weights = np.ones_like(t)
    for _ in range(50):
        residuals = np.abs(y - _lines(t, y, weights, t)[0])
        limit = max(_HUBER * float(np.median(residuals)) / 0.6745, 1e-12 * y.mean())
        weights = limit / np.maximum(residuals, limit)
    return weights
