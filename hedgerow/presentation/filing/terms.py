"""Every zone's terms: its sum insured, its layers and its limits."""

from collections.abc import Iterator
from math import inf, isfinite

import pandas as pd

from hedgerow.display import percent
from hedgerow.models.contracts.contract import Contract, ZoneCover
from hedgerow.models.contracts.limits import TIE
from hedgerow.pipelines.exports.rates import rate_table
from hedgerow.presentation.filing.blocks import (
    MOST_NUMBERS,
    Block,
    Style,
    Text,
    exact,
    heading,
    tables,
    too_many,
)
from hedgerow.presentation.filing.identity import rate_in_figures
from hedgerow.presentation.filing.indices import IN_FILES, alike, indices
from hedgerow.wording.contracts import amounts_in_words
from hedgerow.wording.term_sheet import LAYER_RULE, amounts_are_for

_LAYERS_A_ZONE = 12
"""So many are printed however many zones there are."""


def terms(contract: Contract, style: Style, parameters: pd.DataFrame) -> Iterator[Block]:
    yield from _own(contract, style, parameters)
    if underlying := contract.underlying:
        style = Style.of(underlying)
        yield heading(f"The underlying contract: {underlying.design}")
        yield Text("The portfolio's loss is the sum, over these zones, of units insured x payout.")
        sizes = [
            (style.zones[z], exact(contract.sizes.get(z, 1))) for z in underlying.covered_zones
        ]
        yield from tables(["Zone", "Units insured"], sizes)
        yield from _own(underlying, style, parameters)


def _own(contract: Contract, style: Style, parameters: pd.DataFrame) -> Iterator[Block]:
    rates = rate_table(contract).assign(most=contract.formula().most)
    rates["id"] = rates["zone"].where(rates["zone"] != rates["name"], "")
    sold, bare = rates[rates["no_cover"].isna()], rates[rates["no_cover"].notna()]
    if not sold.empty:
        yield Text(f"{amounts_are_for(contract)} The rate is the premium / the sum insured.")
        yield from _rates(sold, style)
    if not bare.empty:
        yield heading("Zones without cover")
        rows = bare[["name", "id", "no_cover"]].to_numpy().tolist()
        yield from tables(["Zone", "Id", "Why there is no cover"], rows, labels=2, prose=2)
    if not sold.empty:
        yield from _layers(contract, style)
        yield from _limits(contract, style)
        yield from indices(contract, style, parameters[parameters["design"] == contract.design])


def _rates(sold: pd.DataFrame, style: Style) -> Iterator[Block]:
    def capped(amount: float) -> str:
        return style.amount(amount) if isfinite(amount) else "no cap"

    rows = [
        [
            *(row.name, row.id, capped(row.sum_insured), capped(row.most)),
            *(style.amount(row.premium), rate_in_figures(row.rate), percent(row.frequency)),
        ]
        for row in sold.itertuples()
    ]
    if all(row[2] == row[3] for row in rows):
        rows = [[*row[:3], "", *row[4:]] for row in rows]
    header = ["Zone", "Id", "Sum insured", "Most paid", "Premium", "Rate", "Seasons that pay"]
    yield from tables(header, rows, labels=2)


def _layers(contract: Contract, style: Style) -> Iterator[Block]:
    yield heading("Layers")
    yield Text(f"{LAYER_RULE} Ticks and caps are in {style.money.unit}.")
    covers = {zone: contract.zones[zone] for zone in contract.covered_zones}
    count = sum(len(index.layers) for cover in covers.values() for index in cover.indices.values())
    if count > max(MOST_NUMBERS // 4, _LAYERS_A_ZONE * len(covers)):
        yield too_many(count, "layers", IN_FILES)
        return
    is_named = contract.index_names != ["index"]
    rows = [
        [
            *(style.zones[zone], name * is_named, "at or " * layer.inclusive + layer.pays),
            *(exact(layer.strike), exact(layer.printed_exit) if layer.tick else ""),
            *(exact(layer.tick) or "step", style.term(layer.cap) or "no cap"),
        ]
        for zone, cover in covers.items()
        for name, index in cover.indices.items()
        for layer in index.layers
    ]
    yield from tables(["Zone", "Index", "Pays", "Strike", "Exit", "Tick", "Cap"], rows, labels=3)


def cap_can_bind(cover: ZoneCover) -> bool:
    """Whether the zone's cap says more than its layers and the limits on its payout do."""
    if cover.cap is None or (cover.total_limits and cover.total_limits.cap == cover.cap):
        return False
    most = sum(layer.cap or inf for index in cover.indices.values() for layer in index.layers)
    return most > cover.cap * (1 + TIE) or any(each.minimum for each in cover.limits.values())


def _limits(contract: Contract, style: Style) -> Iterator[Block]:
    said = {}
    has_caps = any(cap_can_bind(contract.zones[zone]) for zone in contract.covered_zones)
    for zone in contract.covered_zones:
        cover = contract.zones[zone]
        rules = list(amounts_in_words(contract, zone, style.term))
        if has_caps and cover.cap:  # It comes after the covers' limits, and before the payout's.
            later = bool(cover.total_limits and any(x is not None for _, x in cover.total_limits))
            place = len(rules) - later - bool(contract.raised_by)
            rules.insert(place, f"All that the zone is paid is kept to {style.term(cover.cap)}.")
        said[zone] = " ".join(rules) or "None."
    if set(said.values()) != {"None."}:
        yield heading("Covers, limits and rounding")
        yield from tables(["Zones", "Rules, in their order"], alike(said, style), prose=1)
