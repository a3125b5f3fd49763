"""Measure what each design did, in sample and out of sample."""

from typing import Any

import numpy as np
import pandas as pd

from hedgerow.models.contract import Contract
from hedgerow.models.risk import cvar, tail_weights
from hedgerow.pipelines.scenarios import Training

LEVEL = 0.95


def in_sample_table(contract: Contract, training: Training) -> pd.DataFrame:
    """The contract on the scenarios that it was fitted to, in the backtest's columns."""
    scenarios = training.scenarios
    premiums = [contract.zones[zone].price.premium for zone in scenarios.zones]
    index = pd.MultiIndex.from_product([scenarios.zones, training.years], names=["zone", "year"])
    table = {
        "loss": scenarios.losses.ravel(),
        "payout": contract.pays_in(scenarios).ravel(),
        "premium": np.repeat(premiums, training.years.size),
    }
    return pd.DataFrame(table, index).dropna().reset_index()


def metrics(rows: pd.DataFrame) -> dict[str, Any]:
    """Pool zone-years with `year, loss, payout, premium`."""
    loss, payout, premium = (rows[column].to_numpy() for column in ("loss", "payout", "premium"))
    without, with_cover = cvar(loss, LEVEL), cvar(loss - payout + premium, LEVEL)
    tail = tail_weights(loss, np.ones(loss.size), LEVEL) > 1e-12
    return {
        "zone_years": len(rows),
        "covered_share": float((premium > 0).mean()),
        "premium": float(premium.mean()),
        "payout": float(payout.mean()),
        "loss_ratio": float(payout.sum() / premium.sum()) if premium.any() else None,
        "cvar95_uninsured": without,
        "cvar95_insured": with_cover,
        "cvar95_cut": 1 - with_cover / without if without > 0 else None,
        "tail_years": int(rows["year"][tail].nunique()),
    }
