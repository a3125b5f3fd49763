"""The formulas of agronomic weather, on arrays. Temperatures are in °C, and water in mm.

Equation numbers are those of FAO Irrigation and Drainage Paper 56 (Allen and others, 1998).
"""

import numpy as np
from scipy.special import ndtr

from hedgerow.models.arrays import Floats

MM_PER_MJ = 0.408
"""The water that one MJ/m² evaporates."""
PHASES_OF_A_DAY = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
"""Where the temperature stands, from -1 to 1, in equally long parts of a sine-shaped day."""


def top_radiation(latitude: Floats, day_of_year: Floats) -> Floats:
    """The sun's energy above the atmosphere, in MJ/m² a day (21 to 25)."""
    angle, north = 2 * np.pi * day_of_year / 365, np.radians(latitude)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(declination), -1, 1))
    height = sunset * np.sin(north) * np.sin(declination)
    height = height + np.cos(north) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height


def saturation(temperature: Floats) -> Floats:
    """The vapour pressure of saturated air, in kPa (11)."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def mean_saturation(tmax: Floats, tmin: Floats) -> Floats:
    return (saturation(tmax) + saturation(tmin)) / 2


def hargreaves(tmax: Floats, tmin: Floats, top: Floats) -> Floats:
    """Reference evapotranspiration in a day, from temperatures alone (52)."""
    warmth = np.maximum((tmax + tmin) / 2 + 17.8, 0.0)
    return 0.0023 * MM_PER_MJ * top * warmth * np.sqrt(np.maximum(tmax - tmin, 0.0))


def penman_monteith(
    tmax: Floats,
    tmin: Floats,
    vapour: Floats,
    radiation: Floats,
    wind: Floats,
    top: Floats,
    elevation: Floats,
) -> Floats:
    """Reference evapotranspiration in a day (6), with no heat going into the soil.

    `vapour` is in kPa, `radiation` in MJ/m² a day, `wind` in m/s at 2 m, and `elevation` in m.
    """
    mean = (tmax + tmin) / 2
    slope = 4098 * saturation(mean) / (mean + 237.3) ** 2
    psychrometric = 0.000665 * 101.3 * ((293 - 0.0065 * elevation) / 293) ** 5.26
    clear_sky = np.maximum((0.75 + 2e-5 * elevation) * top, 1e-6)
    clearness = 1.35 * np.clip(radiation / clear_sky, 0.3, 1.0) - 0.35
    emitted = 4.903e-9 * ((tmax + 273.16) ** 4 + (tmin + 273.16) ** 4) / 2
    net = 0.77 * radiation - emitted * (0.34 - 0.14 * np.sqrt(np.maximum(vapour, 0))) * clearness
    dryness = np.maximum(mean_saturation(tmax, tmin) - vapour, 0.0)
    by_sun = MM_PER_MJ * slope * net
    by_air = psychrometric * 900 / (mean + 273) * wind * dryness
    return np.maximum((by_sun + by_air) / (slope + psychrometric * (1 + 0.34 * wind)), 0.0)


def sine_degree_days(high: Floats, low: Floats, threshold: float) -> Floats:
    """A day's mean excess over `threshold`, if it follows a sine between its two extremes."""
    middle, reach = (high + low) / 2 - threshold, np.maximum((high - low) / 2, 1e-9)
    excess = np.maximum(middle, 0.0)
    passes = middle + reach > 0  # Most days do not, and need no trigonometry.
    middle, reach = middle[passes], reach[passes]
    crossing = np.arcsin(np.clip(-middle / reach, -1, 1))
    excess[passes] = (middle * (np.pi / 2 - crossing) + reach * np.cos(crossing)) / np.pi
    return np.maximum(excess, 0.0)


def expected_degree_days(high: Floats, low: Floats, threshold: float, spread: float) -> Floats:
    """The mean of `sine_degree_days` over days that are normally spread about these means."""
    middle, reach = (high + low) / 2 - threshold, np.maximum((high - low) / 2, 0.0)
    total = np.zeros_like(middle)
    for phase in PHASES_OF_A_DAY:
        z = (middle + phase * reach) / spread
        total += z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return spread * total / PHASES_OF_A_DAY.size


def soil_step(water: Floats, net: Floats, capacity: Floats) -> tuple[Floats, Floats, Floats]:
    """The soil's water, the unmet demand and the overflow after a period's rain less demand.

    After Thornthwaite and Mather: the drier the soil, the less of a shortfall it makes up.
    """
    surplus, shortfall = np.maximum(net, 0.0), np.maximum(-net, 0.0)
    dried = water * np.exp(-shortfall / capacity)
    left = np.minimum(dried + surplus, capacity)
    return left, np.maximum(shortfall - (water - dried), 0.0), dried + surplus - left
