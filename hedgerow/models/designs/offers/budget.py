"""The dearest terms on the dials that keep to an expected payout and a frequency."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgerow.models.arrays import Floats, Mask, probabilities
from hedgerow.models.contracts.payout import Formula
from hedgerow.models.designs.offers.dials import NARROWEST, STEEPEST, Dials, Setting
from hedgerow.models.pricing.forecast import Forecast, Indices

_ROUGH, _ROUND, _FINE = 6, 11, 5
"""How often a range is halved: before a line is drawn through its ends, for round numbers, and
for the last small steps."""
NEAR = 0.025
"""The share of a budget that is left unspent, if that keeps numbers rounder or as written."""
_HAIR = 1e-9


@dataclass(frozen=True)
class Records:
    """Sets of seasons in which terms must pay seldom enough. The last is the one that prices."""

    sets: tuple[Forecast, ...]
    known: Mask
    """(zone, season): where the terms can be settled, which is the same in every set."""

    def with_priced(self, seasons: Forecast) -> "Records":
        def is_same(other: Forecast) -> bool:
            pairs = zip(seasons.indices.values(), other.indices.values(), strict=True)
            return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)

        fitted, *priced = self.sets
        return Records((fitted, *(x for x in priced if not is_same(x)), seasons), self.known)

    def outcome(self, formula: Formula) -> tuple[Floats, Floats]:
        """(zone,): the expected payout, and the largest share of any set's seasons that pays."""
        paid = np.fmax(formula.paid_on(self._indices), 0.0).reshape(self._chances.shape)
        often = np.vecdot(paid > 0, self._chances).max(axis=1)
        return np.vecdot(paid[:, -1], self._chances[:, -1]), often

    @cached_property
    def _indices(self) -> Indices:
        return {k: np.hstack([each.indices[k] for each in self.sets]) for k in self.sets[0].indices}

    @cached_property
    def _chances(self) -> Floats:
        """(zone, set, season)"""
        return np.stack([probabilities(each.weights, self.known) for each in self.sets], axis=1)


@dataclass(frozen=True)
class Budget:
    dials: Dials
    records: Records
    expected: Floats
    """(zone,): the most that terms may be expected to pay."""
    max_frequency: float | None
    is_spent: bool
    """Whether terms are made dearer than the method's own to reach it."""

    def allows(self, formula: Formula) -> Mask:
        expected, often = self.records.outcome(formula)
        return (expected <= self.expected) & self._is_rare(often)

    def _is_rare(self, frequency: Floats) -> Mask:
        return frequency <= (self.max_frequency or 1.0) + _HAIR

    def rough_terms(self, steepness: Floats) -> Formula:
        return self.dials.rough(self._turned(self.dials.rough, steepness, NEAR, lines=1))

    def printed_terms(
        self, steepness: Floats, stays: Mask, last: Setting | None
    ) -> tuple[Setting, Formula]:
        """Zones that `stays` marks keep the method's own. `last` was for a like budget."""
        dials, leeway = self.dials, self.dials.leeway
        if not leeway.scales_amounts:
            setting = self._turned(dials.printed, steepness, NEAR if leeway.is_written else _HAIR)
        elif leeway.reprint:
            setting = last or self._turned(dials.rough, steepness, NEAR, lines=1)
        else:
            setting = self._turned(dials.rough, steepness, 1e-6, lines=4)
        setting = dials.own_setting.where(stays, setting)
        if leeway.reprint:
            return self._reprinted(setting, stays)
        return setting, dials.printed(setting)

    def _turned(
        self, terms: Callable[[Setting], Formula], steepness: Floats, spare: float, lines: int = 0
    ) -> Setting:
        """The strikes go as far in as they can. Where that leaves more than a `spare` share of the
        budget, the payout then gets as steep as it can."""
        least, halvings = np.full(steepness.size, NARROWEST), _ROUGH if lines else _ROUND
        widest = self.dials.widest if self.is_spent else self.dials.own_setting.width
        width = self._highest(
            lambda x: terms(Setting(x, steepness)), least, widest, halvings, lines
        )
        most = np.where(self._leaves(terms(Setting(width, steepness)), spare), STEEPEST, steepness)
        return Setting(
            width,
            self._highest(lambda x: terms(Setting(width, x)), steepness, most, halvings, lines),
        )

    def _reprinted(self, setting: Setting, stays: Mask) -> tuple[Setting, Formula]:
        """Round rates cost more. So the strikes go out, and come back in by whole steps."""
        dials, formula = self.dials, self.dials.printed(setting)
        while (over := ~stays & ~self.allows(formula) & (setting.width > NARROWEST)).any():
            width = np.maximum(setting.width * np.where(over, 0.85, 1.0), NARROWEST)
            formula = dials.printed(setting := setting._replace(width=width))
        formula = self._slid(formula, ~stays, finely=False)
        return setting, self._slid(formula, ~stays & self._leaves(formula, NEAR / 2), finely=True)

    def _slid(self, formula: Formula, moves: Mask, finely: bool) -> Formula:
        if not moves.any():
            return formula
        slid, halvings = self.dials.slider(formula, finely), _FINE if finely else _ROUGH + 2
        return slid(self._highest(slid, np.zeros(moves.size), moves.astype(float), halvings))

    def _leaves(self, formula: Formula, spare: float) -> Mask:
        is_short = self.records.outcome(formula)[0] < (1 - spare) * self.expected
        return is_short & formula.covered & self.is_spent

    def _highest(
        self,
        terms: Callable[[Floats], Formula],
        low: Floats,
        high: Floats,
        halvings: int,
        lines: int = 0,
    ) -> Floats:
        """(zone,): the highest value in a range whose terms are allowed, or else the lowest.

        Terms that change smoothly are near enough straight in the range that is left. So `lines`
        through its ends then find the budget, to within a hair on either side.
        """
        if not (low < high).any():
            return low
        (below, _), (above, often) = (self.records.outcome(terms(end)) for end in (low, high))
        best = low = np.where((above <= self.expected) & self._is_rare(often), high, low)
        for step in range(halvings + lines):
            is_crossed = (below <= self.expected) & (self.expected < above) & (step >= halvings)
            gap = np.where(is_crossed, self.expected - below, 1.0)
            middle = low + (high - low) * gap / np.where(is_crossed, above - below, 2.0)
            spent, often = self.records.outcome(terms(middle))
            good = (spent <= self.expected) & self._is_rare(often)
            best = np.where(good | (is_crossed & self._is_rare(often)), middle, best)
            low, below = np.where(good, [middle, spent], [low, below])
            high, above = np.where(good, [high, above], [middle, spent])
        return best
