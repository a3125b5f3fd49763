"""The study file's `[agronomy]` table."""

from typing import Annotated, get_args

from pydantic import Field

from hedgerow.data.tables.cells import zone_key
from hedgerow.errors import InputError, listing
from hedgerow.models.params import Entries, Params, Positive
from hedgerow.models.weather.agronomy.variables import Role

Latitude = Annotated[float, Field(ge=-90, le=90)]
Elevation = Annotated[float, Field(ge=-500, le=6000)]


class Agronomy(Params):
    """A role names the variable that plays it; "" says that none does."""

    rain: str | None = None
    tmax: str | None = None
    tmin: str | None = None
    tmean: str | None = None
    dew_point: str | None = None
    humidity: str | None = None
    wind: str | None = None
    radiation: str | None = None
    et0: str | None = None
    greenness: str | None = None
    soil_moisture: str | None = None
    latitude: Latitude | dict[str, Latitude] | None = None
    """By default, that of each zone's centre."""
    elevation: Elevation | dict[str, Elevation] = 0.0
    soil_mm: Positive | dict[str, Positive] = 150.0
    recharge_months: Annotated[int, Field(ge=0, le=11)] | None = None
    readings: Entries[str] = []
    """Derived variables whose monthly readings every design is shown."""

    @property
    def roles(self) -> dict[Role, str]:
        given = {role: getattr(self, role) for role in get_args(Role)}
        return {role: name for role, name in given.items() if name is not None}


def for_zones(key: str, given: float | dict[str, float], zones: list[str]) -> dict[str, float]:
    """The value of a key that is one number, or a table of them by zone."""
    if not isinstance(given, dict):
        return dict.fromkeys(zones, given)
    by_key = {zone_key(zone): value for zone, value in given.items()}
    if absent := [zone for zone in zones if zone_key(zone) not in by_key]:
        raise InputError(f"[agronomy] has no {key} for {listing(absent)}. Add it.")
    return {zone: by_key[zone_key(zone)] for zone in zones}
