"""A sheet's terms: as they are sketched, and in the round numbers in which they are printed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NotRequired, Self, TypedDict

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.limits import Limits
from hedgerow.models.contracts.payout import Formula, Index, LayerTerms, Leg
from hedgerow.models.designs.phases.scales import linear
from hedgerow.models.designs.rounding import (
    as_printed,
    has_two_figures,
    round_rate,
    round_rates_from,
    two_figures_down,
)
from hedgerow.models.designs.sheet.choice import LEAST_AMOUNT
from hedgerow.models.scenarios import Scenarios

_RATES_TRIED, _WIDTHS_TRIED = 5, 12


class WrittenPhase(TypedDict):
    """The keys of a `[[design.phase]]`."""

    name: str
    variable: str
    start: str
    end: str
    pays: Literal["above", "below"]
    strike: dict[str, float]
    exit: dict[str, float]
    max_payout: dict[str, float]


class WrittenSheet(TypedDict):
    """The keys of a `phases` design."""

    pricing: dict[str, object]
    max_payout: dict[str, float]
    franchise_amount: NotRequired[dict[str, float]]
    phase: list[WrittenPhase]


@dataclass(frozen=True)
class SheetPhase:
    """It pays nothing at the strike, and its amount at the exit. Arrays are (zone,)."""

    name: str
    column: int
    """Of its reading, in the scenarios."""
    side: int
    strike: Floats
    exit: Floats
    amount: Floats


@dataclass(frozen=True)
class Sketch:
    """A phase whose strike is settled, and whose rate is not yet round. Arrays are (zone,)."""

    name: str
    column: int
    side: int
    step: float
    """Strikes and exits are multiples of this. The next three are counted in it."""
    strike: Floats
    width: Floats
    """From the strike to the exit that is wanted."""
    room: Floats
    """From the strike to the worst possible weather."""
    rate: Floats
    """What is paid for each unit of the reading."""

    def printed(self, share: Floats) -> SheetPhase:
        """At a round rate near a (zone,) share of its own, and the exit for a round amount."""
        a_step = self.step * round_rate(share * self.rate)
        moves = np.arange(2 * self.width.max())
        moves = np.where(moves % 2, moves + 1, -moves) / 2  # 0, 1, -1, 2, -2 and so on.
        widths = np.clip(self.width[:, None] + moves, 1, self.room[:, None])
        nearest = has_two_figures(a_step[:, None] * widths).argmax(axis=1)
        width = widths[np.arange(len(widths)), nearest]
        levels = self.step * self.strike, self.step * (self.strike + self.side * width)
        return SheetPhase(
            self.name, self.column, self.side, *map(as_printed, (*levels, a_step * width))
        )


def reprinted(layer: LayerTerms, step: Floats) -> LayerTerms:
    """The nearest layer in round numbers that never pays less, and is paid in full no later."""
    pays, side, step = layer.tick != 0, np.where(layer.tick < 0, -1.0, 1.0), step[:, None, None]
    amount, rate = np.where(pays, [layer.cap, np.abs(layer.tick)], 1.0)[..., None, None]
    level = (side * layer.strike)[:, None, None]
    end = np.floor((level + amount / rate) / step + 1e-9)
    strike = np.minimum(np.floor(level / step + 1e-9), end - 1)
    least = amount / ((end - strike) * step)
    rates = round_rates_from(least[:, 0, 0], _RATES_TRIED)[..., None]
    widths = np.ceil(amount / (rates * step) - 1e-9) + np.arange(_WIDTHS_TRIED)
    amounts = rates * step * widths
    # An amount above the sum insured looks odd, so it counts for more than a steeper rate.
    excess = np.round(3 * amounts / amount + rates / least, 9) + 2 * ~has_two_figures(amounts)
    best = np.where(widths <= end - strike, excess, np.inf).reshape(len(side), -1).argmin(axis=1)
    width, paid = (x.reshape(len(side), -1)[np.arange(len(side)), best] for x in (widths, amounts))
    strike, step = strike[:, 0, 0], step[:, 0, 0]
    levels = side * step * strike, side * step * (strike + width)
    return linear(*map(as_printed, (*levels, paid))).only(pays)


@dataclass(frozen=True)
class SheetTerms:
    phases: tuple[SheetPhase, ...]
    ceiling: Floats
    """(zone,): the most that the phases may pay together; infinite where nothing limits it."""
    franchise: Floats | None = None
    """(zone,): a smaller sum of the phases is not paid."""
    is_held: bool = False
    """Whether the ceiling is a sum insured that the phases were made to reach."""

    @classmethod
    def of(cls, sketches: Sequence[Sketch], share: Floats, ceiling: Floats) -> Self:
        """About a (zone,) share of what was sketched, less the phases too small to matter."""
        phases = [sketch.printed(share) for sketch in sketches]
        least = LEAST_AMOUNT * (1 - 1e-9) * np.max([phase.amount for phase in phases], axis=0)
        phases = [replace(p, amount=p.amount * (p.amount >= least)) for p in phases]
        return cls(tuple([p for p in phases if p.amount.any()] or phases), ceiling)

    def sold_as(self, formula: Formula) -> Self:
        """With the terms to which a programme has moved these."""
        phases = []
        for phase, leg in zip(self.phases, formula.legs, strict=True):
            (layer,) = leg.layers
            pays = layer.tick != 0
            exit = as_printed(layer.strike + layer.cap / np.where(pays, layer.tick, 1.0))
            exit = np.where(np.abs(exit) < 1e-9 * np.abs(layer.strike), 0.0, exit)  # Only noise.
            strike, exit = np.where(pays, [layer.strike, exit], [phase.strike, phase.exit])
            phases.append(replace(phase, strike=strike, exit=exit, amount=layer.cap * pays))
        return replace(self, phases=tuple(phases), ceiling=formula.cap, is_held=True)

    @cached_property
    def total(self) -> Floats:
        """(zone,): the round sum of the amounts."""
        return two_figures_down(np.sum([phase.amount for phase in self.phases], axis=0))

    @property
    def cap(self) -> Floats:
        """(zone,): the ceiling, or the total where there is any and it is less."""
        if self.is_held:
            return self.ceiling
        total = self.total
        return np.minimum(self.ceiling, np.where(total > 0, total, total.max() or 1.0))

    def formula(self, readings: int) -> Formula:
        legs = []
        for phase in self.phases:
            weights = np.zeros((len(self.ceiling), readings))
            # A gap in a phase that a zone does not have must not hold up its payout.
            weights[:, phase.column] = (phase.amount > 0) | (self.total == 0)
            layer = linear(phase.strike, phase.exit, phase.amount)
            legs.append(Leg(phase.name, Index(np.zeros(len(weights)), weights), (layer,)))
        limits = None if self.franchise is None else Limits.only("franchise", self.franchise)
        return Formula(tuple(legs), self.cap, total_limits=limits)

    def written(self, scenarios: Scenarios, pricing: dict[str, object]) -> WrittenSheet:
        def by_zone(values: Floats) -> dict[str, float]:
            return dict(zip(scenarios.zones, values.tolist(), strict=True))

        facts = [scenarios.facts[scenarios.readings[phase.column]] for phase in self.phases]
        phases: list[WrittenPhase] = [
            {
                "name": phase.name,
                "variable": fact.variable,
                "start": fact.window[0],
                "end": fact.window[1],
                "pays": "above" if phase.side > 0 else "below",
                "strike": by_zone(phase.strike),
                "exit": by_zone(phase.exit),
                "max_payout": by_zone(phase.amount),
            }
            for phase, fact in zip(self.phases, facts, strict=True)
        ]
        sheet = WrittenSheet(pricing=pricing, max_payout=by_zone(self.cap), phase=phases)
        if self.franchise is not None:
            sheet["franchise_amount"] = by_zone(self.franchise)
        return sheet
