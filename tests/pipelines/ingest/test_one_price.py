"""`[prices] price` stands in for a file that has this price in every year."""

import pandas as pd
import pytest

import hedgerow
from hedgerow.errors import InputError
from tests.support import small_study

DESIGNS = [
    {"name": "index", "method": "quantile-regression"},
    {"name": "area", "method": "area-yield"},
]
PRICE = {"price": 6783, "unit": "INR/quintal"}


def study(prices, **changes):
    keys = small_study(**{"prices": prices, "design": DESIGNS, "zones": None} | changes)
    return keys | {"yields": keys["yields"] | {"unit": "t/ha"}}


def run(keys):
    return hedgerow.run(keys, direct=True, store=False)


@pytest.mark.parametrize("validation", ["walk-forward", "leave-years-out"])
def test_it_gives_the_amounts_of_a_file_with_that_price(validation):
    backtest = {"first_test_year": 2013, "refit_every": 6, "validation": validation}
    file = {"path": pd.DataFrame({"year": range(1993, 2025), "price": 6783}), "unit": PRICE["unit"]}
    ours, theirs = (run(study(prices, backtest=backtest)) for prices in (PRICE, file))
    pd.testing.assert_frame_equal(ours.backtest, theirs.backtest)
    pd.testing.assert_frame_equal(ours.burn, theirs.burn)
    assert ours.contracts == theirs.contracts
    assert ours.contracts["area"].unit == "INR/ha"
    assert ours.contracts["area"].loss_rule.price == pytest.approx(67_830)


def test_another_price_is_not_taken_from_the_cache_and_the_report_states_it(tmp_path):
    first = run(study(PRICE, design=DESIGNS[1:]))
    keys = study(PRICE | {"price": 2 * 6783}, design=DESIGNS[1:])
    second = hedgerow.run(keys, out=tmp_path, direct=True, store=False)
    assert second.backtest["payout"].sum() == pytest.approx(2 * first.backtest["payout"].sum())
    assert "13,566 INR/quintal" in (tmp_path / "report.html").read_text("utf-8")


def test_check_states_the_price_and_what_it_assumed():
    assert "price: 6,783 INR/quintal in every year" in hedgerow.check(study(PRICE))
    assert "each price is taken to be for one t of yield" in hedgerow.check(study({"price": 200}))


@pytest.mark.parametrize(
    ("prices", "changes", "said"),
    [
        *(
            (PRICE | {key: value}, {}, f"{key} is for a file of prices.*Remove {key}")
            for key, value in {"path": "p.csv", "window": 3, "lag": 1, "deflator": "c.csv"}.items()
        ),
        ({"price": 0}, {}, "prices.price is 0. It should be greater than 0"),
        ({"price": "6,783"}, {}, "prices.price is '6,783'"),
        ({"prise": 200}, {}, "unknown key 'prise'.*'price'"),
        ({"unit": "INR/t"}, {}, "'path' is missing.*or give one price"),
        (PRICE | {"unit": "Rs mil/t"}, {}, "not understood"),
        (PRICE, {"settlement": {"currency": "USD"}}, "no exchange rate"),
        (PRICE, {"design": [DESIGNS[1] | {"plan": "revenue"}]}, "harvest price.*Give a file"),
    ],
)
def test_what_makes_no_sense_beside_it_is_refused(prices, changes, said):
    with pytest.raises(InputError, match=said):
        run(study(prices, **changes))
