"""Scaling and principal components, kept as linear maps that fold back into raw weather."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.contracts.payout import Index
from hedgerow.models.scenarios import Scenarios

Scaling = Literal["anomaly", "standard", "minmax", "none"]
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Projection:
    """features = (weather - centre) @ matrix."""

    centre: Floats
    """(zone, reading)"""
    matrix: Floats
    """(reading, feature). A reading that never varies has a row of zeros."""

    def __call__(self, weather: Floats) -> Floats:
        used = self.matrix.any(axis=1)
        return (weather - self.centre[:, None, :])[..., used] @ self.matrix[used]

    def index(self, intercept: Floats | float, coefficients: Floats) -> Index:
        """`intercept + features @ coefficients`, as weights on raw weather."""
        weights = self.matrix @ coefficients
        return Index(intercept - self.centre @ weights, np.tile(weights, (len(self.centre), 1)))


def scaled(scenarios: Scenarios, scaling: Scaling) -> Projection:
    """Put the readings on one scale, leaving out those that never vary.

    `anomaly` takes off each zone's own mean and `standard` the region's, and both divide by the
    standard deviation that is left. `minmax` divides by the range instead. `none` leaves
    the readings as they are.
    """
    known, weather = scenarios.known, scenarios.weather
    if scaling == "anomaly":
        seen = np.where(known[:, None, :], weather.transpose(0, 2, 1), np.nan)
        centre = expectation(seen, scenarios.weights)
    else:
        centre = np.tile(weather[known].mean(axis=0), (len(weather), 1))
    rows = (weather - centre[:, None, :])[known]
    scale = np.ptp(rows, axis=0) if scaling == "minmax" else rows.std(axis=0)
    varies = scale > 1e-10 * np.abs(weather[known]).max(axis=0)
    if not varies.any():
        raise InputError("no weather reading varies between seasons, so none can carry an index.")
    if scaling == "none":
        return Projection(np.zeros_like(centre), np.eye(varies.size)[:, varies])
    return Projection(centre, np.eye(varies.size)[:, varies] / scale[varies])


def explained_variance(scenarios: Scenarios, scaling: Projection) -> Floats:
    """Each principal component's share of the scaled readings' variance, the largest first."""
    rows = scaling(scenarios.weather)[scenarios.known]
    variances = np.linalg.svd(rows - rows.mean(axis=0), compute_uv=False) ** 2
    shares = variances / variances.sum()
    return shares[shares > _ROUNDING]


def principal(scenarios: Scenarios, scaling: Projection, components: int) -> Projection:
    """The first principal components of the scaled readings."""
    from sklearn.decomposition import PCA

    rows = scaling(scenarios.weather)[scenarios.known]
    if components > rows.shape[1]:
        raise InputError(
            f"components is {components}, but the weather has {rows.shape[1]} readings that vary. "
            f"Set components to {rows.shape[1]} or fewer."
        )
    pca = PCA(min(components, len(rows)), svd_solver="full").fit(rows)
    # Duplicated readings leave components that are rounding error alone.
    real = pca.explained_variance_ratio_ > _ROUNDING
    return Projection(scaling.centre, scaling.matrix @ pca.components_[real].T)
