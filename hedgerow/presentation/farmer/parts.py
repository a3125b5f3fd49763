"""A zone's terms as parts, each of which pays on one thing that a farmer can be told."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np

from hedgerow.models.contracts.contract import Contract, Layer, ZoneIndex
from hedgerow.models.contracts.derived import Hinge, Sum
from hedgerow.models.contracts.harvest import in_years
from hedgerow.models.contracts.payout import Formula
from hedgerow.models.weather.readings import Reading
from hedgerow.pipelines.fitting.possible import possible_readings

Kind = Literal["reading", "run", "sowing", "score", "yield", "loss"]
"""What a part's examples are values of. A run is one spell, which is paid for by its length. With
"sowing" the part is the contract's gate, and a score is an index of several readings."""
_DAYS_OF_A_YEAR = 366.0


@dataclass(frozen=True)
class Carry:
    """A share of what another reading has above a level, which is added to a part's own."""

    share: float
    reading: Reading
    level: float


@dataclass(frozen=True)
class Part:
    name: str
    """That of its one leg, or of the group of its legs."""
    legs: dict[str, ZoneIndex]
    kind: Kind
    reading: Reading | None = None
    intercept: float = 0.0
    weight: float = 1.0
    """The index is `intercept` + `weight` x the value that the farmer is told."""
    ends: tuple[float, float] = (-inf, inf)
    """The least and the most that the value can be."""
    carry: Carry | None = None

    @property
    def index(self) -> ZoneIndex:
        return next(iter(self.legs.values()))

    @property
    def layers(self) -> list[Layer]:
        return [layer for index in self.legs.values() for layer in index.layers]

    @property
    def is_own_index(self) -> bool:
        return (self.intercept, self.weight) == (0, 1)


def parts_by_zone(contract: Contract, formula: Formula) -> dict[str, list[Part]]:
    """For each zone that has cover."""
    if contract.basis != "weather":
        return dict(_on_outcome(contract, formula))
    readings = {reading.name: reading for reading in contract.weather.readings}
    parts = {zone: _on_weather(contract, zone, readings) for zone in contract.covered_zones}
    told = {part.reading.name: part for own in parts.values() for part in own if part.reading}
    if not told:
        return parts
    spec = contract.weather.only(told)
    # A run is told by its whole length, and not by those of its days that are paid for.
    whole = [_unbanded(r) if told[r.name].kind == "run" else r for r in spec.readings]
    spec = spec.model_copy(update={"readings": whole})
    ends = possible_readings(spec.model_dump_json(), tuple(parts))

    def bounded(part: Part, z: int) -> Part:
        if part.reading is None:
            return part
        low, high = (float(end[z]) for end in ends[part.reading.name])
        if part.kind == "run":
            high = min(high, _DAYS_OF_A_YEAR)
        return replace(part, ends=(low, inf if part.carry else high))

    return {zone: [bounded(x, z) for x in own] for z, (zone, own) in enumerate(parts.items())}


def _unbanded(reading: Reading) -> Reading:
    return reading.model_copy(update={"beyond": None, "up_to": None})


def _on_weather(contract: Contract, zone: str, readings: dict[str, Reading]) -> list[Part]:
    cover, gate = contract.zones[zone], contract.gate
    paying = {name for name, index in cover.indices.items() if index.layers}
    parts: dict[str, Part] = {}
    for name in cover.indices:
        is_gate = gate is not None and name == gate.index and not paying.isdisjoint(gate.opens)
        if not (name in paying or is_gate):
            continue
        part = _part(contract, zone, name, readings)
        if part.reading and is_gate and part.reading.statistic == "sowing" and part.is_own_index:
            part = replace(part, kind="sowing")
        elif part.reading and part.reading.definition.pays_each_run and part.is_own_index:
            part = replace(part, kind="run", name=_phase_of_band(contract, name, readings, zone))
            if earlier := parts.get(part.name):
                part = replace(earlier, legs=earlier.legs | part.legs)
        parts[part.name] = part
    return list(parts.values())


def _part(contract: Contract, zone: str, name: str, readings: dict[str, Reading]) -> Part:
    cover = contract.zones[zone]
    index = cover.indices[name]
    score = Part(name, {name: index}, "score")
    if not 0 < len(index.weights) <= 2:
        return score
    (own, weight), *others = index.weights.items()
    if own not in readings or not weight:
        return score
    part = Part(name, {name: index}, "reading", readings[own], index.intercept, weight)
    if not others:
        return part
    hinge = contract.terms.get(others[0][0])
    if not (
        part.is_own_index and isinstance(hinge, Hinge) and (hinge.kind, hinge.knot) == ("above", 0)
    ):
        return score
    source = contract.terms.get(hinge.of)
    if not isinstance(source, Sum) or list(source.weights.values()) != [1] or source.limit:
        return score
    if (carried := readings.get(source.inputs[0])) is None:
        return score
    return replace(part, carry=Carry(others[0][1], carried, cover.normals.get(hinge.of, 0.0)))


def _phase_of_band(contract: Contract, leg: str, readings: dict[str, Reading], zone: str) -> str:
    """The group of a leg, if all its legs pay on different days of the same runs."""
    indices = contract.zones[zone].indices
    for name, members in contract.groups.items():
        if leg in members and all(member in indices for member in members):
            read = [readings.get(each) for member in members for each in indices[member].weights]
            alike = [each and _unbanded(each).model_copy(update={"name": ""}) for each in read]
            if all(each == alike[0] for each in alike):
                return name
    return leg


def _on_outcome(contract: Contract, formula: Formula) -> Iterator[tuple[str, list[Part]]]:
    """A revenue plan is told by the yield, at the price that is expected."""
    rule, at_one = contract.loss_rule, {}
    if contract.price_rule:
        unit_yield = np.tile([1.0, expected_price(contract)], (len(contract.zones), 1, 1))
        at_one = formula.indices(unit_yield)
    for z, (zone, cover) in enumerate(contract.zones.items()):
        parts = []
        for name, index in cover.indices.items():
            if not index.layers or name == contract.raised_by:
                continue
            start, weight = index.intercept, next(iter(index.weights.values()), 1.0)
            if at_one:
                weight = at_one[name][z].item() - start
            elif rule and contract.basis == "loss":
                start += weight * rule.price * expected_yield(contract, zone)
                weight *= -rule.price
            kind: Kind = "yield" if rule else "loss"
            ends = (0.0 if rule else -inf), inf
            parts.append(Part(name, {name: index}, kind, None, start, weight, ends))
        if cover.no_cover is None:
            yield zone, parts


def expected_yield(contract: Contract, zone: str) -> float:
    assert contract.loss_rule is not None
    rule, year = contract.loss_rule, np.array([contract.cover_year])
    return in_years([rule.expected_yields[zone]], rule.first_year, year).item()


def expected_price(contract: Contract) -> float:
    assert contract.price_rule is not None
    rule, year = contract.price_rule, np.array([contract.cover_year])
    return in_years([rule.projected], rule.first_year, year).item()
