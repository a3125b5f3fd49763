"""The words in a list of policies: scales, currencies, seasons and crops."""

import pandas as pd
import pytest

from hedgerow import InputError
from hedgerow.data.crops.policies import read_policies
from hedgerow.models.contracts.harvest import LossRule
from hedgerow.models.weather.season import Season
from tests.pipelines.insurer_support import rain_cover

JULY = Season(start="07-01", end="07-31")
WINTER = Season(start="11-01", end="03-31")
BY_START = Season(start="11-01", end="03-31", year="start")
SPRING = Season(start="03-01", end="05-31")


def cover(currency="INR", season=JULY, unit="Rs/ha", **changes):
    contract = rain_cover((90, 2, 100), settlement={"currency": currency}, unit=unit)
    weather = contract.weather.model_copy(update={"season": season})
    return contract.model_copy(update={"weather": weather, **changes})


def read(columns, contract=None):
    rows = max(len(each) if isinstance(each, list) else 1 for each in columns.values())
    return read_policies(pd.DataFrame({"zone": ["A"] * rows, **columns}), contract or cover(), [])


@pytest.mark.parametrize(
    "columns",
    [
        {"Sum insured (Rs lakh)": 0.07},
        {"Sum Insured in lakhs": 0.07},
        {"sum_insured_inr_000": 7},
        {"Sum insured, ₹ '000": 7},
        {"Sum insured (INR) (thousands)": 7},
        {"sum_insured (paise)": 700_000},
        {"sum_insured (lakh)": 0.07, "currency": "rupees"},
        {"sum_insured (Rs lakh)": 0.07, "currency": "INR lakh"},
        {"sum_insured": 7, "Currency code": "INR k"},
        {"sum_insured": 0.07, "unit": "lakh"},
        {"sum_insured": 7, "sum_insured_unit": "'000"},
        {"sum_insured": 7000, "unit": "0001"},
        {"sum_insured": 7000, "unit": "ha"},
    ],
)
def test_a_sum_insured_is_read_in_whole_currency(columns):
    assert read(columns)["sum_insured"].item() == 7000


def test_each_row_has_its_own_scale_and_a_title_gives_one_to_all(tmp_path):
    rows = read({"sum_insured": [3, 3, 3], "currency": ["Rs crore", "Rs", ""]})
    assert rows["sum_insured"].tolist() == [3e7, 3, 3]
    (tmp_path / "p.csv").write_text(
        "Enrolment for Kharif 2018\nRs in lakh\nzone,sum_insured\nA,3\n"
    )
    rows = read_policies(tmp_path / "p.csv", cover(), [])
    assert rows[["year", "sum_insured"]].values.tolist() == [[2018, 300_000]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"sum_insured": 5, "currency": "cedis"}, "is in cedis, but the contract is in INR"),
        ({"sum_insured (Pakistani rupees)": 5}, "but the contract is in INR"),
        ({"Sum insured in birr": 5}, "but the contract is in INR"),
        ({"area": 5, "currency": "taka"}, "but the contract is in INR"),
        ({"sum_insured": 5, "currency": "cowries"}, "not understood"),
        ({"sum_insured (Rs arab)": 5}, "not understood"),
        ({"sum_insured (Rs per ha)": 5}, "not understood"),
        ({"sum_insured (Rs/ha)": 5}, "not understood"),
        ({"sum_insured (K)": 5}, "but the contract is in INR"),
        ({"sum_insured (lakh)": 5, "currency": "Rs crore"}, "two units"),
        ({"area (ha)": 5, "area_unit": "acres"}, "two units"),
        ({"area": 5, "unit": "bigha"}, "is in bigha"),
        ({"area (ha irrigable)": 5}, "not understood"),
        ({"sum_insured": "5 lakh"}, "not a number"),
    ],
)
def test_what_is_not_the_contracts_money_or_area_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        read(columns)


def test_without_an_agreed_currency_the_rows_still_share_one():
    with pytest.raises(InputError, match="another is in"):
        read({"sum_insured": 1, "currency": ["$", "AUD", "USD"]}, cover(None))
    with pytest.raises(InputError, match="not understood"):
        read({"sum_insured (wan)": 1}, cover(None))


@pytest.mark.parametrize("unit", ["Rs/ha", "payout units"])
def test_a_scale_of_area_counts(unit):
    assert read({"Area (ha '000)": 2}, cover(unit=unit))["area"].item() == 2000


@pytest.mark.parametrize("unit", ["Rs lakh/ha", "'000", "TLU", "Rs arab/ha"])
def test_an_area_is_not_paid_in_what_is_not_whole_currency(unit):
    with pytest.raises(InputError, match="the contract pays in"):
        read({"area": 1}, cover(unit=unit))


@pytest.mark.parametrize(
    ("season", "columns", "year"),
    [
        (JULY, {"season": "Kharif 2017"}, 2017),
        (JULY, {"Season name": "2017 kharif season"}, 2017),
        (JULY, {"year": "Kharif-2017-18"}, 2017),
        (JULY, {"season": "Kharif", "Crop year": "2017/18"}, 2017),
        (JULY, {"season": "Jun-Sep 2017", "year": 2017}, 2017),
        (JULY, {"season": "2017A"}, 2017),
        (SPRING, {"season": "LR2017"}, 2017),
        (SPRING, {"season": "MAM 2017"}, 2017),
        (SPRING, {"season": "Rabi 2017-18"}, 2018),
        (WINTER, {"season": "Rabi 2017-18"}, 2018),
        (WINTER, {"year": "2017/2018"}, 2018),
        (BY_START, {"season": "Nov 2017 to Mar 2018"}, 2017),
        (BY_START, {"Harvest year": 2018}, 2017),
    ],
)
def test_a_season_is_read_as_the_contract_names_it(season, columns, year):
    assert read({"area": 1} | columns, cover(season=season))["year"].item() == year


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"season": "Rabi 2017"}, "the contract's season is 07-01 to 07-31"),
        ({"season": "Short rains", "year": 2017}, "the contract's season is"),
        ({"season": "2017/18"}, "two years"),
        ({"season": "Kharif 17"}, "not understood"),
        ({"season": "previous"}, "not understood"),
        ({"season": "2017-19"}, "not understood"),
        ({"season": "Kharif 2016", "year": 2017}, "gives another year"),
        ({"season": ["Kharif 2017", "Kharif"]}, "has no year"),
        ({"season": ["Wet 2017", "Dry 2017"]}, "one season a year"),
        ({"year": "Kharif"}, "not a year"),
    ],
)
def test_a_season_that_is_not_surely_the_contracts_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        read({"area": 1} | columns)


def test_a_name_alone_gives_no_year():
    assert "year" not in read({"area": 1, "season": "Kharif"})


def test_a_policy_is_for_the_contracts_crop():
    rule = LossRule(price=1, first_year=2020, expected_yields={"A": [1]}, item="Maize (corn)")
    assert (
        len(read({"area": 1, "crop": ["\uff23ORN", "White maize", ""]}, cover(loss_rule=rule))) == 3
    )
    for crop in ("Jowar", "Sweet corn"):
        with pytest.raises(InputError, match="but the contract is for 'Maize"):
            read({"area": 1, "Crop name": ["Maize", crop]}, cover(loss_rule=rule))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": 2017, "crop_year": 2016}, "another year"),
        ({"Year of cover": 2017, "period": "Kharif 2016"}, "another year"),
        ({"season": "Kharif (Rabi) 2017"}, "not understood"),
        ({"season": "Kharif (Jan-Mar) 2017"}, "not understood"),
        ({"campaign": "Rabi 2017"}, "the contract's season is"),
        ({"Currency (ISO)": "EUR"}, "the contract is in INR"),
        ({"currency": "INR", "PolicyCurrency": "EUR"}, "two units"),
        ({"Scale": "dozens"}, "not understood as a scale"),
        ({"multiplier": 2000}, "not understood as a scale"),
        ({"Crop insured": "Fonio"}, "is for 'Maize"),
        ({"crop": "Maize", "notified_crop": "Jowar"}, "is for 'Maize"),
        ({"item": "Green gram"}, "is for 'Maize"),
        ({"product": "Wheat frost cover"}, "is for 'Maize"),
        ({"product": "Sweet corn"}, "is for 'Maize"),
    ],
)
def test_every_column_about_the_policy_is_read(columns, message):
    with pytest.raises(InputError, match=message):
        read({"sum_insured": 5} | columns, cover(crop="Maize"))


@pytest.mark.parametrize(
    "columns",
    [
        {"birth_year": 1970, "previous_crop": "Beans", "premium_currency": "EUR"},
        {"policy_year": 2, "financial_year": 2018, "period": "12 months", "season_id": 1042},
        {"product": ["Corn dry-spell cover", "Gold", "Maize and beans"], "item": "Seed pack"},
        {"campaign": ["Village fair", "March 2017", "Spring"]},
        {"crop": "Maize (DK 777)", "crop_type": "Cereal", "crop_insured": "Yes", "crop_code": 56},
        {"season": ["Kharif (Monsoon)", "Kharif (Jun-Sep) 2017", "Wet season / Kharif"]},
        {"scale": "Small-scale", "denomination": "Methodist", "premium_multiplier": 1.2},
    ],
)
def test_ordinary_extra_columns_change_nothing(columns):
    rows = read({"sum_insured": 5, "year": 2017} | columns, cover(crop="Maize"))
    assert set(zip(rows["year"], rows["sum_insured"], strict=True)) == {(2017, 5)}


def test_a_multiplier_counts():
    assert read({"sum_insured": 5, "Multiplier": [1, 1e5]})["sum_insured"].tolist() == [5, 5e5]


def test_a_year_that_is_not_read_is_noted():
    notes = []
    read_policies(pd.DataFrame({"zone": ["A"], "area (ha)": 1, "sale_year": 2016}), cover(), notes)
    assert "sale_year is not read" in notes[0]
