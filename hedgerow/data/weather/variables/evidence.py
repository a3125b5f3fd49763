"""Weigh all that is known of a variable: its unit, and whether it adds up over time.

A reader only collects clues. What they mean, and what to do where they conflict, is decided here.
"""

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hedgerow.data.tables.cells import UNSTATED, column_key
from hedgerow.data.tables.combining import rule_for
from hedgerow.data.weather.variables import roles, units
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.models.weather.feeds import Feed, Variable, WeatherOptions
from hedgerow.models.weather.periods import Days

HEADING, TITLE = "its heading", "the title"
FEWEST_VALUES = 9
_YEAR = np.timedelta64(365, "D")
_STATE = re.compile(
    r"temp|(^|_)(t|tas|lst|vpd?|vap(ou?r)?|m?slp|rh|spe?i|pdsi|anom\w*)(_|\d|$)|vpd|pressure|humid"
    r"|cloud|wind|dew|snow_?depth|snwd|swe|soil|(^|_)sm|moist|level|storage|height|stage"
)
"""In the name of something that is, and does not fall or flow."""
_OF_A_STATE = re.compile(r"°c|%|percent|[hk]?pa|mb(ar)?|(m|km)[/ ][sh](ec|-1)?|w[/ ]m.*|m3.m-?3")
_SUMMED = re.compile(r"(^|_)(sum|totals?|amount)(_|$)")
_AVERAGED = re.compile(r"(^|_)(mean|avg|average)(_|$)")


@dataclass(frozen=True)
class Clue:
    where: str
    """Such as "the legend", for messages."""
    words: str = ""
    """What it calls the quantity."""
    unit: str = ""


@dataclass(frozen=True)
class Sample:
    """A variable's (site, date) values. Only its first year is looked at, which no fold tests."""

    values: Floats
    days: Days

    @cached_property
    def span(self) -> slice:
        is_late = np.isnan(self.values[:, 0]).all()
        start = int(np.argmax(~np.isnan(self.values).all(axis=0))) if is_late else 0
        return slice(start, int(self.days.searchsorted(self.days[start] + _YEAR)))

    @cached_property
    def early(self) -> Floats:
        """Without a negative number or two that can only be codes."""
        values = self.values[:, self.span]
        are_codes = (negative := values[values < 0]).size and np.unique(negative).size <= 2
        return np.where(values < 0, np.nan, values) if are_codes else values

    @cached_property
    def gap(self) -> float:
        """The usual number of days from one value to the next."""
        gaps = np.sort(np.diff(self.days[self.span].astype(np.int64)))
        return float(gaps[gaps.size // 2]) if gaps.size else 366.0

    def changes_by(self, share: float) -> bool:
        """Never negative, and changing from one date to the next by this share of its size."""
        known, changes = self.early[~np.isnan(self.early)], np.abs(np.diff(self.early, axis=1))
        if np.isnan(changes).all() or known.min() < 0:
            return False
        return bool(np.nanmean(changes) >= share * known.mean())

    def is_showery(self, is_depth: bool) -> bool:
        """Whether the values alone are like rain. Without a unit, they must be much like it."""
        known = self.early[~np.isnan(self.early)]
        if known.size <= FEWEST_VALUES or not known.any():
            return False
        if is_depth:
            return self.changes_by(0.2)
        if known.max() <= 24:
            return False
        if self.gap <= 1:
            return bool(np.mean(known == 0) > 0.25 and self.changes_by(0.8))
        return 5 <= self.gap <= 11 and self.changes_by(0.4)

    def is_like(self, rain: "Sample", is_depth: bool) -> bool:
        """Whether it repeats a column of rain on the same dates, or is as showery and as large."""
        ours, theirs = self.early, rain.values[:, self.span]
        both = ~np.isnan(ours) & (theirs >= 0)
        if np.count_nonzero(theirs[both]) < 3:
            return False
        is_copy = np.mean((ours == theirs)[both & (theirs > 0)]) > 0.8
        is_as_large = 0.5 <= ours[both].sum() / theirs[both].sum() <= 2
        return bool(is_copy or (is_as_large and self.is_showery(is_depth)))


@dataclass(frozen=True)
class Verdict:
    unit: str = ""
    """That which the file states."""
    total: bool = False
    rain: bool = False
    evidence: str | None = ""
    """What showed that it is a total or a mean. Empty where nothing did."""
    is_no_amount: bool = False
    """Whether the file calls it a duration, an anomaly or the like."""
    unit_from: str = ""
    """The clue that gave the unit, unless that is the heading or the study."""


def weigh(
    name: str,
    clues: Sequence[Clue],
    options: WeatherOptions,
    place: str,
    sample: Sample | None = None,
    rains: Collection[Sample] = (),
    totals: Collection[str] = (),
) -> Verdict:
    """`rains` and `totals` are the file's other columns that are known to be such.

    The study's keys overrule the file, and a contract keeps what its study found.
    """
    agreed = options.variables.get(name) if isinstance(options, Feed) else None
    given = units.given_in(options).get(name)
    unit = _unit(name, clues, agreed, given, place, sample)
    where = next((clue.where for clue in clues if clue.unit and clue.unit == unit), HEADING)
    found = Verdict(unit, unit_from="" if where == HEADING or given else where)
    if agreed:
        return replace(found, total=agreed.total, rain=agreed.rain, evidence=agreed.evidence)
    in_use = given or unit or units.unit_in_name(name)
    for_rain = _for_rain(name, clues, in_use, sample, rains)
    if options.totals is not None:
        total = name in map(column_key, options.totals)
        return replace(found, total=total, rain=total and bool(for_rain), evidence="the study")
    for_mean = _for_a_mean(name, clues, in_use)
    # A short name such as RH says less than a legend and a unit that agree. Rain can be in m/s.
    is_depth = units.conversion(in_use, total=True).unit == "mm"
    is_overruled = is_depth and for_mean in ("its name", HEADING, "its unit")
    if for_rain and for_mean and not is_overruled:
        with_it, without = totals_lines(name, totals)
        raise InputError(
            f"{place}: {for_rain} says that {name} is rain, but {for_mean} says that it is not. "
            f"If it adds up over time, add {with_it}; to average it, {without}."
        )
    if for_total := for_rain or _for_a_total(name, clues, in_use, options, for_mean):
        return replace(found, total=True, rain=bool(for_rain), evidence=for_total)
    return replace(found, evidence=for_mean, is_no_amount=_is_no_amount(name, clues))


def totals_lines(name: str, totals: Collection[str]) -> tuple[str, str]:
    """The study's line that adds a variable up, and that which averages it."""
    others = [each for each in totals if each != name]
    with_it, without = (json.dumps(own, ensure_ascii=False) for own in ([*others, name], others))
    return f"totals = {with_it}", f"totals = {without}"


def _unit(
    name: str,
    clues: Sequence[Clue],
    agreed: Variable | None,
    given: str | None,
    place: str,
    sample: Sample | None,
) -> str:
    """The heading's, or else that on which the other clues agree."""
    heading = next((clue.unit for clue in clues if clue.where == HEADING), "")
    others = [clue for clue in clues if clue.unit and clue.where != HEADING]
    # An earlier release read only the heading, and its contracts pay as they were backtested.
    is_older = agreed is not None and agreed.evidence is None
    if not others or heading == UNSTATED or (agreed and is_older and not agreed.declared):
        return heading
    if agreed and not agreed.unit and all(units.is_plain(clue.unit) for clue in others):
        return heading
    label = roles.unit_in_suffix(name)
    first = Clue(HEADING, unit=heading or label) if heading or label else others[0]
    for clue in () if given or (is_older and heading) else others:
        has_fractions = sample is not None and bool((sample.early % 1 > 0).any())
        # Beside a heading in mm, a title's 0.1 mm can only be how finely it is measured.
        is_finer = has_fractions and units.has_scale(clue.unit) and clue is not first
        if not units.agree(first.unit, clue.unit.partition(" ")[2] if is_finer else clue.unit):
            doubt, either = f"{first.where} says {first.unit}", first.unit
        elif clue is first and has_fractions and units.has_scale(clue.unit):
            doubt, either = "its values have decimals", clue.unit.partition(" ")[2]
        else:
            continue
        if clue.where == first.where != TITLE and clue is not first:
            raise InputError(
                f"{place}: {clue.where} gives {name} in both {first.unit} and {clue.unit}. Give "
                "each unit a [[weather]] of its own, and choose its rows with where."
            )
        lines = (f'units = {{ {json.dumps(name)} = "{each}" }}' for each in (clue.unit, either))
        remedy = "Correct the file" if agreed else f"Add {' or '.join(lines)}"
        raise InputError(
            f"{place}: {clue.where} says that {name} is in {clue.unit}, but {doubt}. {remedy}."
        )
    # A unit at the end of a name is a label, under which the values stay as they are written.
    return heading if heading or label else first.unit


def _for_rain(
    name: str, clues: Sequence[Clue], unit: str, sample: Sample | None, rains: Collection[Sample]
) -> str:
    if units.is_rain(name):
        return "its name"
    is_depth = units.conversion(unit, total=True).unit == "mm"
    worded = [Clue("its name", name), *(clue for clue in clues if clue.words)]
    if (unit and not is_depth) or _is_no_amount(name, clues):
        return ""
    is_other = bool(_for_a_mean(name, clues, unit)) or not units.could_be_rain(name)
    for clue in worded:
        words = column_key(clue.words)
        if not units.mentions_rain(words) or units.is_no_amount(words):
            continue
        if clue.where == TITLE and is_other:
            continue
        # A month's mean may be of its days, and a day's only of several places.
        is_of_days = _AVERAGED.search(words) and (sample is None or sample.gap > 1)
        if not is_of_days and (sample.changes_by(0.2) if sample else is_depth):
            return clue.where
    if sample and not is_other and any(sample.is_like(rain, is_depth) for rain in rains):
        return "its values, which are like the rain's"
    return ""


def _for_a_total(
    name: str, clues: Sequence[Clue], unit: str, options: WeatherOptions, for_mean: str
) -> str:
    """For what is not rain."""
    if units.adds_up(name, unit):
        return "its unit" if units.adds_up("", unit) else "its name"
    if for_mean:
        return ""
    if rule_for(name, options) == "sum":
        return "the key combine"
    worded = [Clue("its name", name), *(clue for clue in clues if clue.where != TITLE)]
    if not units.is_depth(name, unit) or _is_no_amount(name, clues):
        return ""
    return next((clue.where for clue in worded if _SUMMED.search(column_key(clue.words))), "")


def _is_no_amount(name: str, clues: Sequence[Clue]) -> bool:
    own = [name, *(column_key(clue.words) for clue in clues if clue.where != TITLE)]
    return any(map(units.is_no_amount, own))


def _for_a_mean(name: str, clues: Sequence[Clue], unit: str) -> str:
    if _OF_A_STATE.fullmatch(units.conversion(unit, total=False).unit.casefold()):
        return "its unit"
    # Where the study has renamed a column to rain, its heading has been overruled.
    unheard = (TITLE, HEADING) if units.mentions_rain(name) else (TITLE,)
    for clue in (*(clue for clue in clues if clue.where not in unheard), Clue("its name", name)):
        words = column_key(clue.words)
        is_state = roles.role_in_words(words) not in (None, "et0") or _STATE.search(words)
        if is_state and not units.mentions_rain(words):
            return "its name" if words == name else clue.where
    return ""
