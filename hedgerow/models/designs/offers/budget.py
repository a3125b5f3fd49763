"""The dearest terms on the dials that keep to an expected payout and a frequency."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgerow.models.arrays import Floats, Mask, probabilities
from hedgerow.models.contracts.payout import Formula
from hedgerow.models.designs.offers.dials import NARROWEST, STEEPEST, Dials, Setting
from hedgerow.models.pricing.forecast import Forecast, Indices

_ROUGH, _ROUND, _EXACT = 8, 11, 32
"""How often a dial's range is halved: to compare risks, for round numbers, and otherwise."""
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
        return (expected <= self.expected) & (often <= (self.max_frequency or 1.0) + _HAIR)

    def rough_terms(self, steepness: Floats, closely: bool = False) -> Formula:
        halvings = _EXACT if closely else _ROUGH
        return self.dials.rough(self._turned(self.dials.rough, steepness, halvings, NEAR))

    def printed_terms(self, steepness: Floats, stays: Mask) -> tuple[Setting, Formula]:
        """Zones that `stays` marks keep the method's own."""
        dials, leeway = self.dials, self.dials.leeway
        if not leeway.scales_amounts:
            spare = NEAR if leeway.is_written else _HAIR
            setting = self._turned(dials.printed, steepness, _ROUND, spare)
        elif leeway.reprint:
            setting = self._turned(dials.rough, steepness, _ROUGH, NEAR)
        else:
            setting = self._turned(dials.rough, steepness, _EXACT, 1e-7)
        setting = dials.own_setting.where(stays, setting)
        return (
            self._reprinted(setting, stays) if leeway.reprint else (setting, dials.printed(setting))
        )

    def _turned(
        self, terms: Callable[[Setting], Formula], steepness: Floats, halvings: int, spare: float
    ) -> Setting:
        """The strikes go as far in as they can. Where that leaves more than a `spare` share of the
        budget, the payout then gets as steep as it can."""
        least = np.full(steepness.size, NARROWEST)
        widest = self.dials.widest if self.is_spent else self.dials.own_setting.width
        width = self._highest(lambda x: terms(Setting(x, steepness)), least, widest, halvings)
        is_short = self._leaves(terms(Setting(width, steepness)), spare)
        most = np.where(is_short, STEEPEST, steepness)
        steeper = self._highest(lambda x: terms(Setting(width, x)), steepness, most, halvings)
        return Setting(width, steeper)

    def _reprinted(self, setting: Setting, stays: Mask) -> tuple[Setting, Formula]:
        """Round rates cost more. So the strikes go out, and come back in by whole steps."""
        dials, formula = self.dials, self.dials.printed(setting)
        while (over := ~stays & ~self.allows(formula) & (setting.width > NARROWEST)).any():
            width = np.maximum(setting.width * np.where(over, 0.9, 1.0), NARROWEST)
            formula = dials.printed(setting := setting._replace(width=width))
        formula = self._slid(formula, ~stays, finely=False)
        return setting, self._slid(formula, ~stays & self._leaves(formula, NEAR), finely=True)

    def _slid(self, formula: Formula, moves: Mask, finely: bool) -> Formula:
        def slid(share: Floats) -> Formula:
            return self.dials.slid(formula, share, finely)

        return slid(self._highest(slid, np.zeros(moves.size), moves.astype(float), _ROUND))

    def _leaves(self, formula: Formula, spare: float) -> Mask:
        is_short = self.records.outcome(formula)[0] < (1 - spare) * self.expected
        return is_short & formula.covered & self.is_spent

    def _highest(
        self, terms: Callable[[Floats], Formula], low: Floats, high: Floats, halvings: int
    ) -> Floats:
        """(zone,): the highest value in a range whose terms are allowed, or else the lowest."""
        if not (low < high).any():
            return low
        low = np.where(self.allows(terms(high)), high, low)
        for _ in range(halvings):
            good = self.allows(terms(middle := (low + high) / 2))
            low, high = np.where(good, middle, low), np.where(good, high, middle)
        return low
