"""The short table that ends a run and opens its report, as text."""

from typing import Any

import numpy as np

_HEADER = ["design", "zones covered", "premium", "CVaR95 cut", "loss ratio"]


def amount(value: float | None) -> str:
    """Three significant digits, or whole units for a large amount."""
    if value is None:
        return "n/a"
    digits = 2 - int(np.floor(np.log10(abs(value)))) if value else 0
    return f"{value:,.{min(max(digits, 0), 12)}f}"


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.1%}"


def ratio(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.2f}"


def headline_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The header, then a row for each design."""
    return [_HEADER] + [
        [
            name,
            f"{design['contract']['zones_covered']} of {summary['zones']}",
            amount(design["contract"]["premium"]),
            percent(design["out_of_sample"]["cvar95_cut"]),
            ratio(design["out_of_sample"]["loss_ratio"]),
        ]
        for name, design in summary["designs"].items()
    ]


def legend(summary: dict[str, Any]) -> list[str]:
    first, last = summary["test_years"]
    contract = next(iter(summary["designs"].values()))["contract"]
    return [
        f"premium: mean over covered zones for {contract['cover_year']}, in {contract['unit']}",
        f"CVaR95 cut: fall in the mean of the worst 5% of losses, after premiums, "
        f"out of sample in {first}-{last}",
        "loss ratio: payouts over premiums in those years",
    ]


def headline_text(summary: dict[str, Any]) -> str:
    rows = headline_rows(summary)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return "\n".join([summary["study"], "", *lines, "", *legend(summary)])
