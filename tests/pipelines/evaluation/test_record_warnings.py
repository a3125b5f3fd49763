from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hedgerow.models.contracts.zone_price import ZonePrice
from hedgerow.models.designs.quantile_regression import QuantileRegression
from hedgerow.pipelines.evaluation.record_warnings import record_warnings
from tests.pipelines.insurer_support import rain_cover

YEARS = np.arange(2001, 2021)


def warned(payouts, loss_ratio=0.8, missing=0):
    """For two zones that are priced to pay 10 on a premium of 12, and tested from 2011."""
    contract, price = rain_cover((100, 1, 100)), ZonePrice(premium=12, burn_cost=10)
    zones = {zone: x.model_copy(update={"price": price}) for zone, x in contract.zones.items()}
    burn = pd.concat(pd.DataFrame({"zone": z, "year": YEARS, "payout": payouts}) for z in zones)
    training = SimpleNamespace(years=YEARS, drift=np.ones(1), cover=range(2011, 2021))
    fold, contract = (
        SimpleNamespace(training=training),
        contract.model_copy(update={"zones": zones}),
    )
    tested = {"loss_ratio": loss_ratio}
    return record_warnings(QuantileRegression(), contract, burn[missing:], fold, [fold], tested)


def test_terms_that_pay_as_priced_and_as_tested_get_none():
    assert warned(10.0, missing=4) == []


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"payouts": 16.0}, "1.6 times its burn cost"),
        ({"payouts": 4.0, "loss_ratio": 0.3}, "only 40% of its burn cost"),
        ({"payouts": np.where(YEARS < 2011, 17.0, 3.0)}, "would have paid 0.25 for each 1"),
        ({"payouts": 10.0, "missing": 5}, "In A, up to 5 of 20 past seasons"),
    ],
)
def test_each_doubt_is_told_alone(keys, said):
    (warning,) = warned(**keys)
    assert said in warning
