"""A reading in words, for an actuary or for a farmer."""

from calendar import month_name
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from hedgerow.models.by_zone import ByZone, in_figures
from hedgerow.models.weather.clauses import Bounds, CalendarStep, Crop, Period, Rolling, Sowing
from hedgerow.models.weather.readings import Anomaly, Reading
from hedgerow.models.weather.season import last_day, month_end


@dataclass(frozen=True)
class Vocabulary:
    """The words that depend on who reads them."""

    is_plain: bool
    """Whether a statistic's own words give way to those that it has for farmers."""
    steps: Mapping[CalendarStep, str]
    """Those that do not go by their own name."""
    taken_by: Mapping[CalendarStep, str]
    anomaly_units: Mapping[Anomaly, str]
    standardised: str
    standardised_unit: str
    own_threshold: str
    unknown_unit: str

    def step(self, step: CalendarStep | None) -> str:
        return self.steps.get(step or "day", step or "day")


_TAKEN_BY: dict[CalendarStep, str] = {
    "day": "taken by day",
    "pentad": "taken by pentad",
    "dekad": "taken by dekad",
    "month": "taken by month",
}
TECHNICAL = Vocabulary(
    is_plain=False,
    steps={},
    taken_by=_TAKEN_BY,
    anomaly_units={
        "standard": "standard deviations from normal",
        "spi": "standardised precipitation index",
        "spei": "standardised precipitation-evapotranspiration index",
        "percent": "per cent of normal",
    },
    standardised="first standardised against its time of year",
    standardised_unit="standard deviations",
    own_threshold="each period's trigger",
    unknown_unit="in the unit of the weather file",
)
FOR_FARMERS = Vocabulary(
    is_plain=True,
    steps={"dekad": "ten-day period"},
    taken_by=_TAKEN_BY | {"dekad": ""},
    anomaly_units={
        "standard": "a score: 0 is normal, and -2 or 2 is rare",
        "spi": "a score: 0 is normal, and -2 is very dry",
        "spei": "a score: 0 is normal, -2 very dry",
        "percent": "per cent of normal",
    },
    standardised="scored against what is normal for it",
    standardised_unit="a score: 0 is normal",
    own_threshold="each period's level",
    unknown_unit="",
)


def describe(reading: Reading, words: Vocabulary = TECHNICAL, by_month: bool = False) -> str:
    """A phrase for a term sheet, such as "total rain from 1 June to 15 July (mm)".

    With `by_month` it names no window, and stands for the same reading of every month.
    """
    statistic, terms = reading.definition, _terms(reading, words)
    if statistic.reduction == "sowing" and (rule := reading.sowing):
        what = statistic.words.format(step=words.step(rule.per))
        return f"{what}: {sowing_rule(rule, words)} ({rule.chances + 1} where there is none)"
    what, unit, closing = statistic.words, statistic.unit.name, []
    if words.is_plain and statistic.for_farmers:
        what, unit, closing = statistic.for_farmers[0], "", [statistic.for_farmers[1]]
    what, unit = (phrase.format_map(terms).strip() for phrase in (what, unit))
    unit = words.anomaly_units[reading.anomaly] if reading.anomaly else unit or words.unknown_unit
    clauses = [what, "by month"] if by_month else [f"{what} {_window(reading, words)}"]
    clauses += _preparation(reading, words)
    if (normal := reading.rolling) and words.is_plain:
        closing.append(f"where normal is taken from {_past_seasons(normal)}")
    elif normal and reading.anomaly:
        clauses.append(f"against {_rolling(normal)}")
    return ", ".join([", ".join(clauses) + f" ({unit})" * bool(unit), *closing])


def one_unit(reading: Reading, words: Vocabulary) -> str:
    """As in "so much for each mm"."""
    if reading.anomaly or reading.standardised:
        return "point"
    unit = reading.definition.unit.one.format_map(_terms(reading, words)) or "unit"
    return unit.removesuffix("s") if unit.endswith("days") else unit


def in_words(reading: Reading, by_month: bool = False) -> str:
    """Such as "Total rain in June (mm)"."""
    text = describe(reading.model_copy(update={"month": whole_month(reading)}), by_month=by_month)
    return text[:1].upper() + text[1:]


def whole_month(reading: Reading) -> int | None:
    """The month that a reading's window is, if it is one."""
    windows = {(f"{month:02d}-01", month_end(month)): month for month in range(1, 13)}
    return reading.month or windows.get((reading.start or "", reading.end or ""))


def sowing_rule(rule: Sowing, words: Vocabulary = TECHNICAL) -> str:
    over = f" in it and the next {rule.over - 1}" * (rule.over > 1)
    end = _day(last_day(rule.end, rule.per))
    text = (
        f"the first {words.step(rule.per)} from {_day(rule.start)} to {end} with {rule.variable} "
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


def _terms(reading: Reading, words: Vocabulary) -> dict[str, object]:
    """What a statistic's templates may name."""
    level = reading.threshold
    return {
        "variable": reading.variable,
        "unit": words.standardised_unit if reading.standardised else reading.unit,
        "threshold": words.own_threshold if level is None else _level(level, reading.unit),
        "days": reading.days,
        "step": words.step(reading.per),
        "when": _conditions(reading.when) or "each period's conditions",
        "place": _place_in_run(reading),
    }


def _rolling(rule: Rolling) -> str:
    back = f"the last {rule.seasons}" if rule.seasons else "all"
    since = f" since {rule.since}" if rule.since else ""
    return f"{back} seasons{since} up to {rule.lag} before, of which it needs {rule.fewest}"


def _past_seasons(rule: Rolling) -> str:
    which = f"the {rule.seasons} seasons" if rule.seasons else "all seasons"
    since = f" since {rule.since}" if rule.since else ""
    return f"{which}{since} up to {rule.lag} {'year' if rule.lag == 1 else 'years'} before"


def _window(reading: Reading, words: Vocabulary) -> str:
    if reading.from_sowing and reading.sowing:
        first, last = reading.from_sowing
        return f"in {words.step(reading.sowing.per)}s {first} to {last}, counted from sowing"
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


def _preparation(reading: Reading, words: Vocabulary) -> Iterator[str]:
    each = words.step(reading.per) if reading.per else "value"
    if reading.cap is not None:
        yield f"each {each} counting for at most {_level(reading.cap, reading.unit)}"
    if reading.standardised:
        yield f"each {each} {words.standardised}"
    if reading.per and reading.cap is None and not reading.standardised:
        yield from filter(None, [words.taken_by[reading.per]])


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
