"""The parts of the report that are particular to a design's method."""

from collections.abc import Callable, Iterable

from hedgerow.models.designs.agronomic.stress import PERILS
from hedgerow.presentation.charts.boxes import Box, Section
from hedgerow.presentation.report.loss_designs import (
    FRONTIERS,
    LAYERS_OF_RISK,
    frontier_boxes,
    layer_boxes,
)
from hedgerow.presentation.report.mars import TUNING, tuning_boxes
from hedgerow.presentation.report.sheets import SHEETS, sheet_boxes
from hedgerow.presentation.report.view import View

_CROP_SCIENCE = Section(
    "crop-science",
    "What crop science puts in the index",
    "These contracts were not fitted to losses. Each adds up the perils below as departures from "
    "the zone's normal, with most weight on the months about flowering.",
)


def _perils(view: View, views: list[View]) -> list[Box]:
    fit = view.summary["fit"]
    table = [["It pays on", "Measured as"], *([p, PERILS[p]] for p in fit["perils"])]
    note = f"For {fit['crop']}. "
    if fit["has_losses"]:
        note += "The losses set only the scale of its amounts, and are used to test it."
    else:
        note += "Its basis risk is unmeasured: nothing shows that it pays when the crop fails."
    return [Box(view.contract.design, table=table, note=note)]


BY_METHOD: dict[str, tuple[Section, Callable[[View, list[View]], Iterable[Box]]]] = {
    "agronomic": (_CROP_SCIENCE, _perils),
    "sheet": (SHEETS, sheet_boxes),
    "mars": (TUNING, tuning_boxes),
    "variance-socp": (FRONTIERS, frontier_boxes),
    "layering": (LAYERS_OF_RISK, layer_boxes),
}
"""A method's own section, and what makes one design's boxes in it, given all the designs."""


def sections(views: list[View]) -> dict[Section, list[Box]]:
    """In the order of `BY_METHOD`, whatever the order of the study."""
    found: dict[Section, list[Box]] = {}
    for method, (section, draw) in BY_METHOD.items():
        for view in views:
            if view.contract.method == method:
                found.setdefault(section, []).extend(draw(view, views))
    return found
