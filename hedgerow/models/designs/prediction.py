"""An index that predicts losses, and the evidence for it from years that its fits did not see."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Ints, Mask, expectation, unitless
from hedgerow.models.contracts.derived import Derivation, Neighbours
from hedgerow.models.contracts.payout import Index
from hedgerow.models.scenarios import Scenarios

BLOCKS = 8
SHUFFLES = 999
_MOST_VOIDED = 0.02


@dataclass(frozen=True)
class Target:
    """The losses that an index is to predict. Arrays are over the seasons that have any."""

    seasons: Mask
    """(scenario,): which those are."""
    values: Floats
    """(zone, season): the loss above the zone's usual one, over its size; 0 where unknown."""
    weights: Floats
    """(zone, season): 0 where the loss or the weather is unknown, and about 1 elsewhere."""
    sizes: Floats
    """(zone,): halfway, in ratio, from the region's spread of losses to the zone's own."""
    neighbours: Floats | None
    """(zone, zone), where the index is to be averaged with the neighbours'."""
    neighbour_share: float = 0.5

    @classmethod
    def of(cls, scenarios: Scenarios) -> Self:
        seasons = scenarios.known.sum(axis=0) > 0
        if seasons.sum() < 5:
            raise InputError("this method validates by whole years, and needs at least five.")
        known, chance = scenarios.known[:, seasons], scenarios.weights[seasons]
        losses = np.where(known, scenarios.losses[:, seasons], np.nan)
        excess = losses - expectation(losses, chance)[:, None]
        own = np.sqrt(expectation(excess**2, chance))
        region = float(np.sqrt(np.nanmean(excess**2))) or 1.0
        sizes = np.sqrt(region * np.maximum(own, 0.05 * region))
        values = np.nan_to_num(unitless(excess, sizes[:, None]))
        return cls(
            seasons, values, known * chance / chance.mean(), sizes, usable_neighbours(scenarios)
        )

    @cached_property
    def known(self) -> Mask:
        return self.weights > 0

    @cached_property
    def blocks(self) -> Ints:
        """(season,): runs of adjacent years, which share an error in the trend that would leak."""
        count = self.values.shape[1]
        return np.arange(count) * min(BLOCKS, count) // count

    def near(self, index: Floats) -> Floats:
        """A (zone, season) index averaged with that of the neighbours that have one."""
        share = self.neighbour_share
        return (1 - share) * index * self.known + share * self._theirs(index)

    def with_best_share(self, unseen: Floats) -> Self:
        """With the neighbours' share that best predicts the losses."""
        if self.neighbours is None:
            return self
        shares = np.linspace(0, 1, 11)
        own, theirs = unseen * self.known, self._theirs(unseen)
        parts = np.array([own, theirs - own, self.values]).reshape(3, -1)
        moments = (parts * self.weights.ravel()) @ parts.T
        blends = np.vander(shares, 2, increasing=True)
        spreads = np.sqrt(np.maximum(np.vecdot(blends @ moments[:2, :2], blends), 1e-300))
        best = shares[np.argmax((blends @ moments[:2, 2] / spreads).round(9))]
        return replace(self, neighbour_share=float(best))

    def _theirs(self, index: Floats) -> Floats:
        own = index * self.known
        if self.neighbours is None:
            return own
        return self.known * (self.neighbours @ own) / self._reach

    @cached_property
    def _reach(self) -> Floats:
        """(zone, season): the weight of the neighbours that have an index."""
        assert self.neighbours is not None
        return np.maximum(self.neighbours @ self.known.astype(float), 1e-12)

    def correlation(self, index: Floats) -> float:
        along, own, theirs = (
            (self.weights * a * b).sum()
            for a, b in ((index, self.values), (index, index), (self.values, self.values))
        )
        return float(along / np.sqrt(max(own * theirs, 1e-300)))

    def skill(self, index: Floats, believed: tuple[float, float]) -> float:
        """The correlation, within the range that can be believed."""
        return float(np.clip(self.correlation(index), *believed))


@dataclass(frozen=True)
class Prediction:
    """An index in the unit of the target's values."""

    derive: Derivation
    index: Index
    target: Target
    unseen: Floats
    """Shaped as the target's values: the index, about 0, by fits without the season's block."""
    shifts: Floats
    """(zone, scenario): what those fits add to the final index; 0 where there is no loss."""

    def p_value(self, seed: int) -> float:
        """How often the unseen index agrees as well with the losses once the years are shuffled."""
        agreement = self.unseen.T @ self.target.values
        shuffled = agreement.take(_shuffles(len(agreement), seed)).sum(axis=1)
        return (1 + int((shuffled >= np.trace(agreement) - 1e-9).sum())) / (1 + SHUFFLES)

    @cached_property
    def slope(self) -> float:
        """Of the target on the unseen index, over the region."""
        weighed = self.target.weights * self.unseen
        return float((weighed * self.target.values).sum() / ((weighed * self.unseen).sum() + 1e-9))

    @property
    def predicted(self) -> Floats:
        """The target's known values, as that slope predicts them from the unseen index."""
        return max(self.slope, 1e-6) * self.unseen[self.target.known]

    @property
    def errors(self) -> Floats:
        return self.target.values[self.target.known] - self.predicted

    def loss_per_unit(self, slope_spread: float) -> Floats:
        """(zone,): the loss that one unit of the index stands for.

        The fit aimed for a slope of 1, and the region's is taken halfway there if it falls short.
        Each zone's is shrunk to the region's by its standard error.
        """
        target, weighed = self.target, self.target.weights * self.unseen
        power = (weighed * self.unseen).sum(axis=1) + 1e-9
        slopes = (weighed * target.values).sum(axis=1) / power
        residuals = np.where(target.known, target.values - self.slope * self.unseen, np.nan)
        noise = np.nanmean((residuals - np.nanmean(residuals, axis=0)) ** 2) / power
        between = (slope_spread * self.slope) ** 2
        trusted = between / (between + noise + 1e-300)
        relative = np.clip(1 + (slopes / max(self.slope, 0.1) - 1) * trusted, 0, 2)
        return target.sizes * relative * np.clip(self.slope + 1, 0, 2) / 2


def strata(values: Floats, edges: Floats) -> Floats:
    """The means of the values between neighbouring quantiles, whose `edges` rise from 0 to 1."""
    sums, ranks = np.append(0.0, np.sort(values).cumsum()), edges * values.size
    return np.diff(np.interp(ranks, np.arange(values.size + 1), sums)) / np.diff(ranks)


@lru_cache(maxsize=128)
def _shuffles(count: int, seed: int) -> Ints:
    """(shuffle, year) places in a flat (year, year) table. Regions and designs share them."""
    years = np.arange(count)
    orders = np.random.default_rng(seed).permuted(np.tile(years, (SHUFFLES, 1)), axis=1)
    return orders + count * years


def usable_neighbours(scenarios: Scenarios) -> Floats | None:
    """None where a zone has no shape, or where gaps would often stop a neighbour's settling."""
    neighbours = scenarios.neighbours
    if neighbours is None or np.isnan(neighbours).any() or len(neighbours) == 1:
        return None
    gaps = np.isnan(scenarios.weather).any(axis=-1)
    if not gaps.any():
        return neighbours
    voided = ((neighbours > 0) @ gaps) & ~gaps
    return neighbours if voided.mean() <= _MOST_VOIDED else None


def with_neighbours(
    derive: Derivation, name: str, neighbours: Floats | None, share: float, zones: int
) -> tuple[Derivation, Index]:
    """The index that is the last term, `name`, averaged with the neighbours' if there are any."""
    shares = [1.0]
    if neighbours is not None:
        terms = {**derive.terms, f"neighbours({name})": Neighbours(of=name)}
        derive = replace(derive, terms=terms, neighbours=neighbours)
        shares = [1 - share, share]
    weights = np.zeros((zones, len(derive.readings) + len(derive.terms)))
    weights[:, -len(shares) :] = shares
    return derive, Index(np.zeros(zones), weights)
