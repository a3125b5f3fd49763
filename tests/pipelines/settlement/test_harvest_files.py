"""The files that settle a contract on yield are of its crop, season, months and money."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError
from tests.pipelines.settlement.test_area_yield import fitted
from tests.support import small_study

YEARS = np.arange(2010, 2025)
NASS = {"Program": "SURVEY", "Period": "YEAR", "Geo Level": "STATE", "Domain": "TOTAL"}
LAYOUTS = {
    "a column": lambda crop, y: {"zone": "01", "Crop": crop, "yield": y},
    "a prefix": lambda crop, y: {"zone": "01", f"{crop}_yield": y},
    "a suffix": lambda crop, y: {"zone": "01", f"Yield of {crop} (t/ha)": y},
    "production": lambda crop, y: {"zone": "01", f"{crop} production": y, f"{crop} area": 1},
    "FAOSTAT": lambda crop, y: (
        {"Area": "01", "Item": crop, "Element": "Yield", "Unit": "t/ha", "Value": y}
    ),
    "Quick Stats": lambda crop, y: (
        NASS
        | {
            "State ANSI": "01",
            "Data Item": f"{crop.upper()} - YIELD, MEASURED IN T / HA",
            "Value": y,
        }
    ),
}
PRICES = {
    "a column": lambda crop, price: {"commodity": crop, "price": price},
    "a heading": lambda crop, price: {f"{crop} (USD/t)": price},
    "a suffix": lambda crop, price: {f"price_{crop}_usd_per_t": price},
    "FAOSTAT": lambda crop, price: (
        {"Area": "A", "Item": crop, "Element": "Producer Price", "Unit": "USD/t", "Value": price}
    ),
}


def table(columns, years=(2025,)):
    return pd.DataFrame({"year": years, **columns})


def contract(yields=None, prices=None, **keys):
    keys |= {"yields": table(yields or {"zone": "01", "yield": 10}, YEARS)}
    design = {"method": "area-yield", "coverage": 1.0, "sum_insured": 820}
    if prices is not None:
        keys["prices"], design["plan"] = prices, "revenue"
    return fitted(keys | {"design": design, "backtest": {"min_years": 5}})["area-yield"]


def monthly(years, price, months=range(1, 13)):
    rows = pd.MultiIndex.from_product([years, months], names=["year", "month"])
    return rows.to_frame(index=False).assign(price=price)


def paid(terms, *files):
    return hedgerow.settle(terms, list(files))["payout"].item()


def on_prices(terms, prices):
    return paid(terms, table({"zone": "01", "yield": 10}), prices)


@cache
def on_wheat(layout):
    return contract(LAYOUTS[layout]("Wheat", 10))


@pytest.mark.parametrize("later", LAYOUTS)
@pytest.mark.parametrize("first", LAYOUTS)
def test_only_the_crop_that_was_read_settles(first, later):
    assert paid(on_wheat(first), table(LAYOUTS[later]("wheat", 5))) == pytest.approx(410)
    with pytest.raises(InputError, match=r"(?i)barley"):
        paid(on_wheat(first), table(LAYOUTS[later]("Barley", 5)))


def test_a_file_may_have_other_crops_too_or_name_none():
    both = table({"zone": "01", "crop": ["Oats", "Wheat"], "yield": [1, 5]}, [2025, 2025])
    for rows in (both, table({"zone": "01", "yield": 5}), table({"zone": "01", "final_yield": 5})):
        assert paid(on_wheat("FAOSTAT"), rows) == pytest.approx(410)


def test_a_contract_without_a_crop_says_which_it_is_given(caplog):
    assert paid(contract(), table(LAYOUTS["a column"]("Oats", 5))) == pytest.approx(410)
    assert "is taken to insure Oats" in caplog.text


def test_only_the_season_that_was_read_settles():
    terms = contract({"zone": "01", "season": "Kharif", "yield": 10})
    assert paid(terms, table({"zone": "01", "season": "KHARIF", "yield": 5})) == pytest.approx(410)
    with pytest.raises(InputError, match="for the season 'Rabi'"):
        paid(terms, table({"zone": "01", "season": "Rabi", "yield": 5}))


@pytest.mark.parametrize("first", PRICES)
def test_only_prices_of_the_same_crop_settle(first):
    terms = contract(prices=table(PRICES[first]("Wheat", 100), YEARS))
    assert on_prices(terms, table({"price": 50})) == pytest.approx(500)
    for later in PRICES.values():
        assert on_prices(terms, table(later("Wheat", 50))) == pytest.approx(500)
        with pytest.raises(InputError, match=r"(?i)barley"):
            on_prices(terms, table(later("Barley", 50)))


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("months", [[1], [1, 2, 3], [10, 11, 12], range(1, 12)])
def test_a_part_of_a_year_is_no_harvest_price(months, recorded):
    terms = contract(prices=monthly(YEARS, 100))
    if not recorded:
        rule = terms.price_rule.model_copy(update={"months": None})
        terms = terms.model_copy(update={"price_rule": rule})
    assert on_prices(terms, monthly([2025], 50)) == pytest.approx(500)
    part = monthly([2025], 50, months)
    dated = pd.DataFrame(
        {"date": pd.to_datetime(part[["year", "month"]].assign(day=1)), "price": 50}
    )
    for prices in (part, dated):
        with pytest.raises(InputError, match="too few months"):
            on_prices(terms, prices)


def test_a_study_of_the_harvest_months_is_settled_on_those():
    terms = contract(prices=monthly(YEARS, 100, [9, 10]))
    assert on_prices(terms, monthly([2025], 50, [9, 10])) == pytest.approx(500)
    with pytest.raises(InputError, match="too few months"):
        on_prices(terms, monthly([2024, 2025], 50, [1, 2]))


def test_a_season_named_by_its_start_is_settled_on_the_next_years_price():
    season = {"start": "10-01", "end": "05-31", "year": "start"}
    terms = contract(prices=table({"price": 100}, YEARS), season=season)
    assert on_prices(terms, table({"price": [100, 50]}, [2025, 2026])) == pytest.approx(500)
    assert paid(terms, table({"zone": "01", "yield": 10, "harvest_price": 50})) == pytest.approx(
        500
    )


def test_a_harvest_price_is_in_the_contracts_money():
    terms = contract(prices=table({"price ($/t)": 100}, YEARS), settlement={"currency": "USD"})
    harvest = {"zone": "01", "yield": 10}
    assert paid(terms, table(harvest | {"Harvest price ($ '000/t)": 0.05})) == pytest.approx(500)
    for columns in ({"harvest_price": 50, "currency": "naira"}, {"harvest_price_cad": 50}):
        with pytest.raises(InputError, match="but the contract needs"):
            paid(terms, table(harvest | columns))


@pytest.mark.parametrize("unit", ["bags/ha", "cavans/ha", "t/bigha", "t/ha green weight husked"])
def test_yields_in_a_unit_of_unknown_size_do_not_settle(unit):
    with pytest.raises(InputError, match="but the contract needs t/ha"):
        paid(on_wheat("FAOSTAT"), table({"zone": "01", f"yield ({unit})": 5}))


def test_losses_are_in_the_contracts_money_even_where_the_study_stated_none():
    keys = {
        "losses": table({"zone": "01", "loss": range(15)}, YEARS),
        "design": {"method": "area-yield"},
    }
    terms, plain = (
        fitted(keys | more)["area-yield"] for more in ({"settlement": {"currency": "INR"}}, {})
    )
    in_lakh = table({"zone": "01", "loss_lakh": 1})
    assert paid(terms, in_lakh) == paid(terms, table({"zone": "01", "loss": 100_000}))
    with pytest.raises(InputError, match="but the contract needs INR"):
        paid(terms, table({"zone": "01", "loss (taka)": 1}))
    with pytest.raises(InputError, match="no unit to convert"):
        paid(plain, in_lakh)


@pytest.mark.parametrize("validation", ["walk-forward", "leave-years-out"])
def test_a_seasons_name_moves_no_price_and_no_backtest(validation):
    rng, years, results = np.random.default_rng(4), np.arange(1998, 2021), []
    yields, calendar = rng.uniform(5, 12, years.size), np.arange(1990, 2022)
    prices = {
        "path": table({"price": rng.uniform(60, 160, calendar.size)}, calendar),
        "deflator": table({"level": 1.03 ** (calendar - 1990)}, calendar),
    }
    for named, back in (("end", 0), ("start", 1)):
        keys = {
            "yields": table({"zone": "01", "yield": yields}, years - back),
            "prices": prices,
            "season": {"start": "10-01", "end": "05-31", "year": named},
            "backtest": {"validation": validation, "first_test_year": 2013 - back},
            "design": {"method": "area-yield", "plan": "revenue"},
        }
        results.append(hedgerow.run(keys, workers=1, store=False))
    by_end, by_start = results
    assert by_end.backtest["payout"].any()
    for column in ("loss", "payout", "premium"):
        assert by_start.backtest[column].tolist() == pytest.approx(by_end.backtest[column].tolist())
    assert by_start.burn["payout"].tolist() == pytest.approx(by_end.burn["payout"].tolist())
    ours, theirs = (each.contracts["area-yield"] for each in results)
    assert ours.unit == theirs.unit
    assert ours.zones["01"].price.premium == pytest.approx(theirs.zones["01"].price.premium)


def test_a_weather_contract_knows_its_crop():
    keys = small_study(design=[{"name": "c", "method": "quantile-regression"}])
    keys["yields"] = {"path": keys["yields"]["path"].assign(crop="Wheat")}
    terms = fitted(keys)["c"]
    book = pd.DataFrame({"zone": terms.covered_zones[:1], "area": 1, "crop": "Oats"})
    with pytest.raises(InputError, match="the contract is for 'Wheat'"):
        hedgerow.settle(terms, keys["weather"], policies=book)


def test_reading_a_study_tells_of_another_crops_prices_and_of_unknown_words():
    keys = {
        "yields": table({"zone": "01", "oats_yield": 10}, YEARS),
        "design": {"method": "area-yield"},
    }
    panel = hedgerow.read_panel(keys | {"prices": table({"Barley": 3}, YEARS)})
    assert any("yields of oat are valued at prices of Barley" in n for n in panel.attrs["notes"])
    with pytest.raises(InputError, match="'husked' in the unit"):
        hedgerow.read_panel(
            keys | {"yields": table({"zone": "01", "yield (t husked/ha)": 1}, YEARS)}
        )
