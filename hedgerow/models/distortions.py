"""Distortion functions: g rises from g(0) = 0 to g(1) = 1 and reweighs tail probabilities."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import ndtr, ndtri

from hedgerow.models.arrays import Floats
from hedgerow.models.params import Level, Params, Positive

# Sums of probabilities carry rounding error, which must not move a quantile by one rank.
ROUNDING = 1e-11

_PARAMETER = {
    "mean": None,
    "var": "level",
    "cvar": "level",
    "power": "exponent",
    "dual-power": "exponent",
    "wang": "shift",
}


class Distortion(Params):
    """A named g(s), such as `{distortion = "power", exponent = 0.5}`."""

    distortion: Literal["mean", "var", "cvar", "power", "dual-power", "wang"]
    level: Level | None = None
    exponent: Positive | None = None
    shift: float | None = None

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        wanted = _PARAMETER[self.distortion]
        for key in ("level", "exponent", "shift"):
            if (getattr(self, key) is not None) != (key == wanted):
                verb = "needs" if key == wanted else "does not take"
                raise ValueError(f"the {self.distortion} distortion {verb} the key {key!r}.")
        return self

    def __call__(self, survival: Floats) -> Floats:
        """g at each probability of exceedance."""
        s = np.clip(survival, 0.0, 1.0)
        if self.level is not None:
            tail = 1 - self.level
            if self.distortion == "var":
                return (s > tail + ROUNDING).astype(float)
            return np.minimum(s / tail, 1.0)
        if self.exponent is not None:
            return s**self.exponent if self.distortion == "power" else 1 - (1 - s) ** self.exponent
        if self.shift is not None:
            return ndtr(ndtri(s) + self.shift)
        return s
