"""A reading in words, for a term sheet or a message."""

from calendar import month_name
from collections.abc import Iterator, Mapping

from hedgerow.models.by_zone import ByZone, in_figures
from hedgerow.models.weather.clauses import Bounds, Crop, Period, Rolling, Sowing
from hedgerow.models.weather.readings import Anomaly, Reading
from hedgerow.models.weather.season import last_day, month_end

_ANOMALY_UNITS: dict[Anomaly, str] = {
    "standard": "standard deviations from normal",
    "spi": "standardised precipitation index",
    "spei": "standardised precipitation-evapotranspiration index",
    "percent": "per cent of normal",
}
_UNKNOWN_UNIT = "in the unit of the weather file"


def describe(reading: Reading, by_month: bool = False) -> str:
    """A phrase for a term sheet, such as "total rain from 1 June to 15 July (mm)".

    With `by_month` it names no window, and stands for the same reading of every month.
    """
    statistic, terms = reading.definition, _terms(reading)
    if statistic.reduction == "sowing" and (rule := reading.sowing):
        what = statistic.words.format(step=rule.per)
        return f"{what}: {sowing_rule(rule)} ({rule.chances + 1} where there is none)"
    what, unit = (phrase.format_map(terms).strip() for phrase in (statistic.words, statistic.unit))
    unit = _ANOMALY_UNITS[reading.anomaly] if reading.anomaly else unit or _UNKNOWN_UNIT
    clauses = [what, "by month"] if by_month else [f"{what} {_window(reading)}"]
    clauses += _preparation(reading)
    if reading.rolling and reading.anomaly:
        clauses.append(f"against {_rolling(reading.rolling)}")
    return f"{', '.join(clauses)} ({unit})"


def in_words(reading: Reading, by_month: bool = False) -> str:
    """Such as "Total rain in June (mm)"."""
    text = describe(reading.model_copy(update={"month": whole_month(reading)}), by_month=by_month)
    return text[:1].upper() + text[1:]


def whole_month(reading: Reading) -> int | None:
    """The month that a reading's window is, if it is one."""
    windows = {(f"{month:02d}-01", month_end(month)): month for month in range(1, 13)}
    return reading.month or windows.get((reading.start or "", reading.end or ""))


def sowing_rule(rule: Sowing) -> str:
    over = f" in it and the next {rule.over - 1}" * (rule.over > 1)
    end = _day(last_day(rule.end, rule.per))
    text = (
        f"the first {rule.per} from {_day(rule.start)} to {end} with {rule.variable} "
        f"of at least {in_figures(rule.at_least)}{over}"
    )
    if rule.then_at_least is None:
        return text
    return f"{text}, and at least {in_figures(rule.then_at_least)} in the {rule.then_over} after"


def crop_rule(crop: Crop) -> str:
    kc, roots = (", ".join(f"{y:g} at {x:g}" for x, y in curve) for curve in (crop.kc, crop.roots))
    return (
        f"The crop needs {crop.demand} times a coefficient, which by stage is {kc}. Its share of "
        f"full roots is {roots}. The soil holds {in_figures(crop.capacity)}, and starts with "
        f"{in_figures(crop.initial)}. The crop draws less than it needs once under "
        f"{1 - crop.depletion:.0%} of what its roots can hold is left."
    )


def _terms(reading: Reading) -> dict[str, object]:
    """What a statistic's templates may name."""
    level = reading.threshold
    return {
        "variable": reading.variable,
        "unit": "standard deviations" if reading.standardised else reading.unit,
        "threshold": "each period's trigger" if level is None else _level(level, reading.unit),
        "days": reading.days,
        "step": reading.per or "day",
        "when": _conditions(reading.when) or "each period's conditions",
        "place": _place_in_run(reading),
    }


def _rolling(rule: Rolling) -> str:
    back = f"the last {rule.seasons}" if rule.seasons else "all"
    since = f" since {rule.since}" if rule.since else ""
    return f"{back} seasons{since} up to {rule.lag} before, of which it needs {rule.fewest}"


def _window(reading: Reading) -> str:
    if reading.from_sowing and reading.sowing:
        first, last = reading.from_sowing
        return f"in {reading.sowing.per}s {first} to {last}, counted from sowing"
    if reading.periods:
        return "over " + "; ".join(_period(period, reading) for period in reading.periods)
    if reading.month is not None:
        return f"in {month_name[reading.month]}"
    start = _day(reading.start) if reading.start else "the season's start"
    end = _day(last_day(reading.end, reading.per)) if reading.end else "the season's end"
    return f"from {start} to {end}"


def _period(period: Period, reading: Reading) -> str:
    level = period.threshold
    own = _conditions(period.when) if level is None else _level(level, reading.unit)
    end = _day(last_day(period.end, reading.per))
    return f"{_day(period.start)} to {end}" + f" at {own}" * bool(own)


def _preparation(reading: Reading) -> Iterator[str]:
    each = reading.per or "value"
    if reading.cap is not None:
        yield f"each {each} counting for at most {_level(reading.cap, reading.unit)}"
    if reading.standardised:
        yield f"each {each} first standardised against its time of year"
    if reading.per and reading.cap is None and not reading.standardised:
        yield f"taken by {reading.per}"


def _place_in_run(reading: Reading) -> str:
    if reading.beyond is None and reading.up_to is None:
        return ""
    until = "" if reading.up_to is None else f" and within the first {in_figures(reading.up_to)}"
    return f" after the first {in_figures(reading.beyond or 0.0)}{until}"


def _conditions(when: Mapping[str, Bounds]) -> str:
    return " and ".join(
        f"{variable} {side.replace('_', ' ')} {in_figures(level)}"
        for variable, bounds in when.items()
        for side, level in bounds.levels.items()
    )


def _level(level: ByZone, unit: str) -> str:
    return in_figures(level) if isinstance(level, dict) else f"{level:g} {unit}".strip()


def _day(day: str) -> str:
    return "the end of February" if day == "02-29" else f"{int(day[3:])} {month_name[int(day[:2])]}"
