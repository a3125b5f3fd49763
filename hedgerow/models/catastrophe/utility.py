"""Utilities whose risk tolerance is linear in wealth: CARA, CRRA and HARA.

Utility itself overflows for large amounts, so everything goes through the logarithm of the ratio
of two marginal utilities.
"""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy.special import exprel, logsumexp

from hedgerow.models.arrays import Floats
from hedgerow.models.params import NonNegative, Params, Positive

_KEYS = {
    "cara": {"absolute_aversion"},
    "crra": {"relative_aversion"},
    "hara": {"tolerance_intercept", "tolerance_slope"},
}


class Utility(Params):
    """Risk tolerance is T(x) = intercept + slope x (eta and 1/gamma in equation 1.13)."""

    kind: Literal["cara", "crra", "hara"]
    absolute_aversion: Positive | None = None
    relative_aversion: Positive | None = None
    tolerance_intercept: NonNegative | None = None
    tolerance_slope: NonNegative | None = None

    @model_validator(mode="after")
    def _keys_of_kind(self) -> Self:
        if self.model_dump(exclude_none=True).keys() - {"kind"} != _KEYS[self.kind]:
            wanted = " and ".join(sorted(_KEYS[self.kind]))
            raise ValueError(f"kind {self.kind!r} takes {wanted}, and no other key.")
        if self.tolerance(1.0) == 0:
            raise ValueError("tolerance_intercept and tolerance_slope are both 0. Raise one.")
        return self

    @property
    def slope(self) -> float:
        return 1 / self.relative_aversion if self.relative_aversion else self.tolerance_slope or 0.0

    def tolerance(self, wealth: float) -> float:
        if self.absolute_aversion:
            return 1 / self.absolute_aversion
        return (self.tolerance_intercept or 0.0) + self.slope * wealth

    def log_marginal(self, wealth: float, losses: ArrayLike) -> Floats:
        """ln(u'(wealth - loss) / u'(wealth)). It stays finite at ruin, where a search may step."""
        relative = np.asarray(losses, dtype=float) / self.tolerance(wealth)
        if self.slope == 0:
            return relative
        return -np.log1p(np.maximum(-self.slope * relative, -1 + 1e-16)) / self.slope

    def loss_at(self, wealth: float, log_marginal: float) -> float:
        """The inverse of `log_marginal`."""
        return float(self.tolerance(wealth) * log_marginal * exprel(-self.slope * log_marginal))

    def certain_loss(self, wealth: float, losses: ArrayLike, chance: ArrayLike) -> float:
        """The sure loss that is as bad as the lottery, whose probabilities sum to one."""
        logs, weights = self.log_marginal(wealth, losses), np.asarray(chance, dtype=float)
        logs, weights, power = logs[weights > 0], weights[weights > 0], 1 - self.slope
        if power == 0:
            return self.loss_at(wealth, weights @ logs)
        if np.abs(power * logs).max() < 10:  # This form keeps the digits of a rare loss.
            return self.loss_at(wealth, np.log1p(weights @ np.expm1(power * logs)) / power)
        return self.loss_at(wealth, logsumexp(power * logs + np.log(weights)) / power)


def require_below_wealth(key: str, loss: float, wealth: float) -> None:
    """For validators: utility is not defined once all wealth is lost."""
    if loss >= wealth:
        raise ValueError(
            f"{key} is {loss:g}, which is not below wealth, {wealth:g}. "
            "Give both in one unit, and count all that the insured owns as wealth."
        )
