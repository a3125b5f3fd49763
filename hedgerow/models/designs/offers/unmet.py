"""What a programme is told where its terms cannot be met, and which terms could be."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hedgerow.display import amount
from hedgerow.errors import listing
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.designs.base import DesignMethod

_DIGITS = 3
_FURTHER = (1.0, 1.03, 1.1, 1.25, 1.5, 2.0)
"""How far past its first guess a remedy is tried."""


@dataclass(frozen=True)
class Unmet:
    """Arrays are (zone,), and are 0 in the zones that do not have that trouble."""

    least_premium: Floats
    """Where even the least terms cost too much."""
    least_frequency: Floats
    """Where even they pay too often."""
    most_premium: Floats
    """Where even the dearest terms cost too little."""
    freed_frequency: float | None = None
    """How often terms would pay there that did reach the rate, if there are any."""

    @property
    def zones(self) -> Mask:
        return self.least_premium + self.least_frequency + self.most_premium > 0


@dataclass(frozen=True)
class Advice:
    design: DesignMethod
    zones: tuple[str, ...]
    insured: Floats
    has_fixed_terms: bool
    trial: Callable[[DesignMethod], Unmet] | None
    """What other keys would leave unmet. Without it, the first guess is the advice."""

    def on(self, unmet: Unmet) -> Iterator[str]:
        fixed, advice = " Some of its terms are written, and stay as they are.", self
        fixed *= self.has_fixed_terms
        if (often := unmet.least_frequency > 0).any():
            needed = _up(unmet.least_frequency.max())
            remedy = f"A max_frequency of {needed:g} could be met." if needed < 1 else "Remove it."
            yield (
                f"No terms keep to max_frequency in {self.names(often)}, so no cover is offered "
                f"there. {remedy}{fixed}"
            )
            advice = replace(self, design=self._with("max_frequency", min(needed, 1.0), often))
        if (dear := unmet.least_premium > 0).any():
            yield (
                f"No terms that can pay the sum insured are cheap enough in {self.names(dear)}, "
                f"so no cover is offered there.{advice._dearer(dear, unmet.least_premium)}{fixed}"
            )
        if (cheap := unmet.most_premium > 0).any():
            yield (
                f"premium_rate is not reached in {self.names(cheap)}, where the dearest terms "
                f"cost less.{advice._cheaper(cheap, unmet)}{fixed}"
            )

    def names(self, where: Mask) -> str:
        return listing(np.array(self.zones)[where])

    def _dearer(self, where: Mask, premium: Floats) -> str:
        if self.design.premium_rate is None:
            return f" A max_premium of {amount(1.01 * premium.max())} could be met."
        least = (premium / self.insured)[where].max()
        rate = self._first("premium_rate", [_up(least * each) for each in _FURTHER], where)
        return f" A premium_rate of {rate:g} could be met there." if rate else ""

    def _cheaper(self, where: Mask, unmet: Unmet) -> str:
        most, often = (unmet.most_premium / self.insured)[where].min(), unmet.freed_frequency or 0.0
        rate = self._first("premium_rate", [-_up(-most / each) for each in _FURTHER], where)
        limits = [_up(often * each) for each in _FURTHER]
        limits = [each for each in limits if each > (self.design.max_frequency or 1.0)]
        limit = self._first("max_frequency", limits, where)
        remedies = [f"a premium_rate of {rate:g}"] if rate else []
        remedies += [f"this rate with a max_frequency of {limit:g}"] if limit else []
        return f" {', or '.join(remedies).capitalize()} could be met there." * bool(remedies)

    def _first(self, key: str, values: list[float], where: Mask) -> float | None:
        """The first value of a key with which these zones meet all their terms."""
        for value in dict.fromkeys(value for value in values if 0 < value < 1):
            if not (self.trial and self.trial(self._with(key, value, where)).zones[where].any()):
                return value
        return None

    def _with(self, key: str, value: float, where: Mask) -> DesignMethod:
        given: Any = getattr(self.design, key)
        if isinstance(given, Mapping):
            given = {**given, **dict.fromkeys(np.array(self.zones)[where].tolist(), value)}
        return self.design.model_copy(update={key: given if isinstance(given, dict) else value})


def _up(share: float) -> float:
    return float(np.ceil(round(share * 10**_DIGITS, 6)) / 10**_DIGITS)
