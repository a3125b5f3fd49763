"""The terms that result: each zone's strikes, exits and amounts, as the contract has them."""

from collections.abc import Iterator

import numpy as np

from hedgerow.display import TextRows, percent
from hedgerow.models.contracts.contract import Contract, Layer, ZoneCover
from hedgerow.pipelines.exports.rates import rate_table
from hedgerow.wording.money import Money


def terms_in_zone(contract: Contract, zone: str) -> TextRows:
    """A row for each slope or step. Only the header, where the zone has no cover."""
    money = Money.of(contract)
    return [
        ["Terms that result", "Strike", "Exit", "Adds, before any limit"],
        *(
            [name, _level(layer.strike), _level(layer.printed_exit), money.figure(layer.cap)]
            for name, layer in _layers(contract.zones[zone])
        ),
    ]


def terms_by_zone(contract: Contract) -> TextRows:
    """A row for each zone, with its rate and then each strike and exit."""
    money = Money.of(contract)
    layers = {zone: dict(_layers(cover)) for zone, cover in contract.zones.items()}
    names = list(dict.fromkeys(name for own in layers.values() for name in own))
    rows = [["Zone", "Sum insured", "Premium", "Rate", "Pays in"]]
    rows[0] += [f"{name}: strike to exit" for name in names]
    for each in rate_table(contract).to_dict("records"):
        own = layers[each["zone"]]
        if contract.zones[each["zone"]].no_cover:
            rows.append([each["name"], "no cover", *[""] * (len(rows[0]) - 2)])
            continue
        rate = each["rate"] if np.isfinite(each["rate"]) else None
        figures = [money.figure(each["sum_insured"]), money.figure(each["premium"])]
        figures += [rate_text(rate), percent(each["frequency"])]
        rows.append([each["name"], *figures, *(_span(own.get(name)) for name in names)])
    return rows


def rate_text(rate: float | None) -> str:
    """Fine enough to show a rate that ends just under the one that was asked for."""
    return "n/a" if rate is None else f"{rate:.2%}"


def _layers(cover: ZoneCover) -> Iterator[tuple[str, Layer]]:
    for name, index in cover.indices.items():
        for number, layer in enumerate(index.layers, 1):
            yield f"{name}, part {number}" if len(index.layers) > 1 else name, layer


def _span(layer: Layer | None) -> str:
    if layer is None:
        return ""
    if layer.tick is None:
        return _level(layer.strike)
    return f"{_level(layer.strike)} to {_level(layer.printed_exit)}"


def _level(value: float | None) -> str:
    """To five digits."""
    if value is None:
        return "none"
    return f"{float(f'{value:.5g}'):z,.12g}"
