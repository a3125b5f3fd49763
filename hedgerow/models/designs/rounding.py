"""The round numbers in which a term sheet is printed, whatever its unit of money."""

import numpy as np

from hedgerow.models.arrays import Floats, Mask

_NOISE_DIGITS = 7
"""A number within this many digits of a round one is on it."""
_PRINTED_DIGITS = 12
_RATES = np.array([10, 12, 14, 15, 16, 18, 20, 22, 25, 28, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100])
"""The first two figures of a rate. Each has many multiples that are of two figures too."""


def round_step(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most `size`."""
    return round_steps(np.array([size])).item()


def round_steps(sizes: Floats) -> Floats:
    power = 10.0 ** np.floor(np.round(np.log10(sizes), _NOISE_DIGITS))
    figure = np.round(sizes / power, _NOISE_DIGITS - 1)
    return power * np.select([figure >= 5, figure >= 2], [5, 2], 1)


def as_printed(values: Floats) -> Floats:
    """Without the binary noise that makes 3 x 0.1 print as 0.30000000000000004."""
    size = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1.0))
    places = _PRINTED_DIGITS - 1 - np.floor(np.log10(size))
    up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
    return np.round(values * up / down) * down / up + 0.0


def two_figures_down(amounts: Floats) -> Floats:
    """The largest number of two significant figures that is at most each amount."""
    figures, unit = _split(amounts)
    return as_printed(unit * np.floor(figures))


def two_figures_above(amounts: Floats) -> Floats:
    """The least number of two significant figures that is more than each positive amount."""
    figures, unit = _split(amounts)
    return as_printed(unit * (np.floor(figures) + 1))


def has_two_figures(amounts: Floats) -> Mask:
    return _split(amounts)[0] % 1 == 0


def round_rate(rates: Floats) -> Floats:
    """The nearest round rate, in ratio. 0 stays 0."""
    figures, unit = _split(rates)
    nearest = np.sqrt(_RATES[:-1] * _RATES[1:]).searchsorted(figures)
    return np.where(rates > 0, unit * _RATES[nearest], 0.0)


def round_rates_from(rates: Floats, count: int) -> Floats:
    """(rate, count): the first round rates that are at least each positive one."""
    figures, unit = _split(rates)
    ladder = np.concatenate([_RATES, 10 * _RATES[1:]])
    return unit[:, None] * ladder[_RATES.searchsorted(figures)[:, None] + np.arange(count)]


def _split(amounts: Floats) -> tuple[Floats, Floats]:
    """Amounts that are not negative, as numbers from 10 to 100, and the power of ten of each."""
    size = np.log10(np.where(amounts > 0, amounts, 1.0))
    unit = 10.0 ** (np.floor(np.round(size, _NOISE_DIGITS + 2)) - 1)
    return np.round(amounts / unit, _NOISE_DIGITS - 1), unit
