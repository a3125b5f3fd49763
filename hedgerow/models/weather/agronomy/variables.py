"""How a contract defines a variable that is worked out from others, period by period."""

from typing import Annotated, Literal

from pydantic import Field

from hedgerow.models.params import DayCount, Params, Positive

Role = Literal[
    "rain",
    "tmax",
    "tmin",
    "tmean",
    "dew_point",
    "humidity",
    "wind",
    "radiation",
    "et0",
    "greenness",
    "soil_moisture",
]
"""What a measured variable is to a crop."""
TEMPERATURES = ("tmax", "tmin", "tmean", "dew_point")


class _Derived(Params):
    of: list[str]
    """The variables that it is made from, in the order that its kind lists."""


class Converted(_Derived):
    """factor x its one variable + offset."""

    kind: Literal["converted"] = "converted"
    factor: float = 1.0
    offset: float = 0.0


class VapourPressure(_Derived):
    """In kPa: of [dew point], or of [mean relative humidity in per cent, tmax, tmin]."""

    kind: Literal["vapour-at-dew-point", "vapour-at-humidity"]


class VapourDeficit(_Derived):
    """In kPa, of [tmax, tmin, vapour pressure]: the mean of saturation at both, less the last."""

    kind: Literal["vapour-deficit"] = "vapour-deficit"


class Evapotranspiration(_Derived):
    """FAO-56's reference in mm a period, with the sun as at the period's middle day.

    Hargreaves's is of [tmax, tmin], and Penman-Monteith's of [tmax, tmin, vapour pressure,
    radiation in MJ/m² a day, wind in m/s at 2 m].
    """

    kind: Literal["hargreaves", "penman-monteith"]
    latitudes: dict[str, Annotated[float, Field(ge=-90, le=90)]]
    elevations: dict[str, float] = {}
    """By zone, in m; 0 where not given."""


class Exposure(_Derived):
    """Single-sine degree days a period above (heat) or below (frost) a threshold, of [tmax, tmin].

    Where a period is longer than a day, it is their expected value for days that are normally
    spread about its means.
    """

    kind: Literal["heat", "frost"]
    threshold: float
    day_spread: Positive = 3.5


class DrySpell(_Derived):
    """A day is in a dry spell if it ends `days` days in a row that each have less rain than
    `threshold` mm. Days before the season do not count. It is unknown if any of those days is.

    `dry-days`, of daily [rain], is 1 on such a day. `dry-heat`, of daily [rain, heat], is that
    day's heat. On other days both are 0.
    """

    kind: Literal["dry-days", "dry-heat"]
    days: DayCount = 7
    threshold: Positive = 2.5


class WaterBalance(_Derived):
    """In mm, of [rain, demand]: the first less the second."""

    kind: Literal["water-balance"] = "water-balance"


class Soil(_Derived):
    """A bucket that [rain, demand] fill and empty, started afresh for each season.

    `soil-water` is what it holds at a period's end, `water-deficit` the demand that was not met
    and `water-excess` what overflowed, all in mm. `water-stress` is the deficit's share of the
    demand, taken as at least `least_demand` a day.
    """

    kind: Literal["soil-water", "water-deficit", "water-excess", "water-stress"]
    capacities: dict[str, Positive]
    """By zone, in mm."""
    initial: Annotated[float, Field(ge=0, le=1)] = 0.7
    """The share of its capacity with which it starts."""
    recharge_months: Annotated[int, Field(ge=0, le=11)] = 0
    """It starts with the season, or on the first day of the month this many before."""
    least_demand: Positive = 0.2


Derived = Annotated[
    Converted
    | VapourPressure
    | VapourDeficit
    | Evapotranspiration
    | Exposure
    | DrySpell
    | WaterBalance
    | Soil,
    Field(discriminator="kind"),
]
INPUT_COUNTS = {"converted": 1, "vapour-at-dew-point": 1, "penman-monteith": 5}
INPUT_COUNTS |= {"vapour-at-humidity": 3, "vapour-deficit": 3, "dry-days": 1}
"""How many variables each kind is made from, where not two."""


def made_from(names: set[str], derived: dict[str, Derived]) -> set[str]:
    """`names`, and every variable that they rest on."""
    found = set(names)
    for name, definition in reversed(derived.items()):
        if name in found:
            found.update(definition.of)
    return found


def zones_in(derived: dict[str, Derived]) -> set[str]:
    """The zones that have constants of their own."""
    tables = [each.latitudes for each in derived.values() if isinstance(each, Evapotranspiration)]
    tables += [each.capacities for each in derived.values() if isinstance(each, Soil)]
    return {zone for table in tables for zone in table}


def in_words(definition: Derived) -> str:
    """A phrase for a term sheet."""
    of = definition.of
    match definition:
        case Converted():
            return f"{definition.factor:g} x {of[0]} {definition.offset:+g}"
        case VapourPressure():
            return f"the air's vapour pressure, from {of[0]}"
        case VapourDeficit():
            return f"the air's dryness: saturation at {of[0]} and {of[1]}, less {of[2]}"
        case Evapotranspiration():
            method = "Hargreaves" if definition.kind == "hargreaves" else "Penman-Monteith"
            return f"reference evapotranspiration by {method}, from {', '.join(of)}"
        case Exposure():
            side = "above" if definition.kind == "heat" else "below"
            return f"degree days {side} {definition.threshold:g} °C, from {of[0]} and {of[1]}"
        case DrySpell():
            what = "1" if definition.kind == "dry-days" else f"the value of {of[1]}"
            days = definition.days
            run = f"that ends {days} days in a row of the season " * (days > 1)
            return (
                f"{what} on a day {run}with {of[0]} below {definition.threshold:g} mm, and 0 on "
                "any other day"
            )
        case WaterBalance():
            return f"{of[0]} less {of[1]}"
        case Soil():
            what = {
                "soil-water": "the water held",
                "water-deficit": "the demand not met",
                "water-excess": "the overflow",
                "water-stress": "the share of the demand not met",
            }[definition.kind]
            months = definition.recharge_months
            since = f"{months} months before the season" if months else "the season's start"
            return (
                f"{what} by a soil that {of[0]} fills and {of[1]} dries, from {since}, when it is "
                f"{100 * definition.initial:g}% full"
            )
