"""Each zone's sum insured, premium and rate, as a committee reads them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hedgerow.models.contracts.contract import Contract
from hedgerow.wording.money import Money
from hedgerow.wording.zones import zone_names

_COLUMNS = ["design", "zone", "sum_insured", "premium", "rate", "frequency", "name", "no_cover"]
_COLUMNS += ["subsidy", "unit"]


def rates_by_design(contracts: Mapping[str, Contract]) -> pd.DataFrame:
    """The content of `rates.csv`."""
    tables = [rate_table(each).assign(design=name)[_COLUMNS] for name, each in contracts.items()]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)


def rate_table(contract: Contract) -> pd.DataFrame:
    """A row for each zone. Its amounts are 0 without cover, and a sum without a cap is NaN."""
    covers, insured = contract.zones.values(), contract.formula().sum_insured
    premium = np.array([cover.price.premium for cover in covers])
    insured = np.where(np.isfinite(insured), insured, np.nan)
    return pd.DataFrame(
        {
            "zone": list(contract.zones),
            "sum_insured": insured,
            "premium": premium,
            "rate": premium / np.where(insured == 0, 1.0, insured),
            "frequency": [cover.price.frequency for cover in covers],
            "name": list(zone_names(contract).values()),
            "no_cover": [cover.no_cover for cover in covers],
            "subsidy": [cover.price.subsidy for cover in covers],
            "unit": Money.of(contract).unit,
        }
    )
