"""The premium, line by line."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from math import isclose
from typing import Any

import numpy as np

from hedgerow.display import percent, ratio
from hedgerow.models.contracts.zone_price import PREMIUM_PARTS
from hedgerow.models.pricing.premium import FROM_DISTRIBUTION, Pricing
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.presentation.filing.blocks import Block, Style, Text, heading, tables
from hedgerow.wording.term_sheet import in_digits

_ROUNDING = "Rounding"
_LAST_LINES = {"premium": "Premium", "subsidy": "Subsidy"}


def rating(dossier: Dossier, style: Style) -> Iterator[Block]:
    contract = dossier.contract
    prices = {zone: dict(contract.zones[zone].price) for zone in contract.covered_zones}
    if not prices:
        yield Text("No zone has cover, so no premium is charged.")
        return
    keys = [*PREMIUM_PARTS, *_LAST_LINES]
    mean = {key: float(np.mean([price[key] for price in prices.values()])) for key in keys}
    charged = [key for key in PREMIUM_PARTS if any(price[key] for price in prices.values())]
    yield Text(
        f"The amounts are for {contract.insured_unit} in {contract.cover_year}, in "
        f"{style.money.unit}." + " They are means over the covered zones." * (len(prices) > 1)
    )
    rules = _rules(Pricing.model_construct(**dossier.pricing), bool(dossier.pricing))
    loading = dossier.pricing.get("loading", 0.0)
    follows = all(isclose(x["loading"], loading * x["burn_cost"]) for x in prices.values())
    if dossier.pricing and not follows:
        rules[PREMIUM_PARTS["loading"]] = "By the design's own premium principle"
    lines = _lines(mean, list(PREMIUM_PARTS), style)
    whole = float(lines["Premium"] or 1)
    rows = [
        (name, rules[name], style.amount(x), percent(float(x) / whole) * (name != _ROUNDING))
        for name, x in lines.items()
        if x is not None
    ]
    yield from tables(["Line", "Basis", "Amount", "Share of premium"], rows, prose=1)
    yield Text(_seasons(dossier))
    if len(prices) > 1:
        yield heading("The premium in each zone")
        by_zone = {zone: _lines(price, charged, style) for zone, price in prices.items()}
        shown = [name for name in lines if any(each.get(name) for each in by_zone.values())]
        cells = [
            [style.zones[zone], *(style.amount(each[name] or 0.0) for name in shown)]
            for zone, each in by_zone.items()
        ]
        if _ROUNDING in shown:
            yield Text("The column Rounding makes the printed parts add up to the premium.")
        yield from tables(["Zone", *shown], cells)
    yield from _uncertainty(prices, style)


def _lines(price: Mapping[str, float], parts: list[str], style: Style) -> dict[str, Decimal | None]:
    """As they are printed, so that they add up on paper. None is a line that is not needed."""
    lines = {PREMIUM_PARTS[key]: style.rounded(price[key]) for key in parts}
    premium, subsidy = (style.rounded(price[key]) for key in _LAST_LINES)
    return {
        **lines,
        _ROUNDING: premium - sum(lines.values()) or None,
        "Premium": premium,
        "Subsidy": subsidy or None,
        "The insured pays": premium - subsidy if subsidy else None,
    }


def _share(value: float) -> str:
    return in_digits(100 * value, 6) + "%"


def _rules(keys: Pricing, are_known: bool) -> dict[str, str]:
    """By line, how it is set."""
    subsidy = [f"{_share(keys.subsidy)} of the premium"] * bool(keys.subsidy)
    if keys.max_farmer_rate:
        subsidy.append(f"the premium above {_share(keys.max_farmer_rate)} of the sum insured")
    ways = {"equal": "equally", "tail": "by losses in the worst years"}
    shared = ways.get(str(keys.capital_share), "by each zone's stated riskiness")
    said = {
        "burn_cost": "The expected payout",
        "loading": keys.loading and f"{_share(keys.loading)} of the burn cost",
        "uncertainty": keys.confidence
        and f"Raises the burn cost to the level that the true one is below with a probability of "
        f"{_share(keys.confidence)}",
        "risk_charge": keys.return_on_risk
        and f"{_share(keys.return_on_risk)} of the probable maximum loss (1 year in "
        f"{keys.pml_period:g}), less the burn cost and the uncertainty loading",
        "capital_charge": keys.capital_cost
        and f"{_share(keys.capital_cost)} of the capital, shared {shared}. The capital is the "
        f"portfolio's mean payout in its worst {_share(1 - keys.capital_level)} of seasons, less "
        "its mean in all",
        "top_up": keys.min_rate and f"Up to {_share(keys.min_rate)} of the sum insured",
        "expenses": keys.expenses and f"{_share(keys.expenses)} of the premium",
    }
    unset = "Not charged" if are_known else "Not recorded"
    return {name: str(said[key] or unset) for key, name in PREMIUM_PARTS.items()} | {
        _ROUNDING: "Of the lines above, as they are printed",
        "Premium": "The sum of the lines above",
        "Subsidy": ("The larger of " * (len(subsidy) > 1) + ", and ".join(subsidy)).capitalize(),
        "The insured pays": "The premium less the subsidy",
    }


def _seasons(dossier: Dossier) -> str:
    """How the burn cost was estimated."""
    contract, keys = dossier.contract, dossier.pricing
    if dossier.burn is None:
        return f"The burn cost was estimated from past seasons, by release {dossier.release}."
    words = (
        "The burn cost is estimated from past seasons, after they are adjusted to the cover year, "
        "and with an allowance for seasons worse than any on record. So it can differ from the "
        "mean of the past payouts."
    )
    if keys.get("burn") == "out-of-fold":
        words += " Each season is paid on terms that were fitted without it."
    elif keys.get("burn") in FROM_DISTRIBUTION:
        words += " The seasons are drawn from a distribution that is fitted to the index."
    if drift := contract.priced_drift:
        trends = [
            f"{x:+.3g} in {name}" for name, x in (drift.variables | drift.indices).items() if x
        ]
        if trends:
            words += f" These yearly trends are allowed for: {'; '.join(trends)}."
        if trends and (skipped := {*drift.unwarmed_zones, *drift.undrifted_zones}):
            words += f" In {len(skipped):,} of the zones a trend that lowers the price is left out."
    return words


def _uncertainty(prices: Mapping[str, Mapping[str, Any]], style: Style) -> Iterator[Block]:
    yield heading("How certain the burn cost is")
    is_pooled = any(price["credibility"] < 1 for price in prices.values())
    yield Text(
        "The expected loss ratio is the burn cost / the premium. The probable maximum loss is the "
        "payout of a rare season."
        + " Credibility is the weight of the zone's own record against the region's."
        * is_pooled
    )
    amounts = {
        "burn_cost": "Burn cost",
        "standard_error": "Standard error",
        "burn_low": "90% interval, from",
        "burn_high": "90% interval, to",
        "probable_maximum": "Probable maximum loss",
    }
    rows = [
        [
            style.zones[zone],
            *("" if price[key] is None else style.amount(price[key]) for key in amounts),
            ratio(price["burn_cost"] / price["premium"] if price["premium"] else None),
            percent(price["credibility"]) * is_pooled,
        ]
        for zone, price in prices.items()
    ]
    yield from tables(["Zone", *amounts.values(), "Expected loss ratio", "Credibility"], rows)
