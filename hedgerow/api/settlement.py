"""Settle a contract."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.api import File
from hedgerow.data.contracts import load_contract
from hedgerow.models.contract import Contract
from hedgerow.pipelines.settle import observe, settle_contract


def settle(
    contract: Contract | File,
    weather: File | pd.DataFrame | Sequence[File | pd.DataFrame],
    *,
    year: int | None = None,
) -> pd.DataFrame:
    """`zone, year, payout` for every complete season in the weather, or only for `year`."""
    terms = contract if isinstance(contract, Contract) else load_contract(contract)
    several: Sequence[Any] = weather if isinstance(weather, list | tuple) else [weather]
    sources = [each if isinstance(each, pd.DataFrame) else Path(each) for each in several]
    return settle_contract(terms, observe(terms, sources, year))
