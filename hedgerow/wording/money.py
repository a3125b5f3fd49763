"""A contract's amounts as text, in its currency and with its decimals."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.data.crops.crop_units import Quantity, currency, quantity
from hedgerow.data.crops.currencies import CODES
from hedgerow.data.crops.valuation import PayoutUnit, why_not_money
from hedgerow.display import amount, amounts_like
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.limits import rounded

_AREAS = {"ha": "a hectare", "acre": "an acre"}
_UNNAMED = ("payout units", "loss units")
_NOISE = 1e-9


@dataclass(frozen=True)
class Money:
    """How the amounts for one unit insured are shown."""

    currency: str | None
    """None where they are not known to be whole money: in kind, in thousands, or a share."""
    decimals: int
    per: str = ""
    """What they are for, such as "a hectare" or "per cow", if that is known."""
    unit: str = ""
    """For a heading or an axis, such as "INR/ha", "KES" or "bu/acre"."""

    @classmethod
    def of(cls, contract: Contract) -> Self:
        name, unit = _currency(contract), contract.unit
        if contract.underlying is not None:
            return cls(name, contract.settlement.decimals, "for the whole portfolio", name or unit)
        unit = name if name and unit in _UNNAMED else unit
        return cls(name, contract.settlement.decimals, _per(contract), unit)

    @classmethod
    def owed(cls, contract: Contract) -> Self:
        """For what policies are owed, which is money even where one unit's payout is not."""
        name = contract.settlement.currency
        return cls(name, contract.settlement.decimals, unit=name or "the policies' own unit")

    def figure(self, value: float | Decimal | None) -> str:
        """Such as "50,000.00", for a column whose heading has the unit. Only 0 is shown as 0."""
        if value is None or not isfinite(value):
            return "n/a"
        if not self.currency:
            return amount(float(value))
        shown = rounded(np.array([float(value)]), np.array([float(self.decimals)])).item()
        if shown == 0 and abs(float(value)) > _NOISE:
            return amount(float(value))
        return f"{shown:z,.{self.decimals}f}"

    def __call__(self, value: float | Decimal | None) -> str:
        """Such as "INR 50,000.00" or "$12.50"."""
        return self._labelled(self.figure(value))

    def fine(self, value: float) -> str:
        """With at least three digits, for an amount that is multiplied, such as a tick."""
        is_small = 0 < abs(value) < 10 ** (2 - self.decimals)
        return self._labelled(amount(value)) if is_small else self(value)

    def each(self, value: float | Decimal | None) -> str:
        """For a sentence: "INR 50,000.00 a hectare", or "35.2 bu/acre"."""
        if self.currency:
            return f"{self(value)} {self.per}".strip()
        per = "" if "/" in self.unit and self.per in _AREAS.values() else self.per
        unit = f"({self.unit})" if re.match(r"[\d']", self.unit) else self.unit
        return " ".join(filter(None, [self(value), unit, per]))

    def column(self, values: ArrayLike) -> Callable[[float | None], str]:
        """A format in which these amounts line up, whether they are money or not."""
        return self.figure if self.currency else amounts_like(values)

    def _labelled(self, figure: str) -> str:
        if not self.currency or figure == "n/a":
            return figure
        sign, digits = "-" * figure.startswith("-"), figure.removeprefix("-")
        return sign + self.currency + " " * self.currency[-1].isalpha() + digits


def is_share(contract: Contract) -> bool:
    """Amounts in no named unit that never pass 1 are taken for shares, as of a crop or a herd."""
    is_unnamed = PayoutUnit.parse(contract.unit).amount is None
    return is_unnamed and 0 < contract.formula().sum_insured.max() <= 1


def named_unit(contract: Contract) -> Quantity | None:
    """What `[product]` says is insured, however it is worded: "cow", "a cow" or "per cow"."""
    named = re.sub(r"(?i)^(an?|one|1|each|per) ", "", (contract.product.unit or "").strip())
    return quantity(named) if named else None


def unit_insured(contract: Contract) -> Quantity | None:
    """The amounts' own area comes first, since `[product]` converts no amount."""
    return PayoutUnit.parse(contract.unit).area or named_unit(contract)


def _currency(contract: Contract) -> str | None:
    stated, parsed = contract.settlement.currency, PayoutUnit.parse(contract.unit)
    if contract.in_kind or parsed.of_price or why_not_money(contract.unit, stated):
        return None
    if paid := currency(stated):
        return None if is_share(contract) or paid.size != 1 else paid.text
    if parsed.amount and parsed.currency and parsed.amount.size == 1:
        return parsed.currency if parsed.currency in CODES else parsed.amount.text
    return None


def _per(contract: Contract) -> str:
    if (what := unit_insured(contract)) is None:
        return ""
    known = (words for name, words in _AREAS.items() if what.in_terms_of(quantity(name)) == 1)
    return next(known, f"per {what.text}")
