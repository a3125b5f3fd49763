"""How a claim is worked out, and one past season from its readings to a policy's amount."""

from collections.abc import Iterator
from math import isfinite, nan

import numpy as np
import xarray as xr

from hedgerow.data.crops.valuation import why_not_money
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.limits import Limits, ZoneLimits
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.pipelines.settlement.money import amount_owed, factor_of
from hedgerow.pipelines.settlement.settle import payouts, readings_of
from hedgerow.presentation.filing.blocks import (
    Block,
    Points,
    Style,
    Text,
    exact,
    heading,
    tables,
)
from hedgerow.presentation.filing.terms import cap_can_bind
from hedgerow.wording.contracts import limit_steps
from hedgerow.wording.readings import describe
from hedgerow.wording.term_sheet import amount_owed_in_words, layer_in_words

Step = tuple[str, str, str]
"""What is worked out, how, and the result."""
_AREA = 2.5
_ROUND_SUM = 100_000.0
_MOST_QUANTITIES, _MOST_LAYERS = 400, 30


def claims(dossier: Dossier, style: Style) -> Iterator[Block]:
    contract = dossier.contract
    if not contract.covered_zones:
        yield Text("No zone has cover, so there can be no claim.")
        return
    yield Points(list(_rules(contract)), "steps")
    yield heading("A worked example")
    if (season := dossier.season) is None:
        kept = "The registry keeps no past season of this version"
        why = kept if dossier.burn is None else "No past season can be settled"
        yield Text(f"{why}, so there is no example.", "warning")
        return
    paid = payouts(contract, season).isel(year=0).to_series()[contract.covered_zones].dropna()
    if paid.empty:
        yield Text("No covered zone can be settled in the season that is kept.", "warning")
        return
    # A payout between nothing and the most shows more of the terms at work.
    most = dict(zip(contract.zones, contract.formula().most, strict=True))
    partial = paid[(paid > 0) & (paid < paid.index.map(most).to_numpy() * (1 - 1e-9))]
    zone, year = str((paid if partial.empty else partial).idxmax()), season["year"].item()
    which = "It is the past season that pays most in all." if paid.any() else "No past season pays."
    where = "" if contract.underlying else f", in {style.zones[zone]}"
    yield Text(
        f"This is the season of {year}{where}, as it was observed. {which} Amounts are in "
        f"{style.money.unit}."
    )
    steps = [*_measured(contract, season, zone), *_paid(contract, season, zone, style)]
    steps += _owed(contract, zone, paid[zone], style)
    yield from tables(["Step", "How", "Result"], steps, prose=1)


def _rules(contract: Contract) -> Iterator[str]:
    if contract.underlying:
        yield (
            "Settle the underlying contract in every zone that has cover. Multiply each payout by "
            "the zone's units insured, and add them up. This is the loss."
        )
    elif contract.basis == "weather":
        yield "Work out each reading from the zone's weather in the season."
    elif contract.basis == "loss":
        yield "Take the zone's measured loss for the season."
    else:
        what = "yield" + " and the harvest price" * bool(contract.price_rule)
        year = contract.cover_year
        yield (
            f"Take the zone's measured {what}. In a season other than {year}, multiply each value "
            f"by what is expected for {year}, and divide it by what is expected for that season."
        )
    made = "the quantities that are made from the readings, and then " * bool(contract.terms)
    yield f"Work out {made}each index."
    yield "Work out what each layer pays on its index. The amount for an index is the sum of these."
    yield (
        "Add up the amounts, and apply the zone's limits and rounding in their order. The result "
        f"is the payout for {contract.insured_unit}."
    )
    yield amount_owed_in_words(contract)


def _measured(contract: Contract, season: xr.Dataset, zone: str) -> Iterator[Step]:
    """What comes before the readings, where they are not the measured values themselves."""
    if underlying := contract.underlying:
        paid, style = payouts(underlying, season).isel(year=0).to_series(), Style.of(underlying)
        paying = [each for each in underlying.covered_zones if paid[each] > 0]
        for each in paying if len(paying) <= _MOST_QUANTITIES else ():
            size = contract.sizes.get(each, 1.0)
            how = f"{exact(size)} x the underlying payout of {style.term(paid[each])}"
            yield style.zones[each], how, style.term(size * paid[each])
    elif (rule := contract.loss_rule) and "yield" in season:
        year, own = season["year"].item(), season.sel(zone=zone)
        yield "Measured yield", rule.yield_unit or "", exact(own["yield"].item())
        restated = contract.basis == "yield"
        for then in dict.fromkeys([year, *[contract.cover_year] * restated]):
            expected = rule.expected_yields[zone][then - rule.first_year]
            yield f"Expected yield in {then}", "From the contract file", exact(expected)
        if prices := contract.price_rule:
            yield "Harvest price", prices.unit, exact(own["price"].item())
            for then in dict.fromkeys([year, contract.cover_year]):
                projected = prices.projected[then - prices.first_year]
                yield f"Projected price in {then}", "From the contract file", exact(projected)


def _reading(contract: Contract, name: str) -> str:
    if contract.underlying:
        return "The sum over the zones of the underlying contract"
    if contract.basis == "yield":
        return f"Restated for {contract.cover_year}"
    if contract.basis == "loss":
        rule = contract.loss_rule
        return f"{exact(rule.price)} x (expected yield - yield)" if rule else "As measured"
    return "The " + describe(next(each for each in contract.weather.readings if each.name == name))


def _paid(contract: Contract, season: xr.Dataset, zone: str, style: Style) -> Iterator[Step]:
    """Every number is one that the contract's own formula gives."""
    formula, cover, z = contract.formula(), contract.zones[zone], list(contract.zones).index(zone)
    readings = readings_of(contract, season).to_numpy()
    names = [*contract.readings, *contract.terms]
    values = dict(zip(names, formula.derive(readings)[z, 0].tolist(), strict=True))
    used = formula.derive.needed({of for index in cover.indices.values() for of in index.weights})
    for name in (name for name in contract.readings if name in used):
        yield name, _reading(contract, name), exact(values[name])
    made = [name for name in contract.terms if name in used]
    if len(made) > _MOST_QUANTITIES:
        yield "Quantities", f"There are {len(made):,}, which are too many to print", ""
    else:
        yield from ((name, "As defined in the terms", exact(values[name])) for name in made)

    indices = formula.indices(readings)
    layers = formula.layer_amounts(indices)
    sums, gate, shown = formula.sums(layers), contract.gate, set(contract.groups)
    for name, index in cover.indices.items():
        if not index.layers and not (gate and name == gate.index):
            continue
        shown.add(name)
        label, value = "the index" if name == "index" else name, indices[name][z, 0]
        yield "Index" + f" {name}" * (name != "index"), "As defined in the terms", exact(value)
        if gate and name in gate.opens and gate.is_shut(indices[gate.index][z, 0]):
            yield f"Amount for {label}", f"{gate.index} is above {gate.at_most:g}", style.term(0.0)
            continue
        amounts = [float(each[z, 0]) for each in layers[name]]
        for number, (layer, amount) in enumerate(zip(index.layers, amounts, strict=False), 1):
            if len(index.layers) <= _MOST_LAYERS or amount:
                how = layer_in_words(label, layer, exact, style.term).removesuffix(".")
                yield f"Layer {number}" + f" of {name}" * (name != "index"), how, style.term(amount)
        if len(index.layers) > 1:
            yield f"Amount for {label}", "The sum of its layers", style.term(sums[name][z, 0])
        yield from _limited(f"Amount for {label}", cover.limits.get(name), sums[name][z, 0], style)
    for name, members in contract.groups.items():
        label = f"Amount for {name}"
        yield label, f"The sum of {', '.join(members)}", style.term(sums[name][z, 0])
        yield from _limited(label, cover.limits.get(name), sums[name][z, 0], style)

    total = float(formula.uncapped(layers, readings.shape[:2])[z, 0])
    if len(added := [name for name in formula.covers if name in shown]) > 1:
        yield "Total", f"The sum of {', '.join(added)}", style.term(total)
    if cover.cap is not None and cap_can_bind(cover):
        total = min(total, cover.cap)
        yield "Total", f"Kept to the zone's cap of {style.term(cover.cap)}", style.term(total)
    yield from _limited("Total", cover.total_limits, total, style)
    how = f"For {contract.insured_unit}"
    if contract.raised_by:
        how += f": the total x (1 + the amount for {contract.raised_by} / the zone's cap)"
    yield "Payout", how, style.term(formula.settled(readings)[z, 0])


def _limited(label: str, limits: ZoneLimits | None, amount: float, style: Style) -> Iterator[Step]:
    if own := Limits.of([limits]):
        steps = zip(limit_steps(limits, style.term), own.steps(np.array([[amount]])), strict=True)
        yield from ((label, f"It is {how}", style.term(x.item())) for how, (_, _, x) in steps)


def _owed(contract: Contract, zone: str, payout: float, style: Style) -> Iterator[Step]:
    """A policy that `settle` accepts: by area, unless area x payout is not money."""
    rule, insured = contract.settlement, float(contract.formula([zone]).sum_insured[0])
    not_money = rule.currency if contract.in_kind else why_not_money(contract.unit, rule.currency)
    by_area = not not_money or not isfinite(insured)
    factor = factor_of(payout, insured, rule)
    if factor is not None:
        how = f"The payout / the sum insured of {style.term(insured)}"
        if rule.factor_decimals is not None:
            how += f", rounded half up to {rule.factor_decimals} decimals"
        yield "Factor", how, exact(float(factor))
    if by_area:
        area = 1.0 if contract.underlying else _AREA
        policy = "the whole portfolio" if contract.underlying else f"an area of {area:g} units"
        is_by_factor = factor is not None and rule.factor_decimals is not None
        how = f"{area:g} x the " + ("sum insured x the factor" if is_by_factor else "payout")
        amount = amount_owed(payout, insured, area, nan, rule)
    else:
        policy, how = f"a sum insured of {_ROUND_SUM:,.0f}", f"{_ROUND_SUM:,.0f} x the factor"
        amount = amount_owed(payout, insured, nan, _ROUND_SUM, rule)
    paid_in = rule.currency or style.money.currency
    how = f"To a policy for {policy}: {how}, rounded half up to {rule.decimals} decimals"
    yield "Amount owed", how + f", in {paid_in}" * bool(paid_in), f"{amount:,f}"
