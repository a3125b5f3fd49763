"""Which agronomic variables a study's weather allows, and how each is defined."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
import xarray as xr

from hedgerow.data.study.agronomy import Agronomy, for_zones
from hedgerow.data.tables.providers import power
from hedgerow.data.weather.variables.roles import IN_ANY_UNIT, Recognised, recognise, temperatures
from hedgerow.errors import InputError
from hedgerow.models.weather.agronomy.variables import (
    Converted,
    Derived,
    DrySpell,
    Evapotranspiration,
    Exposure,
    Role,
    Soil,
    VapourDeficit,
    VapourPressure,
    WaterBalance,
    made_from,
)
from hedgerow.models.weather.feeds import Variable
from hedgerow.models.weather.periods import Series, months_in, years_in
from hedgerow.models.weather.season import Season

USUAL_RANGE_C = 12.0
"""Between a day's highest and lowest temperature, where only one temperature is measured."""
MOST_RECHARGE_MONTHS = 6
NEEDS = {
    **dict.fromkeys(("et0", "vpd", "heat", "frost"), "a temperature"),
    **dict.fromkeys(
        ("water_balance", "soil_water", "water_deficit", "water_excess", "water_stress"),
        "rain, and a temperature or et0 at the same step",
    ),
    "dry_days": "daily rain",
    "dry_heat": "daily rain and temperature",
}
_EXPOSURE = re.compile(r"(heat|frost)(?:_(minus_)?(\d+(?:\.\d+)?))?")
_DRY_SPELL = re.compile(r"(dry_days|dry_heat)(?:_([1-9]\d{0,2}))?")


@dataclass
class Derivable:
    """Every derived variable that can be had. A measured one of the same name takes its place."""

    measured: Mapping[str, Variable]
    roles: dict[Role, Recognised]
    definitions: dict[str, Derived] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict)
    """By variable, what had to be assumed for it."""
    extremes: list[str] = field(default_factory=list)
    """The variables that hold a day's highest and lowest temperature in °C, if any do."""
    knows_latitude: bool = True
    temperatures: list[Recognised] = field(default_factory=list)
    """All the measured variables that a warmer climate raises."""

    def offers(self, name: str) -> bool:
        """Those whose names can hold a threshold or a length are defined on demand."""
        if (found := _EXPOSURE.fullmatch(name)) and self.extremes:
            kind, minus, degrees = found.groups()
            threshold = float(degrees or (30 if kind == "heat" else 0)) * (-1 if minus else 1)
            keys = {"kind": kind, "of": self.extremes, "threshold": threshold}
            self.add(name, Exposure.model_validate(keys), "°C days", total=True)
        if found := _DRY_SPELL.fullmatch(name):
            self._add_dry_spell(name, *found.groups())
        return name in self.variables

    def _add_dry_spell(self, name: str, kind: str, days: str | None) -> None:
        heat = ["heat"] * (kind == "dry_heat")
        if "rain" not in self.roles or self.step_of(self.roles["rain"].variable) != "day":
            return
        if all(map(self.offers, heat)):
            keys = {"kind": kind.replace("_", "-"), "of": [self.standard("rain", "mm"), *heat]}
            spell = DrySpell.model_validate(keys | ({"days": int(days)} if days else {}))
            self.add(name, spell, "°C days" if heat else "days", total=True)

    def add(self, name: str, definition: Derived, unit: str, total: bool = False) -> str:
        steps = {self.step_of(of) for of in definition.of}
        if name not in self.measured and len(steps) == 1 and (step := steps.pop()):
            self.definitions[name] = definition
            self.variables[name] = Variable.model_validate(
                {"step": step, "total": total, "unit": unit}
            )
        return name

    def standard(self, role: Role, unit: str) -> str:
        """The variable that holds `role` in the unit of the formulas."""
        found = self.roles[role]
        if found.assumed:
            self.assumptions[found.variable] = f"{found.variable} is taken to be in {found.assumed}"
        if (found.factor, found.offset) == (1, 0):
            return found.variable
        converted = Converted(of=[found.variable], factor=found.factor, offset=found.offset)
        return self.add(f"{found.variable} in {unit}", converted, unit, total=unit == "mm")

    def used_by(self, names: set[str]) -> tuple[dict[str, Derived], list[str]]:
        """The definitions that these variables rest on, and what those assume."""
        needed = made_from(names, self.definitions)
        definitions = {name: each for name, each in self.definitions.items() if name in needed}
        inputs = {*definitions, *(of for each in definitions.values() for of in each.of)}
        return definitions, [text for name, text in self.assumptions.items() if name in inputs]

    def require(self, name: str) -> None:
        """Refuse a variable that a study names itself, where it cannot be had as it is meant."""
        if name in self.measured:
            return
        if not self.offers(name):
            numbered = _EXPOSURE.fullmatch(name) or _DRY_SPELL.fullmatch(name)
            needs = NEEDS.get(numbered[1] if numbered else name)
            for extreme in filter(power.is_extreme, self.measured):
                mean = extreme.removesuffix(power.EXTREME)
                if name == mean or (needs and mean.startswith("t2m_")):
                    raise InputError(f"{name} is not in the weather. {power.about_extremes(mean)}.")
            if needs:
                raise InputError(
                    f"{name} needs {needs}. Add them to the weather, or name them in [agronomy], "
                    'as in tmax = "its column".'
                )
        elif not self.knows_latitude and any(
            isinstance(each, Evapotranspiration) for each in self.used_by({name})[0].values()
        ):
            raise InputError(
                f"{name} needs each zone's latitude. Add [zones], or [agronomy] latitude."
            )

    def step_of(self, name: str) -> str | None:
        variable = self.measured.get(name) or self.variables.get(name)
        return variable.step if variable else None


def find_derivable(
    agronomy: Agronomy,
    measured: Mapping[str, Variable],
    series: Mapping[str, Series],
    season: Season,
    shapes: xr.DataArray | None,
) -> Derivable:
    found = Derivable(measured, recognise(measured, series, agronomy.roles))
    found.temperatures = temperatures(measured, series, found.roles, agronomy.roles)
    read = [series[each.variable] for role, each in found.roles.items() if role not in IN_ANY_UNIT]
    zones = sorted({zone for each in read for zone in each.known_zones})
    found.extremes = _extremes(found)
    demand = found.standard("et0", "mm") if "et0" in found.roles else ""
    if found.extremes:
        vapour = _vapour(found)
        found.add("vpd", VapourDeficit(of=[*found.extremes, vapour]), "kPa")
        demand = demand or _demand(found, agronomy, vapour, zones, shapes)
    if demand and "rain" in found.roles:
        water = [found.standard("rain", "mm"), demand]
        found.add("water_balance", WaterBalance(of=water), "mm", total=True)
        recharge = agronomy.recharge_months
        if recharge is None:
            sources = made_from(set(water), found.definitions) & series.keys()
            recharge = _months_on_record([series[name] for name in sources], season)
        keys = {"of": water, "recharge_months": recharge}
        keys["capacities"] = for_zones("soil_mm", agronomy.soil_mm, zones)
        for name, unit, total in (
            ("soil_water", "mm", False),
            ("water_deficit", "mm", True),
            ("water_excess", "mm", True),
            ("water_stress", "share of demand", False),
        ):
            found.add(
                name, Soil.model_validate(keys | {"kind": name.replace("_", "-")}), unit, total
            )
    return found


def _extremes(found: Derivable) -> list[str]:
    """Where one of the two is not measured, it is put a usual day's range from what is."""
    offsets: dict[Role, float] = {"tmax": USUAL_RANGE_C, "tmean": USUAL_RANGE_C / 2, "tmin": 0.0}
    measured = [role for role in offsets if role in found.roles]
    if measured in ([], ["tmin"]):
        return []
    extremes = []
    wanted: tuple[Role, Role] = ("tmax", "tmin")
    for role in wanted:
        if role in measured:
            extremes.append(found.standard(role, "°C"))
            continue
        shifted = Converted(
            of=[found.standard(measured[0], "°C")], offset=offsets[role] - offsets[measured[0]]
        )
        extremes.append(found.add(f"assumed {role}", shifted, "°C"))
        found.assumptions[extremes[-1]] = f"a day's range is taken to be {USUAL_RANGE_C:g} °C"
    return extremes


def _vapour(found: Derivable) -> str:
    """Without humidity, the air is taken to be saturated at dawn, as FAO-56 advises."""
    definition = VapourPressure(kind="vapour-at-dew-point", of=found.extremes[1:])
    if "dew_point" in found.roles:
        definition = VapourPressure(kind=definition.kind, of=[found.standard("dew_point", "°C")])
    elif "humidity" in found.roles:
        humidity = found.standard("humidity", "%")
        definition = VapourPressure(kind="vapour-at-humidity", of=[humidity, *found.extremes])
    return found.add("vapour pressure", definition, "kPa")


def _demand(
    found: Derivable, agronomy: Agronomy, vapour: str, zones: list[str], shapes: xr.DataArray | None
) -> str:
    name = "reference et0" if "et0" in found.measured else "et0"
    latitudes = _latitudes(agronomy, zones, shapes)
    if latitudes is None:
        latitudes, found.knows_latitude = dict.fromkeys(zones, 0.0), False
        found.assumptions[name] = (
            "the zones are taken to lie on the equator, for want of a latitude"
        )
    hargreaves = Evapotranspiration(kind="hargreaves", of=found.extremes, latitudes=latitudes)
    found.add(name, hargreaves, "mm", total=True)
    roles = found.roles.keys()
    if (
        found.knows_latitude
        and {"radiation", "wind"} <= roles
        and {"dew_point", "humidity"} & roles
    ):
        inputs = [vapour, found.standard("radiation", "MJ/m²/day"), found.standard("wind", "m/s")]
        penman = Evapotranspiration(
            kind="penman-monteith",
            of=[*found.extremes, *inputs],
            latitudes=latitudes,
            elevations=for_zones("elevation", agronomy.elevation, zones),
        )
        found.add(name, penman, "mm", total=True)
        # It must come after the conversions that it now rests on.
        found.definitions[name] = found.definitions.pop(name)
    return name


def _latitudes(
    agronomy: Agronomy, zones: list[str], shapes: xr.DataArray | None
) -> dict[str, float] | None:
    """A zone with no shape is put at the middle of the others."""
    if agronomy.latitude is not None:
        return for_zones("latitude", agronomy.latitude, zones)
    if shapes is None or not shapes.size:
        return None
    centres = shapely.get_y(shapely.centroid(shapes.to_numpy())).round(4)
    known = dict(zip(shapes["zone"].to_numpy().tolist(), centres.tolist(), strict=True))
    middle = round(float(np.median(centres)), 4)
    return {zone: known.get(zone, middle) for zone in zones}


def _months_on_record(sources: list[Series], season: Season) -> int:
    """How many months before the season's all sources have, in the second year of their record.

    They stop at January, so that the files of a season's own calendar years always settle it.
    """
    first_month, most = int(season.start[:2]), MOST_RECHARGE_MONTHS
    for source in sources:
        known = ~np.isnan(source.values).all(axis=0)
        years, months = years_in(source.edges[:-1]), months_in(source.edges[:-1])
        second = years == (years[known][0] + 1 if known.any() else 0)
        gaps = months[second & ~known & (months < first_month)]
        most = min(most, first_month - 1 - int(gaps.max(initial=0))) if second.any() else 0
    return most
