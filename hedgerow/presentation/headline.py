"""The short table that ends a run, and that stands for a result at a prompt or in a notebook."""

import textwrap
from collections.abc import Mapping

import pandas as pd

from hedgerow.data.storage.summaries import StudySummary, benefit_label
from hedgerow.display import (
    MOST_ROWS,
    aligned,
    amount,
    card,
    first_rows,
    grid,
    paragraphs,
    percent,
    ratio,
)
from hedgerow.errors import listing
from hedgerow.models.catastrophe.portfolio import Answer

_HEADER = [
    "design",
    "zones covered",
    "premium",
    "CVaR95 cut",
    "of perfect",
    "loss ratio",
    "verdict",
    "price",
]


def _rows(summary: StudySummary) -> list[list[str]]:
    """The header, then a row for each design."""
    rows = [_HEADER]
    for name, design in summary["designs"].items():
        contract, tested = design["contract"], design["out_of_sample"]
        rows.append(
            [
                name,
                f"{contract['zones_covered']} of {contract['zones']}",
                amount(contract["premium"]),
                percent(tested["cvar95_cut"] if tested else None),
                percent(tested["share_of_perfect"] if tested else None),
                ratio(tested["loss_ratio"] if tested else None),
                benefit_label(design["verdict"]),
                design["verdict"]["price"],
            ]
        )
    return rows


def _by_design(said: dict[str, str]) -> str:
    """What all designs share, or else each value with the designs that have it."""
    alike: dict[str, list[str]] = {}
    for name, value in said.items():
        alike.setdefault(value, []).append(name)
    if len(alike) == 1:
        return next(iter(alike))
    return " and ".join(f"{value} ({listing(names)})" for value, names in alike.items())


def _cover_years(summary: StudySummary) -> str:
    years = {name: str(design["cover_year"]) for name, design in summary["designs"].items()}
    return _by_design(years) or str(summary["cover_year"])


def _test_years(summary: StudySummary) -> str:
    """Empty where there is no backtest."""
    return _by_design(
        {
            name: f"{folds[0]['test_years'][0]}-{folds[-1]['test_years'][1]}"
            for name, design in summary["designs"].items()
            if (folds := design["folds"])
        }
    )


def _legend(summary: StudySummary) -> list[str]:
    lines = [f"premium: mean over covered zones for {_cover_years(summary)}, in {summary['unit']}"]
    verdicts = {name: design["verdict"] for name, design in summary["designs"].items()}
    marked = [name for name, verdict in verdicts.items() if verdict.get("saw_test_years")]
    if tested := _test_years(summary):
        lines += [
            "CVaR95 cut: fall in the mean of the worst 5% of losses, after premiums, "
            f"{'tested' if marked else 'out of sample'} in {tested}",
            "of perfect: that fall, as a share of what insuring the loss itself would give",
            "loss ratio: payouts over premiums in those years",
            "price: whether payouts came near what the premium, less its margin, allowed for",
        ]
    if any(verdict.get("flattered") for name, verdict in verdicts.items() if name not in marked):
        lines.append("flattered: scored against the very yields or losses that it pays on")
    if marked:
        lines.append(f"flattered: {listing(marked)} had the test years in view")
    return lines


def headline_text(summary: StudySummary, analyses: Mapping[str, Answer]) -> str:
    blocks = [summary["study"]]
    if summary["designs"]:
        blocks += [aligned(_rows(summary)), "\n".join(_legend(summary))]
    blocks += [textwrap.fill(text, 100) for text in _verdicts(summary, analyses)]
    return "\n\n".join(blocks)


def _verdicts(summary: StudySummary, analyses: Mapping[str, Answer]) -> list[str]:
    said = {name: design["verdict"]["text"] for name, design in summary["designs"].items()}
    said |= {name: answer["headline"] for name, answer in analyses.items()}
    return [f"{name}: {text}" for name, text in said.items()]


def _scope(summary: StudySummary) -> str:
    count, years = summary["zones"], _test_years(summary)
    tested = f"tested on {years}" if years else "no backtest"
    zones = "1 zone" if count == 1 else f"{count:,} zones"
    return f"{zones}, cover for {_cover_years(summary)}, {tested}"


def result_text(summary: StudySummary, analyses: Mapping[str, Answer]) -> str:
    lines = [f"<Result of {summary['study']}: {_scope(summary)}>"]
    if summary["designs"]:
        lines.append(aligned(first_rows(_rows(summary))))
    if analyses:
        lines.append(f"analyses: {listing(analyses)}")
    return "\n".join(lines)


def result_html(summary: StudySummary, analyses: Mapping[str, Answer]) -> str:
    parts = [grid(_rows(summary)), paragraphs(["; ".join(_legend(summary)) + "."])]
    warnings = [
        f"Warning for {name}: {warning}"
        for name, design in summary["designs"].items()
        for warning in design["warnings"]
    ]
    said = paragraphs([*_verdicts(summary, analyses), *warnings])
    title = f"{summary['study']}: {_scope(summary)}"
    return str(card(title, *(parts if summary["designs"] else []), said))


def _region_rows(table: pd.DataFrame) -> list[list[str]]:
    rows = [["region", *_HEADER]]
    for key, row in table.astype(object).where(table.notna(), None).iterrows():
        figures = [amount(row["premium"]), percent(row["cvar95_cut"])]
        figures += [percent(row["share_of_perfect"]), ratio(row["loss_ratio"])]
        figures += [row["verdict"] + " (flattered)" * bool(row["flattered"]), row["price"]]
        rows.append([*key, str(row["zones_covered"]), *figures])
    return rows


def _failed(failures: dict[str, Exception]) -> list[str]:
    return [f"{name} failed: {why}" for name, why in failures.items()]


def regions_text(table: pd.DataFrame, failures: dict[str, Exception]) -> str:
    return "\n".join([aligned(_region_rows(table)), *_failed(failures)])


def _regions_scope(table: pd.DataFrame, failures: dict[str, Exception]) -> str:
    return f"{table.index.get_level_values(0).nunique():,} with figures, {len(failures):,} failed"


def regional_text(table: pd.DataFrame, failures: dict[str, Exception]) -> str:
    lines = [f"<RegionalResult: {_regions_scope(table, failures)}>"]
    if len(table):
        lines.append(aligned(first_rows(_region_rows(table))))
    if failures:
        lines.append(f"failed: {listing(failures)}")
    return "\n".join(lines)


def regional_html(table: pd.DataFrame, failures: dict[str, Exception]) -> str:
    parts = [grid(first_rows(_region_rows(table)))] if len(table) else []
    title = f"Regions: {_regions_scope(table, failures)}"
    return str(card(title, *parts, paragraphs(_failed(failures)[:MOST_ROWS])))
