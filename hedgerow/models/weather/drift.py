"""Drift in the weather, and how much of it stands out from chance."""

from dataclasses import dataclass

import numpy as np

from hedgerow.models.arrays import Floats, Ints, Mask, expectation, probabilities

TREND_HALF_LIFE = 30.0
"""Years. Recent decades say more of the next season than those of a century ago."""


def weather_drift(years: Ints, weather: Floats) -> Floats:
    """(reading,): the yearly change of (zone, year, reading) weather, pooled over zones."""
    values, time = weather.transpose(2, 0, 1), years - years.mean()
    known, powers = ~np.isnan(values), np.vander(time, 3, increasing=True)
    counts, times, squares = (known.astype(float) @ powers).T
    totals, along = (np.where(known, values, 0.0) @ powers[:, :2]).T
    counts = np.maximum(counts, 1)
    along = along - times * totals / counts
    slopes = along.sum(axis=0) / np.maximum((squares - times**2 / counts).sum(axis=0), 1e-12)
    first = np.take_along_axis(values, known.argmax(axis=-1)[..., None], axis=-1)
    return np.where(((values != first) & known).any(axis=(1, 2)), slopes, 0.0)


@dataclass(frozen=True)
class RegionalTrend:
    slope: float
    """A year."""
    t_squared: float
    """The square of the slope over its standard error."""
    leverage: float
    """The error variance of carrying the mean season to the cover, in one season's variances."""


def regional_trend(values: Floats, ahead: Floats, weights: Floats) -> RegionalTrend:
    """The weighted line through (zone, season) values. Zones share their weather, so it is fitted
    to their mean anomaly. `ahead` are the years from each season to the cover."""
    anomalies = (values - expectation(values, weights)[:, None]).T
    known = (~np.isnan(anomalies)).sum(axis=1) > 0
    if known.sum() < 3:
        return RegionalTrend(0.0, 0.0, 0.0)
    series, chance = expectation(anomalies, np.ones(len(values))), probabilities(weights, known)
    time = chance @ ahead - ahead
    influence = chance * time / (chance @ time**2)
    slope, years = float(influence @ series), 1 / float(chance @ chance)
    noise = (
        float(chance @ (series - chance @ series - slope * time) ** 2) * years / max(years - 2, 1)
    )
    error = float(influence @ influence)
    leverage = float(chance @ ahead) ** 2 * error
    return RegionalTrend(slope, slope**2 / max(noise * error, 1e-30 * slope**2, 1e-300), leverage)


def recency(ahead: Floats, half_life: float) -> Floats:
    """(season,) weights that halve with every `half_life` years from the cover."""
    age = np.abs(ahead)
    return np.maximum(0.5 ** ((age - age.min()) / half_life), 1e-9)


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


def restate(weather: Floats, shifts: Floats) -> Floats:
    """(zone, season, reading) weather moved by `shifts`, to values that could be observed.

    A count of days stays whole, and a reading in tenths stays in tenths, so that a slight drift
    does not take every season that lies exactly on a step past it. An amount that is never
    negative stays so, and where it is nothing, as degree days often are, it stays nothing.
    """
    if not weather.size:
        return weather + shifts
    values, steps = (
        np.broadcast_to(x, weather.shape).transpose(2, 0, 1) for x in (weather, shifts)
    )
    moved = np.add(values, steps, out=np.empty(values.shape))
    shifted = np.any(shifts, axis=tuple(range(np.ndim(shifts) - 1)))
    # Most readings show in their first values that they are not in tenths.
    coarse = _has_digits(values[:, :2], 1)
    at_nothing = np.fmin.reduce(values, axis=(1, 2)) == 0
    for column in np.flatnonzero(shifted & (coarse | at_nothing)):
        seen, new = values[column], moved[column]
        digits = next((d for d in (0, 1) if coarse[column] and _has_digits(seen, d)), None)
        if digits is not None:
            new.round(digits, out=new)
        if at_nothing[column]:
            new.clip(0.0, np.inf, out=new)
            if digits != 0:
                new *= seen > 0
    return moved.transpose(1, 2, 0)


def _has_digits(values: Floats, digits: int) -> Mask:
    """Whether no known (zone, season) value has more decimals than that."""
    return np.logical_not((np.abs(values.round(digits) - values) > 0).any(axis=(-2, -1)))
