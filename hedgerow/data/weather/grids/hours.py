"""Make days of steps that are shorter, across all of a source's files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import assert_never

import numpy as np

from hedgerow import limits
from hedgerow.data.tables.cells import zone_key
from hedgerow.data.weather.blocks import Block, Chunk, disagreement
from hedgerow.data.weather.grids.meanings import GridBlock, Method
from hedgerow.data.weather.grids.times import DAY, HOUR, SECOND, Instants
from hedgerow.data.weather.variables import units
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.weather.feeds import Accumulation, WeatherOptions
from hedgerow.models.weather.periods import Days

_TICK = 300
"""Times are rounded to this many seconds, since single precision blurs them."""
_FEWEST_DAYS = 3
"""It takes this many wet days without one fall to show a running total."""


@dataclass(frozen=True)
class _Slots:
    """Days of equal parts, and the part that each step of each block fills."""

    days: Days
    per_day: int
    filled: list[Ints]


@dataclass
class Finding:
    """What a record's hours showed. A contract keeps it, since one dry season may not show it."""

    accumulation: Accumulation | None = None


def days_of_hours(
    blocks: Sequence[GridBlock],
    options: WeatherOptions,
    is_total: bool,
    may_ask: bool,
    finding: Finding,
    notes: list[str],
) -> Block:
    """One block of days. A day that lacks one of its steps is unknown."""
    first = blocks[0]
    method = _method(first, is_total)
    at_end = _is_stamped_at_end(blocks, options, method, may_ask, notes)
    slots = _slots(blocks, at_end)
    sites = list({zone_key(site): site for block in blocks for site in block.sites}.values())
    hourly = replace(limits.VALUES, remedy="Make daily values first.")
    hourly.check(len(sites) * slots.days.size * slots.per_day, first.place)
    if len({block.unit for block in blocks}) > 1:
        raise InputError(f"{first.place}: {first.variable} changes its unit. Use one throughout.")
    return Block(
        first.place,
        first.variable,
        sites,
        slots.days,
        partial(_chunks, blocks, sites, slots, method, options, finding, notes),
        declared=first.declared,
        unit=first.unit,
        step="day",
        verdict=first.verdict,
        locations={site: at for block in blocks for site, at in block.locations.items()},
    )


def _method(block: GridBlock, is_total: bool) -> Method:
    """How a day is made from its steps. A rate is averaged, and later multiplied by the day."""
    stated, how = block.meaning.method, units.conversion(block.unit, True)
    # ECMWF's tp is given the unit of its day's sum.
    is_rate = how.is_rate and not (stated == "sum" and block.unit == "m/day")
    if is_rate:
        return "mean"
    return "sum" if is_total else stated or "mean"


def _is_stamped_at_end(
    blocks: Sequence[GridBlock],
    options: WeatherOptions,
    method: Method,
    may_ask: bool,
    notes: list[str],
) -> bool:
    first = blocks[0]
    if all(block.timeline.bounds is not None for block in blocks) or method == "point":
        return False
    if options.stamped or first.meaning.ends_period or options.accumulation == "running":
        return options.stamped != "start"
    stamps = np.unique(np.concatenate([block.timeline.stamps for block in blocks]))
    at_midnight = stamps == stamps.astype("datetime64[D]")
    if method == "sum" and at_midnight.any():
        if may_ask and at_midnight[-1] and not at_midnight[0]:
            raise InputError(
                f"{first.place}: the hours of {first.variable} end at 00:00, and nothing says "
                'whether that value belongs to the day before. If it does, add stamped = "end" to '
                'the weather; if not, stamped = "start".'
            )
        notes.append(
            f"{first.place}: {first.variable} has no time bounds, so each amount is taken to start "
            'at its stamp. If it ends there, set stamped = "end".'
        )
    return False


def _slots(blocks: Sequence[GridBlock], at_end: bool) -> _Slots:
    def rounded(times: Instants) -> Ints:
        return (times.astype(np.int64) + _TICK // 2) // _TICK * _TICK

    # The second just inside each step's end, or its stamp.
    marks = [
        rounded(line.stamps) - at_end if line.bounds is None else rounded(line.bounds[:, 1]) - 1
        for line in (block.timeline for block in blocks)
    ]
    day, gaps = int(DAY / SECOND), np.diff(np.unique(np.concatenate(marks)))
    length = int(np.gcd.reduce(np.append(gaps, day)))
    line = blocks[0].timeline
    if line.bounds is not None:
        length = int(np.gcd(length, np.diff(rounded(line.bounds)).min()))
    start, stop = min(map(np.min, marks)) // day, max(map(np.max, marks)) // day + 1
    days = np.arange(start, stop).astype("datetime64[D]")
    return _Slots(days, day // length, [(each - start * day) // length for each in marks])


def _chunks(
    blocks: Sequence[GridBlock],
    sites: list[str],
    slots: _Slots,
    method: Method,
    options: WeatherOptions,
    finding: Finding,
    notes: list[str],
) -> Iterator[Chunk]:
    first = blocks[0]
    values, thin = _gathered(blocks, sites, slots)
    if method == "sum":
        finding.accumulation = _accumulation(values, first, options, finding.accumulation, notes)
    if method == "sum" and finding.accumulation == "running":
        days = _from_running(values, first, options)
    else:
        is_sampled = first.meaning.ecmwf == "as issued" and first.timeline.bounds is None
        if method == "sum" and is_sampled and slots.per_day < 24 and not options.accumulation:
            raise InputError(
                f"{first.place}: {first.variable} has {slots.per_day} steps a day, but ERA5 "
                "accumulates in steps of one hour. Download every hour. If each value is for all "
                'the time since the last, add accumulation = "step" to the weather.'
            )
        days = _reduced(values, method)
    if np.isnan(days).all() and not np.isnan(values).all():
        held = int((~np.isnan(values)).sum(axis=2).max())
        raise InputError(
            f"{first.place}: no day of {first.variable} is whole: the fullest has {held} of its "
            f"{slots.per_day} steps of {DAY / slots.per_day / HOUR:g} hours. Give every hour of "
            "the day, or daily values."
        )
    yield slice(None), days, thin.any(axis=2) & ~np.isnan(days)


def _gathered(blocks: Sequence[GridBlock], sites: list[str], slots: _Slots) -> tuple[Floats, Mask]:
    """(site, day, slot) values, and where some cells were lacking."""
    rows_of = {zone_key(site): row for row, site in enumerate(sites)}
    values = np.full((len(sites), slots.days.size * slots.per_day), np.nan)
    thin = np.zeros(values.shape, bool)
    for block, filled in sorted(zip(blocks, slots.filled, strict=True), key=lambda p: p[1][0]):
        rows = np.array([rows_of[zone_key(site)] for site in block.sites])[:, None]
        for span, chunk, lacking in block.chunks():
            at = rows, filled[span]
            if (clash := np.abs(values[at] - chunk) > 1e-9).any():
                site, step = np.unravel_index(clash.argmax(), clash.shape)
                day = slots.days[filled[span][step] // slots.per_day]
                raise disagreement(block.place, block.variable, block.sites[site], day)
            values[at] = np.where(np.isnan(chunk), values[at], chunk)
            if lacking is not None:
                thin[at] |= lacking & ~np.isnan(chunk)
    shape = len(sites), slots.days.size, slots.per_day
    return values.reshape(shape), thin.reshape(shape)


def _reduced(values: Floats, method: Method) -> Floats:
    match method:
        case "sum":
            return values.sum(axis=2)
        case "mean" | "point":
            return values.mean(axis=2)
        case "max":
            return values.max(axis=2)
        case "min":
            return values.min(axis=2)
    assert_never(method)


def _by_utc_day(values: Floats, first: GridBlock, options: WeatherOptions) -> tuple[Floats, int]:
    """The same values in the days of the file's own clock, and how many slots that moved them."""
    hours = (options.utc_offset or 0) - (first.timeline.utc_offset or 0)
    moved = int(np.ceil(hours * values.shape[2] / 24)) if options.utc_offset is not None else 0
    if not (ahead := -moved % values.shape[2]):
        return values, 0
    flat = values.reshape(len(values), -1)
    padded = np.pad(flat, ((0, 0), (ahead, values.shape[2] - ahead)), constant_values=np.nan)
    return padded.reshape(len(values), -1, values.shape[2]), ahead


def _from_running(values: Floats, first: GridBlock, options: WeatherOptions) -> Floats:
    own, ahead = _by_utc_day(values, first, options)
    if not ahead:
        return values[:, :, -1]
    amounts = np.diff(own, axis=2, prepend=0.0).reshape(len(values), -1)
    return amounts[:, ahead : ahead + values[0].size].reshape(values.shape).sum(axis=2)


def _accumulation(
    values: Floats,
    block: GridBlock,
    options: WeatherOptions,
    expected: Accumulation | None,
    notes: list[str],
) -> Accumulation:
    """Amounts by the hour fall as often as they rise; a running total only when a day begins."""
    bounds, about = block.timeline.bounds, f"{block.place}: {block.variable}"
    if options.accumulation:
        return options.accumulation
    if bounds is not None and len(bounds) > 1 and not block.meaning.ecmwf:
        return "running" if (bounds[1:, 0] == bounds[:-1, 0]).any() else "step"
    sizes = np.abs(_by_utc_day(values, block, options)[0])
    changes = np.nan_to_num(np.diff(sizes, axis=2))
    rise, fall = changes.clip(min=0).sum(), -changes.clip(max=0).sum()
    is_land = bool(block.meaning.ecmwf and block.meaning.is_tenth_degree)
    # Evaporation and net fluxes change sign, so their running totals do fall at times.
    is_signed = np.nanmin(values, initial=0) < -0.01 * np.nanmax(sizes, initial=0)
    if fall > (0.5 if is_signed and is_land else 0.02) * rise:
        return "step"

    wet_days = int((changes.sum(axis=2) > 0).any(axis=0).sum())
    overnight = (sizes[:, 1:, 0] - sizes[:, :-1, -1])[sizes[:, :-1, -1] > 0]
    if wet_days >= _FEWEST_DAYS and (overnight >= 0).sum() > 2 * (overnight < 0).sum():
        raise InputError(
            f"{about} is a running total that does not start again each day. Save the amount of "
            "each step."
        )
    if wet_days < _FEWEST_DAYS and expected:
        return expected
    if wet_days < _FEWEST_DAYS and not is_land:
        # Even values, or rain in a day's last step alone, are no sign of a running total.
        if not wet_days or not np.nansum(sizes[:, :, :-1]):
            return "step"
        raise InputError(
            f"{about} never falls within a day, so it may be a running total. If it is, as in "
            'ERA5-Land, add accumulation = "running" to the weather; if each step has its own '
            'amount, as in ERA5, accumulation = "step".'
        )
    notes.append(
        f"{about} is a running total, as in ERA5-Land, so a day takes the value at its end. If it "
        'is not, set accumulation = "step".'
    )
    return "running"
