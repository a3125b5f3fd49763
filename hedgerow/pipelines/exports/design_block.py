"""A designed sheet as a `[[design]]` block, to edit and to run again."""

from statistics import median_low
from typing import TYPE_CHECKING

from hedgerow.models.contracts.contract import Contract

if TYPE_CHECKING:
    from hedgerow.models.designs.sheet.terms import WrittenSheet

_HEADING = """\
# The sheet for {year}, as a design of phases. Put it in the study in place of the one that it
# came from, and it pays the same. Each phase pays nothing at its strike and its max_payout at its
# exit; 0 leaves a zone without it. The design's own max_payout limits the phases together.
{franchise}#
# Once written, the terms are priced as given ones. The premium and the frequency can then be far
# lower or, where the weather has a trend, far higher than those of the design that they came from.
# They were chosen on {first} to {last}, so a backtest of this file over those years flatters it.
# saw_test_years makes every output say so.

"""
_FRANCHISE = "# Their sum is paid whole if it reaches franchise_amount, and otherwise not at all.\n"


def design_block(contract: Contract, sheet: "WrittenSheet") -> str:
    """It names every zone of the contract, so that it also runs in a study without the yields."""
    import tomli_w

    def by_zone(values: dict[str, float], otherwise: float | None = None) -> object:
        """A zone that was not fitted takes `otherwise`, or else the middle value."""
        otherwise = median_low(values.values()) if otherwise is None else otherwise
        table = {zone: _shortest(values.get(zone, otherwise)) for zone in contract.zones}
        first, *others = table.values()
        return first if first and all(each == first for each in others) else table

    # Every exit is past its strike, so the middle exit is past the middle strike too.
    phases = [
        {
            **phase,
            "strike": by_zone(phase["strike"]),
            "exit": by_zone(phase["exit"]),
            "max_payout": by_zone({z: phase["max_payout"][z] for z in contract.covered_zones}, 0.0),
        }
        for phase in sheet["phase"]
    ]
    design = {"name": contract.design, "method": "phases", "saw_test_years": True}
    design |= sheet["pricing"]
    design["max_payout"] = by_zone(sheet["max_payout"])
    if "franchise_amount" in sheet:
        design["franchise_amount"] = by_zone(sheet["franchise_amount"])
    first, last = contract.fitted_years
    franchise = _FRANCHISE * ("franchise_amount" in sheet)
    heading = _HEADING.format(year=contract.cover_year, franchise=franchise, first=first, last=last)
    return heading + tomli_w.dumps({"design": [design | {"phase": phases}]})


def _shortest(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
