"""What `auto` believes about its weights before it has seen a yield."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.designs.auto.basis import Basis
from hedgerow.models.scenarios import ReadingFacts

HARMS = {
    "water_deficit": (1.0, 0.0, 0.0),
    "heat": (0.5, 0.0, 0.0),
    "water_excess": (0.5, 0.0, 0.0),
    "soil_water": (0.0, 0.7, 0.0),
    "rain": (0.0, 0.0, 1.0),
    "greenness": (-1.0, 0.0, 0.0),
    "soil_moisture": (-0.5, 0.7, 0.5),
    "heat_33": (0.25, 0.0, 0.0),
    "frost_2": (0.5, 0.0, 0.0),
    "dry_heat": (0.25, 0.0, 0.0),
}
"""By role, the loss that is expected of its anomaly, of a high one and of a low one."""
FROM_DAYS = ("heat_33", "frost_2", "dry_heat")
"""Events that a month's totals and means cannot tell."""
_SLIGHT = 1.0
"""In °C days: a crop hardly feels a month of those that varies by less than this."""
_GUESS_MEAN, _GUESS_VARIANCE = 0.35, 0.1
"""Of the weight on that guess, with the guess and the losses each of unit variance."""
_MONTHS_ALIKE, _ALIKE_WITHIN = 0.5, 1.5
"""The share of a weight's variance that it has in common with those within so many months."""
_TERM_COVARIANCE = np.array([[1.0, 0.0, 0.0], [0.0, 2.0, 1.0], [0.0, 1.0, 2.0]])
"""Of the weights on an anomaly and its hinges. A hinge is zero in most years, so it needs a larger
weight to matter as much. Where a reading has a best value, both hinges do harm."""
_WATER = dict.fromkeys(
    ("rain", "water_deficit", "water_stress", "soil_water", "soil_moisture"), 2.5
)
"""By role, a weight's variance where it is not 1: water decides most harvests."""


@dataclass(frozen=True)
class Prior:
    mean: Floats
    """(term,)"""
    precision: Floats
    """(term, term)"""


def sensitivity(progress: Floats, width: float = 0.25) -> Floats:
    """Crops suffer most around flowering, some 60% of the way through the season."""
    return np.exp(-0.5 * ((progress - 0.6) / width) ** 2)


def agronomic_prior(basis: Basis, facts: Sequence[ReadingFacts], covariance: Floats) -> Prior:
    """`facts` are those of the basis's readings, and `covariance` that of its terms."""
    kinds = [(each.variable, each.role, round(each.end - each.start)) for each in facts]
    numbers = np.array([kinds.index(kind) for kind in kinds])
    alike = numbers[:, None] == numbers
    # A month in which a variable hardly varies, such as a dry season's rain, can matter little.
    sizes = basis.spreads / np.sqrt(alike @ basis.spreads**2 / alike.sum(axis=1))
    # An event is judged in its own unit instead. One cool night in a warm season is many
    # standard deviations and harmless, and a late frost is no less harmful for a hard winter.
    is_event = np.array([each.role in FROM_DAYS for each in facts])
    sizes[is_event] = 1.0
    felt = basis.spreads / np.hypot(basis.spreads, _SLIGHT * is_event)
    # Beside events, heat counts for half, as they do. More readings must not outweigh water.
    is_heat = np.array([each.role == "heat" for each in facts])
    shares = np.where(is_event | (is_heat & is_event.any()), 0.5, 1.0)

    middles = np.array([each.middle for each in facts])
    near = alike * np.exp(-0.5 * (np.subtract.outer(middles, middles) / _ALIKE_WITHIN) ** 2)
    kernel = (1 - _MONTHS_ALIKE) * np.eye(len(facts)) + _MONTHS_ALIKE * near
    variances = shares * sizes * felt**2 * [_WATER.get(each.role or "", 1.0) for each in facts]
    kernel *= np.sqrt(np.outer(variances, variances))
    # An index drawn from it has unit variance.
    kernel /= np.vdot(np.kron(_TERM_COVARIANCE, kernel), covariance)

    shape = sizes * sensitivity(middles / max(each.end for each in facts))
    shape *= shares * felt / np.sqrt(alike @ shape**2)
    harms = np.array([HARMS.get(each.role or "", (0.0, 0.0, 0.0)) for each in facts])
    guess = (harms * shape[:, None]).T.ravel()
    guess /= np.sqrt(guess @ covariance @ guess) + 1e-12
    kernel += 1e-9 * np.eye(len(facts))
    precision = np.kron(np.linalg.inv(_TERM_COVARIANCE), np.linalg.inv(kernel)).astype(float)
    along = precision @ guess  # The doubt on the guess is added by Sherman and Morrison's formula.
    precision -= np.outer(along, along / (1 / _GUESS_VARIANCE + guess @ along))
    return Prior(_GUESS_MEAN * guess, precision)
