"""Recognise rain, temperatures and the rest among a study's variables, by name and unit."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hedgerow.data.tables.cells import name_and_unit
from hedgerow.data.tables.providers import power
from hedgerow.data.weather.variables import units
from hedgerow.errors import InputError, suggestion
from hedgerow.models.arrays import Floats
from hedgerow.models.weather.agronomy.variables import Role
from hedgerow.models.weather.feeds import Variable
from hedgerow.models.weather.periods import Series

_AIR = r"(air_?)?(t|temp|temperature|tas|t2m|temperature_2m|temperatura)"
_NAMES: dict[Role, str] = {
    "tmax": rf"{_AIR}_?max(imum)?|max(imum)?_?{_AIR}|tx|tmx|tmmx|mx2t",
    "tmin": rf"{_AIR}_?min(imum)?|min(imum)?_?{_AIR}|tn|tmn|tmmn|mn2t",
    "tmean": rf"{_AIR}(_?(mean|avg|med))?|(mean|avg)_?{_AIR}|tg|tmp|2t",
    "dew_point": r"td|tdmean|tdew|t2mdew|d2m|dew_?point(_temperature)?(_2m)?(_mean)?",
    "humidity": r"rh|rh2m|rhum|hurs|(relative_)?humidity(_2m)?(_mean)?|rh_?(mean|avg)",
    "wind": r"u2|ws2m|ws10m|sfcwind|wind(_?speed)?(_(2|10)m)?(_mean)?",
    "radiation": r"rs|srad|radn|rsds|allsky_sfc_sw_dwn|(solar_|shortwave_)?radiation(_sum)?",
    "et0": r"et0|eto|pet|et0_fao_evapotranspiration|reference_(et|evapotranspiration)",
    "greenness": r"(.+_)?(z?ndvi|evi|fa?par|lai|vci|savi|greenness)(_.+)?",
    "soil_moisture": r"(?!.*(deficit|depletion|stress|tension|flag|qual|err|uncert|noise))"
    r"((.+_)?soil_?(moisture|water|wetness)|sm|ssm|rzsm|swi|vwc|gwet(root|prof|top)|swvl|soilw|mrsos?)"
    r"\d*(_.+)?",
}
_IDLE = re.compile(
    r"(?<![^\W_])(air|aire|ar|2m|24h|day|daily|night|time|monthly|mensual|di[aá]ria|flux|at|of|de|del"
    r"|do|deg|degrees?|c|f|k|celsius|penman_?monteith|fao_?56)(?![^\W_])"
)
"""Words that do not change what a name means, as in Temperature_Air_2m_Max_24h."""
_SYNONYMS = {
    r"m[aá]xim(a|o|ale)|highest": "max",
    r"m[ií]nim(a|o|ale)|lowest": "min",
    r"m[eé]dia|moyenne|average": "mean",
    r"temp[eé]ratur[ae]?": "temp",
    r"reference_?et": "et0",
}
IN_ANY_UNIT = ("greenness", "soil_moisture")
"""No formula reads these. Only their distance from normal counts."""
_SUFFIX = re.compile(
    r"_(deg_?)?(c|f|k|celsius|mm|cm|in|inch|inches|pct|percent|ms|m_s|kmh|wm2|w_m2|mj|mjm2)$"
)
TEMPERATURES = ("tmax", "tmin", "tmean", "dew_point")
_TO_METRES_A_SECOND = {"ms": 1.0, "ms1": 1.0, "kmh": 1 / 3.6, "kmh1": 1 / 3.6, "mph": 0.44704}
_TO_MJ_A_DAY = {"wm2": 0.0864, "mj": 1.0, "mjm2": 1.0, "mjm2day": 1.0, "mjm2d": 1.0, "mjm2d1": 1.0}
_TO_MJ_A_DAY |= {"kwhm2day": 3.6, "kwhrm2day": 3.6}
_TO_MJ_A_DAY |= {
    f"{joules}m2{day}": size
    for joules, size in (("j", 1e-6), ("kj", 1e-3), ("mj", 1.0))
    for day in ("d", "d1", "day", "day1")
}
_FROM_TEN_METRES = 0.748
"""FAO-56's equation 47."""
_WARMEST_MEDIAN_C = 45.0
_MEDIAN_K = (240.0, 325.0)


@dataclass(frozen=True)
class Recognised:
    """factor x the variable + offset is in °C, mm, per cent, m/s at 2 m or MJ/m² a day."""

    variable: str
    factor: float = 1.0
    offset: float = 0.0
    assumed: str = ""
    """The unit that it is taken to be in, where none is stated."""


def recognise(
    variables: Mapping[str, Variable], series: Mapping[str, Series], given: Mapping[Role, str]
) -> dict[Role, Recognised]:
    """The first variable that suits each role. The study's own choices come first; "" is none."""
    chosen = {role: name_and_unit(name)[0] for role, name in given.items() if name}
    found: dict[Role, Recognised] = {}
    for role, name in chosen.items():
        own = name if name in variables else name + power.EXTREME
        if own in variables and power.is_extreme(own):
            about = power.about_extremes(own.removesuffix(power.EXTREME))
            raise InputError(f"[agronomy] {role} cannot be {name!r}. {about}.")
        if name not in variables:
            hint = suggestion(name, variables)
            raise InputError(f"[agronomy] {role} is {name!r}, which is not in the weather. {hint}")
        if (each := _as(role, name, variables[name], series[name])) is None:
            raise InputError(
                f"[agronomy] {role} is {name!r}, which is {variables[name].describe()}, and cannot "
                f'be read as that. State its unit in [weather], as in units = {{ {name} = "..." }}.'
            )
        found[role] = each
    for name, variable in sorted(variables.items(), key=lambda each: not _is_usual(*each)):
        guess = role_by_name(name, variable)
        if guess is None or guess in found or guess in given or name in chosen.values():
            continue
        if each := _as(guess, name, variable, series[name]):
            found[guess] = each
    return found


def temperatures(
    variables: Mapping[str, Variable],
    series: Mapping[str, Series],
    roles: Mapping[Role, Recognised],
    given: Collection[Role],
) -> list[Recognised]:
    """Those that have a role, and then any that lost theirs only to an earlier column."""
    found = {each.variable: each for role, each in roles.items() if role in TEMPERATURES}
    taken = {each.variable for each in roles.values()}
    for name, variable in variables.items():
        role = role_by_name(name, variable)
        is_spare = role in TEMPERATURES and role not in given and name not in taken
        if role and is_spare and (each := _as(role, name, variable, series[name])):
            found[name] = each
    return list(found.values())


def role_by_name(name: str, variable: Variable) -> Role | None:
    if variable.step == "season":
        return None
    if variable.rain or units.is_rain(name):
        return "rain" if variable.total else None
    # A contract from before format 3 has no evidence, and was read by the usual names alone.
    role = _role_of(name) if variable.evidence is None else role_in_words(name)
    # A month's mean in mm could be for the month or for one of its days.
    return None if role == "et0" and not variable.total and variable.step != "day" else role


def unit_in_suffix(name: str) -> str:
    """The depth or temperature that a name such as ppt_in ends in."""
    unit = found[2] if (found := _SUFFIX.search(name)) else ""
    return unit if units.conversion(unit, total=True).unit in ("mm", "°C") else ""


@lru_cache(maxsize=1 << 12)
def role_in_words(name: str) -> Role | None:
    """Other than rain, by a usual name or by the same in more words."""
    words = _IDLE.sub("", name)
    for spellings, word in _SYNONYMS.items():
        words = re.sub(spellings, word, words)
    return _role_of(name) or _role_of("_".join(re.findall(r"[^\W_]+", words)))


@lru_cache(maxsize=1 << 12)
def _role_of(name: str) -> Role | None:
    bare = _SUFFIX.sub("", name)
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, bare)), None)


def _is_usual(name: str, variable: Variable) -> bool:
    """Whether a variable has its role by one of the usual names, which come before others."""
    return bool(role_by_name(name, variable.model_copy(update={"rain": False, "evidence": None})))


def _as(role: Role, name: str, variable: Variable, series: Series) -> Recognised | None:
    """None where the unit does not suit the role."""
    suffix = _SUFFIX.search(name)
    unit = variable.unit or (suffix[2] if suffix else "")
    if role in ("rain", "et0", *TEMPERATURES):
        wanted = "°C" if role in TEMPERATURES else "mm"
        if not unit:
            median = _first_median(series) if role in TEMPERATURES else 0.0
            # Tenths of a degree Celsius can have the same median, but range far wider.
            if _MEDIAN_K[0] < median < _MEDIAN_K[1] and _is_kelvin(series):
                return Recognised(name, offset=units.conversion("K", False).offset, assumed="K")
            return None if median > _WARMEST_MEDIAN_C else Recognised(name, assumed=wanted)
        how = units.conversion(unit, total=True)
        suits = how.unit == wanted and (not how.is_rate or variable.step == "day")
        return Recognised(name, how.factor, how.offset) if suits else None
    plain = re.sub(r"[^a-z0-9%]", "", unit.casefold().replace("²", "2"))
    if role == "wind" and plain in _TO_METRES_A_SECOND:
        height = _FROM_TEN_METRES if re.search("10m|sfcwind", name) else 1.0
        return Recognised(name, height * _TO_METRES_A_SECOND[plain])
    if role == "radiation" and plain in _TO_MJ_A_DAY:
        a_periods_sum = variable.step != "day" and plain in ("mj", "mjm2")
        return None if a_periods_sum else Recognised(name, _TO_MJ_A_DAY[plain])
    if role == "humidity" and plain in ("", "%", "pct", "percent") and _first_median(series) > 1:
        return Recognised(name, assumed="" if plain else "%")
    return Recognised(name) if role in IN_ANY_UNIT else None


def _is_kelvin(series: Series) -> bool:
    early = _first_year(series)
    return bool((early % 1 > 0).any() and np.nanmin(early) > 200 and np.nanmax(early) < 335)


def _first_median(series: Series) -> float:
    return float(np.nanmedian(early)) if (early := _first_year(series)).size else np.nan


def _first_year(series: Series) -> Floats:
    """The record's first year of values, which no backtest tests."""
    periods = np.flatnonzero(~np.isnan(series.values).all(axis=0))
    starts = series.edges[periods]
    early = periods[starts < starts[:1] + np.timedelta64(365, "D")] if periods.size else periods
    return series.values[:, early]
