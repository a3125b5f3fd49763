"""Convert stated units once: water to millimetres, and temperature to degrees Celsius."""

import re
from dataclasses import dataclass
from functools import lru_cache

from hedgerow.data.tables.cells import column_key
from hedgerow.data.tables.providers.power import is_sum
from hedgerow.models.weather.feeds import WeatherOptions

_DEPTHS = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_PER_DAY = {"s": 86_400.0, "h": 24.0, "hr": 24.0, "hour": 24.0, "d": 1.0, "day": 1.0}
_PER_PERIOD = ("month", "dekad", "pentad")
_TEMPERATURES = {"c": (1.0, 0.0), "oc": (1.0, 0.0), "k": (1.0, -273.15), "f": (5 / 9, -160 / 9)}
_SPELLINGS = {
    r"millimet(er|re)s?": "mm",
    r"centimet(er|re)s?": "cm",
    r"met(er|re)s?": "m",
    r"inch(es)?": "in",
    r"celsius": "c",
    r"kelvins?": "k",
    r"fahrenheit": "f",
    r"per(?=[\s_])": "/",
    r"degrees?(?=.)|deg(?!ree)|[\s_*^°º]": "",
}
_RAIN_WORDS = (
    r"rain(fall)?|ppt|prcp|pcpn|pcp|precip(itation)?|prectot(corr)?|rfe|chirps"
    r"|rfh|prec|pptn|apcp|pluvio|prcptot|tpcp|precipitationcal|(total|daily|monthly)rain(fall)?"
    r"|chuva|lluvia|pluie|pioggia|regen|niederschlag(sh(ö|oe)he)?|neerslag|hujan|opad|nederbörd"
    r"|pr[eé]cipita(cao|ção|ci[oó]n|tions|zione)|осадки|降水量|降雨量"
)
_RAIN = re.compile(
    rf"(.+_)?({_RAIN_WORDS}|pr|tp|rf|rr)"
    r"(_?(sum|total|tot|amount|depth|daily|monthly|dekad|24h|di[aá]ria|mensual|mensal|mm|cm|inch"
    r"|inches)|_in)*"
    r"|pre(_mm)?|rsk"
)
_ABOUT_RAIN = re.compile(rf"(?<![^\W\d_])({_RAIN_WORDS})(?![^\W\d_])")
_NO_AMOUNT = re.compile(
    r"(?<![^\W\d_])(?<!24_)(days|d[ií]as|jours|hours|horas|hrs|dur(ation|ée|aci[oó]n)?|duur|dauer|time"
    r"|prob(ability)?|chance|frac(tion)?|pct|percent(age|ile)?|ratio|anom(aly|alies)?|z|dev(iation)?"
    r"|departure|diff(erence)?|sd|std|stdev|var(iance)?|cv|err(or)?|uncertainty|index|spi|rank|rate"
    r"|intensity|max(imum|ima)?|min(imum|ima)?|peak|highest|count|number|events?|type|form|code"
    r"|class|flag|cover|cum(ul|ulative)?|acc(um|umulated)?|running|rolling|moving|ytd|normal|clim"
    r"|climatology|lta|ltm|deficit)(?![^\W\d_])|(?<!\d)([2-9]|\d\d+)_?(d|days?|months?)(_|$)"
)
_IN_PARTS = (
    r"(?:in )?(?P<parts>tenth|hundredth)s?(?: of)?(?: an?)? (?P<unit>.+)",
    r"1/(?P<parts>100?) ?(?P<unit>\D+)",
    r"(?P<parts>0\.0?1)(?P<unit>[^\d ]\D*)",
    r"(?P<unit>\D+?) ?[x*/] ?(?P<parts>100?)",
)
_LEVEL = re.compile(r"snow|snwd|swe|wesd|soil|(^|_)sm|moist|level|storage|depth|water|height|stage")
_OF_HEAT = re.compile(r"heat|hot|temp|dd|degree|frost|chill|cold|sun|wind|cloud|index")
_EVAPORATION = re.compile(r"(^|_)([ap]?et[0oacp]?|e|pev|evp)(_|$)|evap|deficit|balance|runoff")
_IN_NAME = {"mm": "mm", "cm": "cm", "in": "in", "c": "°C", "f": "°F", "hpa": "hPa", "kpa": "kPa"}
_remembered = lru_cache(maxsize=1 << 12)


@dataclass(frozen=True)
class Conversion:
    """converted = value x factor + offset, and for a rate times the days of the period too."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0
    is_rate: bool = False


@_remembered
def conversion(unit: str, total: bool) -> Conversion:
    """How to convert `unit`, which may begin with a scale, as "0.1 mm" does.

    Only a `total` is taken for water, since metres and m/s also measure snow and wind. Other
    units are kept as they are.
    """
    scaled = re.fullmatch(r"(\d*\.\d+|\d+)(?: +(.*))?", unit.strip())
    scale, unit = (float(scaled[1]), scaled[2] or "") if scaled else (1.0, unit)
    short = _short(unit)
    if short in _TEMPERATURES:
        factor, offset = _TEMPERATURES[short]
        return Conversion("°C", scale * factor, offset)
    if total and (water := _water(short)):
        return Conversion("mm", scale * water[0], is_rate=water[1])
    return Conversion(unit, scale)


@_remembered
def with_plain_scale(unit: str) -> str:
    """Such as "0.1 mm", from "tenths of mm", "1/10 mm" or "mm x 10"."""
    for pattern in _IN_PARTS:
        if found := re.fullmatch(pattern, unit.strip(), re.IGNORECASE):
            scale = "0.01" if found["parts"].lower() in ("hundredth", "100", "0.01") else "0.1"
            is_known = conversion(found["unit"], total=True).unit in ("mm", "°C")
            return f"{scale} {found['unit']}" if is_known else unit
    return unit


def adds_up(variable: str, unit: str) -> bool:
    """Whether a variable is, by its name or unit, an amount that adds up over time."""
    short = _short(unit)
    flux = short.startswith(("mm", "in", "kg")) and (_water(short) or (0, False))[1]
    return flux or is_rain(variable) or is_sum(variable)


def is_depth(variable: str, unit: str) -> bool:
    """Whether a variable is in a unit that rain is measured in."""
    return _short(unit or unit_in_name(variable)) in ("mm", "in")


@_remembered
def could_be_rain(variable: str) -> bool:
    """Whether a name leaves open that it is rain. That of a level, heat or evaporation does not."""
    others = (_LEVEL, _OF_HEAT, _EVAPORATION, _NO_AMOUNT)
    return not any(other.search(variable) for other in others)


@_remembered
def mentions_rain(words: str) -> bool:
    """For words in the form of a column's key."""
    return bool(_ABOUT_RAIN.search(words)) or is_rain(words)


@_remembered
def is_no_amount(words: str) -> bool:
    """Whether they speak of a duration, an anomaly or the like, and not of what fell."""
    return bool(_NO_AMOUNT.search(words))


def given_in(options: WeatherOptions) -> dict[str, str]:
    """The key `units`, by our name for each variable."""
    return {column_key(name): unit for name, unit in options.units.items()}


def has_scale(unit: str) -> bool:
    return bool(re.match(r"0?\.\d+", unit.strip()))


def is_plain(unit: str) -> bool:
    """Whether values in this unit need no conversion."""
    how = conversion(unit, total=True)
    return how == Conversion(how.unit)


def agree(heading: str, other: str) -> bool:
    """Whether two statements of a unit can both be true. A heading may add a scale or a time."""
    ours, theirs = (
        conversion(re.sub(r"(?i) ?(/|per ).*| \w+\^?-1$", "", unit), total=True)
        for unit in (heading, other)
    )
    if has_scale(heading) and not has_scale(other):
        ours = conversion(heading.partition(" ")[2].partition("/")[0], total=True)
    return ours == theirs or ("kg" in heading and theirs == Conversion("mm"))


@_remembered
def is_rain(variable: str) -> bool:
    return bool(_RAIN.fullmatch(variable))


def unit_in_name(variable: str) -> str:
    """The unit that a name such as rain_mm ends in. It is a label, and converts nothing."""
    return _IN_NAME.get(variable.rpartition("_")[2], "") if "_" in variable else ""


def is_same(one: str, other: str) -> bool:
    """Whether two units differ only in their spelling."""
    return _short(one) == _short(other)


@_remembered
def _short(unit: str) -> str:
    short = unit.casefold()
    for spelling, plain in _SPELLINGS.items():
        short = re.sub(spelling, plain, short)
    return short


def _water(short: str) -> tuple[float, bool] | None:
    """The millimetres in one unit, and whether they are for each day."""
    for depth, factor in _DEPTHS.items():
        if short.startswith(depth):
            time = short.removeprefix(depth).removeprefix("/").removesuffix("-1")
            if short == depth or time in _PER_PERIOD:
                return factor, False
            if time in _PER_DAY and time != short.removeprefix(depth):
                return factor * _PER_DAY[time], True
    return None
