"""One zone's leaflet as it is printed, and the size of type with which it fits."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil

from hedgerow.presentation.farmer.evidence import Sentence
from hedgerow.presentation.farmer.terms import ToldPart

_SIZES = (11.0, 10.3, 9.6, 9.0, 8.4)
"""In points, as are the width and height of A4 within its margins."""
_WIDTH, _HEIGHT = 516, 779
_LETTER, _LINE = 0.52, 1.32
"""A letter's usual width and a line's height, as shares of the type's size."""


@dataclass(frozen=True)
class Cover:
    figures: list[tuple[str, str, str]]
    """Each with its heading and a note."""
    value: list[str]
    parts: list[ToldPart]
    rules: list[str]
    measured: list[str]
    years: list[tuple[int, str, bool]]
    """Each with what it would have paid, and whether that is anything."""
    past: list[str]
    tested: list[Sentence]

    @property
    def year_rows(self) -> list[list[tuple[int, str, bool]]]:
        across = 7 if any(len(text) > 10 for _, text, is_paid in self.years if is_paid) else 10
        return [self.years[k : k + across] for k in range(0, len(self.years), across)]


@dataclass(frozen=True)
class Sheet:
    area: str
    cover: Cover | None = None
    why_none: str = ""
    size: float = _SIZES[0]


def type_size(cover: Cover, title: str, others: Iterable[Iterable[str]]) -> float:
    """The largest with which it is likely to fit on one page, or else on two.

    `others` are the paragraphs that every zone has. Heights follow the template's styles.
    """
    paragraphs = [*others, cover.value, cover.rules, cover.measured, cover.past]
    lengths = [*map(_length, paragraphs), _length(text for text, _ in cover.tested)]
    parts = [
        (_length(x.sentences), len(x.title), _rows(x, len(cover.parts) > 1)) for x in cover.parts
    ]
    fixed = 16.0 + 2.0 * len(cover.year_rows)

    def height(size: float) -> float:
        across = _WIDTH / (_LETTER * size)
        lines = (
            fixed + 1.6 * ceil(1.9 * len(title) / across) + sum(ceil(x / across) for x in lengths)
        )
        for text, heading, rows in parts:
            lines += ceil(1.1 * heading / across) + 0.7
            if len(parts) == 1:
                lines += ceil(text / across) + max(1.15 * rows, 6.6)
            else:
                lines += max(ceil(text / (0.64 * across - 31)) + 0.5, 1.15 * rows, 4.7)
        return lines * _LINE * size

    fitting = (size for pages in (0.98, 1.85) for size in _SIZES if height(size) <= pages * _HEIGHT)
    return next(fitting, _SIZES[-1])


def _rows(part: ToldPart, is_narrow: bool) -> int:
    """The lines of its table, in which a long case takes two."""
    return 1 + sum(1 + (is_narrow and len(case) > 20) for case, _ in part.examples)


def _length(sentences: Iterable[str]) -> int:
    return len(" ".join(sentences))
