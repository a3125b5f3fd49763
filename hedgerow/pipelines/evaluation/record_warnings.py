"""Warnings where the final terms, on past seasons as observed, belie their price or their test."""

import pandas as pd

from hedgerow.data.storage.summaries import Metrics
from hedgerow.errors import listing
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.designs.base import DesignMethod
from hedgerow.pipelines.fitting.folds import Fold

_MOST_DRIFT = 1.5
_FAR_LESS = 0.5
_MOST_GAPS = 0.2


def record_warnings(
    design: DesignMethod,
    contract: Contract,
    burn: pd.DataFrame,
    final: Fold,
    folds: list[Fold],
    tested: Metrics | None,
) -> list[str]:
    """`burn` is what the contract pays on each season that can be settled."""
    warnings = _paid_more_often(design, contract, burn)
    if contract.is_on_outcome:
        return warnings
    burn = burn[burn["zone"].isin(contract.covered_zones)]
    fitted = burn[burn["year"].isin(final.training.years)]
    in_test = burn[burn["year"].isin([year for fold in folds for year in fold.training.cover])]
    return [
        *_unlike_its_price(contract, fitted, bool(final.training.drift.any())),
        *warnings,
        *_unlike_its_test(contract, in_test, tested),
        *_often_unsettled(fitted),
    ]


def _unlike_its_price(contract: Contract, burn: pd.DataFrame, drifts: bool) -> list[str]:
    seen = burn.groupby("zone")["payout"].mean()
    if not (priced := sum(contract.zones[zone].price.burn_cost for zone in seen.index)):
        return []
    share, said = seen.sum() / priced, "On the weather as observed it would have paid"
    if drifts and share > _MOST_DRIFT:
        return [
            f"{said} {share:.1f} times its burn cost, so its price rests on the drift (the trend "
            "in the weather) being real. Compare remove_drift = false."
        ]
    if share < _FAR_LESS:
        return [
            f"{said} only {share:.0%} of its burn cost. The rest of its price rests on trends, on "
            "recent seasons, and on seasons worse than any on record."
        ]
    return []


def _paid_more_often(design: DesignMethod, contract: Contract, burn: pd.DataFrame) -> list[str]:
    """`max_frequency` holds in the climate of the cover year, which may not be that on record."""
    paid = burn.loc[burn["zone"].isin(contract.covered_zones), "payout"] > 0
    if design.max_frequency is None or not paid.mean() > _MOST_DRIFT * design.max_frequency:
        return []
    return [
        f"On the weather as observed it would have paid in {paid.mean():.0%} of seasons. It keeps "
        "to max_frequency only if the trend in the weather is real."
    ]


def _unlike_its_test(contract: Contract, burn: pd.DataFrame, tested: Metrics | None) -> list[str]:
    """The backtest settles the folds' contracts, whose terms may be far from the final ones."""
    premiums = sum(contract.zones[zone].price.premium for zone in burn["zone"])
    if not (premiums and tested and (theirs := tested["loss_ratio"])):
        return []
    if (own := burn["payout"].sum() / premiums) >= _FAR_LESS * theirs:
        return []
    return [
        f"In the test years the terms on sale would have paid {own:.2f} for each 1 of premium, but "
        f"the earlier terms that were tested paid {theirs:.2f}. So the verdict may not hold for "
        "the terms on sale."
    ]


def _often_unsettled(burn: pd.DataFrame) -> list[str]:
    seasons = burn["year"].nunique()
    gaps = seasons - burn.groupby("zone")["year"].count()
    if (often := gaps[gaps > _MOST_GAPS * seasons]).empty:
        return []
    return [
        f"In {listing(often.index)}, up to {often.max()} of {seasons} past seasons lack data that "
        "it pays on. Such a season cannot be settled, so check that the data will come."
    ]
