"""What a filing's sections are made of, and how they write zones and numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import isclose, isfinite
from typing import Literal, Self

from hedgerow.models.contracts.contract import Contract
from hedgerow.pipelines.settlement.money import half_up
from hedgerow.wording.money import Money
from hedgerow.wording.term_sheet import Clause, in_digits, unit_decimals, zone_labels

DIGITS = 10
"""Of a term. They are enough to settle by hand to the smallest coin."""
MOST_NUMBERS = 20_000
"""In one table, about forty pages. A larger one is left to the files that programs read."""
_PAGE, _PADDING = 100.0, 1.6
"""In widths of a digit, in the widest usual font."""
_WIDEST_LABEL, _NARROWEST_LABEL, _LEAST_PROSE, _WIDEST_WORD = 24, 12, 30, 14
_BOLD, _ROOMY = 1.1, 1.25


@dataclass(frozen=True)
class Text:
    words: str
    kind: Literal["paragraph", "heading", "warning", "code"] = "paragraph"


@dataclass(frozen=True)
class Points:
    items: Sequence[str]
    kind: Literal["steps", "bullets", "concerns"] = "bullets"


@dataclass(frozen=True)
class Clauses:
    rows: Sequence[Clause]
    kind: Literal["clauses"] = "clauses"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[bool]
    """By column, whether it holds words, which may wrap. Numbers never do."""
    widths: Sequence[float]
    """By column, in per cent of the table."""
    width: int
    """In per cent of the page."""
    kind: Literal["table"] = "table"

    @property
    def cells(self) -> Iterator[Iterable[tuple[str, bool]]]:
        """By row, each cell with whether it holds words."""
        return (zip(row, self.words, strict=True) for row in self.rows)


Block = Text | Points | Clauses | Table


def heading(words: str) -> Text:
    return Text(words, "heading")


def tables(
    header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1, prose: int | None = None
) -> Iterator[Table]:
    """One table, or several if it is wider than the page. Each repeats the first `labels` columns.

    The column `prose` holds sentences, and takes all the room that is left. An empty column is
    left out.
    """
    columns = list(zip(*rows, strict=True))
    longest = [max(map(len, column)) for column in columns]
    first = [k for k, size in enumerate(longest[:labels]) if size]
    rest = [k for k, size in enumerate(longest) if size and k >= labels]

    def widths(part: list[int], label: int) -> dict[int, float]:
        sizes = {k: min(longest[k], label) * _BOLD if k in first else longest[k] for k in part}
        sizes |= {k: min(longest[k], _LEAST_PROSE) for k in part if k == prose}
        return {k: _width(header[k], size) for k, size in sizes.items()}

    # Labels wrap if that keeps the table in one piece.
    sizes = range(_WIDEST_LABEL, _NARROWEST_LABEL - 1, -1)
    label = next((n for n in sizes if sum(widths(first + rest, n).values()) <= _PAGE), sizes[0])
    parts = [list(first)]
    for k in rest:
        if parts[-1] != first and sum(widths([*parts[-1], k], label).values()) > _PAGE:
            parts.append(list(first))
        parts[-1].append(k)
    for part in filter(None, parts):
        own = widths(part, label)
        if prose in own:
            own[prose] += max(_PAGE - sum(own.values()), 0.0)
        total = sum(own.values())
        yield Table(
            [header[k] for k in part],
            list(zip(*(columns[k] for k in part), strict=True)),
            [k < labels or k == prose for k in part],
            [round(100 * width / total, 2) for width in own.values()],
            round(min(100 * _ROOMY * total / _PAGE, 100)),
        )


def _width(header: str, cells: float) -> float:
    word = min(max(map(len, header.split()), default=0), _WIDEST_WORD)
    return max(cells, word * _BOLD, min(len(header) / 4, _WIDEST_WORD)) + _PADDING


def too_many(count: int, what: str, where: str) -> Text:
    return Text(f"The {count:,} {what} are too many to print. They are in {where}.", "warning")


def exact(value: float | None) -> str:
    """A number of the terms."""
    return "" if value is None or value != value else in_digits(value, DIGITS)


@dataclass(frozen=True)
class Style:
    """How one contract's zones and amounts are written."""

    zones: dict[str, str]
    money: Money
    decimals: int

    @classmethod
    def of(cls, contract: Contract) -> Self:
        return cls(zone_labels(contract), Money.of(contract), unit_decimals(contract))

    def rounded(self, value: float) -> Decimal:
        return half_up(value, self.decimals)

    def amount(self, value: float | Decimal | None) -> str:
        """For one unit insured, with the same decimals throughout a column."""
        if value is None or not isfinite(value):
            return "n/a"
        return f"{value if isinstance(value, Decimal) else self.rounded(value):z,f}"

    def term(self, value: float | None) -> str:
        """An amount that a payout depends on, with more decimals if it has them."""
        if value is None:
            return ""
        is_round = isclose(value, round(value, self.decimals), rel_tol=10.0**-DIGITS)
        return self.amount(value) if is_round else exact(value)
