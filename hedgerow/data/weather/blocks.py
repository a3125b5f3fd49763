"""Put what each file holds of a variable onto one calendar, in one unit."""

import functools
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hedgerow import limits
from hedgerow.data.tables.cells import column_key, zone_key
from hedgerow.data.tables.table import numeric_codes
from hedgerow.data.tables.understood import Understood
from hedgerow.data.weather.variables import plausible
from hedgerow.data.weather.variables.evidence import Verdict
from hedgerow.data.weather.variables.units import conversion, is_rain, unit_in_name
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.weather.feeds import Combined, Feed, Variable, WeatherOptions
from hedgerow.models.weather.periods import (
    COMPOSITES,
    DIGITS,
    Days,
    Series,
    Step,
    check_calendar,
    period_edges,
    years_in,
)
from hedgerow.models.weather.season import Season

_STEP_OF_GAP: dict[int, Step] = {1: "day", 5: "pentad", 8: "8-day", 16: "16-day"}
_STEP_OF_GAP |= dict.fromkeys((10, 11), "dekad")

Chunk = tuple[slice, Floats, Mask | None]
"""Some of a block's days; their (site, day) values; and, for the means of a grid, where some
cells were lacking."""

_ENDS = {
    "rain": (0.0, np.inf),
    "never negative": (0.0, np.inf),
    "humidity": (0.0, 100.0),
    "greenness": (-1.0, 1.0),
}


@dataclass(frozen=True)
class Block:
    """One variable in one file. A site is a zone or a station. Values are read on demand."""

    place: str
    variable: str
    sites: list[str]
    days: Days
    chunks: Callable[[], Iterable[Chunk]]
    declared: str = ""
    """The unit that the file states."""
    unit: str = ""
    """The unit that the values are taken to be in."""
    step: Step | None = None
    """Where the file's layout fixes it."""
    names: dict[str, str] = field(default_factory=dict)
    locations: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Longitude and latitude, by site."""
    stations: dict[str, list[str]] = field(default_factory=dict)
    """By site, the ids and names that the file gives its stations."""
    products: tuple[str, ...] = ()
    verdict: Verdict = field(default_factory=Verdict)
    preliminary: Mask | None = None
    """Where the file marks its (site, day) values so."""
    combined: Combined | None = None
    understood: Understood | None = None

    def final(self) -> Self:
        """Without its preliminary values."""
        if self.preliminary is None:
            return self
        return replace(
            self, chunks=functools.partial(without_marked, self.chunks, self.preliminary)
        )


def without_marked(
    chunks: Callable[..., Iterable[Chunk]], marked: Mask, *bounds: object
) -> Iterator[Chunk]:
    for span, values, lacking in chunks(*bounds):
        yield span, np.where(marked[:, span], np.nan, values), lacking


def has_decimals(block: Block) -> bool:
    """Codes such as -99.9 aside."""
    chunks = (values for _, values, _ in block.chunks())
    return any(np.unique(values[values % 1 > 0]).size > 1 for values in chunks)


def step_of(blocks: Sequence[Block]) -> Step | None:
    """The step that the layout or the dates show; None for a single date."""
    if fixed := next((block.step for block in blocks if block.step), None):
        return fixed
    days = np.concatenate([block.days for block in blocks]).astype(np.int64)
    gaps = np.diff(np.sort(days, kind="stable"))  # They are nearly always in order already.
    if not gaps.any():
        return None
    gap = int(np.bincount(gaps[gaps > 0].clip(max=28)).argmax())
    if gap < 28 and gap not in _STEP_OF_GAP:
        raise InputError(
            f"{blocks[0].place}: most dates of {blocks[0].variable} are {gap} days apart, which is "
            "no known step. If each value stands for the days around it, as a satellite scene "
            "does, add scenes = true. If it is for its own day alone, and the days between are "
            'unknown, add step = "day". Totals of several days must be by pentad, dekad or month.'
        )
    return _STEP_OF_GAP.get(gap, "month")


@dataclass(frozen=True)
class _Part:
    """Some of a block's values, and where they go in the series."""

    block: Block
    days: Days
    rows: Ints
    periods: Ints
    written: Floats
    values: Floats
    """In the variable's unit."""
    partial: Mask | None


def assemble(
    blocks: Sequence[Block],
    variable: Variable,
    options: WeatherOptions,
    season: Season,
    notes: list[str],
) -> Series:
    """One series from several blocks, which may share values only where they agree."""
    name = blocks[0].variable
    kind = plausible.kind_of(name, variable, never_negative(name, variable, options))
    sites: dict[str, str] = {}
    for block in blocks:
        sites = {zone_key(site): site for site in block.sites} | sites
    rows_of = {key: row for row, key in enumerate(sites)}
    days = np.concatenate([block.days for block in blocks])
    check_calendar(days, listing(dict.fromkeys(block.place for block in blocks), 3))
    first, last = years_in(np.array([days.min(), days.max()])).tolist()
    edges = period_edges(variable.step, range(first, last + 1))
    place = f"{blocks[0].place}, {len(sites):,} zones from {first} to {last}"
    limits.VALUES.check(len(sites) * edges.size, place)
    values = np.full((len(sites), edges.size - 1), np.nan)
    series = Series(
        list(sites.values()),
        variable.step,
        range(first, last + 1),
        values,
        np.zeros(values.shape, bool),
    )
    lengths, peers = np.diff(edges).astype(float), plausible.Peers.of(edges[:-1], season)

    def judged(written: Floats, converted: Floats, periods: Ints) -> plausible.Screening:
        own = plausible.Peers(peers.near[periods], peers.wide[periods])
        return plausible.judge(written, converted, name, variable, kind, lengths[periods], own)

    wild: list[tuple[_Part, Mask]] = []

    def put(part: _Part, verdict: plausible.Screening) -> None:
        block, days, at = part.block, part.days, _cells(part.rows, part.periods, len(sites))
        chunk = _screened(part.written, part.values, verdict, block, days, variable, notes)
        if verdict.impossible.any():
            wild.append((part, verdict.impossible))
        if kind == "rain":
            chunk = _not_negative(chunk, block, days, variable, options)
        values[at] = _agreed(values[at], chunk, block, days) if len(blocks) > 1 else chunk
        if part.partial is not None and part.partial.any():
            series.substituted[at] |= part.partial

    # A doubtful value waits for all the files, so that it does not matter how they are split.
    waiting = []
    for block in sorted(blocks, key=lambda block: block.days.min()):
        rows = np.array([rows_of[zone_key(site)] for site in block.sites], np.int64)
        for part in _parts(block, rows, edges, variable, options, notes):
            if (verdict := judged(part.written, part.values, part.periods)).is_sure:
                put(part, verdict)
            else:
                waiting.append(part)
    every = values.copy() if waiting else values
    for part in waiting:
        at = _cells(part.rows, part.periods, len(sites))
        every[at] = np.where(np.isnan(part.values), every[at], part.values)
    for part in waiting:
        near = np.isin(peers.wide, peers.wide[part.periods])
        near[part.periods] = False
        others, around = np.flatnonzero(near), every[np.ix_(part.rows, near)]
        factor, offset = _scale(part.block, variable, lengths[others])
        verdict = judged(
            np.hstack([part.written, (around - offset) / factor]),
            np.hstack([part.values, around]),
            np.append(part.periods, others),
        )
        put(part, verdict.first(part.periods.size))
    if wild and np.isnan(values).all():
        part, impossible = wild[0]
        if np.unique(np.concatenate([each.written[own] for each, own in wild])).size > 2:
            raise _wrong_unit(impossible, part.values, part.block, part.days, variable)
    if variable.scenes:
        notes.append(f"{blocks[0].place}: each day takes the nearest date of {name} in its month.")
        _over_their_months(values, edges[:-1])
    return series


def _parts(
    block: Block,
    rows: Ints,
    edges: Days,
    variable: Variable,
    options: WeatherOptions,
    notes: list[str],
) -> Iterator[_Part]:
    periods, regular = _periods(block, variable, edges, notes)
    for span, written, partial in block.chunks():
        days, own = block.days[span], periods[span]
        if not (kept := regular[span]).all():
            days, own, written = days[kept], own[kept], written[:, kept]
            partial = None if partial is None else partial[:, kept]
        if days.size:
            lengths = (edges[own + 1] - edges[own]).astype(float)
            written = as_told(written, block.variable, variable.rain, options)
            values = _converted(written, block, variable, lengths, averaged=partial is not None)
            yield _Part(block, days, rows, own, written, values, partial)


def natural_ends(feeds: Iterable[Feed]) -> dict[str, tuple[float, float]]:
    """The least and the most that each measured variable can be."""
    kinds = {
        name: plausible.kind_of(name, variable, never_negative(name, variable, feed))
        for feed in feeds
        for name, variable in feed.variables.items()
    }
    return {name: _ENDS.get(kind, (-np.inf, np.inf)) for name, kind in kinds.items()}


def never_negative(name: str, variable: Variable, options: WeatherOptions) -> bool:
    """Rain, and what the study lists as totals. Other fluxes, such as evaporation, have a sign."""
    return variable.total and (variable.rain or is_rain(name) or options.totals is not None)


def _cells(rows: Ints, periods: Ints, count: int) -> tuple[slice | Ints, slice | Ints]:
    """An index for these rows and periods; by slices, which are much faster, if it can be."""
    if np.array_equal(rows, np.arange(count)) and (np.diff(periods) == 1).all():
        return slice(None), slice(periods[0], periods[-1] + 1)
    return rows[:, None], periods


def _periods(block: Block, variable: Variable, edges: Days, notes: list[str]) -> tuple[Ints, Mask]:
    """The period of each of the block's dates, and which dates are not strays."""
    step, periods = variable.step, edges.searchsorted(block.days, "right") - 1
    on_start = edges[periods] == block.days
    regular = on_start if step in COMPOSITES else np.ones(periods.size, bool)
    if not variable.total and on_start.mean() > 0.8 and not on_start.all():
        regular = regular & (on_start | ~np.isin(periods, periods[on_start]))
    or_scenes = "" if variable.total else " If the dates are irregular, add scenes = true."
    if regular.mean() <= 0.5:
        raise InputError(
            f"{block.place}: {block.days[~regular][0]} does not start one of the {step} periods "
            f"that count from 1 January. Date each composite by its first day.{or_scenes}"
        )
    if not regular.all():
        notes.append(
            f"{block.place}: passed over {block.variable} on {listing(block.days[~regular], 3)}, "
            f"where no {step} period starts."
        )
    counts = np.bincount(periods[regular])
    if counts.max() > 1:
        twice = block.days[regular & (periods == counts.argmax())]
        raise InputError(
            f"{block.place}: {block.variable} has values on {twice[0]} and {twice[1]}, in one "
            f'{step}. Set step to the time that one value is for, as in step = "day".{or_scenes}'
        )
    return periods, regular


def as_told(written: Floats, name: str, rain: bool, options: WeatherOptions) -> Floats:
    """With the study's own numbers for an unknown value and for a trace."""
    own = [
        code
        for key, codes in options.missing_in.items()
        if column_key(key) == name
        for code in codes
    ]
    is_water = rain or is_rain(name) or name in map(column_key, options.totals or [])
    for words, meaning in ((own, np.nan), (options.trace * is_water, 0.0)):
        if codes := numeric_codes(words):
            written = np.where(np.isin(written, codes), meaning, written)
    return written


def _scale(block: Block, variable: Variable, lengths: Floats) -> tuple[Floats | float, float]:
    """The factor and offset that take periods of so many days to the variable's unit."""
    how = conversion(block.unit, variable.total)
    return how.factor * (lengths if how.is_rate else 1.0), how.offset


def _converted(
    values: Floats, block: Block, variable: Variable, lengths: Floats, averaged: bool
) -> Floats:
    factor, offset = _scale(block, variable, lengths)
    if offset or np.any(factor != 1):
        values = values * factor + offset
    elif not averaged:
        return values
    return np.round(values, DIGITS)


def _first(bad: Mask, values: Floats, unit: str, block: Block, days: Days) -> str:
    site, day = np.unravel_index(bad.argmax(), bad.shape)
    amount = f"{values[site, day]:g} {unit}".rstrip()
    return f"{block.place}: {block.variable} is {amount} for {block.sites[site]} on {days[day]}"


def _screened(
    written: Floats,
    values: Floats,
    verdict: plausible.Screening,
    block: Block,
    days: Days,
    variable: Variable,
    notes: list[str],
) -> Floats:
    """Without codes and impossible values. Where those are common, the unit must be wrong."""
    if verdict.doubtful.any():
        first = _first(verdict.doubtful, values, variable.unit, block, days)
        notes.append(f"{first}, past any record in mm. It is kept, since no unit is stated.")
    if verdict.impossible.any():
        early = days < block.days.min() + np.timedelta64(365, "D")
        wild, known = verdict.impossible[:, early], ~np.isnan(values[:, early])
        if np.unique(written[:, early][wild]).size > 2 and wild.sum() > 0.2 * known.sum():
            raise _wrong_unit(verdict.impossible, values, block, days, variable)
    for bad, why in ((verdict.codes, "a code"), (verdict.impossible, "past any record")):
        if bad.any():
            more = f", as are {bad.sum() - 1} more values" if bad.sum() > 1 else ""
            first = _first(bad, written, "", block, days)
            notes.append(f"{first}, which is {why}. It is read as missing{more}.")
            values = np.where(bad, np.nan, values)
    return values


def _wrong_unit(
    wild: Mask, values: Floats, block: Block, days: Days, variable: Variable
) -> InputError:
    unit = variable.unit or unit_in_name(block.variable) or "mm"
    example = f'units = {{ {block.variable} = "0.1 {unit}" }} for tenths'
    if conversion(block.unit, variable.total).is_rate:
        example = f'units = {{ {block.variable} = "mm" }} for totals, and not {block.unit}'
    return InputError(
        f"{_first(wild, values, variable.unit, block, days)}, past any record, and many values "
        f"are like it. State the unit that they are written in, such as {example}."
    )


def _not_negative(
    values: Floats, block: Block, days: Days, variable: Variable, options: WeatherOptions
) -> Floats:
    """Refuse a negative total, but for a model's rounding errors."""
    if (negative := values < -0.01).any():
        name, how = block.variable, conversion(block.unit, total=True)
        code = "its number" if how.is_rate else f"{values[negative][0] / how.factor:g}"
        others = [each for each in options.totals or [] if column_key(each) != name]
        raise InputError(
            f"{_first(negative, values, variable.unit, block, days)}, but such a total is never "
            f"negative. If that is a code for an unknown value, add missing_in = {{ {name} = "
            f"[{code}] }}; if for a trace, trace = [{code}]. If it can be negative, as an anomaly "
            f"can, list only the other totals: totals = {json.dumps(others, ensure_ascii=False)}."
        )
    return np.maximum(values, 0.0)


def _agreed(earlier: Floats, later: Floats, block: Block, days: Days) -> Floats:
    if (clash := np.abs(earlier - later) > 0).any():
        site, day = np.unravel_index(clash.argmax(), clash.shape)
        raise disagreement(block.place, block.variable, block.sites[site], days[day])
    return np.where(np.isnan(later), earlier, later)


def disagreement(place: str, variable: str, zone: str, day: Days) -> InputError:
    return InputError(
        f"{place}: {variable} for zone {zone} on {day} differs from that in another weather file. "
        "Keep one value, rename the column, or make the later source a fallback."
    )


def point_name(longitude: float, latitude: float) -> str:
    """An id for a site that has only coordinates."""
    east = (longitude + 180) % 360 - 180
    return f"{abs(latitude):.4f}{'NS'[int(latitude < 0)]} {abs(east):.4f}{'EW'[int(east < 0)]}"


def _over_their_months(values: Floats, days: Days) -> None:
    """Give each of the (site, day) values that is unknown the nearest scene of its own month.

    So a month's highest value is its highest scene, and no month rests on another.
    """
    months = days.astype("datetime64[M]")
    for span in np.split(np.arange(days.size), np.flatnonzero(months[1:] != months[:-1]) + 1):
        month, at = values[:, span], np.arange(span.size)
        known = ~np.isnan(month)
        earlier = np.maximum.accumulate(np.where(known, at, -99), axis=1)
        later = np.minimum.accumulate(np.where(known, at, 99)[:, ::-1], axis=1)[:, ::-1]
        nearest = np.where(at - earlier <= later - at, earlier, later)
        values[:, span] = np.take_along_axis(month, nearest.clip(0, span.size - 1), axis=1)
