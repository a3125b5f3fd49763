"""A contract in plain words."""

from collections.abc import Iterator

import numpy as np

from hedgerow.models.contracts.contract import Contract, ZoneCover
from hedgerow.pipelines.settlement.settle import cover_in_words
from hedgerow.presentation.workbook.book import Book
from hedgerow.presentation.workbook.trees import too_large
from hedgerow.wording import term_sheet as clauses
from hedgerow.wording.contracts import Figure, amounts_in_words, index_in_words, index_rounding
from hedgerow.wording.money import Money
from hedgerow.wording.term_sheet import Clause

_MOST_LAYERS_TOLD = 20


def write_term_sheet(book: Book, contract: Contract) -> None:
    sheet = book.sheet("Term sheet")
    about = "This workbook restates it, and its calculator gives the same payouts."
    if why := too_large(contract):
        about = f"This workbook has no calculator: {why}."
    sheet.head(
        f"The contract file is what settles. {about}",
        {"Contract": 26, f"{contract.study}: {contract.design}": 84},
    )
    sheet.page.hide_gridlines(2)
    sheet.is_upright = True
    money = Money.of(contract)

    def amount(value: float) -> str:
        if not money.currency:
            return _figure(value)
        return money(value) if value == round(value, money.decimals) else money.fine(value)

    payout = _payout(contract, book.zones, amount)
    sheet.explain([*_scope(contract), *payout, *_data(contract), *_money(contract, amount)])


def _scope(contract: Contract) -> Iterator[Clause]:
    yield from clauses.product(contract)
    yield "Cover period", cover_in_words(contract)
    if contract.underlying is None:
        covered = len(contract.covered_zones)
        yield "Zones", f"{covered} of {len(contract.zones)} have cover. See the sheet Rates."
    yield "Designed", clauses.designed(contract)
    yield "Amounts", clauses.amounts_are_for(contract)
    words = clauses.pays_on(contract, _figure)
    if contract.underlying is not None:
        words += (
            " The sheet Portfolio has those units, and the sheets whose names start with "
            "Underlying hold that contract."
        )
    yield "Pays on", words


def _payout(contract: Contract, labels: dict[str, str], amount: Figure) -> Iterator[Clause]:
    if not contract.covered_zones:
        yield "Payout", f"No cover is offered: {contract.why_no_cover}."
        return
    zone = contract.covered_zones[0]
    cover, label = contract.zones[zone], labels[zone]
    for name in cover.indices:
        yield "Index" if name == "index" else f"Index: {name}", _index(contract, name)
    yield (
        "Payout",
        f"Each zone has layers of cover. {clauses.LAYER_RULE} The zone is paid the sum of its "
        "layers, up to its own cap. The sheet Layers has them all.",
    )
    told = [
        clauses.layer_in_words("the index" if name == "index" else name, layer, _figure, amount)
        for name, index in cover.indices.items()
        for layer in index.layers
    ]
    if len(told) > _MOST_LAYERS_TOLD:
        told[_MOST_LAYERS_TOLD - 1 :] = [f"There are {len(told) - _MOST_LAYERS_TOLD + 1} more."]
    formula = contract.formula([zone])
    most, insured = formula.most[0], formula.sum_insured[0]
    told.append(f"The most paid is {amount(most)}." if np.isfinite(most) else "There is no cap.")
    yield "Its layers" if contract.underlying else f"Payout in {label}", "\n".join(told)
    if np.isfinite(insured):
        yield f"Sum insured in {label}", f"{amount(insured)}. Every rate is a share of this."
    if rules := list(amounts_in_words(contract, zone, amount)):
        yield f"Covers and limits in {label}", "\n".join(rules)
    if any(_limits(contract.zones[other]) != _limits(cover) for other in contract.covered_zones):
        yield (
            "Limits in other zones",
            "Their franchises, minimums, caps or rounding differ. The sheet Limits has them all.",
        )


def _index(contract: Contract, name: str) -> str:
    """As the first zone that has this phase has it."""
    having = (z for z in contract.covered_zones if contract.zones[z].indices[name].weights)
    zone, spec = next(having, contract.covered_zones[0]), contract.weather
    index = contract.zones[zone].indices[name]
    if simply := index_in_words(contract, zone, name, _figure):
        read = (reading for reading in spec.readings if reading.name in index.weights)
        return f"The {simply}." + "".join(clauses.variables_in_words(each, spec) for each in read)
    if too_large(contract):
        words = f"A model of the loss on the readings{index_rounding(index)}. "
        return words + "Its numbers are in the contract file."
    words = "An intercept plus a weighted sum, as given for each zone in the sheet Weights"
    words += f"{index_rounding(index)}."
    if contract.terms:
        words += " The sheet Terms says how its quantities are made from the readings."
    return words


def _limits(cover: ZoneCover) -> object:
    return cover.limits, cover.total_limits


def _data(contract: Contract) -> Iterator[Clause]:
    spec = (contract.underlying or contract).weather
    for reading in spec.readings:
        words = clauses.reading_in_words(reading, spec) + clauses.variables_in_words(reading, spec)
        yield f"Reading {reading.name}", words
    yield from clauses.variables(spec)
    yield from clauses.data_rules(spec)


def _money(contract: Contract, amount: Figure) -> Iterator[Clause]:
    prices = [contract.zones[zone].price for zone in contract.covered_zones]
    if premiums := [price.premium for price in prices]:
        words = amount(float(np.mean(premiums)))
        if (low := amount(min(premiums))) != (high := amount(max(premiums))):
            words += f" on average, from {low} to {high} by zone"
        burn, paying = np.mean([(price.burn_cost, price.frequency) for price in prices], axis=0)
        yield (
            "Premium",
            f"{words}. Of that, {amount(burn)} is the expected payout. "
            f"The contract pays in {paying:.0%} of the seasons that it was priced on.",
        )
    yield "Currency", contract.settlement.currency or Money.of(contract).currency or "Not stated."
    words = clauses.amount_owed_in_words(contract)
    yield "Amount owed", f"{words} The sheet Rates has each zone's sum insured."


def _figure(value: float) -> str:
    return clauses.in_digits(value, 6)
