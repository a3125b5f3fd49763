"""How the final contract pays: its curve, and the weather that moves it."""

from collections.abc import Iterator

import numpy as np

from hedgerow.display import amount
from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.contracts.contract import Layer, ZoneIndex
from hedgerow.models.contracts.harvest import HARVEST_PRICE
from hedgerow.models.contracts.payout import Formula, Leg
from hedgerow.pipelines.settlement.explain import shown_indices
from hedgerow.presentation.charts.axes import Axis
from hedgerow.presentation.charts.boxes import Box, bar
from hedgerow.presentation.charts.chart import INK, MUTED, PAYOUT, Chart
from hedgerow.presentation.report.view import View
from hedgerow.wording.contracts import amounts_in_words, index_in_words
from hedgerow.wording.money import Money
from hedgerow.wording.readings import in_words

_MOST_DRIVERS = 8
_LONGEST_LABEL = 90
# A reading whose effect on the payout follows it less closely than this pays on both sides.
_ONE_WAY = 0.2


def curves(view: View) -> Iterator[Box]:
    """One for each index of the typical zone."""
    if not view.covered:
        return
    replay, cover = view.replay, view.contract.zones[view.typical_zone]
    money = view.money
    indices = shown_indices(replay.formula, replay.readings)
    for leg in replay.formula.legs:
        index = cover.indices.get(leg.name)
        if index is None or not index.layers:
            continue
        seen, strikes = indices[leg.name][0], [layer.strike for layer in index.layers]
        x = Axis.over(index_label(view, index), seen, strikes, zero=False)
        kinks = np.add.outer(strikes, 1e-9 * (x.high - x.low) * np.array([-1, 1]))
        grid = np.union1d(np.linspace(x.low, x.high, 200), kinks)
        pays, paid = (_pays(leg, values, replay.formula) for values in (grid, seen))
        brings = "Added protection" if leg.name == view.contract.raised_by else "Payout"
        if cover.total_limits and cover.total_limits.franchise:
            brings = "Before the franchise"
        chart = Chart(x, Axis.over(f"{brings} ({view.unit})", pays))
        chart.line(grid, pays, PAYOUT, brings)
        chart.dots(seen, paid, INK, "Past seasons", 2)
        table = [["Pays", "Strike", "Tick", "Cap"], *(_terms(each, money) for each in index.layers)]
        note = "" if view.contract.underlying else f"Zone: {view.typical_name}. "
        if np.isfinite(most := replay.formula.most[0]):
            insured = money(replay.formula.sum_insured[0])
            which = (
                "its sum insured" if insured == money(most) else f"on a sum insured of {insured}"
            )
            note += f"The whole contract pays at most {money(most)}, {which}."
        if (simply := index_in_words(view.contract, view.typical_zone, leg.name, amount)) and (
            simply.lower() != x.label.lower() and view.contract.basis in ("weather", "yield")
        ):
            note += f" The index is the {simply}."
        title = view.name if len(cover.indices) == 1 else f"{view.name}: {leg.name}"
        yield Box(title, chart, table, note)
    if rules := list(amounts_in_words(view.contract, view.typical_zone, money)):
        table = [[f"In {view.typical_name}"], *([rule] for rule in rules)]
        yield Box(f"{view.name}: covers and limits", table=table)


def _pays(leg: Leg, index: Floats, formula: Formula) -> Floats:
    """In the first zone."""
    paid = formula.limited(leg.name, np.sum([layer(index[None]) for layer in leg.layers], axis=0))
    return np.minimum(paid[0], formula.cap[0])


def _terms(layer: Layer, money: Money) -> list[str]:
    return [
        "at or " * layer.inclusive + layer.pays,
        amount(layer.strike),
        "all at once" if layer.tick is None else money.fine(layer.tick),
        "none" if layer.cap is None else money(layer.cap),
    ]


def index_label(view: View, index: ZoneIndex) -> str:
    contract = view.contract
    if contract.underlying is not None:
        return f"Payouts of {contract.underlying.design} ({view.unit})"
    if contract.basis == "yield":
        what = "Harvest price" if index.weights.keys() == {HARVEST_PRICE} else "Measured revenue"
        return f"{what if contract.price_rule else 'Measured yield'}, at the cover year's level"
    if contract.basis == "loss":
        return f"Measured loss ({view.unit})"
    for reading in contract.weather.readings:
        if index.weights == {reading.name: 1.0} and not index.intercept:
            words = in_words(reading)
            return words if len(words) <= _LONGEST_LABEL else "Index " + words[words.rindex("(") :]
    return "Index, made from the weather readings (index points)"


def drivers(view: View) -> Iterator[Box]:
    if not view.covered or view.contract.basis != "weather":
        return
    readings, (sizes, directions) = view.contract.weather.readings, effects(view)
    order = [r for r in np.argsort(-sizes, kind="stable") if sizes[r] > 0]
    if not order:
        yield Box(view.name, note="No reading changes the payout of any past season.")
        return
    text, table = view.money.column(sizes), [["Reading", "Pays when", "Effect", ""]]
    for r in order[:_MOST_DRIVERS]:
        side = "high" if directions[r] > 0 else "low"
        one_way = abs(directions[r]) >= _ONE_WAY
        table.append(
            [
                in_words(readings[r]),
                side if one_way else "either",
                text(sizes[r]),
                bar(sizes[r] / sizes.max(), PAYOUT if one_way else MUTED),
            ]
        )
    note = f"Effects are in {view.unit}."
    if len(order) > _MOST_DRIVERS:
        share = sizes[order[:_MOST_DRIVERS]].sum() / sizes.sum()
        note += f" These {_MOST_DRIVERS} of {len(order)} readings have {share:.0%} of all effects."
    if (sampled := len(view.replay.zones)) < len(view.covered):
        note += f" Measured on {sampled} of the {len(view.covered)} covered zones."
    yield Box(view.name, table=table, note=note)


def effects(view: View) -> tuple[Floats, Floats]:
    """What holding each reading at its zone's mean does to past payouts.

    Both are (reading,): the mean size of the change, and from -1 to 1 how far the reading adds to
    the payout when it is low or when it is high. It asks nothing of the formula but its payouts.
    """
    replay = view.replay
    own, readings = slice(len(replay.zones)), replay.readings.copy()
    paid = replay.formula(readings)[own]
    known = ~np.isnan(paid + readings[own].sum(axis=-1))
    sizes, directions = np.zeros((2, readings.shape[-1]))
    for r in range(sizes.size):
        seen = replay.readings[..., r]
        readings[..., r] = expectation(seen, np.ones(seen.shape[1]))[:, None]
        change = (paid - replay.formula(readings)[own])[known]
        if change.any():
            side = np.sign(seen - readings[..., r])[own][known]
            sizes[r], directions[r] = np.abs(change).mean(), change @ side / np.abs(change).sum()
        readings[..., r] = seen
    return sizes, directions
