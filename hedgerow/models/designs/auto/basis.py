"""The terms that `auto` may build an index from: each reading's anomaly, and two hinges on it."""

from dataclasses import dataclass

import numpy as np

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.contracts.derived import Derivation, Hinge, Sum, Term
from hedgerow.models.scenarios import Scenarios

LIMIT = 8.0
"""In standard deviations: the most that an anomaly counts for."""
KNOT = 0.5


@dataclass(frozen=True)
class Basis:
    """Terms are in three runs over the readings: anomalies, hinges above, and hinges below."""

    readings: list[str]
    """Those that vary."""
    normals: Floats
    """(zone, reading)"""
    spreads: Floats
    """(reading,): one for the whole region, since a millimetre is a millimetre in every zone."""
    anomalies: Floats
    """(reading, zone, scenario), in spreads and within the limit; 0 where any is missing."""

    @classmethod
    def of(cls, scenarios: Scenarios) -> "Basis":
        whole = ~np.isnan(scenarios.weather).any(axis=-1)
        weights = whole * scenarios.weights
        values = scenarios.weather.transpose(2, 0, 1).copy()
        values[:, ~whole] = 0.0
        normals = np.vecdot(values, weights) / weights.sum(axis=1)
        flat = values.reshape(len(values), -1)
        largest = np.maximum(flat.max(axis=1), -flat.min(axis=1))
        values -= normals[..., None]
        values[:, ~whole] = 0.0
        spreads = np.sqrt(np.vecdot(flat, flat) / whole.sum())
        varies = spreads > 1e-10 * largest
        if not varies.any():
            raise InputError(
                "no weather reading varies between seasons, so none can carry an index."
            )
        if not varies.all():
            values = values[varies]
        values /= spreads[varies, None, None]
        values.clip(-LIMIT, LIMIT, out=values)
        names = np.array(scenarios.readings)[varies].tolist()
        return cls(names, normals[varies].T, spreads[varies], values)

    def terms(self, seasons: Mask, known: Mask) -> Floats:
        """(term, season, zone) in some scenarios; 0 where a (zone, season) is not `known`.

        Filled in place, since this is the largest array of a fit.
        """
        values = np.empty((3 * len(self.readings), *known.T.shape))
        z, above, below = np.split(values, 3)
        z[:] = self.anomalies.transpose(0, 2, 1)[:, seasons]
        z *= np.ascontiguousarray(known.T, float)
        np.subtract(z, KNOT, out=above).clip(0.0, np.inf, out=above)
        np.subtract(-KNOT, z, out=below).clip(0.0, np.inf, out=below)
        return values

    def derivation(
        self, readings: tuple[str, ...], weights: Floats, name: str, usual: Floats
    ) -> Derivation:
        """The terms that have any of the (term,) `weights`, and last, as `name`, their sum less
        what is `usual` in the zone."""
        terms: dict[str, Term] = {}
        normals, weighed = {name: usual}, {}
        by_reading = weights.reshape(3, -1).T
        for k in np.flatnonzero(by_reading.any(axis=1)).tolist():
            z, (line, above, below) = f"z({self.readings[k]})", by_reading[k].tolist()
            terms[z] = Sum(weights={self.readings[k]: 1 / self.spreads[k]}, limit=LIMIT)
            normals[z] = self.normals[:, k] / self.spreads[k]
            if line:
                weighed[z] = line
            if above:
                terms[f"{z} over {KNOT:g}"] = Hinge(kind="above", of=z, knot=KNOT)
                weighed[f"{z} over {KNOT:g}"] = above
            if below:
                terms[f"{z} under {-KNOT:g}"] = Hinge(kind="below", of=z, knot=-KNOT)
                weighed[f"{z} under {-KNOT:g}"] = below
        return Derivation(readings, terms | {name: Sum(weights=weighed)}, normals)
