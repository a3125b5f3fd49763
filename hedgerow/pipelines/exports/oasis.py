"""A contract's portfolio in the Open Results Data (ORD) tables of the Oasis framework.

A period is one of the seasons behind the price, with one event and one sample.
"""

import numpy as np
import pandas as pd

from hedgerow.errors import listing
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract, portfolio_total
from hedgerow.pipelines.settlement.settle import cover_period

_PORTFOLIO = 1
_FULL_UNCERTAINTY = 2
_SAMPLED = 2


def oasis_tables(contract: Contract, seasons: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`splt`, `ept` and `alt`, from the contract's rows of the priced seasons."""
    splt = _period_losses(contract, seasons)
    losses, weights = splt["Loss"].to_numpy(), splt["PeriodWeight"].to_numpy()
    return {"splt": splt, "ept": _exceedance(losses, weights), "alt": _average(losses, weights)}


def filled_note(seasons: pd.DataFrame) -> str | None:
    if not (filled := sorted(set(seasons["year"][seasons["filled"]]))):
        return None
    return (
        f"in the Oasis tables, the zones that lack data in {listing(filled)} are filled in from "
        "the others."
    )


def _period_losses(contract: Contract, seasons: pd.DataFrame) -> pd.DataFrame:
    by_zone = seasons.pivot(index="zone", columns="year", values="payout")
    zones, years, paid = tuple(by_zone.index), by_zone.columns, by_zone.to_numpy()
    total = portfolio_total(contract, contract.sizes, zones, paid)[0]
    at_risk = np.where(paid > 0, contract.formula(zones).sum_insured[:, None], 0.0)
    exposure = portfolio_total(contract, contract.sizes, zones, at_risk)[0]
    weights = seasons.groupby("year")["weight"].first()[years].to_numpy()
    ends = pd.DatetimeIndex([cover_period(contract, year)[1] for year in years])
    periods = np.arange(1, years.size + 1)
    return pd.DataFrame(
        {
            "Period": periods,
            "PeriodWeight": weights / weights.sum(),
            "EventId": periods,
            "Year": ends.year,
            "Month": ends.month,
            "Day": ends.day,
            "Hour": 0,
            "Minute": 0,
            "SummaryId": _PORTFOLIO,
            "SampleId": 1,
            "Loss": total,
            "ImpactedExposure": np.where(np.isinf(exposure), np.nan, exposure),
        }
    )


def _exceedance(losses: Floats, weights: Floats) -> pd.DataFrame:
    """With one event a period, the occurrence curves (1, 2) equal the aggregate ones (3, 4)."""
    order = np.argsort(-losses, kind="stable")
    chance = weights[order].cumsum()
    tail_mean = (weights * losses)[order].cumsum() / chance
    return pd.DataFrame(
        {
            "SummaryId": _PORTFOLIO,
            "EPCalc": _FULL_UNCERTAINTY,
            "EPType": np.repeat([1, 2, 3, 4], losses.size),
            "ReturnPeriod": np.tile(np.round(1 / chance, 9), 4),
            "Loss": np.concatenate([losses[order], tail_mean] * 2),
        }
    )


def _average(losses: Floats, weights: Floats) -> pd.DataFrame:
    mean, count = weights @ losses, losses.size
    variance = weights @ (losses - mean) ** 2 * count / (count - 1) if count > 1 else np.nan
    row = {"SummaryId": _PORTFOLIO, "SampleType": _SAMPLED, "MeanLoss": mean}
    return pd.DataFrame([row | {"SDLoss": np.sqrt(variance)}])[:count]
