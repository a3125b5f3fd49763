"""A contract's amounts as a leaflet writes them, and what they are for."""

from decimal import Decimal

from hedgerow.data.crops.crop_units import Quantity, quantity
from hedgerow.data.crops.valuation import PayoutUnit
from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.settlement.money import amount_owed, half_up
from hedgerow.presentation.farmer.language import Language
from hedgerow.wording.money import Money


class Amounts:
    def __init__(self, contract: Contract, words: Language) -> None:
        self.contract, self.words = contract, words
        self.currency, self.decimals = Money.of(contract).currency, contract.settlement.decimals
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
        if not isinstance(amount, Decimal):
            amount = half_up(Decimal(repr(float(amount))), self.decimals)
        return self.words.fixed(amount, 0 if amount == int(amount) else self.decimals)

    def owed(self, payout: float, insured: float) -> Decimal:
        """What settlement gives a policy of one unit."""
        if (key := (payout, insured if payout else 0.0)) not in self._owed:
            amount = amount_owed(*key, 1.0, float("nan"), self.contract.settlement)
            assert amount is not None
            self._owed[key] = amount
        return self._owed[key]

    def meaning(self) -> list[str]:
        """Sentences on the unit insured, and on the amounts' own unit where that is no currency."""
        say, contract = self.words.say, self.contract
        unit = _unit_insured(contract)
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
        own = PayoutUnit.parse(contract.unit)
        if own.amount and own.amount.text != "price":
            is_whole = not own.of_price or own.scale == 1
            text = own.amount.text if is_whole else contract.unit
            return [*said, say("They are in {unit}.", unit=text)]
        if contract.in_kind or contract.unit == "yield units":
            return [*said, say("They are in the unit in which the yield is measured.")]
        return [*said, say("They are in the money of your policy.")]


def _unit_insured(contract: Contract) -> Quantity | None:
    """The amounts' own area comes first, since `[product]` converts nothing."""
    named = (contract.product.unit or "").strip()
    return PayoutUnit.parse(contract.unit).area or (quantity(named) if named else None)


def other_unit(contract: Contract) -> str | None:
    """The area that the amounts are for, where `[product]` names something else."""
    area, named = PayoutUnit.parse(contract.unit).area, contract.product.unit
    return area.text if area and named and quantity(named).in_terms_of(area) != 1 else None
