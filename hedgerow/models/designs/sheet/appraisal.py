"""What simplicity costs, where a study has no `auto` design to set a sheet beside."""

from collections.abc import Mapping

import numpy as np

from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.risk.metrics import LEVEL
from hedgerow.models.risk.shares import share_of
from hedgerow.models.risk.tails import cvar
from hedgerow.models.scenarios import Scenarios


def validated_cuts(
    payouts: Mapping[str, Floats], scenarios: Scenarios, markup: float
) -> dict[str, float]:
    """The fall in CVaR95 that each set of (zone, scenario) payouts brings, on the same seasons.

    Each zone is charged `markup` times what it was paid. Empty where there is no risk to cut.
    """
    known = ~np.isnan(sum(payouts.values(), scenarios.losses))
    chance = np.broadcast_to(scenarios.weights, known.shape)[known]
    if not known.any():
        return {}
    losses, cuts = scenarios.losses[known], {}
    bare = cvar(losses, LEVEL, chance)
    for name, paid in payouts.items():
        premium = markup * expectation(np.where(known, paid, np.nan), scenarios.weights)
        net = scenarios.losses - paid + premium[:, None]
        cuts[name] = float(share_of(bare - cvar(net[known], LEVEL, chance), bare, losses.std()))
    return cuts if np.isfinite([*cuts.values()]).all() else {}
