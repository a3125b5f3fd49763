"""Every word of a unit is understood, or the unit converts to nothing."""

import pandas as pd
import pytest

from hedgerow import InputError
from hedgerow.data.crops.crop_units import quantity, ratio
from hedgerow.data.crops.outcomes import read_losses, read_yields
from hedgerow.data.crops.prices import read_prices
from hedgerow.data.crops.valuation import valuation, valuation_notes
from hedgerow.data.study.sources import AmountSource, PriceSource, YieldSource

SCALES = {"'000": 1e3, "000s": 1e3, "thousands": 1e3, "k": 1e3, "1,000": 1e3, "10^3": 1e3}
SCALES |= {"lakh": 1e5, "Lacs": 1e5, "1,00,000": 1e5, "mn": 1e6, "m": 1e6, "Cr.": 1e7, "bn": 1e9}


def row(**columns):
    return pd.DataFrame({"zone": ["A"], "year": 2020, **columns})


def price_unit(columns, **keys):
    path = row(**columns).drop(columns="zone")
    return read_prices(PriceSource(path=path, **keys), []).attrs["unit"]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("money", ["INR", "Rs.", "₹", "Indian rupees"])
def test_a_scale_counts_on_either_side_of_the_currency(scale, money):
    for text in (f"{money} {scale}", f"{scale} {money}", f"{money} (in {scale})"):
        assert quantity(text).in_terms_of(quantity("INR")) == SCALES[scale]
        assert valuation("t/ha", f"{text}/t").factor == SCALES[scale]


@pytest.mark.parametrize(
    ("text", "plain", "factor"),
    [
        ("paise/kg", "INR/t", 10),
        ("KES cents per kg", "KES/kg", 0.01),
        ("kEUR/t", "EUR/t", 1000),
        ("Rs/- per 100 kg", "INR/t", 10),
        ("usd_100_kg", "USD/t", 10),
        ("naira per bag of 50 kg", "NGN/t", 20),
        ("constant 2015 U.S. dollars/t", "USD/t", 1),
        ("USD/t (2010 prices)", "USD/t", 1),
        ("Egyptian pounds/ton", "EGP/ton", 1),
        ("$/2000 lb", "USD/short ton", 1),
        ("lb lint/net planted acre", "lb/acre", 1),
        ("t DM/ha/yr", "kg/ha", 1000),
        ("kg/ha at 14% moisture", "kg/ha", 1),
    ],
)
def test_units_as_people_write_them(text, plain, factor):
    assert ratio(text).in_terms_of(ratio(plain)) == pytest.approx(factor)


@pytest.mark.parametrize(
    "text",
    [
        "Rs mil/t",
        "wan Rs/t",
        "Rs/t '000",
        "Rs/t lakh",
        "Rs/heaped t",
        "Rs lakh t",
        "1.000 Rs/t",
        "Rs 25/t",
        "Rs USD/t",
        "Rs/m t",
        "Rs/t/km",
        "Kenyan rupees/t",
    ],
)
def test_a_unit_that_is_understood_only_in_part_is_refused(text):
    with pytest.raises(InputError, match="is not understood"):
        valuation("t/ha", text)


@pytest.mark.parametrize(
    ("price", "currency", "agrees"),
    [
        ("shillings/t", "UGX", True),
        ("NGN/t", "naira", True),
        ("FCFA/kg", "XOF", True),
        ("£/t", "pounds", True),
        ("cowries/t", "cowries", True),
        ("naira/t", "USD", False),
        ("USD/t", "Birr", False),
        ("Kenyan shillings/t", "TZS", False),
        ("cowries/t", "USD", False),
        ("USD/t", "cowries", False),
    ],
)
def test_prices_are_in_the_currency_of_the_settlement(price, currency, agrees):
    if agrees:
        assert valuation_notes("t/ha", price, currency) == []
    else:
        with pytest.raises(InputError, match="no exchange rate"):
            valuation_notes("t/ha", price, currency)


@pytest.mark.parametrize(
    "columns",
    [
        {"price (Rs '000/t)": 2},
        {"price_rs_thousand_per_t": 2},
        {"Price in '000 Rs per tonne": 2},
        {"Price ('000) (Rs/t)": 2},
        {"Price per tonne (Rs '000)": 2},
        {"Price (Rs '000) per tonne": 2},
        {"price ('000)": 2, "currency": "INR", "unit": "t"},
        {"price (Rs/t)": 2, "scale": "thousands"},
        {"Modal price": 2, "currency": "Rs 000s", "unit": "Tonne"},
        {"price": 2, "unit": "Rs thousand/t", "currency": "INR"},
    ],
)
def test_the_parts_of_a_unit_may_stand_in_several_places(columns):
    unit = ratio(price_unit(columns))
    assert unit.amount and unit.per
    assert unit.in_terms_of(ratio("INR/t")) == 1000


def test_two_places_must_agree_and_a_key_can_explain_a_word():
    for columns in ({"price (USD/t)": 2, "currency": "naira"}, {"price (Rs/t)": 2, "unit": "kg"}):
        with pytest.raises(InputError, match="two units"):
            price_unit(columns)
    with pytest.raises(InputError, match="converts nothing"):
        price_unit({"price ('000)": 2}, unit="Rs/t")
    assert price_unit({"price (Rs mil/t)": 2}, unit="1000 Rs/t") == "1000 Rs/t"
    assert ratio(price_unit({"price_mil_pesos_per_t": 2})).unread == "mil"
    assert price_unit({"price": 2, "unit": "KG"}) == "/KG"
    assert price_unit({"price (CAD)": 2}, unit="$/t") == "CAD/t"


def test_a_title_states_the_money(tmp_path):
    (tmp_path / "l.csv").write_text("Crop losses (Rs. in lakh)\nzone,year,loss\nA,2020,2\n")
    unit = read_losses(AmountSource(path=tmp_path / "l.csv"), []).attrs["unit"]
    assert quantity(unit).in_terms_of(quantity("INR")) == 1e5


@pytest.mark.parametrize(
    "production", ["Production (lakh tonnes)", "Production (t, lakh)", "production_in_lakh_t"]
)
def test_a_scale_of_production_counts(production):
    yields = read_yields(YieldSource(path=row(**{production: 1, "Area (ha '000)": 50})), [])
    assert yields.item() * ratio(yields.attrs["unit"]).in_terms_of(ratio("t/ha")) == 2


def test_a_column_of_units_is_told_from_one_of_ids():
    def unit(cells):
        table = pd.DataFrame({"zone": ["A", "B"], "year": 2020, "yield": 1, "unit": cells})
        return read_yields(YieldSource(path=table), []).attrs["unit"]

    assert unit(["N-01", "T-02"]) == unit(["Upper", "Lower"]) == "yield units"
    assert unit("cavans/ha") == "cavans/ha"
    with pytest.raises(InputError, match="the rows are in"):
        unit(["kg/ha", "cavans"])
