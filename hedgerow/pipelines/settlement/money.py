"""From a payout for one unit to the amount that a policy is owed, in decimal arithmetic."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

from hedgerow.models.contracts.contract import Settlement

_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
_TRUSTED_DIGITS = 12


def half_up(value: Decimal | float, decimals: int) -> Decimal:
    """Binary noise is dropped first, so that 2.6749999999999998 is the tie that it stands for."""
    value = value if isinstance(value, Decimal) else _decimal(value)
    noise = min(value.adjusted() + 1 - _TRUSTED_DIGITS, -decimals - 4)
    for exponent in (noise, -decimals):
        value = _EXACT.quantize(value, Decimal(1).scaleb(exponent))
    return value


def factor_of(payout: float, insured: float, rule: Settlement) -> Decimal | None:
    """The payout's share of what one unit is `insured` for; None without a payout or a cap."""
    if math.isnan(payout) or math.isinf(insured):
        return None
    share = _decimal(payout) / _decimal(insured) if insured else Decimal(0)
    return share if rule.factor_decimals is None else half_up(share, rule.factor_decimals)


def for_one_unit(payout: float, insured: float, rule: Settlement) -> Decimal:
    """The payout, with its factor rounded where the contract says so. NaN stays NaN."""
    factor = None if rule.factor_decimals is None else factor_of(payout, insured, rule)
    return _decimal(payout) if factor is None else factor * _decimal(insured)


def units_of(insured: float, area: float, sum_insured: float) -> Decimal:
    """The size of a policy that has `area` or `sum_insured`, and NaN for the other."""
    if not math.isnan(area):
        return _decimal(area)
    return _decimal(sum_insured) / _decimal(insured) if insured else Decimal(0)


def in_money(for_one: Decimal, units: Decimal, rule: Settlement) -> Decimal | None:
    """A policy's amount, rounded once; None where that for one unit is NaN."""
    return None if for_one.is_nan() else half_up(abs(for_one * units), rule.decimals)


def amount_owed(
    payout: float, insured: float, area: float, sum_insured: float, rule: Settlement
) -> Decimal | None:
    """What a policy is owed for a payout; None if the season is not settled."""
    units = units_of(insured, area, sum_insured)
    return in_money(for_one_unit(payout, insured, rule), units, rule)


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))
