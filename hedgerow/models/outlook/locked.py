"""What is owed whatever happens next: a floor under the payout, from bounds on the readings.

Every step from layers to payout rises with its input, so the formula's own steps carry the floor.
Where the readings are known it is the payout, to the last bit.
"""

from collections.abc import Mapping

import numpy as np

from hedgerow.models.arrays import Floats, Interval
from hedgerow.models.contracts.bounds import at_ends
from hedgerow.models.contracts.payout import Formula


def least_payout(formula: Formula, indices: Mapping[str, Interval]) -> Floats:
    """(zone,): no payout is smaller while each index stays between its ends."""
    if (gate := formula.gate) is None:
        return _floor(formula, indices, [])
    low, high = indices[gate.index]
    while_open = Interval(low, np.minimum(high, gate.at_most))
    once_shut = Interval(np.maximum(low, np.nextafter(gate.at_most, np.inf)), high)
    cases = [
        np.where(
            (case.low <= case.high)[:, 0],
            _floor(formula, {**indices, gate.index: case}, unpaid),
            np.inf,
        )
        for case, unpaid in ((while_open, []), (once_shut, gate.opens))
    ]
    return np.minimum(*cases)


def _floor(formula: Formula, indices: Mapping[str, Interval], unpaid: list[str]) -> Floats:
    layers = {
        leg.name: [
            np.minimum(*at_ends(layer, indices[leg.name])) * (leg.name not in unpaid)
            for layer in leg.layers
        ]
        for leg in formula.legs
    }
    return formula.total(layers, (len(formula.cap), 1))[:, 0]
