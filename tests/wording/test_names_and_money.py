"""Zones are shown by their names, and amounts as money only where they are money."""

from decimal import Decimal

import pytest

import hedgerow
from hedgerow import Contract
from hedgerow.models.contracts.contract import Settlement
from hedgerow.pipelines.settlement.money import amount_owed
from hedgerow.wording.money import Money
from hedgerow.wording.zones import zone_names
from tests.support import DESIGNS, small_study


def contract(zones=("a",), cap=500.0, **keys):
    layer = {"pays": "above", "strike": 1.0, "tick": 1.0, "cap": cap}
    cover = {"indices": {"index": {"intercept": 0.0, "weights": {"loss": 1.0}, "layers": [layer]}}}
    fixed = {"study": "s", "design": "d", "method": "m", "cover_year": 2020, "basis": "loss"}
    fixed |= {"fitted_years": (2000, 2019), "weather": {"season": {}, "readings": []}}
    return Contract.parse(fixed | {"unit": "USD", "zones": dict.fromkeys(zones, cover)} | keys, "")


@pytest.mark.parametrize(
    ("ids", "shown"),
    [
        ("gujarat / ahmedabad|gujarat / vadodara / baroda", "Ahmedabad|Vadodara / Baroda"),
        ("bihar / gaya|orissa / puri", "Bihar / Gaya|Orissa / Puri"),
        ("Vadodara / Baroda", None),
        ("SIM-04|17001|A|Grid3|z1|-1.5_36.5|KEN|KORD|DeKalb|राजकोट", None),
        ("17 / 001|17 / 003", None),
        ("KARARE|KORR|SIM-04|MCLEAN|O'BRIEN", "Karare|Korr|SIM-04|McLean|O'Brien"),
        ("são josé do rio|murang'a|tana_river", "São José do Rio|Murang'a|Tana River"),
        ("24 parganas|region ii|côte-d'or", "24 Parganas|Region II|Côte-D'Or"),
        ("north east|north_east", None),
    ],
)
def test_ids_are_capitalised_with_care(ids, shown):
    assert "|".join(zone_names(contract(ids.split("|"))).values()) == (shown or ids)


def test_zones_of_one_name_are_told_apart():
    names = {"17189": "WASHINGTON", "18175": "Washington", "x / pune": "pune", "y / pune": "pune"}
    assert list(zone_names(contract(names, names=names)).values()) == [
        *("Washington (17189)", "Washington (18175)", "x / Pune", "y / Pune"),
    ]


def test_a_contract_keeps_the_names_and_the_best_spelling_of_its_files():
    keys = small_study(design=DESIGNS[:1], zones=None, backtest={"refit_every": 0})
    ours = {"SIM-01": "17001", "SIM-02": "mclean", "SIM-03": "sao jose", "SIM-04": "cook"}
    theirs = ours | {"SIM-02": "MCLEAN", "SIM-03": "São José", "SIM-04": "Cook"}
    yields, weather = keys["yields"]["path"], keys["weather"]["path"]
    named = yields["zone"].map({"SIM-01": "Adams"}).fillna("")
    keys["yields"]["path"] = yields.assign(zone=yields["zone"].map(ours), name=named)
    station = weather["zone"] + " airport"
    keys["weather"]["path"] = weather.assign(zone=weather["zone"].map(theirs), name=station)
    result = hedgerow.run(keys)
    stored = Contract.parse(result.contracts["baseline"].model_dump(mode="json"), "")
    shown = {"17001": "Adams", "cook": "Cook", "mclean": "McLean", "sao jose": "São José"}
    assert zone_names(stored) == shown
    assert set(result.burn["zone"]) == set(shown)


@pytest.mark.parametrize(
    ("unit", "keys", "words"),
    [
        ("INR/ha", {"settlement": {"currency": "INR", "decimals": 0}}, "INR 1,235 a hectare"),
        ("USD/acre in 2020 money", {}, "USD 1,234.50 an acre"),
        ("$/ha", {"product": {"unit": "acre"}}, "$1,234.50 a hectare"),
        ("payout units", {"settlement": {"currency": "KES"}}, "KES 1,234.50"),
        ("KES", {"product": {"unit": "a cow"}}, "KES 1,234.50 per cow"),
        ("KES", {"product": {"unit": "hectare"}}, "KES 1,234.50 a hectare"),
        ("payout units", {}, "1,234 payout units"),
        ("kg/ha", {"in_kind": True, "settlement": {"currency": "INR"}}, "1,234 kg/ha"),
        ("1000 INR/ha", {"settlement": {"currency": "INR"}}, "1,234 (1000 INR/ha)"),
        ("cents/acre", {}, "1,234 cents/acre"),
        ("yield units x USD", {"settlement": {"currency": "USD"}}, "1,234 yield units x USD"),
        ("%", {"settlement": {"currency": "KES"}}, "1,234 %"),
        ("payout units", {"settlement": {"currency": "KES"}, "cap": 1.0}, "1,234 payout units"),
    ],
)
def test_only_whole_money_has_a_currency(unit, keys, words):
    assert Money.of(contract(unit=unit, **keys)).each(1234.5) == words


def test_small_amounts_keep_their_digits():
    money = Money("$", 2)
    shown = [money(0.00123), money(1e-13), money(-3), money.fine(0.0349), money.fine(12.345)]
    assert shown == ["$0.00123", "$0.00", "-$3.00", "$0.0349", "$12.35"]


@pytest.mark.parametrize("value", [2.675, 12.5, 0.5, 1234.565, 1e7 + 0.005])
@pytest.mark.parametrize("decimals", [0, 2])
def test_what_is_shown_is_what_one_unit_is_owed(value, decimals):
    owed = amount_owed(value, 1e9, 1.0, float("nan"), Settlement(decimals=decimals))
    assert Decimal(Money("USD", decimals).figure(value).replace(",", "")) == owed
