"""What a programme is told where its terms cannot be met, or where its own words were moved."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hedgerow.display import amount
from hedgerow.errors import listing
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.designs.base import DesignMethod

_DIGITS = 3


@dataclass(frozen=True)
class Remarks:
    """Arrays are (zone,), and each mask marks the zones that a remark is about."""

    design: DesignMethod
    zones: tuple[str, ...]
    insured: Floats
    has_fixed_terms: bool

    def too_dear(self, where: Mask, least_premium: Floats) -> Iterator[str]:
        if not where.any():
            return
        remedy = f"max_premium of {amount(1.01 * least_premium[where].max())}"
        if self.design.premium_rate is not None:
            remedy = f"premium_rate of {_up((least_premium / self.insured)[where].max()):g}"
        yield (
            f"No terms that can pay the sum insured are cheap enough in {self._names(where)}, so "
            f"no cover is offered there. A {remedy} could be met.{self._fixed}"
        )

    def too_often(self, where: Mask, least_frequency: Floats) -> Iterator[str]:
        if not where.any():
            return
        needed = _up(least_frequency[where].max())
        remedy = f"A max_frequency of {needed:g} could be met." if needed < 1 else "Remove it."
        yield (
            f"No terms keep to max_frequency in {self._names(where)}, so no cover is offered "
            f"there. {remedy}{self._fixed}"
        )

    def too_cheap(self, where: Mask, premium: Floats, frequency: float | None) -> Iterator[str]:
        """`frequency` is how often terms would pay that did reach the rate, if there are any."""
        if not where.any():
            return
        rate = np.floor((premium / self.insured)[where].min() * 10**_DIGITS) / 10**_DIGITS
        text = (
            f"premium_rate is not reached in {self._names(where)}, where the nearest terms cost "
            f"less. A premium_rate of {rate:g} could be met"
        )
        if frequency and (self.design.max_frequency or 1.0) < _up(frequency) < 1:
            text += f", or this rate with a max_frequency of about {_up(frequency):g}"
        yield f"{text}.{self._fixed}"

    def written_moved(self, where: Mask, own_premium: Floats) -> Iterator[str]:
        if not where.any():
            return
        rates = (own_premium / self.insured)[where]
        cost = " to ".join(dict.fromkeys(f"{rate:.1%}" for rate in (rates.min(), rates.max())))
        what = "plan's triggers" if self.design.basis == "yield" else "written strikes and exits"
        yield (
            f"The {what} were moved in {self._names(where)}, to meet the "
            f"programme's terms. Before that, they cost {cost} of the sum insured there."
        )

    def overruled(self, where: Mask) -> Iterator[str]:
        if where.any() and (keys := self.design.overruled):
            yield (
                f"The terms were moved in {self._names(where)}, to meet the programme's. They may "
                f"no longer keep to {listing(keys)} there."
            )

    @property
    def _fixed(self) -> str:
        return " Some of its terms are written, and stay as they are." * self.has_fixed_terms

    def _names(self, where: Mask) -> str:
        return listing(np.array(self.zones)[where])


def _up(share: float) -> float:
    return float(np.ceil(round(share * 10**_DIGITS, 6)) / 10**_DIGITS)
