"""A leaflet's pictures, as the coordinates that its template draws."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from hedgerow.presentation.farmer.examples import Scale

_LEFT, _RIGHT, _TOP, _BASE = 4.0, 216.0, 16.0, 78.0
"""In a picture of 220 by 92."""
_LETTER = 6.4
"""The width of a digit of a label."""


@dataclass(frozen=True)
class Picture:
    shape: str
    """An SVG path, which is filled."""
    top: str
    """The amount at the upper line."""
    labels: list[tuple[str, str]]
    """Under the base line, each with its place."""
    dots: list[tuple[str, str]] = field(default_factory=list)


def payout_curve(
    scale: Scale, number: Callable[[float], str], money: Callable[..., str]
) -> Picture | None:
    """What is paid at each value, with a dot for each example."""
    first, last, peak = float(scale.values[0]), float(scale.values[-1]), float(scale.paid.max())
    top = max(each.amount for each in scale.examples)
    if not top or first == last:
        return None
    across, up = (_RIGHT - _LEFT) / (last - first), (_BASE - _TOP) / max(float(top), peak)
    rises, paid = scale.paid[1:] - scale.paid[:-1], scale.paid.tolist()
    bends = (np.abs(rises[1:] - rises[:-1]) > 0.01 / up).nonzero()[0] + 1
    apart = (_RIGHT - _LEFT) / rises.size
    line = " ".join(
        f"{_LEFT + apart * k:.1f},{_BASE - up * paid[k]:.1f}"
        for k in [0, *bends.tolist(), rises.size]
    )
    places = [_LEFT + across * (each.value - first) for each in scale.examples]
    labels = [(at, number(each.value)) for at, each in zip(places, scale.examples, strict=True)]
    dots = [
        (f"{at:.1f}", f"{_BASE - up * float(each.amount):.1f}")
        for at, each in zip(places, scale.examples, strict=True)
    ]
    is_highest = peak <= 1.01 * float(top)
    return Picture(
        f"M{_LEFT:g},{_BASE:g} {line} {_RIGHT:g},{_BASE:g}Z",
        money(top) if is_highest else "",
        _apart([labels[0], labels[-1], *labels[1:-1]]),
        dots,
    )


def payout_bars(paid: dict[int, float], named: Collection[int], top: str) -> Picture:
    """A bar for each past season that pays. `named` years get a label, as far as there is room."""
    first, last = min(paid), max(paid)
    width, up = (_RIGHT - _LEFT) / (last - first + 1), (_BASE - _TOP) / max(paid.values())
    bars = (
        f"M{_LEFT + width * (year - first + 0.15):.1f},{_BASE:g}v{-up * amount:.1f}"
        f"h{0.7 * width:.1f}V{_BASE:g}Z"
        for year, amount in paid.items()
        if amount
    )
    labels = [(_LEFT + width * (year - first + 0.5), str(year)) for year in [*named, first, last]]
    return Picture("".join(bars), top, _apart(labels))


def _apart(labels: Iterable[tuple[float, str]]) -> list[tuple[str, str]]:
    """Each label that touches no earlier one, moved to lie inside the picture."""
    kept: list[tuple[float, float, str]] = []
    for at, text in labels:
        half = _LETTER * len(text) / 2
        middle = min(max(at, half), _LEFT + _RIGHT - half)
        if all(abs(middle - other) > half + room + 2 for other, room, _ in kept):
            kept.append((middle, half, text))
    return [(f"{middle:.1f}", text) for middle, _, text in kept]
