"""A designed sheet's phases, and what their simplicity costs beside `auto`."""

from collections.abc import Iterator

from hedgerow.display import percent
from hedgerow.presentation.charts.boxes import Box, Section
from hedgerow.presentation.report.view import View
from hedgerow.wording.contracts import limit_steps
from hedgerow.wording.readings import in_words

SHEETS = Section(
    "sheets",
    "The sheet, and what its simplicity costs",
    "A sheet is a few phases in round numbers, drawn to pay as auto does. Each pays nothing at its "
    "strike and its amount at its exit. The cut is the fall in the worst 5% of losses, with each "
    "zone charged the price that fits what it was paid, so that no cheap premium can raise it.",
)


def sheet_boxes(view: View, views: list[View]) -> Iterator[Box]:
    if view.covered:
        yield _phases(view)
    autos = [other for other in views if other.name == view.summary["fit"].get("auto_design")]
    tested = [
        (each.name, cut)
        for each in (view, *autos)
        if each.tested and (cut := each.tested["cvar95_cut_repriced"]) is not None
    ]
    if len(tested) > 1 and tested[0][0] == view.name:
        yield _cost(view, tested, "in the test years", "Both are from the backtest.")
    elif cuts := view.summary["fit"].get("validated_cuts"):
        how = (
            "These are not from the backtest: both methods were refitted without each fifth of the "
            'years in turn, which is less strict. Add a design with method = "auto" and the same '
            "keys to compare them in the backtest."
        )
        rows = [(view.name, cuts["sheet"]), ("auto, with the same keys", cuts["auto"])]
        yield _cost(view, rows, "by validation inside the fit", how)


def _phases(view: View) -> Box:
    readings = {reading.name: reading for reading in view.contract.weather.readings}
    cover, money = view.contract.zones[view.typical_zone], view.money
    table = [["Phase", "Pays", "Strike", "Exit", "Tick", "Amount"]]
    for index in cover.indices.values():
        for layer in index.layers:
            (name,) = index.weights
            figures = [_figure(layer.strike), _figure(layer.printed_exit), _figure(layer.tick)]
            figures.append(money.figure(layer.cap) if money.currency else _figure(layer.cap))
            table.append([in_words(readings[name]), layer.pays, *figures])
    text = money if money.currency else _figure
    steps = [*limit_steps(cover.total_limits, text), f"kept to at most {text(cover.cap)}"]
    note = (
        f"In {view.typical_name}, with amounts in {view.unit}. A tick is paid for each unit past "
        f"the strike. The sum of the phases is {', and '.join(steps)}. Every zone's terms are in "
        f"contracts/{view.name}.toml, which can be edited and run again."
    )
    return Box(f"{view.name}: its phases", table=table, note=note)


def _figure(number: float | None) -> str:
    return f"{round(number or 0, 12):,.10g}"


def _cost(view: View, cuts: list[tuple[str, float]], sample: str, how: str) -> Box:
    """The sheet's cut is first, and that of the `auto` to set it beside second."""
    (_, ours), (other, theirs) = cuts[:2]
    table = [["Design", f"Cut, {sample}"], *([name, percent(cut)] for name, cut in cuts)]
    note = f"Simplicity costs {100 * (theirs - ours):.1f} points of the cut, beside {other}."
    if ours >= theirs:
        note = f"Simplicity cost nothing on these years, beside {other}."
    note += f" {how} A gap of a few points can be chance."
    return Box(f"{view.name}: what simplicity costs", table=table, note=note)
