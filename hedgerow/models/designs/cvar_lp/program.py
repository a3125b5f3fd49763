"""The convex program of `cvar-lp`, as functions of the terms.

With v = a x + b, the payout clip(v, 0, cap) is neither convex nor concave. The program charges
on Up = max(v, 0), which is never less, and credits Lo = min(v, cap), which is never more.
Refinement tightens both around known terms: a scenario on the cap is charged the cap, and one
on the floor is credited zero. At those terms both equal the payout.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from hedgerow.models.arrays import Floats, Ints, Mask
from hedgerow.models.risk.distortions import Distortion
from hedgerow.models.risk.tails import risk_weights, tail_weights

Goal = Literal["risk", "total", "premium"]
"""The worst zone's risk, the sum of the zones' risks, or the worst zone's premium."""

# A scenario this close to the floor or the cap sits on it.
_TOUCHING = 1e-7


class Tangent(NamedTuple):
    """Each zone's value of a function at some terms, and its slopes in a and b."""

    value: Floats
    da: Floats
    db: Floats


class Tangents(NamedTuple):
    """The program's convex functions. `tail` holds each zone's part of a single function."""

    charged: Tangent
    """E[Up]"""
    retained: Tangent
    """CVaR(loss - Lo)"""
    uncredited: Tangent
    """-E[Lo]"""
    tail: Tangent
    """CVaR of the portfolio's Up"""


@dataclass(frozen=True)
class CvarProgram:
    """Unitless data. Arrays are (zone, scenario) or (zone,); unknown cells have no chance."""

    x: Floats
    losses: Floats
    price_chance: Floats
    risk_chance: Floats
    portfolio_chance: Floats
    cap: Floats
    group: Ints
    """Which (a, b) each zone uses."""
    sizes: Floats
    capital_rate: Floats
    """capital_cost x beta_z"""
    offset: float | None
    """What is taken off the portfolio's CVaR; None for its expected payout."""
    loading: float
    level: float
    capital_level: float
    minimise: Goal
    max_premium: Floats
    max_risk: float
    max_frequency: float | None
    progress: float = 1e-6
    """Refinement ends once a step gains less than this."""
    on_floor: Mask | None = None
    on_cap: Mask | None = None

    @property
    def has_capital(self) -> bool:
        return bool(self.capital_rate.any())

    def rare_side(self, frequency: float) -> tuple[Floats, Floats]:
        """The side (1 or -1) of the index on which losses lie, and the x passed that seldom."""
        deviations = self.losses - np.vecdot(self.risk_chance, self.losses)[:, None]
        covariance = np.vecdot(self.risk_chance * deviations, self.x)
        side = np.where(np.bincount(self.group, covariance) < 0, -1.0, 1.0)[self.group]
        rare = Distortion(distortion="var", level=1 - frequency)
        at = risk_weights(side[:, None] * self.x, self.price_chance, rare)
        return side, np.vecdot(at, self.x)

    def seldom_enough(self, terms: Floats) -> Floats:
        """Terms that pay as x rises, with their strikes moved out to keep to `max_frequency`.

        Around terms that pay too often, the safe program takes any further strike for a loss.
        """
        if self.max_frequency is None:
            return terms
        (a, b), strikes = terms, np.full(terms.shape[1], -np.inf)
        np.maximum.at(strikes, self.group, self.rare_side(self.max_frequency)[1])
        return np.stack([a, np.minimum(b, -a * strikes)])

    def line(self, terms: Floats) -> Floats:
        """a x + b, from terms of shape (2, group)."""
        a, b = terms[:, self.group, None]
        return a * self.x + b

    def around(self, terms: Floats) -> "CvarProgram":
        """The program that is exact at `terms` and safe everywhere else."""
        line = self.line(terms)
        return replace(
            self, on_floor=line <= _TOUCHING, on_cap=line >= self.cap[:, None] - _TOUCHING
        )

    def tangents(self, terms: Floats) -> Tangents:
        line, cap = self.line(terms), self.cap[:, None]
        up, up_moves = np.maximum(line, 0.0), line > 0
        lo, lo_moves = np.minimum(line, cap), line < cap
        if self.on_cap is not None and self.on_floor is not None:
            up, up_moves = np.where(self.on_cap, cap, up), up_moves & ~self.on_cap
            lo, lo_moves = np.where(self.on_floor, 0.0, lo), lo_moves & ~self.on_floor

        def weigh(weights: Floats, amounts: Floats, moves: Mask) -> Tangent:
            moving = weights * moves
            return Tangent(np.vecdot(weights, amounts), np.vecdot(moving, self.x), moving.sum(1))

        worst = tail_weights(self.losses - lo, self.risk_chance, self.level)
        charged = weigh(self.price_chance, up, up_moves)
        retained = weigh(-worst, lo - self.losses, lo_moves)
        if not self.has_capital:
            nothing = Tangent(*np.zeros((3, len(line))))
            return Tangents(charged, retained, nothing, nothing)
        held = self.sizes[:, None] * (self.price_chance > 0)
        costly = tail_weights((held * up).sum(axis=0), self.portfolio_chance, self.capital_level)
        uncredited = weigh(-self.price_chance, lo, lo_moves)
        return Tangents(charged, retained, uncredited, weigh(held * costly, up, up_moves))

    def outcome(self, terms: Floats) -> tuple[Floats, Floats]:
        """Each zone's premium, and its CVaR of loss - payout + premium."""
        charged, retained, uncredited, tail = self.tangents(terms)
        offset = -self.sizes @ uncredited.value if self.offset is None else self.offset
        capital = max(tail.value.sum() - offset, 0.0)
        premium = (1 + self.loading) * charged.value + self.capital_rate * capital
        return premium, retained.value + premium

    def allows(self, terms: Floats, premium: Floats, risk: Floats) -> bool:
        """Whether terms with this `outcome` keep to the limits."""
        if self.max_frequency is not None:
            (side, rare), (a, b) = self.rare_side(self.max_frequency), terms[:, self.group]
            if (side * a < 0).any() or (a * rare + b >= 0).any():
                return False
        return bool((premium <= self.max_premium).all() and risk.max() <= self.max_risk)

    def objectives(self, terms: Floats) -> Floats:
        """Each zone's value of what is minimised."""
        premium, risk = self.outcome(terms)
        return premium if self.minimise == "premium" else risk
