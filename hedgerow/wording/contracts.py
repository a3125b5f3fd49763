"""What a contract does to its amounts, in plain words."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any

from hedgerow.models.contracts.contract import Contract, ZoneIndex
from hedgerow.models.contracts.derived import Hinge, Sum
from hedgerow.models.contracts.limits import CLAUSES, TIE, ZoneLimits
from hedgerow.models.weather.periods import DIGITS
from hedgerow.models.weather.readings import Reading
from hedgerow.wording.readings import describe

Figure = Callable[[float], str]


def index_in_words(
    contract: Contract,
    zone: str,
    name: str,
    figure: Figure,
    told: Callable[[Reading], str] = describe,
) -> str | None:
    """Of an index that is one reading, with any carry; None for any other."""
    if contract.basis == "yield":
        return harvest_in_words(contract, name) + index_rounding(contract.zones[zone].indices[name])
    cover = contract.zones[zone]
    index, readings = cover.indices[name], {r.name: r for r in contract.weather.readings}
    (own, weight), *others = index.weights.items() or [("", 0.0)]
    if index.intercept or weight != 1 or own in contract.terms or (others and own not in readings):
        return None
    words = told(readings[own]) if own in readings else own
    for other, share in others:
        hinge = contract.terms.get(other)
        if not isinstance(hinge, Hinge) or (hinge.kind, hinge.knot) != ("above", 0):
            return None
        source = contract.terms.get(hinge.of)
        if not isinstance(source, Sum) or list(source.weights.values()) != [1]:
            return None
        level = figure(cover.normals.get(hinge.of, 0.0))
        words += f", plus {100 * share:g}% of what {source.inputs[0]} has above {level}"
    return words + index_rounding(index)


def index_rounding(index: ZoneIndex) -> str:
    """What to add to the words for an index. Dropping binary noise is not told."""
    return "" if index.decimals in (None, DIGITS) else f", {rounding(index.decimals or 0)}"


def rounding(decimals: int) -> str:
    """Such as "rounded to the nearest 0.1"."""
    return f"rounded to the nearest {_last_place(decimals) if decimals else 'whole number'}"


def share_rounding(decimals: int) -> str:
    """Such as "rounded to the nearest 0.1%"."""
    return f"rounded to the nearest {_last_place(decimals - 2)}%"


def _last_place(decimals: int) -> str:
    return f"{10.0**-decimals:,.{max(decimals, 0)}f}"


def amounts_in_words(contract: Contract, zone: str, figure: Figure) -> Iterator[str]:
    """A sentence for the gate, for each group, and for each amount that has limits in a zone."""
    cover = contract.zones[zone]
    if gate := contract.gate:
        shut = ", ".join(gate.opens)
        yield f"Where {gate.index} is above {gate.at_most:g}, none of these pays: {shut}."
    for name in [*cover.indices, *contract.groups]:
        steps = list(limit_steps(cover.limits.get(name), figure))
        if name in contract.groups:
            steps.insert(0, f"the sum of {', '.join(contract.groups[name])}")
        if steps:
            yield f"The amount for {name} is {', then '.join(steps)}."
    if steps := list(limit_steps(cover.total_limits, figure)):
        yield f"The payout is {', then '.join(steps)}."
    if contract.raised_by and cover.cap:
        yield (
            f"The amount for {contract.raised_by} is not paid. It is added to the protection of "
            f"{figure(cover.cap)}, and the payout grows in the same proportion."
        )


def harvest_in_words(contract: Contract, name: str) -> str:
    """What an index of a contract on yield is, with its unit."""
    assert contract.loss_rule is not None
    if contract.price_rule is None:
        return f"zone's measured yield ({contract.loss_rule.yield_unit or 'yield units'})"
    if name == contract.raised_by:
        return f"harvest price ({contract.price_rule.unit or 'as quoted'})"
    highest = "the projected price" if contract.raised_by else "twice the projected price"
    return f"zone's yield, valued at the harvest price up to {highest} ({contract.unit})"


def limits_that_bind(limits: ZoneLimits, reach: float = inf) -> list[tuple[str, Any]]:
    """Keys and levels, without a cap that the amount, which is at most `reach`, cannot pass."""
    reach = max(reach, limits.minimum or 0.0) * (1 - TIE)
    return [(k, x) for k, x in limits if x is not None and not (k == "cap" and x >= reach)]


def limit_steps(limits: ZoneLimits | None, figure: Figure) -> Iterator[str]:
    if limits is None:
        return
    for key, level in limits_that_bind(limits):
        terms = {"level": figure(level), "cap": figure(limits.cap or 0.0)}
        if CLAUSES[key].given_as == "decimals":
            terms |= {"rounded": rounding(level), "share_rounded": share_rounding(level)}
        yield CLAUSES[key].words.format_map(terms)
