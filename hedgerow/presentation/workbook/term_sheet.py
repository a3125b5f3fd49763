"""A contract in plain words."""

from collections.abc import Iterator

import numpy as np

from hedgerow.models.contracts.contract import Contract, Layer, ZoneCover
from hedgerow.models.weather.agronomy.variables import in_words
from hedgerow.pipelines.settlement.settle import cover_period
from hedgerow.presentation.workbook.book import Book
from hedgerow.presentation.workbook.trees import too_large
from hedgerow.wording.contracts import amounts_in_words, index_in_words, index_rounding
from hedgerow.wording.readings import crop_rule, describe, sowing_rule

_Clause = tuple[str, str]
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
    sheet.page.set_portrait()
    clauses = [*_scope(contract), *_payout(contract), *_data(contract), *_money(contract)]
    for row, (topic, words) in enumerate(clauses):
        sheet.define(row, topic, words)


def _scope(contract: Contract) -> Iterator[_Clause]:
    version = f"version {contract.version}" if contract.version else "no registered version"
    yield "Id", f"{contract.id or contract.design}, {version}"
    first, last = cover_period(contract, contract.cover_year)
    yield "Cover period", f"{first.day} {first:%B %Y} to {last.day} {last:%B %Y}"
    if contract.underlying is None:
        covered = len(contract.covered_zones)
        yield "Zones", f"{covered} of {len(contract.zones)} have cover. See the sheet Rates."
    yield (
        "Designed",
        "By the method {}, on {} to {}.".format(contract.method, *contract.fitted_years),
    )
    yield (
        "Amounts",
        f"Payouts, caps and premiums are for {contract.insured_unit}, in {contract.unit}.",
    )


def _payout(contract: Contract) -> Iterator[_Clause]:
    yield "Pays on", _basis(contract)
    if not contract.covered_zones:
        yield "Payout", f"No cover is offered: {contract.why_no_cover}."
        return
    zone = contract.covered_zones[0]
    cover = contract.zones[zone]
    for name in cover.indices:
        # The first zone may not have this phase.
        having = (z for z in contract.covered_zones if contract.zones[z].indices[name].weights)
        index = contract.zones[own := next(having, zone)].indices[name]
        if simply := index_in_words(contract, own, name, _figure):
            words = f"The {simply}."
        elif too_large(contract):
            words = f"A model of the loss on the readings{index_rounding(index)}. "
            words += "Its numbers are in the contract file."
        else:
            words = "An intercept plus a weighted sum, as given for each zone in the sheet Weights"
            words += f"{index_rounding(index)}."
            if contract.terms:
                words += " The sheet Terms says how its quantities are made from the readings."
        yield "Index" if name == "index" else f"Index: {name}", words
    yield (
        "Payout",
        "Each zone has layers of cover. A layer pays nothing until the index is past its strike. "
        "It then pays its tick for each unit of the index, and reaches its cap at the exit. The "
        "zone is paid the sum of its layers, up to its own cap. The sheet Layers has them all.",
    )
    told = [
        _layer("the index" if name == "index" else name, layer)
        for name, index in cover.indices.items()
        for layer in index.layers
    ]
    if len(told) > _MOST_LAYERS_TOLD:
        told[_MOST_LAYERS_TOLD - 1 :] = [f"There are {len(told) - _MOST_LAYERS_TOLD + 1} more."]
    formula = contract.formula([zone])
    most, insured = formula.most[0], formula.sum_insured[0]
    told.append(f"The most paid is {_figure(most)}." if np.isfinite(most) else "There is no cap.")
    yield "Its layers" if contract.underlying else f"Payout in {zone}", "\n".join(told)
    if np.isfinite(insured):
        yield f"Sum insured in {zone}", f"{_figure(insured)}. Every rate is a share of this."
    if rules := list(amounts_in_words(contract, zone, _figure)):
        yield f"Covers and limits in {zone}", "\n".join(rules)
    if any(_limits(contract.zones[other]) != _limits(cover) for other in contract.covered_zones):
        yield (
            "Limits in other zones",
            "Their franchises, minimums, caps or rounding differ. The sheet Limits has them all.",
        )


def _limits(cover: ZoneCover) -> object:
    return cover.limits, cover.total_limits


def _basis(contract: Contract) -> str:
    if contract.underlying is not None:
        return (
            f"The loss of a portfolio: all that the contract {contract.underlying.design} pays in "
            "a season, on the units in the sheet Portfolio. The sheets whose names start with "
            "Underlying hold that contract."
        )
    if contract.basis == "weather":
        return (
            "The weather alone. No loss is assessed, so a farm may have a loss and no payout, "
            "or a payout and no loss."
        )
    if contract.basis == "yield":
        return (
            f"The zone's measured yield{' and the harvest price' * bool(contract.price_rule)}, and "
            "not a farm's own, so a farm may have a loss and no payout. The terms here are for "
            f"{contract.cover_year}. The contract file lists what is expected in other years."
        )
    if rule := contract.loss_rule:
        return (
            f"The zone's measured loss: {_figure(rule.price)} x (expected yield - yield). "
            "The contract file lists each zone's expected yield by year."
        )
    return "The zone's measured loss."


def _layer(index: str, layer: Layer) -> str:
    past = f"{layer.pays} {_figure(layer.strike)}"
    if layer.tick is None:
        return f"{_figure(layer.cap)} once {index} is {'at or ' * layer.inclusive}{past}."
    end = f", up to {_figure(layer.cap)} at {_figure(layer.exit)}" if layer.cap else ""
    return f"{_figure(layer.tick)} for each unit that {index} is {past}{end}."


def _data(contract: Contract) -> Iterator[_Clause]:
    spec = (contract.underlying or contract).weather
    for reading in spec.readings:
        words = f"The {describe(reading)}."
        normal = spec.normals.get(reading.name) or spec.step_means.get(reading.name)
        if normal and not reading.rolling:
            words += " Normals are from {} to {}.".format(*normal.years)
        if reading.from_sowing and reading.sowing:
            words += f" Sowing is {sowing_rule(reading.sowing)}."
        if reading.crop:
            words += f" {crop_rule(reading.crop)}"
        yield f"Reading {reading.name}", words
    for name, definition in spec.derived.items():
        yield f"Variable {name}", f"It is {in_words(definition)}."
    for number, source in enumerate(sorted(spec.sources, key=lambda source: source.fallback), 1):
        yield f"Data source {number}", source.describe() + "."
    yield (
        "Missing data",
        "A missing value is never taken as zero. A zone's season is not settled while it lacks a "
        "value that no rule above supplies.",
    )
    if spec.sources:
        yield (
            "Corrections",
            "A settlement is provisional until every source's correction period has ended, or "
            "while it rests on preliminary data that has no such period. After that it is final.",
        )


def _money(contract: Contract) -> Iterator[_Clause]:
    prices = [contract.zones[zone].price for zone in contract.covered_zones]
    if premiums := [price.premium for price in prices]:
        words = _figure(np.mean(premiums), 4)
        if (low := _figure(min(premiums), 4)) != (high := _figure(max(premiums), 4)):
            words += f" on average, from {low} to {high} by zone"
        burn, paying = np.mean([(price.burn_cost, price.frequency) for price in prices], axis=0)
        yield (
            "Premium",
            f"{words}. Of that, {_figure(burn, 4)} is the expected payout. "
            f"The contract pays in {paying:.0%} of the seasons that it was priced on.",
        )
    rule = contract.settlement
    yield "Currency", rule.currency or "Not stated."
    words = (
        "A policy is owed its area x the payout, or its own sum insured x the factor. The factor "
        "is the payout / the zone's sum insured, which is in the sheet Rates. "
    )
    if rule.factor_decimals is not None:
        words += (
            f"The factor is first rounded half up to {rule.factor_decimals} decimals, and an area "
            "is then owed area x the zone's sum insured x the factor. "
        )
    yield "Amount owed", f"{words}The amount is rounded half up to {rule.decimals} decimals."


def _figure(value: float | np.floating | None, digits: int = 6) -> str:
    """Without an exponent, and with every digit before the point."""
    if value is not None and abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(value or 0.0, digits, fractional=False, trim="-")
