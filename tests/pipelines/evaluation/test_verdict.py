"""What a few test years can and cannot show."""

import re

import numpy as np
import pandas as pd
import pytest

from hedgerow.pipelines.evaluation.evaluate import evaluate
from hedgerow.pipelines.evaluation.verdict import verdict

CALM = np.array([-30.0, 12, -8, 25, -41, 3, -17, 18, -22, 7, -12, -2])
NOTHING = np.zeros(CALM.size)


def in_years(base, **amounts):
    values = base.copy()
    for year, amount in amounts.items():
        values[int(year[1:])] = amount
    return values


def rows_of(losses, payouts, frequency=0.08, zones=1):
    """Cover with a burn cost of 16, where the worst fitted losses were 200."""
    one = pd.DataFrame({"year": range(len(losses)), "loss": losses, "payout": payouts})
    rows = pd.concat([one.assign(zone=f"z{k}") for k in range(zones)], ignore_index=True)
    return rows.assign(
        weight=1.0,
        premium=20.0,
        burn_cost=16.0,
        subsidy=0.0,
        revenue=900.0,
        priced_frequency=frequency,
        severity=rows["loss"] / 200,
        perfect=rows["loss"].clip(upper=0) + 15,
    )


def judged(*arguments, **keys):
    said = verdict(evaluate(rows_of(*arguments, **keys), 2.0, 3)[0], strict=True)
    return said["benefit"], said["price"]


@pytest.mark.parametrize("zones", [1, 30])
@pytest.mark.parametrize("payouts", [NOTHING, in_years(NOTHING, y3=4), NOTHING + 0.1])
def test_calm_years_prove_nothing(payouts, zones):
    assert judged(CALM, payouts, zones=zones) == ("unproven", "unproven")


def test_one_paid_drought_proves_nothing():
    drought = in_years(CALM, y5=220), in_years(NOTHING, y5=16 * CALM.size)
    assert judged(*drought, zones=30) == ("unproven", "unproven")


@pytest.mark.parametrize("zones", [1, 30])
def test_a_near_miss_proves_no_harm(zones):
    assert judged(in_years(CALM, y2=190, y9=170), NOTHING, zones=zones)[0] == "unproven"


def test_weak_cover_is_still_called_weak():
    assert judged(in_years(CALM, y2=240, y9=220), NOTHING) == ("harms", "unproven")
    in_good_years = np.where(CALM < -15, 48.0, 0.0)
    assert judged(CALM, in_good_years, frequency=0.3)[0] == "harms"
    assert judged(CALM, NOTHING, frequency=0.4) == ("unproven", "too high")
    assert judged(CALM, np.where(CALM > -10, 150.0, 0.0))[1] == "too low"


@pytest.mark.parametrize("worst", [0.02, 0.0, -5.0])
def test_a_change_on_a_base_near_zero_is_told_as_an_amount(worst):
    region, zones = evaluate(rows_of(CALM - CALM.max() + worst, NOTHING), 2.0, 3)
    for key in ("cvar95_cut", "cvar95_cut_repriced"):
        assert (region[key], region["intervals"][key]) == (None, None)
    assert [region["cut"][key] for key in ("var95", "cvar99", "evar95")] == [None] * 3
    assert zones[["cvar95_cut", "var99_cut"]].isna().all(axis=None)
    assert "rose by an amount of 20.0 (90% interval: 20.0 to 20.0)" in verdict(region, True)["text"]


def test_a_share_has_no_interval_where_resamples_bring_its_base_near_zero():
    region, _ = evaluate(rows_of(in_years(CALM - 24.99, y0=50), NOTHING), 2.0, 3)
    assert region["cvar95_cut"] == pytest.approx(-0.4)
    assert region["intervals"]["cvar95_cut"] is None
    assert re.search(r"rose by 40.0%, an amount of 20.0 \(90%", verdict(region, True)["text"])
