"""A contract's amounts as text, in its currency and with its decimals."""

from dataclasses import dataclass
from decimal import Decimal
from math import isfinite
from typing import Self

from hedgerow.display import amount
from hedgerow.models.contracts.contract import Contract


@dataclass(frozen=True)
class Money:
    """How the amounts for one unit insured are shown."""

    currency: str | None
    """None where they are of crop, or in a unit that is not known to be money."""
    decimals: int

    @classmethod
    def of(cls, contract: Contract) -> Self:
        rule = contract.settlement
        return cls(None if contract.in_kind else rule.currency, rule.decimals)

    def figure(self, value: float | Decimal | None) -> str:
        """Such as "50,000.00", for a column whose heading has the unit."""
        if value is None or not isfinite(value):
            return "n/a"
        return f"{value:z,.{self.decimals}f}" if self.currency else amount(float(value))

    def __call__(self, value: float | Decimal | None) -> str:
        """Such as "INR 50,000.00"."""
        figure = self.figure(value)
        return f"{self.currency} {figure}" if self.currency and figure != "n/a" else figure
