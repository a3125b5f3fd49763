"""The report's first pages: the designs side by side, their concerns, and each zone's terms."""

from dataclasses import dataclass

import numpy as np

from hedgerow.data.storage.summaries import benefit_label
from hedgerow.display import TextRows, amounts_like, percent
from hedgerow.models.contracts.contract import ZoneIndex
from hedgerow.pipelines.exports.rates import rate_table
from hedgerow.presentation.concerns import concerns
from hedgerow.presentation.decision import Offer
from hedgerow.presentation.report.formula import index_label
from hedgerow.presentation.report.view import View

_MOST_ZONES = 300
_MOST_OPEN_ROWS = 60


def offers(views: list[View]) -> TextRows:
    """A row for each design."""
    tested = any(view.tested for view in views)
    table = [["Design", "Zones covered", "Sum insured", "Premium", "Rate", "Pays in"]]
    has_subsidy = any(view.summary["contract"]["subsidy"] for view in views)
    table[0][4:4] = ["Farmer pays"] * has_subsidy
    table[0] += ["Cut in worst losses", "Verdict"] * tested
    for view in views:
        offer, price = Offer.of(view.contract), view.summary["contract"]
        name = view.name + " (whole portfolio)" * bool(view.contract.underlying)
        terms = [view.money(offer.sum_insured) if offer.sum_insured else "no cap"]
        terms += [view.money(price["premium"])]
        terms += [view.money(price["premium"] - price["subsidy"])] * has_subsidy
        terms += [percent(offer.rate), f"{price['frequency']:.0%}"]
        row = [name, f"{price['zones_covered']:,} of {price['zones']:,}"]
        row += terms if view.covered else ["no cover", *[""] * (len(terms) - 1)]
        verdict = benefit_label(view.summary["verdict"], view.contract.saw_test_years)
        cut = percent(view.tested["cvar95_cut"] if view.tested else None)
        table.append(row + [cut, verdict] * tested)
    return table


def shared_concerns(views: list[View], first: str | None) -> dict[str, list[str]]:
    """Those that every design has, and then each design's own. Those of `first` lead."""
    ordered = sorted(views, key=lambda view: view.name != first)
    every = {view.name: concerns(view.contract, view.summary) for view in ordered}
    leading = next(iter(every.values()), [])
    common = [text for text in leading if all(text in own for own in every.values())]
    found = {"Every design:" if len(views) > 1 else "": common}
    found |= {f"{name}: ": [t for t in own if t not in common] for name, own in every.items()}
    return {who: texts for who, texts in found.items() if texts}


@dataclass(frozen=True)
class ZoneTerms:
    design: str
    table: TextRows
    note: str
    is_open: bool
    """Whether it is shown, and printed, without a click."""


def zone_terms(views: list[View], first: str | None) -> list[ZoneTerms]:
    """Where the tables are long, only the first is open."""
    views = sorted((view for view in views if view.covered), key=lambda view: view.name != first)
    is_short = sum(len(view.contract.zones) for view in views) <= _MOST_OPEN_ROWS
    return [
        ZoneTerms(view.name, *_zone_table(view), is_short or view is views[0]) for view in views
    ]


def _zone_table(view: View) -> tuple[TextRows, str]:
    rates, indices = rate_table(view.contract), _only_indices(view)
    cuts = view.zone_results["cvar95_cut"].dropna()
    insured, premium = (view.money.column(rates[key]) for key in ("sum_insured", "premium"))
    level = amounts_like([index.layers[0].strike / 10 for index in indices.values()])
    terms = ["Sum insured", "Premium", "Rate", "Pays in", *["Strike", "Exit"] * bool(indices)]
    table = [["Zone", *terms, *["Cut in worst losses"] * (cuts.size > 0)]]
    for row in rates.head(_MOST_ZONES).itertuples():
        cells = ["no cover", *[""] * (len(terms) - 1)]
        if view.contract.zones[row.zone].no_cover is None:
            has_cap = not np.isnan(row.sum_insured)
            cells = [insured(row.sum_insured) if has_cap else "no cap", premium(row.premium)]
            cells += [percent(row.rate if has_cap else None), f"{row.frequency:.0%}"]
            for layer in indices[row.zone].layers if indices else ():
                cells += [level(layer.strike), level(layer.printed_exit)]
        has_code = any(map(str.isdigit, row.zone)) and row.zone.lower() not in row.name.lower()
        name = row.name + f" ({row.zone})" * (has_code and row.zone in view.contract.names)
        table.append([name, *cells, *[percent(cuts.get(row.zone))] * (cuts.size > 0)])
    note = f"Amounts are in {view.unit}."
    if indices:
        label = index_label(view, indices[view.typical_zone])
        note += f" It starts to pay at the strike, and pays in full at the exit. Index: {label}."
    if len(rates) > _MOST_ZONES:
        note += f" These are the first {_MOST_ZONES} of {len(rates):,} zones."
    return table, note


def _only_indices(view: View) -> dict[str, ZoneIndex]:
    """By covered zone, if one layer on the same plain reading is all that each pays on, with no
    limit that changes its amounts; or else nothing."""
    found = {}
    for zone in view.covered:
        cover = view.contract.zones[zone]
        paying = [index for index in cover.indices.values() if index.layers]
        if len(paying) != 1 or len(paying[0].layers) != 1 or paying[0].intercept:
            return {}
        amounts = [paying[0].layers[0].cap or np.inf, cover.cap or np.inf]
        is_whole = amounts[0] <= amounts[1] * (1 + 1e-9)
        is_whole &= bool(np.isclose(amounts[0], cover.sum_insured or np.inf, rtol=1e-9, atol=0))
        if not is_whole or cover.limits or cover.total_limits or view.contract.gate:
            return {}
        found[zone] = paying[0]
    weights = [index.weights for index in found.values()]
    is_plain = list(weights[0].values()) == [1.0] and weights[0].keys() <= {*view.contract.readings}
    return found if is_plain and all(each == weights[0] for each in weights) else {}
