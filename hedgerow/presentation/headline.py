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
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.presentation.decision import Offer, decide
from hedgerow.wording.money import Money
from hedgerow.wording.zones import with_names, zone_names

_ByRow = Mapping[tuple[str, str], Money]
"""By region and design."""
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


def _rows(result: Findings) -> list[list[str]]:
    """The header, then a row for each design."""
    rows = [[*_HEADER[:3], "rate", *_HEADER[3:]]]
    for name, terms in result._terms_by_design().items():
        design = result.summary["designs"][name]
        contract, tested = design["contract"], design["out_of_sample"]
        rows.append(
            [
                name,
                f"{contract['zones_covered']} of {contract['zones']}",
                Money.of(terms)(contract["premium"]),
                percent(Offer.of(terms).rate),
                percent(tested["cvar95_cut"] if tested else None),
                percent(tested["share_of_perfect"] if tested else None),
                ratio(tested["loss_ratio"] if tested else None),
                benefit_label(design["verdict"], terms.saw_test_years),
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


def _legend(result: Findings) -> list[str]:
    summary, terms = result.summary, result._terms_by_design()
    unit = next(Money.of(each.underlying or each).unit for each in terms.values())
    seen = [name for name, each in terms.items() if each.saw_test_years]
    lines = [
        f"premium: mean over covered zones for {_cover_years(summary)}, in {unit}",
        "rate: the premium's share of the sum insured",
    ]
    if tested := _test_years(summary):
        lines += [
            "CVaR95 cut: fall in the mean of the worst 5% of losses, after premiums, "
            f"{'tested' if seen else 'out of sample'} in {tested}",
            "of perfect: that fall, as a share of what insuring the loss itself would give",
            "loss ratio: payouts over premiums in those years",
            "price: whether payouts came near what the premium, less its margin, allowed for",
        ]
        lines += [f"flattered: {listing(seen)} had the test years in view"] * bool(seen)
    if any(each.is_on_outcome for each in terms.values()):
        lines.append("flattered: scored against the very yields or losses that it pays on")
    return lines


def headline_text(result: Findings) -> str:
    blocks = [result.summary["study"]]
    if result.summary["designs"]:
        blocks += [aligned(_rows(result)), "\n".join(_legend(result))]
    blocks += [textwrap.fill(text, 100) for text in [*_verdicts(result), *_decision(result)]]
    return "\n\n".join(blocks)


def _decision(result: Findings) -> list[str]:
    """Without the verdict, which is said for every design."""
    if not result.summary["designs"]:
        return []
    decision = decide(result)
    return [" ".join(filter(None, [f"{decision.heading}.", decision.terms, decision.text]))]


def _verdicts(result: Findings) -> list[str]:
    said = {name: design["verdict"]["text"] for name, design in result.summary["designs"].items()}
    said |= {name: answer["headline"] for name, answer in result.analyses.items()}
    return [f"{name}: {text}" for name, text in said.items()]


def _scope(summary: StudySummary) -> str:
    count, years = summary["zones"], _test_years(summary)
    tested = f"tested on {years}" if years else "no backtest"
    zones = "1 zone" if count == 1 else f"{count:,} zones"
    return f"{zones}, cover for {_cover_years(summary)}, {tested}"


def result_text(result: Findings) -> str:
    summary, analyses = result.summary, result.analyses
    lines = [f"<Result of {summary['study']}: {_scope(summary)}>"]
    if summary["designs"]:
        lines.append(aligned(first_rows(_rows(result))))
    if analyses:
        lines.append(f"analyses: {listing(analyses)}")
    return "\n".join(lines)


def result_html(result: Findings) -> str:
    summary, parts = result.summary, [paragraphs(_decision(result))]
    if summary["designs"]:
        parts += [grid(_rows(result)), paragraphs(["; ".join(_legend(result)) + "."])]
    warnings = [
        f"Warning for {name}: {with_names(warning, zone_names(terms))}"
        for name, terms in result._terms_by_design().items()
        for warning in summary["designs"][name]["warnings"]
    ]
    said = paragraphs([*_verdicts(result), *warnings])
    return str(card(f"{summary['study']}: {_scope(summary)}", *parts, said))


def _region_rows(table: pd.DataFrame, money: _ByRow) -> list[list[str]]:
    rows = [["region", *_HEADER]]
    for key, row in table.astype(object).where(table.notna(), None).iterrows():
        figures = [money.get(key, amount)(row["premium"]), percent(row["cvar95_cut"])]
        figures += [percent(row["share_of_perfect"]), ratio(row["loss_ratio"])]
        figures += [row["verdict"] + " (flattered)" * bool(row["flattered"]), row["price"]]
        rows.append([*key, str(row["zones_covered"]), *figures])
    return rows


def _failed(failures: dict[str, Exception]) -> list[str]:
    return [f"{name} failed: {why}" for name, why in failures.items()]


def regions_text(table: pd.DataFrame, failures: dict[str, Exception], money: _ByRow) -> str:
    return "\n".join([aligned(_region_rows(table, money)), *_failed(failures)])


def _regions_scope(table: pd.DataFrame, failures: dict[str, Exception]) -> str:
    return f"{table.index.get_level_values(0).nunique():,} with figures, {len(failures):,} failed"


def regional_text(table: pd.DataFrame, failures: dict[str, Exception], money: _ByRow) -> str:
    lines = [f"<RegionalResult: {_regions_scope(table, failures)}>"]
    if len(table):
        lines.append(aligned(first_rows(_region_rows(table, money))))
    if failures:
        lines.append(f"failed: {listing(failures)}")
    return "\n".join(lines)


def regional_html(table: pd.DataFrame, failures: dict[str, Exception], money: _ByRow) -> str:
    parts = [grid(first_rows(_region_rows(table, money)))] if len(table) else []
    title = f"Regions: {_regions_scope(table, failures)}"
    return str(card(title, *parts, paragraphs(_failed(failures)[:MOST_ROWS])))
