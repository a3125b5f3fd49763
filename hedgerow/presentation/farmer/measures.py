"""What a contract measures in one zone, and where, in a farmer's words."""

from collections.abc import Mapping
from typing import TypeVar

from hedgerow.data.weather.variables.roles import role_by_name
from hedgerow.errors import listing
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.params import Params
from hedgerow.models.weather.agronomy.variables import Derived, DrySpell, Exposure, Role
from hedgerow.models.weather.clauses import zone_tables
from hedgerow.models.weather.feeds import Feed
from hedgerow.models.weather.readings import Reading
from hedgerow.wording.readings import FOR_FARMERS, describe, one_unit, sowing_rule, whole_month

T = TypeVar("T")
_ROLES: dict[Role, str] = {
    "rain": "rain",
    "tmax": "daytime high temperature",
    "tmin": "night-time low temperature",
    "tmean": "temperature",
    "dew_point": "dew point",
    "humidity": "humidity",
    "wind": "wind speed",
    "radiation": "sunshine",
    "et0": "evaporation",
    "greenness": "greenness of the land",
    "soil_moisture": "soil moisture",
}
_DERIVED = {
    "hargreaves": "evaporation",
    "penman-monteith": "evaporation",
    "soil-water": "water in the soil",
    "water-deficit": "lack of water",
    "water-excess": "excess water",
    "water-stress": "water stress",
}
_FILLED = {
    "none": "",
    "interpolate": " A short gap in it is filled from the values before and after.",
    "normal": " A short gap in it is filled with what is normal for the month.",
}


def figure(value: float) -> str:
    """Exact to the cent, or to four digits for a small number."""
    if abs(value) < 10 and abs(value - round(value, 2)) > 1e-9:
        return f"{round(value, 8) + 0.0:.4g}"
    return f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00")


def _derived_name(name: str, definition: Derived) -> str:
    match definition:
        case Exposure():
            what = "heat above" if definition.kind == "heat" else "cold below"
            return f"{what} {definition.threshold:g} °C"
        case DrySpell(days=days, threshold=rain):
            what = "days" if definition.kind == "dry-days" else "heat"
            return (
                f"{what} in dry spells (from day {days} of a run with daily rain under {rain:g} mm)"
            )
    return _DERIVED.get(definition.kind, name.replace("_", " "))


class Measures:
    def __init__(self, contract: Contract) -> None:
        self.contract, spec = contract, contract.weather
        self.readings = {reading.name: reading for reading in spec.readings}
        self.by_zone = {each.name for each in spec.readings if any(zone_tables(each))}
        roles = {
            name: role_by_name(name, variable)
            for source in spec.sources
            for name, variable in source.variables.items()
        }
        # Two variables of one kind keep their own names, so that they can be told apart.
        kinds = list(roles.values())
        self.names = {n: _ROLES[r] for n, r in roles.items() if r and kinds.count(r) == 1}
        self.names |= {name: _derived_name(name, each) for name, each in spec.derived.items()}
        self._told: dict[tuple[str, str], str] = {}

    def reading(self, zone: str, name: str) -> str:
        """Such as "total rain in July (mm)", with this zone's own levels."""
        key = zone if name in self.by_zone else "", name
        if key not in self._told:
            self._told[key] = describe(self._plain(self.readings[name], zone), FOR_FARMERS)
        return self._told[key]

    def step(self, name: str) -> str:
        """One unit of a reading, as in "for each mm"."""
        return one_unit(self.readings[name], FOR_FARMERS)

    def sowing(self, zone: str, name: str) -> str | None:
        """The rule, where the reading is the time of sowing."""
        own = self._plain(self.readings[name], zone)
        if own.statistic != "sowing" or own.sowing is None:
            return None
        return sowing_rule(own.sowing, FOR_FARMERS)

    def where(self, zone: str) -> list[str]:
        """Sentences on what is measured, by whom and where."""
        contract = self.contract
        if contract.is_on_outcome:
            what = "yield" if contract.loss_rule else "loss"
            said = [f"The average {what} of the whole area is measured, and not that of your farm."]
            return said + ["The crop's price at harvest counts too."] * bool(contract.price_rule)
        sources = sorted(contract.weather.sources, key=lambda source: source.fallback)
        said = ["The weather is measured, and not your crop. No one comes to assess your loss."]
        for source in sources:
            apart = source.stations and source.stations.by_variable  # At other stations.
            parts = [source.only([name]) for name in source.variables] if apart else [source]
            said += [self._source(part, zone) for part in parts]
        if near := contract.zones[zone].neighbours:
            said.append(f"The weather of nearby areas counts too: {listing(near, 4)}.")
        return said

    def _source(self, source: Feed, zone: str) -> str:
        what = listing((self.names.get(name, name) for name in source.variables), 6)
        place = "for the area as a whole"
        if source.stations and (stations := source.stations.weights.get(zone)):
            first, *others = stations
            place = f"at the stations {listing(stations, 5)}" if others else f"at station {first}"
            if others and source.stations.method == "nearest":
                place = f"at station {first}, or if that fails at {listing(others, 4)}"
        elif source.cells:
            place = "as an average over the area, from a weather map"
        who = " ".join(filter(None, (source.provider, source.product)))
        start = "Where a record is missing: " if source.fallback else "Recorded: "
        said = f"{start}{what}, {place}" + (f", by {who}." if who else ". Ask who records it.")
        return said + _FILLED[source.fill]

    def _plain(self, reading: Reading, zone: str) -> Reading:
        return self._own(reading, zone).model_copy(update={"month": whole_month(reading)})

    def _own(self, value: T, zone: str, key: str = "") -> T:
        """With the zone's own level in place of each table by zone, and plain names."""
        changed: object = value
        if isinstance(value, Params):
            changed = value.model_copy(update={k: self._own(each, zone, k) for k, each in value})
        elif isinstance(value, Mapping) and key == "when":
            changed = {self.names.get(k, k): self._own(each, zone) for k, each in value.items()}
        elif isinstance(value, Mapping):
            changed = value.get(zone, value)
        elif isinstance(value, list):
            changed = [self._own(each, zone) for each in value]
        elif isinstance(value, str) and key == "variable":
            changed = self.names.get(value, value)
        return changed  # type: ignore[return-value]
