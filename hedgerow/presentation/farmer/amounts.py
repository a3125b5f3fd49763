"""A contract's amounts as a leaflet writes them, and what they are for."""

from collections.abc import Iterator
from decimal import Decimal

from hedgerow.data.crops.crop_units import quantity
from hedgerow.data.crops.valuation import PayoutUnit
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.settlement.money import amount_owed, half_up
from hedgerow.presentation.farmer.language import Language
from hedgerow.wording.money import Money, is_share, named_unit, unit_insured
from hedgerow.wording.term_sheet import unit_decimals

_NOISE = 1e-9


class Amounts:
    def __init__(self, contract: Contract, words: Language) -> None:
        self.contract, self.words = contract, words
        self.currency = Money.of(contract).currency
        self._own_unit = [] if self.currency else list(self._other_than_money())
        # Only money is rounded as a policy's amount is. Tonnes or shares would lose too much.
        self.decimals = unit_decimals(contract) if self._own_unit else contract.settlement.decimals
        self._before, self._after = words.around_money(self.currency) if self.currency else ("", "")
        self._owed: dict[tuple[float, float], Decimal] = {}

    def __call__(self, amount: float | Decimal) -> str:
        """Such as "₹12,000"."""
        return self._before + self.figure(amount) + self._after

    def exactly(self, amount: float) -> str:
        """With all its decimals."""
        return self._before + self.words.number(amount) + self._after

    def figure(self, amount: float | Decimal) -> str:
        """Rounded as settlement rounds. A whole amount has no decimals."""
        if (shown := self.rounded(amount)) == 0 and amount > _NOISE:
            return self.words.number(float(f"{amount:.2g}"))
        return self.words.fixed(shown, 0 if shown == int(shown) else self.decimals)

    def rounded(self, amount: float | Decimal) -> Decimal:
        return half_up(amount, self.decimals)

    def least_owed(self) -> str:
        """The step in which policies are paid, which is money whatever these amounts are."""
        rule = self.contract.settlement
        name = self.currency or rule.currency
        before, after = self.words.around_money(name) if name else ("", "")
        return before + self.words.number(10.0**-rule.decimals) + after

    def owed(self, payout: float, insured: float) -> Decimal:
        """What settlement gives a policy of one unit."""
        if (key := (payout, insured if payout else 0.0)) not in self._owed:
            rule = self.contract.settlement.model_copy(update={"decimals": self.decimals})
            amount = amount_owed(*key, 1.0, float("nan"), rule)
            assert amount is not None
            self._owed[key] = amount
        return self._owed[key]

    def meaning(self) -> list[str]:
        """Sentences on the unit insured, and on the amounts' own unit where that is no currency."""
        say, contract = self.words.say, self.contract
        unit = unit_insured(contract)
        if unit is None:
            said = [say("All amounts are for one unit insured.")]
        elif unit.in_terms_of(quantity("ha")) == 1:
            said = [say("All amounts are for one hectare.")]
        elif unit.in_terms_of(quantity("acre")) == 1:
            said = [say("All amounts are for one acre.")]
        else:
            said = [say("All amounts are per {unit}.", unit=unit.text)]
        if self.currency:
            return said
        return [*said, *(self._own_unit or [say("They are in the money of your policy.")])]

    def _other_than_money(self) -> Iterator[str]:
        """What amounts without a currency are in. Nothing, if they may be plain money."""
        say, contract = self.words.say, self.contract
        own = PayoutUnit.parse(contract.unit)
        is_crop = contract.in_kind or contract.unit == "yield units"
        if own.amount and own.amount.text != "price":
            is_whole = not own.of_price or own.scale == 1
            yield say("They are in {unit}.", unit=own.amount.text if is_whole else contract.unit)
        elif is_crop:
            yield say("They are in the unit in which the yield is measured.")
        if is_crop or is_share(contract):
            yield say(
                "They are not money. If they come to half of the sum insured on this page, you "
                "get half of your own sum insured."
            )


def other_unit(contract: Contract) -> str | None:
    """The area that the amounts are for, where `[product]` names something else."""
    area, named = PayoutUnit.parse(contract.unit).area, named_unit(contract)
    return area.text if area and named and named.in_terms_of(area) != 1 else None
