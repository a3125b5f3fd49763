"""Examples of what each part pays: round values, put through the contract's own formula."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from math import ceil, floor, inf, isfinite, log10
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract, ZoneIndex
from hedgerow.models.contracts.limits import rounded
from hedgerow.models.contracts.payout import Formula
from hedgerow.models.weather.periods import DIGITS
from hedgerow.models.weather.readings import Reading
from hedgerow.models.weather.reducers import is_paid
from hedgerow.presentation.farmer.amounts import Amounts
from hedgerow.presentation.farmer.measures import counts_periods
from hedgerow.presentation.farmer.parts import Part

T = TypeVar("T")
Relation = Literal["at", "or more", "or less", "more than", "less than"]
_MOST_STEPS = 9
_MOST_BENDS = 3
_SAMPLES = 161
_EVENLY = np.linspace(0.0, 1.0, _SAMPLES)
_JUST_PAST = 1e-6
_FAR = 1e9
_BY_SIDE: dict[int, tuple[Relation, Relation]] = {
    1: ("or more", "more than"),
    -1: ("or less", "less than"),
}


class Example(NamedTuple):
    value: float
    relation: Relation = "at"
    amount: Decimal = Decimal(0)
    until: "Example | None" = None
    """The other end of a step's band, where a further step follows."""

    @property
    def tried(self) -> float:
        """The value on which it is settled."""
        past = {"more than": _JUST_PAST, "less than": -_JUST_PAST}
        return self.value + past.get(self.relation, 0.0)


class Scale(NamedTuple):
    """What is paid for one part, in a season in which no other part pays."""

    examples: list[Example]
    """From the mildest to the worst, where the part pays on one side."""
    values: Floats
    paid: Floats
    """At `values`, which are evenly spaced."""
    is_steps: bool
    is_whole: bool
    """False where some steps are not among the examples."""


class _Bend(NamedTuple):
    """A value at which a layer starts or stops growing."""

    value: float
    side: int
    """1 where the layer pays above it."""
    is_step: bool = False
    inclusive: bool = False


def scales(
    contract: Contract, formula: Formula, parts: dict[str, list[Part]], amounts: Amounts
) -> dict[str, list[Scale]]:
    """By zone, one for each part. The zones' first parts are settled together, and so on."""
    rows = {zone: z for z, zone in enumerate(contract.zones)}
    most, insured = formula.most.tolist(), formula.sum_insured.tolist()
    readings = {reading.name: reading for reading in contract.weather.readings}
    found: dict[str, list[Scale]] = {zone: [] for zone in parts}
    for place in range(max(map(len, parts.values()), default=0)):
        own = {zone: each[place] for zone, each in parts.items() if place < len(each)}
        chosen = {
            zone: _choose(contract, part, _bends(part, zone, most[rows[zone]], readings))
            for zone, part in own.items()
        }
        count = max(len(each.examples) for each in chosen.values())
        indices: dict[str, Floats] = defaultdict(
            lambda: np.full((len(rows), count + 2 + _SAMPLES), np.nan)  # noqa: B023
        )
        for zone, part in own.items():
            tried = [each.tried for each in chosen[zone].examples]
            beyond = [max(part.ends[0], -_FAR), min(part.ends[1], _FAR)]
            values = np.concatenate([(tried * count)[:count], beyond, chosen[zone].values])
            for name, index in part.legs.items():
                indices[name][rows[zone]] = _index(part, index, values, zone, readings)
        paid = _paid_alone(formula, indices)
        for zone, part in own.items():
            row, scale = paid[rows[zone]], chosen[zone]
            owed = [
                amounts.owed(x, insured[rows[zone]]) for x in row[: len(scale.examples)].tolist()
            ]
            examples = [
                Example(x.value, x.relation, y, x.until)
                for x, y in zip(scale.examples, owed, strict=True)
            ]
            if not scale.is_steps:
                lowest, highest = (amounts.owed(x, insured[rows[zone]]) for x in row[count:][:2])
                examples = _with_open_ends(_without_repeats(examples), part, lowest, highest)
            found[zone].append(scale._replace(examples=examples, paid=row[count + 2 :]))
    return found


def _paid_alone(formula: Formula, indices: dict[str, Floats]) -> Floats:
    """(zone, trial) payouts, where a leg with no index, or one of NaN, pays nothing."""
    shape = next(iter(indices.values())).shape
    layers = {leg.name: [np.zeros((shape[0], 1))] for leg in formula.legs}
    for leg in formula.legs:
        if leg.name in indices:
            index = rounded(indices[leg.name], np.asarray(leg.index.decimals))
            layers[leg.name] = [np.nan_to_num(layer(index), copy=False) for layer in leg.layers]
    return formula.total(layers, shape)


def _index(
    part: Part, index: ZoneIndex, values: Floats, zone: str, readings: dict[str, Reading]
) -> Floats:
    if part.kind != "run":
        return part.intercept + part.weight * values
    places = np.arange(1, int(part.ends[1]) + 1)
    paid_for = np.append(0, is_paid(places, *_band(index, zone, readings)).cumsum())
    return paid_for[values.clip(0, places.size).astype(int)].astype(float)


def _band(index: ZoneIndex, zone: str, readings: dict[str, Reading]) -> tuple[float, float]:
    """Of every run, the places after which and up to which a leg's days count."""
    reading = readings[next(iter(index.weights))]
    beyond, up_to = (
        x.get(zone) if isinstance(x, dict) else x for x in (reading.beyond, reading.up_to)
    )
    return beyond or 0.0, up_to or inf


def _bends(part: Part, zone: str, most: float, readings: dict[str, Reading]) -> Iterator[_Bend]:
    for index in part.legs.values():
        beyond, up_to = _band(index, zone, readings) if part.kind == "run" else (0.0, inf)
        for layer in index.layers:
            side = layer.sign * (1 if part.weight > 0 else -1)
            strike = (layer.strike - part.intercept) / part.weight + floor(beyond)
            if layer.tick is None or up_to - beyond <= 1:
                yield _Bend(strike, side, True, layer.inclusive and layer.tick is None)
                continue
            yield _Bend(strike, side)
            width = min(layer.cap or inf, most) / layer.tick / abs(part.weight)
            yield _Bend(min(strike + side * width, up_to), side)


def _choose(contract: Contract, part: Part, bends: Iterator[_Bend]) -> Scale:
    """A scale whose amounts are still to be worked out."""
    if part.kind == "sowing" and contract.gate:
        last = contract.gate.at_most
        return Scale(
            [Example(last), Example(last + 1)], np.zeros(_SAMPLES), np.empty(0), True, True
        )
    low, high = part.ends
    found = list(bends) or [_Bend(contract.gate.at_most if contract.gate else 0.0, 1)]
    side = found[0].side
    found.sort(key=lambda bend: side * bend.value)
    grain = _grain(part)
    is_steps = all(each.is_step and each.side == side and _is_exact(each, part) for each in found)
    if is_steps:
        starts = {_past(each, grain): each for each in found}
        reached = [each for each in starts if low <= each.tried <= high]
        reached.sort(key=lambda each: side * each.tried)
        ends = [*(_short_of(starts[each], grain) for each in reached[1:]), None]
        steps = [each._replace(until=end) for each, end in zip(reached, ends, strict=False)]
        shown = _some(steps, _MOST_STEPS)
        first_step = starts[min(starts, key=lambda each: side * each.tried)]
        examples = [_short_of(first_step, grain), *shown]
        examples = [each for each in examples if low <= each.tried <= high]
        is_whole = len(shown) == len(steps)
    if not is_steps or not examples:
        examples, is_steps, is_whole = _along(contract, part, found, grain), False, True
    first, last = min(each.value for each in examples), max(each.value for each in examples)
    margin = 0.2 * (last - first or abs(first) or 1.0)
    first, last = max(first - margin, low), min(last + margin, high)
    return Scale(examples, first + (last - first) * _EVENLY, np.empty(0), is_steps, is_whole)


def _along(contract: Contract, part: Part, bends: list[_Bend], grain: float) -> list[Example]:
    """Round values from where the payout starts to where it ends, with its bends between."""
    (low, high), side = part.ends, bends[0].side
    values = [bend.value for bend in bends if isfinite(bend.value)]
    if len(values) < len(bends):  # It has no cap, so the examples go as far as seems likely.
        seen = contract.fitted_ranges.get(part.reading.name if part.reading else "", values)
        reach = max(abs(each - values[-1]) for each in seen) if part.reading else 0.0
        worst = max(side * each - side * values[-1] for each in seen)
        reach = worst if worst > 0 else reach / 2 or abs(values[-1]) / 2 or 1.0
        values += [values[-1] + bend.side * reach for bend in bends if not isfinite(bend.value)]
    values = sorted({min(max(each, low), high) for each in values}, key=lambda x: side * x)
    first, last = values[0], values[-1]
    width = abs(last - first) or abs(first) or 1.0
    coarse = max(10.0 ** floor(log10(width / 4)), grain)
    fine = max(10.0 ** floor(log10(width / 12)), grain)
    if 5 * coarse <= width / 4:
        coarse *= 5
    inner = _some(values[1:-1], _MOST_BENDS) if len(values) <= 2 + _MOST_BENDS else []
    thirds = [first + (last - first) * k / 3 for k in (1, 2)]
    between = [_rounded(each, fine, grain, 0) for each in inner]
    if len(between) < 2:
        middle = (
            thirds
            if not inner
            else [(inner[0] + (first if abs(first - inner[0]) > width / 2 else last)) / 2]
        )
        between += [round(round(each / coarse) * coarse, DIGITS) for each in middle]
    ends = [_rounded(first, fine, grain, -side), _rounded(last, fine, grain, side)]
    if any(bend.is_step and bend.inclusive and bend.value == ends[0] for bend in bends):
        ends[0] = round(ends[0] - side * fine, DIGITS)
    if any(bend.is_step and not bend.inclusive and bend.value == ends[1] for bend in bends):
        ends.append(round(ends[1] + side * fine, DIGITS))
    lowest, highest = (
        _rounded(x, fine, grain, k) if isfinite(x) else x for x, k in ((low, 1), (high, -1))
    )
    kept = {min(max(each, lowest), highest) + 0.0 for each in ends + between}
    return [Example(each) for each in sorted(kept, key=lambda x: side * x)]


def _rounded(value: float, step: float, grain: float, towards: int) -> float:
    """To a multiple of `step`, up, down or to the nearest. A value that is short already stays."""
    short = float(f"{value:.4g}")
    if abs(short - value) <= 1e-11 * abs(value) and not (grain and round(short / grain, 6) % 1):
        return short
    steps = round(value / step, 6)
    whole = towards * ceil(towards * steps) if towards else round(steps)
    return round(whole * step, DIGITS)


def _grain(part: Part) -> float:
    """The least difference between two values, or 0."""
    if part.reading and counts_periods(part.reading) and not part.carry:
        return 1.0
    decimals = part.index.decimals
    return 0.0 if decimals in (None, DIGITS) or not part.is_own_index else 10.0 ** -(decimals or 0)


def _is_exact(step: _Bend, part: Part) -> bool:
    """Whether its strike can be printed as it is."""
    return part.is_own_index and round(step.value, 4) == step.value


def _past(step: _Bend, grain: float) -> Example:
    """The values for which a step is paid."""
    with_it, without = _BY_SIDE[step.side]
    if not grain:
        return Example(step.value, with_it if step.inclusive else without)
    grains = round(step.side * step.value / grain, 6)
    first = ceil(grains) if step.inclusive else floor(grains) + 1
    return Example(round(step.side * first * grain, DIGITS) + 0.0, with_it)


def _short_of(step: _Bend, grain: float) -> Example:
    return _past(_Bend(step.value, -step.side, True, not step.inclusive), grain)


def _some(items: list[T], most: int) -> list[T]:
    """Evenly spread, with the first and the last."""
    if len(items) <= most:
        return items
    return [items[round(k * (len(items) - 1) / (most - 1))] for k in range(most)]


def _without_repeats(examples: list[Example]) -> list[Example]:
    """Of several at either end that pay the same, the innermost says it all."""
    while len(examples) > 2 and examples[0].amount == examples[1].amount:
        examples = examples[1:]
    while len(examples) > 2 and examples[-1].amount == examples[-2].amount:
        examples = examples[:-1]
    return examples


def _with_open_ends(
    examples: list[Example], part: Part, lowest: Decimal, highest: Decimal
) -> list[Example]:
    """An end is "or more", or "or less", where the furthest value on its side pays the same."""
    least, most = min(each.value for each in examples), max(each.value for each in examples)

    def opened(example: Example) -> Example:
        if example.value == most < part.ends[1] and example.amount == highest:
            return Example(example.value, "or more", highest)
        if example.value == least > part.ends[0] and example.amount == lowest:
            return Example(example.value, "or less", lowest)
        return example

    return [opened(each) for each in examples]
