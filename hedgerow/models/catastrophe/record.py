"""A portfolio's seasons as complete tables, and the summaries that the models start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgerow.errors import InputError, listing, suggestion
from hedgerow.models.arrays import Floats, Ints, Mask, expectation
from hedgerow.models.catastrophe.portfolio import Portfolio
from hedgerow.models.risk.tails import var

_HIT_LEVEL = 0.8


@dataclass(frozen=True)
class Record:
    """Amounts are (zone, season), for each unit, never negative and never missing."""

    zones: tuple[str, ...]
    sizes: Floats
    chance: Floats
    """(season,), summing to one."""
    amounts: Floats
    """What is analysed: the payouts, or else the losses."""
    losses: Floats | None
    """What the payouts stand in for, where the seasons were `paired` and there are both."""
    seasons: Mask
    """Which of the portfolio's scenarios these are."""
    warnings: list[str]

    @classmethod
    def of(cls, portfolio: Portfolio, paired: bool = False) -> Self:
        """Every season with an amount; or if `paired`, only those whose losses are known too."""
        scenarios = portfolio.scenarios
        # A good season in one zone pays nothing towards a bad one in another.
        losses = np.maximum(scenarios.losses, 0.0)
        amounts = losses if portfolio.payouts is None else portfolio.payouts
        seasons, with_loss = (np.isfinite(table).sum(axis=0) > 0 for table in (amounts, losses))
        both = paired and portfolio.payouts is not None and with_loss.any()
        seasons &= with_loss | (not both)
        if not seasons.any():
            raise InputError("no season has an amount to analyse. Add losses, or set `on`.")
        chance = scenarios.weights[seasons] / scenarios.weights[seasons].sum()
        amounts, losses = amounts[:, seasons], losses[:, seasons]
        gaps = np.isnan(amounts)
        amounts = filled(amounts, chance)
        if not both and not np.ptp(amounts, axis=1).any():
            raise InputError(
                "the amounts are the same in every season, so there is no risk to analyse. "
                "Check the losses, or set `on` to a design that pays."
            )
        warning = f"{gaps.sum()} of {gaps.size} zone-seasons were filled in from the other zones."
        warnings = [warning] if gaps.any() else []
        behind = filled(losses, chance) if both else None
        return cls(scenarios.zones, portfolio.sizes, chance, amounts, behind, seasons, warnings)

    @property
    def length(self) -> float:
        """The number of equally likely seasons that the record is worth."""
        return round(float(1 / (self.chance @ self.chance)), 6)

    def average(self, values: Floats) -> Floats:
        """Over the zones, by their sizes."""
        return self.sizes @ values / self.sizes.sum()

    def regions(self, given: Mapping[str, list[str]]) -> dict[str, Ints]:
        """The zones of each region; without regions, each zone is one."""
        at = {zone: position for position, zone in enumerate(self.zones)}
        given = given or {zone: [zone] for zone in self.zones}
        seen: set[str] = set()
        for name, zones in given.items():
            if not zones:
                raise InputError(f"regions.{name} is empty. List its zones, or remove it.")
            for zone in zones:
                if zone not in at:
                    raise InputError(
                        f"regions.{name} names {zone!r}, which is no zone with a record. "
                        + suggestion(zone, at)
                    )
                if zone in seen:
                    raise InputError(f"regions names {zone!r} twice. Put it in one region.")
                seen.add(zone)
        if rest := [zone for zone in self.zones if zone not in seen]:
            raise InputError(f"regions leaves out {listing(rest)}. Put every zone in a region.")
        return {name: np.array([at[zone] for zone in zones]) for name, zones in given.items()}

    def hits(self, above: float | None) -> tuple[float, Mask]:
        """The threshold, by default passed in one zone-season in five, and where it is passed."""
        if above is None:
            above = var(self.amounts, _HIT_LEVEL, np.outer(self.sizes, self.chance))
            # A contract that pays its cap that often is hit when it does.
            if above == self.amounts.max():
                above = float(self.amounts[self.amounts < above].max())
        hit = self.amounts > above
        if hit.all() or not hit.any():
            raise InputError(
                f"hit_above is {above:g}, but the amounts run from {self.amounts.min():g} to "
                f"{self.amounts.max():g}. Choose a value between them."
            )
        return above, hit


def severity(amounts: Floats, hit: Mask, weights: Floats) -> float:
    """The loss of a two-state model: the mean amount when hit, less the mean when spared."""
    when_hit, spared = (np.average(amounts[cells], weights=weights[cells]) for cells in (hit, ~hit))
    return float(when_hit - spared)


def filled(values: Floats, chance: Floats) -> Floats:
    """Fill each gap in (zone, season) with the season's mean standard score, in the zone's terms.

    The zone's own mean would leave it untouched by a drought that hit all the others.
    """
    gaps = np.isnan(values)
    mean = expectation(values, chance)[:, None]
    deviation = np.sqrt(expectation((values - mean) ** 2, chance))[:, None]
    scores = (values - mean) / np.where(deviation > 0, deviation, np.nan)
    guess = mean + deviation * expectation(scores.T, np.ones(len(values)))
    known = np.where(gaps, mean, values)
    inside = np.clip(guess, known.min(axis=1, keepdims=True), known.max(axis=1, keepdims=True))
    return np.where(gaps, inside, values)
