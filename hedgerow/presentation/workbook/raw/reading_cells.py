"""One reading as live cells: its window, and the steps of `models/weather/statistics.py`."""

from collections.abc import Callable
from functools import cached_property, reduce
from itertools import pairwise
from operator import mul
from typing import assert_never

import numpy as np

from hedgerow.models.by_zone import ByZone
from hedgerow.models.weather.clauses import Crop, Curve, Period, Sowing
from hedgerow.models.weather.readings import Reading
from hedgerow.presentation.workbook.live import (
    UNKNOWN,
    Live,
    added,
    call,
    live,
    tidy,
    where,
)
from hedgerow.presentation.workbook.raw.grid import Column
from hedgerow.presentation.workbook.raw.layout import Layout

_SIGNS = {"above": ">", "at_least": ">=", "below": "<", "at_most": "<="}


def add_reading(layout: Layout, reading: Reading) -> Column:
    """Before any anomaly."""
    if reading.statistic == "sowing":
        assert reading.sowing is not None
        return _sowing(layout, reading.sowing)
    cells = _Cells(layout, reading)
    value = tidy(cells.statistic())
    gaps = added([column.gaps(cells.inside) for column in cells.read] + cells.too_short)
    known = where(gaps.by("=", 0), value, UNKNOWN)
    sown = _sowing(layout, reading.sowing).needs if reading.sowing else ()
    return layout.results.add(reading.name, Live(known.text, known.value, sown))


def _sowing_name(layout: Layout, rule: Sowing) -> str:
    """Readings with one rule share its columns."""
    return next(reading.name for reading in layout.spec.readings if reading.sowing == rule)


def _numbered(layout: Layout, rule: Sowing) -> Column:
    """1 in the first period of the sowing window, and on from there."""
    calendar, heading = layout.frame(rule.per).calendar, f"Periods from {rule.start}"
    since = calendar.since(layout.dates.first(rule.start))
    return calendar.grid.once(
        heading,
        lambda: calendar.grid.running(heading, 0, lambda n, row: n + since.at(row), "whole", True),
    )


def _sowing(layout: Layout, rule: Sowing) -> Column:
    name, frame = _sowing_name(layout, rule), layout.frame(rule.per)

    def make() -> Column:
        rain, none = layout.by_step(rule.variable, rule.per, total=True), rule.chances + 1
        ahead = [rain.shifted(k) for k in range(rule.looks_ahead + 1)]
        needed = layout.constant(f"{name}: rain to sow", rule.at_least)
        met = tidy(added(ahead[: rule.over])).by(">=", needed)
        if rule.then_at_least is not None:
            then = layout.constant(f"{name}: rain after sowing", rule.then_at_least)
            met *= tidy(added(ahead[rule.over :])).by(">=", then)
        window = frame.calendar.window(rule.start, rule.end)
        number = where(window, call("IF", met, _numbered(layout, rule), none), none)
        each = frame.steps.add(f"{name}: its number, if sowing can fall here", number, "whole")
        first = where(each.gaps(window).by("=", 0), each.reduced("MIN"), UNKNOWN)
        return layout.results.add(heading, first, "whole")

    heading = f"{name}: period of sowing"
    return layout.results.once(heading, make)


class _Cells:
    def __init__(self, layout: Layout, reading: Reading) -> None:
        self.layout, self.reading = layout, reading
        own = layout.variables[reading.variable][0].calendar.step
        self.frame = layout.frame(reading.per or own)
        self.values = {
            name: layout.by_step(name, self.frame.calendar.step, name in reading.totals)
            for name in reading.window_variables
        }
        if reading.cap is not None:
            capped = call("MIN", self.main, self.constant("cap", reading.cap))
            self.values[reading.variable] = self.column("capped", capped)
        if reading.standardised:
            spec, place = layout.spec, self.frame.calendar.place
            mean, deviation = (
                layout.looked_up(f"{reading.name}: {key}", table[reading.name].zones, place)
                for key, table in (("mean", spec.step_means), ("deviation", spec.step_deviations))
            )
            self.values[reading.variable] = self.column("z", (self.main - mean) / deviation)
        self.read = list(self.values.values())
        """The columns in which no value of the window may be missing."""
        self.too_short: list[Live] = []
        """1 where the window has too few days in a row to give a reading."""

    @property
    def main(self) -> Column:
        return self.values[self.reading.variable]

    def constant(self, key: str, given: ByZone | None) -> Live:
        return self.layout.constant(f"{self.reading.name}: {key}", given)

    def column(self, what: str, content: Live) -> Column:
        return self.frame.steps.add(f"{self.reading.name}: {what}", content)

    def in_window(self, what: str, content: Live, otherwise: Live | float = 0.0) -> Column:
        column = self.column(what, where(self.inside, content, otherwise))
        self.read.append(column)
        return column

    @cached_property
    def inside(self) -> Column:
        reading, calendar = self.reading, self.frame.calendar
        if reading.sowing and reading.from_sowing:
            return self._from_sowing(reading.sowing, *reading.from_sowing)
        flags = [calendar.window(p.start, p.end) for p in reading.spans(self.layout.spec.season)]
        return flags[0] if len(flags) == 1 else calendar.shared(reading.name, added([*flags]))

    def _from_sowing(self, rule: Sowing, first: int, last: int) -> Column:
        layout, name = self.layout, self.reading.name
        sown, theirs = _sowing(layout, rule), layout.frame(rule.per).calendar
        chances = theirs.window(rule.start, rule.end).reduced("SUM")
        # MIN passes over a sowing that is not known, and the reading is then not known either.
        place = Live(
            "MIN(" + sown.text + "," + chances.text + ")", np.fmin(sown.value, chances.value)
        )
        numbers, days = _numbered(layout, rule), []
        for word, count, dates in (
            ("from", first, theirs.first),
            ("until before", last, theirs.stop),
        ):
            assert numbers.span is not None and dates.span is not None
            wanted = place + (count - 1)
            text = "SUMPRODUCT((" + numbers.span + "=" + wanted.text + ")*" + dates.span + ")"
            value = ((numbers.value == wanted.value) * dates.value).sum(axis=1, keepdims=True)
            days.append(layout.results.add(f"{name}: {word}", Live(text, value), "date", sure=True))
        own = self.frame.calendar.first
        inside = own.by(">=", days[0]) * (own < days[1])
        return self.frame.steps.add(f"{name}: in its window", inside, "whole", sure=True)

    def by_period(
        self, own: Callable[[Period], object], make: Callable[[Period, str], Live]
    ) -> Live:
        """What `make` gives for the period that holds each row, where any has `own` terms."""
        spans = self.reading.spans(self.layout.spec.season)
        if all(own(span) in (None, {}) for span in spans):
            return make(spans[0], "")
        window = self.frame.calendar.window
        return added([window(p.start, p.end) * make(p, f" from {p.start}") for p in spans])

    def excess(self) -> Live:
        def threshold(period: Period, label: str) -> Live:
            given = self.reading.threshold if period.threshold is None else period.threshold
            return self.constant(f"threshold{label}", given)

        return self.main - self.by_period(lambda period: period.threshold, threshold)

    def events(self) -> Live:
        def met(period: Period, label: str) -> Live:
            tests = [
                self.values[name].by(_SIGNS[side], self.constant(f"{name} {side}{label}", level))
                for name, bounds in (self.reading.when | period.when).items()
                for side, level in bounds.levels.items()
            ]
            return reduce(mul, tests, live(1))

        return self.by_period(lambda period: period.when, met)

    def statistic(self) -> Live:
        if self.reading.crop:
            return self._wrsi(self.reading.crop)
        return self._reduce(*self._run(*self._value()))

    def _value(self) -> tuple[str, Live]:
        """A heading, and what each period counts for."""
        match kind := self.reading.definition.value:
            case "value":
                return "value", self.main
            case "excess":
                return "excess", call("MAX", self.excess(), 0)
            case "shortfall":
                return "shortfall", call("MAX", -self.excess(), 0)
            case "is above":
                return "counts", 1 * (self.excess() > 0)
            case "is below":
                return "counts", 1 * (self.excess() < 0)
            case "meets conditions":
                return "counts", self.events()
        assert_never(kind)

    def _run(self, heading: str, values: Live) -> tuple[str, Live]:
        match kind := self.reading.definition.run:
            case None:
                return heading, values
            case "length":
                return "run so far", self._lengths(values)
            case "paid days":
                return "is paid", self._paid_days(self._lengths(values))
            case "moving total":
                days = self.reading.days or 1
                return f"total of {days} days", self._totals(self._as_column(heading, values), days)
        assert_never(kind)

    def _reduce(self, heading: str, values: Live) -> Live:
        statistic, days = self.reading.definition, self.frame.calendar.days
        match kind := statistic.reduction:
            case "sum":
                column = self._as_column(heading, values)
                return column.weighed(self.inside) if column is self.main else column.reduced("SUM")
            case "mean":
                total = self._as_column(heading, values).weighed(self.inside, days)
                return total / days.weighed(self.inside)
            case "min" | "max":
                # A run's column has no length, or no total, outside the window.
                if not (statistic.run and isinstance(values, Column)):
                    values = self.in_window(heading, values, UNKNOWN)
                return values.reduced(kind.upper())
            case "water balance" | "sowing":
                raise AssertionError(f"{kind} is a whole rule, and has no steps")
        assert_never(kind)

    def _as_column(self, heading: str, values: Live) -> Column:
        return values if isinstance(values, Column) else self.in_window(heading, values)

    def _lengths(self, events: Live) -> Column:
        flags = self.in_window("counts", events)
        heading = f"{self.reading.name}: run so far"
        return self.frame.steps.running(heading, 0, lambda run, row: (run + 1) * flags.at(row))

    def _paid_days(self, length: Column) -> Live:
        beyond, up_to = self.reading.beyond, self.reading.up_to
        paid = 1 * (length > self.constant("days before the first paid", beyond or 0.0))
        if up_to is not None:
            paid *= length.by("<=", self.constant("last day paid", up_to))
        return paid

    def _totals(self, values: Column, days: int) -> Column:
        """Of the last `days` rows, where all of them are in the window."""
        in_a_row = self._lengths(live(1))
        self.too_short.append(1 * (in_a_row.reduced("MAX") < days))
        ending = call("IF", in_a_row.by(">=", days), values.last(days), UNKNOWN)
        return self.column(f"total of {days} days", ending)

    def _wrsi(self, crop: Crop) -> Live:
        steps, inside, name = self.frame.steps, self.inside, self.reading.name
        grown = steps.running(
            f"{name}: periods grown", 0, lambda n, row: n + inside.at(row), sure=True
        )
        stage = self.in_window("stage", (grown - 0.5) / inside.reduced("SUM"))
        capacity = self.constant("soil's capacity", crop.capacity)
        initial = self.constant("soil at first", crop.initial)
        need = self.in_window("need", _on_line(crop.kc, stage) * self.values[crop.demand])
        level = (1 - crop.depletion) * capacity * _on_line(crop.roots, stage)
        unstressed = self.in_window("water without stress", level)

        def used(water: Live, row: slice) -> Live:
            return call("MIN", water, need.at(row) * call("MIN", 1, water / unstressed.at(row)))

        def step(soil: Live, row: slice) -> Live:
            water = soil + self.main.at(row)
            return where(inside.at(row), call("MIN", capacity, water - used(water, row)), soil)

        soil = steps.running(f"{name}: soil at the end", initial, step)
        drawn = self.in_window("used", used(soil.before(initial) + self.main, slice(None)))
        needed = need.reduced("SUM")
        return call("IF", (needed > 0), 100 * drawn.reduced("SUM") / needed, 100)


def _on_line(curve: Curve, stage: Live) -> Live:
    rises = [
        (high - low) / (b - a) * call("MEDIAN", stage - a, 0, b - a)
        for (a, low), (b, high) in pairwise(curve)
        if high != low
    ]
    return added([live(curve[0][1]), *rises])
