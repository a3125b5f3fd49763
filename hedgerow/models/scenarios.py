"""What a design method is given: losses and weather, by zone and scenario."""

from dataclasses import dataclass, field

import numpy as np

from hedgerow.models.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Scenarios:
    """Seasons that could recur in the cover year. NaN marks what is not known.

    In a study a scenario is a past year, restated to the cover year's yields and climate.
    """

    zones: tuple[str, ...]
    readings: tuple[str, ...]
    """Names of the weather columns."""
    losses: Floats
    """(zone, scenario), in the study's unit of amounts."""
    weather: Floats
    """(zone, scenario, reading), in the user's units."""
    weights: Floats
    """(scenario,), positive; only their ratios matter."""
    exposure: Floats
    """(zone,): the most that a zone can lose; infinite where that is not known."""
    years: Ints | None = None
    """(scenario,): the past year behind each scenario, in a study."""
    climates: dict[str, Floats] = field(default_factory=dict)
    """Weather from each climate model, as (zone, season, reading), with seasons of its own."""

    @property
    def known(self) -> Mask:
        """(zone, scenario): where both the loss and all the weather are known."""
        return ~np.isnan(self.losses) & ~np.isnan(self.weather).any(axis=-1)

    def folds(self, seed: int, count: int = 5) -> Ints:
        """(scenario,): a cross-validation fold for each scenario.

        Zones share a year's weather, so a year is never split between folds.
        """
        used = np.flatnonzero(self.known.any(axis=0))
        folds = np.zeros(self.weights.size, dtype=np.int64)
        folds[np.random.default_rng(seed).permutation(used)] = np.arange(used.size) % count
        return folds
