"""Carry the units of yield and price through to that of a payout, and refuse those that clash."""

import re
from dataclasses import dataclass, replace
from math import isclose

from hedgerow.data.crops.crop_units import Quantity, currency, quantity, ratio, usual_currency
from hedgerow.errors import InputError

_MONEY_YEAR = re.compile(r" in \d{4} money$")


@dataclass(frozen=True)
class Valuation:
    """yield x price x `factor` is in `unit`."""

    unit: str
    factor: float = 1.0
    assumed: str = ""


@dataclass(frozen=True)
class PayoutUnit:
    """What a contract's `unit` says, whichever year's money it is in."""

    amount: Quantity | None
    """Of money, or for a contract in kind of crop."""
    area: Quantity | None
    of_yield: str = ""
    """The yield's unit, where the text is that times a price."""
    of_price: str = ""

    @classmethod
    def parse(cls, text: str) -> "PayoutUnit":
        of_yield, times, of_price = _MONEY_YEAR.sub("", text).partition(" x ")
        first = ratio(of_yield)
        if not times:
            return cls(first.amount, first.per)
        return cls(ratio(of_price).amount, first.per, of_yield, of_price)

    @property
    def currency(self) -> str | None:
        return self.amount.base if self.amount and self.amount.kind == "money" else None

    @property
    def scale(self) -> float | None:
        """The whole units of currency in a payout of 1; None where crop and price clash."""
        size = self.amount.size if self.amount and self.amount.is_money else 1.0
        crop, priced = ratio(self.of_yield).amount, ratio(self.of_price).per
        if not (crop and priced):
            return size
        factor = crop.in_terms_of(priced)
        return None if factor is None else size * factor

    def is_like(self, other: "PayoutUnit") -> bool:
        """Whether a payout of 1 is the same in both, however they are spelled."""
        return self._meaning() == other._meaning()

    def _meaning(self) -> tuple[str | tuple[str, float] | float | None, ...]:
        def plain(part: Quantity | None) -> tuple[str, float] | None:
            return None if part is None else (part.base, round(part.size, 12))

        scale = self.of_yield + self.of_price if self.scale is None else round(self.scale, 12)
        amount = usual_currency(self.currency) if self.currency else plain(self.amount)
        return amount, plain(self.area), scale


def valuation(of_yield: str, of_price: str) -> Valuation:
    """kg/ha at USD/t gives USD/ha, with a factor of 0.001."""
    require_understood(of_yield, "[yields]")
    require_understood(of_price, "[prices]")
    crop, price = ratio(of_yield), ratio(of_price)
    money, scale = of_price or "price", 1.0
    if price.amount and price.amount.size != 1:
        scale = price.amount.size
        whole = price.amount.base if price.amount.is_money else price.amount.name
        price = replace(price, amount=quantity(whole or "price"))
        money = str(price)
    if crop.amount is None or price.per is None:
        assumed = (
            f"each price is taken to be for one {crop.amount.text if crop.amount else 'unit'} of "
            "yield, since the yields and prices do not both state their unit. To have it checked, "
            'set unit in both, as in "kg/ha" and "USD/t"'
        )
        return Valuation(f"{of_yield} x {money}", scale, assumed)
    priced, assumed = price.per, ""
    if priced.base == "ton" and crop.amount.base == "kg" and crop.per and crop.per.size == 1:
        priced = replace(priced, base="kg", size=1000 * priced.size)
        assumed = "the prices' ton is taken to be 1,000 kg"
    factor = crop.amount.in_terms_of(priced)
    if factor is None:
        raise InputError(
            f"the yields are in {of_yield} and the prices in {of_price}, and it is not known how "
            f"many {priced.text} are in one {crop.amount.text}. Convert one of the files, or give "
            'the weight in its unit key, as in "56 lb/acre" or "USD/90 kg".'
        )
    money = price.amount.text if price.amount else "price"
    return Valuation(f"{money}/{crop.per.text}" if crop.per else money, scale * factor, assumed)


def valuation_notes(of_yield: str, of_price: str, paid_in: str | None) -> list[str]:
    """What is assumed in valuing the yields. Raises an `InputError` where the units clash."""
    valued = valuation(of_yield, of_price)
    require_currency(valued.unit, paid_in, priced=True)
    return [f"[prices]: {valued.assumed}."] if valued.assumed else []


def require_understood(unit: str, place: str) -> None:
    """Raise an `InputError` for a unit with a word that could change its size, and is not known."""
    if unread := ratio(unit).unread:
        raise InputError(
            f"{place}: {unread!r} in the unit {unit!r} is not understood. Write the unit like "
            '"kg/ha", "USD/t" or "1000 INR/ha", in the heading or in the key unit.'
        )


def require_currency(unit: str, paid_in: str | None, priced: bool = False) -> None:
    """Raise an `InputError` unless amounts in `unit` can be paid in that currency.

    A `priced` amount is money, whatever it is called. Another may be of crop or of animals.
    """
    ours, paid = PayoutUnit.parse(unit).amount, currency(paid_in)
    if paid and (paid.unread or paid.kind not in ("money", "other")):
        raise InputError(
            f"the currency in [settlement] is {paid_in!r}, which is not understood as one. Write "
            'its code, such as "USD".'
        )
    if ours and paid and (priced or ours.kind == "money") and ours.in_terms_of(paid) is None:
        raise InputError(
            f"amounts are in {unit}, but the currency in [settlement] is {paid_in}, and no "
            f"exchange rate is applied. Give prices or losses in {paid_in}, or correct currency."
        )


def why_not_money(unit: str, paid_in: str | None) -> str:
    """Why area x payout is no amount of money, or nothing if it is one."""
    parsed, paid = PayoutUnit.parse(unit), currency(paid_in)
    if parsed.amount and paid:
        if parsed.amount.kind == "mass":
            return f"the contract pays in {unit}, not in money"
        if parsed.amount.in_terms_of(paid) is None:
            return f"the contract pays in {unit}, not in {paid_in}"
        scale = parsed.scale if parsed.amount.is_money else parsed.amount.size
        if scale is not None and not isclose(scale, paid.size):
            return f"the contract pays in {unit}, which is not whole {paid_in}"
    if parsed.of_price and (parsed.scale is None or not isclose(parsed.scale, 1)):
        return f"the contract pays in {unit}, whose yield and price were never converted"
    return ""
