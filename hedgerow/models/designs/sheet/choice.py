"""Choose the few ramps on single readings whose sum best follows some payouts."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from hedgerow.models.arrays import Floats, Ints, Mask

KNOTS = (0.0, 0.5, 1.0, 1.5)
EXIT = 3.0
"""With `KNOTS`, where a ramp may start and where it ends, in standard deviations from normal."""
_SWEEPS = 2
_LEAST_GAIN = 0.005
"""A phase must explain this share of the payouts' variance to earn its line on the sheet."""
LEAST_AMOUNT = 0.2
"""Of the largest phase's amount. A smaller phase is too small to matter."""
_UNEXPECTED = 0.8
"""What a ramp's agreement with the payouts counts for, where nobody expected it to pay."""
_REGION_WEIGHT = 0.5
"""In a zone's slopes, the region's count as much as this share of a zone's record."""


@dataclass(frozen=True)
class Ramp:
    column: int
    side: int
    """1 where a high reading pays, and -1 where a low one does."""
    knot: float
    slopes: Floats
    """(zone,): what it pays for each standard deviation."""

    def __call__(self, anomalies: Floats) -> Floats:
        """(zone, season) amounts, from (reading, zone, season) anomalies."""
        return self.slopes[:, None] * _ramp(anomalies[self.column], self.side, self.knot)


def _ramp(anomalies: Floats, side: int, knot: float, out: Floats | None = None) -> Floats:
    past = np.multiply(anomalies, side, out=out)
    past -= knot
    return np.clip(past, 0.0, EXIT - knot, out=past)


def choose_ramps(
    anomalies: Floats, target: Floats, clash: Mask, expected: Ints, most: int
) -> list[Ramp]:
    """From (reading, zone, season) anomalies and a (zone, season) target with NaN for gaps.

    `clash` is (reading, reading): those that may not both pay on the same side. `expected` is
    (reading,): the side on which each is known to do harm, or 0. Ramps are added one by one, and
    each is then chosen again given the others. None has a negative slope.
    """
    shapes = [(side, knot) for side in (1, -1) for knot in KNOTS]
    known = ~np.isnan(target)
    ramps = np.empty((len(shapes), len(anomalies), known.sum()))
    cells = anomalies.reshape(len(anomalies), -1).compress(known.ravel(), axis=1)
    for shape, values in zip(shapes, ramps, strict=True):
        _ramp(cells, *shape, out=values)
    ramps = ramps.reshape(-1, cells.shape[1])
    columns = np.tile(np.arange(len(anomalies)), len(shapes))
    sides, knots = np.repeat(shapes, len(anomalies), axis=0).T
    # The candidates are too large to centre. It is enough to centre one side of each product.
    wanted, (sums, counts) = _centred(target[known], known), _zone_sums(ramps, known)
    along = ramps @ wanted
    power = np.maximum(np.vecdot(ramps, ramps) - sums**2 @ (1 / counts), 0.0)
    favour = np.where(expected[columns] == sides, 1.0, _UNEXPECTED)
    products: dict[int, Floats] = {}

    def best_beside(others: list[int]) -> list[int]:
        cross = np.reshape([products[k] for k in others], (len(others), len(ramps))).T
        shares = cross @ np.linalg.pinv(cross[others])
        left = np.maximum(power - (shares * cross).sum(axis=1), 1e-3 * power)
        gain = (along - shares @ along[others]) / np.sqrt(left * (wanted @ wanted) + 1e-12)
        gain *= favour
        for k in others:
            gain[clash[columns[k], columns] & (sides == sides[k])] = 0.0
        # Rounded, so that the last bits never choose between two copies of one reading.
        best = int(gain.round(9).argmax())
        if others and gain[best] < np.sqrt(_LEAST_GAIN):
            return []
        if best not in products:
            products[best] = ramps @ _centred(ramps[best], known)
        return [best]

    chosen: list[int] = []
    for _ in range(most):
        chosen += best_beside(chosen)
    for _ in range(_SWEEPS * len(chosen)):
        chosen = chosen[1:] + best_beside(chosen[1:])
    while True:
        in_region = nnls(_centred(ramps[chosen], known).T, wanted)[0]
        amounts = in_region * (EXIT - knots[chosen])
        if len(chosen) == 1 or amounts.min() > LEAST_AMOUNT * amounts.max():
            break
        del chosen[amounts.argmin()]
    by_zone = _zone_slopes(_centred(ramps[chosen], known), wanted, in_region, known)
    return [
        Ramp(int(columns[k]), int(sides[k]), float(knots[k]), each)
        for k, each in zip(chosen, by_zone.T, strict=True)
    ]


def _zone_slopes(ramps: Floats, wanted: Floats, in_region: Floats, known: Mask) -> Floats:
    """(zone, ramp): each zone's own least squares, drawn towards the region's slopes."""
    zone_of = np.nonzero(known)[0]
    usual_power = (ramps**2).sum(axis=1) / max(known.any(axis=1).sum(), 1)
    prior = np.diag(_REGION_WEIGHT * usual_power + 1e-9)
    slopes = []
    for zone in range(len(known)):
        own, target = ramps[:, zone_of == zone], wanted[zone_of == zone]
        slopes.append(np.linalg.solve(own @ own.T + prior, own @ target + prior @ in_region))
    return np.maximum(slopes, 0.0)


def _zone_sums(values: Floats, known: Mask) -> tuple[Floats, Ints]:
    """Of values by known cell, the sum and the count in each zone that has any."""
    counts = known.sum(axis=1)[known.any(axis=1)]
    return np.add.reduceat(values, counts.cumsum() - counts, axis=-1), counts


def _centred(values: Floats, known: Mask) -> Floats:
    """Values by known cell, less each zone's mean, which a premium takes."""
    sums, counts = _zone_sums(values, known)
    return values - np.repeat(sums / counts, counts, axis=-1)
