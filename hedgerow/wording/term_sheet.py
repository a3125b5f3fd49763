"""The clauses of a term sheet, which the workbook and the filing share."""

from collections.abc import Iterator
from math import floor, log10

import numpy as np

from hedgerow.models.contracts.contract import Contract, Layer
from hedgerow.models.contracts.derived import Hinge, Product, Sum, Term
from hedgerow.models.contracts.trees import Trees
from hedgerow.models.weather.agronomy.variables import in_words
from hedgerow.models.weather.readings import Reading, WeatherSpec
from hedgerow.wording.contracts import Figure
from hedgerow.wording.money import Money
from hedgerow.wording.readings import crop_rule, describe, sowing_rule
from hedgerow.wording.zones import zone_names

Clause = tuple[str, str]
"""A topic, and what is said of it."""
LAYER_RULE = (
    "A layer pays nothing until the index is past its strike. It then pays its tick for each unit "
    "of the index, and reaches its cap at the exit. A step has no tick: it pays its whole cap once "
    "the index is past the strike."
)
_MOST_DECIMALS, _PARTS_IN_A_LINE = 10, 24


def zone_labels(contract: Contract) -> dict[str, str]:
    """By zone, its name, and also its id where the name does not show that."""
    if contract.underlying is not None:  # Its one zone is no place.
        return {zone: zone for zone in contract.zones}

    def label(zone: str, name: str) -> str:
        ours, theirs = (text.casefold().replace("_", " ") for text in (name, zone))
        return name if ours in theirs or theirs in ours else f"{name} ({zone})"

    return {zone: label(zone, name) for zone, name in zone_names(contract).items()}


def unit_decimals(contract: Contract) -> int:
    """Of amounts for one unit: the currency's, or more where a premium would be too coarse."""
    money = Money.of(contract)
    least, digits = (money.decimals, 2) if money.currency else (2, 4)
    premiums = [cover.price.premium for cover in contract.zones.values() if cover.price.premium]
    if not premiums:
        return money.decimals
    return min(max(least, digits - 1 - floor(log10(np.median(premiums)))), _MOST_DECIMALS)


def in_digits(value: float, digits: int) -> str:
    """Without an exponent, and with every digit before the point."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    text = np.format_float_positional(abs(value), digits, fractional=False, trim="-")
    whole, point, rest = text.partition(".")
    return f"{'-' * bool(value < 0)}{int(whole):,}{point}{rest}"


def product(contract: Contract) -> Iterator[Clause]:
    """What the study's `[product]` states, and the contract's id."""
    named = contract.product
    stated = {"Product": named.name, "Insures": named.crop or contract.crop}
    stated |= {"Insurer": named.insurer, "Contact": named.contact}
    yield from ((topic, words) for topic, words in stated.items() if words)
    version = f"version {contract.version}" if contract.version else "no registered version"
    yield "Id", f"{contract.id or contract.design}, {version}"


def designed(contract: Contract) -> str:
    return "By the method {}, on {} to {}.".format(contract.method, *contract.fitted_years)


def amounts_are_for(contract: Contract) -> str:
    money = Money.of(contract)
    per = f" ({money.per})" if money.per and contract.underlying is None else ""
    return f"Payouts, caps and premiums are for {contract.insured_unit}{per}, in {money.unit}."


def pays_on(contract: Contract, figure: Figure) -> str:
    if contract.underlying is not None:
        return (
            f"The loss of a portfolio: all that the contract {contract.underlying.design} pays in "
            "a season, on the units that are insured in each of its zones."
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
            f"The zone's measured loss: {figure(rule.price)} x (expected yield - yield). "
            "The contract file lists each zone's expected yield by year."
        )
    return "The zone's measured loss."


def layer_in_words(index: str, layer: Layer, figure: Figure, money: Figure) -> str:
    """`figure` writes a level of the index, and `money` an amount."""
    past = f"{layer.pays} {figure(layer.strike)}"
    if layer.tick is None:
        return f"{money(layer.cap or 0.0)} once {index} is {'at or ' * layer.inclusive}{past}."
    end = f", up to {money(layer.cap)} at {figure(layer.printed_exit or 0.0)}" if layer.cap else ""
    return f"{figure(layer.tick)} for each unit that {index} is {past}{end}."


def weighted_sum(weights: dict[str, float], figure: Figure, intercept: float = 0.0) -> str:
    """Such as "3 + 0.5 x rain - [heat in July]". A long one has a line for each part."""
    parts = [(intercept, figure(abs(intercept)))] * bool(intercept)
    for of, weight in weights.items():
        times = f"{figure(abs(weight))} x " * (abs(weight) != 1)
        parts += [(weight, times + (f"[{of}]" if " " in of else of))] * bool(weight)
    between = "\n" if len(parts) > _PARTS_IN_A_LINE else " "
    signed = between.join(f"{'-' if value < 0 else '+'} {text}" for value, text in parts)
    return signed.removeprefix("+ ") or "0"


def term_in_words(term: Term, centred: bool, figure: Figure | None = None) -> str:
    """With its numbers, if there is a `figure` to write them."""
    if isinstance(term, Sum):
        what = ", ".join(term.inputs) if len(term.inputs) < 4 else f"{len(term.inputs)} quantities"
        words = weighted_sum(term.weights, figure) if figure else f"the weighted sum of {what}"
        words += ", less the zone's normal" * centred
        if term.limit:
            words += f", kept within plus and minus {figure(term.limit) if figure else 'the limit'}"
        return words
    if isinstance(term, Hinge):
        knot = figure(term.knot) if figure else "the knot"
        return f"how far {term.of} is {term.kind} {knot}, or else 0"
    if isinstance(term, Trees):
        return f"the sum of the leaves reached in its {len(term.trees)} trees"
    if isinstance(term, Product):
        return " times ".join(term.of)
    return f"the weighted sum of {term.of} over the zone's neighbours"


def reading_in_words(reading: Reading, spec: WeatherSpec) -> str:
    words = f"The {describe(reading)}."
    normal = spec.normals.get(reading.name) or spec.step_means.get(reading.name)
    if normal and not reading.rolling:
        words += " Normals are from {} to {}.".format(*normal.years)
    if reading.from_sowing and reading.sowing:
        words += f" Sowing is {sowing_rule(reading.sowing)}."
    if reading.crop:
        words += f" {crop_rule(reading.crop)}"
    return words


def variables_in_words(reading: Reading, spec: WeatherSpec) -> str:
    """A sentence for each derived variable that a reading names."""
    names = [name for name in dict.fromkeys(reading.variables) if name in spec.derived]
    return "".join(f" Here {name} is {in_words(spec.derived[name])}." for name in names)


def variables(spec: WeatherSpec) -> Iterator[Clause]:
    for name, definition in spec.derived.items():
        yield f"Variable {name}", f"It is {in_words(definition)}."


def data_rules(spec: WeatherSpec) -> Iterator[Clause]:
    """The sources in their order of use, and what is done about gaps and corrections."""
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


def amount_owed_in_words(contract: Contract) -> str:
    rule = contract.settlement
    words = (
        "A policy is owed its area x the payout, or its own sum insured x the factor. The factor "
        "is the payout / the zone's sum insured. "
    )
    if rule.factor_decimals is not None:
        words += (
            f"The factor is first rounded half up to {rule.factor_decimals} decimals, and an area "
            "is then owed area x the zone's sum insured x the factor. "
        )
    return f"{words}The amount is rounded half up to {rule.decimals} decimals."
