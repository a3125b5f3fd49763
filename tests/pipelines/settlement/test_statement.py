import hashlib
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

import hedgerow
from hedgerow.cli import main
from hedgerow.data.storage.contract_files import contract_json
from hedgerow.models.contracts.contract import Settlement
from tests.pipelines.insurer_support import DESIGNS, every_kind, july, rain_cover, region
from tests.support import small_study

PLAIN = (90, 2, 100)


def policies(zones="AB", **columns):
    ids = [f"P{k}" for k in range(len(zones))]
    return pd.DataFrame({"policy": ids, "zone": list(zones), **(columns or {"area": 1})})


@pytest.fixture
def settle(tmp_path):
    """Runs the command on a text of policies, and gives its exit status."""
    (tmp_path / "c.json").write_text(contract_json(rain_cover(PLAIN, zones=["=1+1", "01001"])))
    july(**{"=1+1": 70, "01001": 10}).to_csv(tmp_path / "w.csv", index=False)

    def run(text, *more, out="out.csv"):
        (tmp_path / "p.csv").write_text(text)
        contract, weather, book, out = (
            str(tmp_path / n) for n in ("c.json", "w.csv", "p.csv", out)
        )
        return main(["settle", contract, weather, "--policies", book, "--out", out, *more])

    return run


def test_the_usda_example():
    rule = {"currency": "USD", "decimals": 0, "factor_decimals": 3}
    contract = rain_cover((90, 158.76 / 90, 158.76), settlement=rule)
    book = policies(sum_insured=[3175.20, None], area=[None, 20])
    paid = hedgerow.settle(contract, july(A=60, B=60), policies=book)
    assert (
        paid[["index", "factor", "amount", "currency"]].values.tolist()
        == [[60, 0.333, Decimal(1057), "USD"]] * 2
    )
    unrounded = rain_cover((90, 158.76 / 90, 158.76))
    paid = hedgerow.settle(unrounded, july(A=60, B=60), policies=book)
    assert paid["amount"].tolist() == [Decimal("1058.40")] * 2


@pytest.mark.parametrize(
    ("layer", "rain", "size", "decimals", "amount"),
    [
        ((90, 2.675, 100), 89, {"area": 1}, 2, "2.68"),
        ((90, 0.125, 100), 89, {"area": 1}, 2, "0.13"),
        ((90, 1, 100), 89.9, {"area": 5}, 0, "1"),
        ((90, 1, 90), 60, {"sum_insured": 1000.5}, 0, "334"),
        ((90, 1, 100), 89.0000001, {"area": 0.005}, 2, "0.00"),
        ((90, 1, 100), 0, {"area": 123456789012.345}, 2, "11111111011111.05"),
        ((90, 1, 100), 95, {"sum_insured": 10}, 2, "0.00"),
    ],
)
def test_amounts_round_half_up_in_decimal(layer, rain, size, decimals, amount):
    contract = rain_cover(layer, zones="A", settlement={"decimals": decimals})
    paid = hedgerow.settle(contract, july(A=rain), policies=policies("A", **size))
    assert str(paid["amount"].item()) == amount


def test_it_says_which_caps_applied():
    contract = rain_cover(PLAIN, (30, 1, 25), zones="ABCD", cap=110)
    paid = hedgerow.settle(contract, july(A=40, B=35, C=10, D=0), policies=policies("ABCD"))
    assert paid["payout"].tolist() == [100, 100, 110, 110]
    assert paid["caps_applied"].tolist() == [
        "",
        "layer 1",
        "layer 1; zone",
        "layer 1; layer 2; zone",
    ]


def test_a_policy_without_data_is_listed_and_not_settled():
    contract = rain_cover(PLAIN, zones="ABC")
    paid = hedgerow.settle(contract, july(A=80, B=None), policies=policies("ABC"))
    assert paid["status"].tolist() == ["final", "not settled", "not settled"]
    assert paid["amount"].tolist() == [Decimal(20), None, None]
    assert paid["missing"].tolist() == ["", "july", "july"]


def test_substituted_data_is_marked_and_brings_its_sources_status():
    backup = {"fallback": True, "status": "preliminary"}
    contract = rain_cover(PLAIN, source=[{"status": "final"}, backup])
    weather = [
        {"path": july(A=80, B=None), "fallback": False},
        {"path": july(A=0, B=70), "fallback": True},
    ]
    paid = hedgerow.settle(contract, weather, policies=policies())
    assert paid[["payout", "substituted", "status", "note"]].values.tolist() == [
        [20, False, "final", ""],
        [40, True, "provisional", "the data is preliminary"],
    ]


@pytest.mark.parametrize(
    ("source", "day", "note"),
    [
        ({}, date(2021, 7, 31), "the season runs until 2021-07-31"),
        ({}, date(2021, 8, 1), ""),
        ({"correction_days": 30}, date(2021, 8, 30), "corrections count until 2021-08-30"),
        ({"correction_days": 30}, date(2021, 8, 31), ""),
        ({"status": "preliminary"}, date(2030, 1, 1), "the data is preliminary"),
        ({"status": "preliminary", "correction_days": 30}, date(2021, 8, 31), ""),
    ],
)
def test_provisional_until_the_data_can_no_longer_change(source, day, note):
    contract = rain_cover(PLAIN, source=[source])
    paid = hedgerow.settle(contract, july(A=80, B=80), policies=policies("A"), as_of=day)
    assert (paid["status"].item(), paid["note"].item()) == (
        "provisional" if note else "final",
        note,
    )


def test_a_policy_with_a_year_has_that_season_alone():
    contract, weather = rain_cover(PLAIN), pd.concat([july(2020, A=80, B=0), july(A=70, B=0)])
    book = policies("AAA", area=1, year=[2021, 2020, 2022])
    paid = hedgerow.settle(contract, weather, policies=book)
    assert paid["amount"].tolist() == [Decimal(40), Decimal(20), None]
    assert not paid["substituted"].any()
    assert hedgerow.settle(contract, weather, policies=book, year=2020)["policy"].item() == "P1"
    with pytest.raises(hedgerow.InputError, match="no policy is for 2019"):
        hedgerow.settle(contract, weather, policies=book, year=2019)


def test_a_policy_without_a_year_has_one_season(caplog):
    contract = rain_cover(PLAIN).model_copy(update={"cover_year": 2021})
    weather = pd.concat([july(2019, A=0, B=0), july(2020, A=80, B=0), july(2021, A=70, B=0)])
    paid = hedgerow.settle(contract, weather, policies=policies("A"))
    assert paid[["year", "amount"]].values.tolist() == [[2021, Decimal(40)]]
    assert "settled for 2021 alone" in caplog.text
    headed = policies("A", **{"area": 1, "Crop Year": 2020})
    assert hedgerow.settle(contract, weather, policies=headed)["amount"].item() == 20
    with pytest.raises(hedgerow.InputError, match="seasons 2021, 2022 since"):
        hedgerow.settle(contract, pd.concat([weather, july(2022, A=0, B=0)]), policies=policies())


@pytest.mark.parametrize("name", DESIGNS)
def test_every_kind_of_contract_gives_the_payouts_of_the_burn_table(name):
    contract = every_kind().contracts[name]
    data = region()["yields" if contract.basis == "loss" else "weather"]
    burn = every_kind().burn.query("design == @name").iloc[:, 1:].reset_index(drop=True)
    pd.testing.assert_frame_equal(hedgerow.settle(contract, data), burn, check_exact=True)
    book = burn[["zone", "year"]].assign(area=0.75)
    paid = hedgerow.settle(contract, data, policies=book)
    assert paid[list(burn)].values.tolist() == burn.values.tolist()
    assert (paid["amount"].astype(float) - 0.75 * burn["payout"]).abs().max() <= 0.005 + 1e-9
    indices = [column for column in paid if column.startswith("index")]
    assert len(indices) == (5 if name == "phases" else 1)


@pytest.mark.parametrize(
    ("name", "lacks"), [("mars", "a neighbour's weather"), ("layering-portfolio", "of 01001")]
)
def test_it_names_a_gap_in_another_zone(name, lacks):
    contract, weather = every_kind().contracts[name], region()["weather"].query("year > 2022")
    weather = weather.query("not (zone == '01001' and year == 2024)")
    book = pd.merge(policies(list(contract.zones)), pd.Series([2023, 2024], name="year"), "cross")
    paid = hedgerow.settle(contract, weather, policies=book)
    assert paid["missing"].str.contains(lacks).any()
    assert ((paid["missing"] != "") == (paid["status"] == "not settled")).all()


def test_the_command_writes_checksums_and_keeps_text_as_text(settle, tmp_path, capsys):
    text = "Policy No;Zone;Area (acres);Farmer\n@7;=1+1;2,5;x\n007;1001;1.000,25;y\n"
    assert settle(text, "--as-of", "2022-01-31") == 0
    assert "2 pay 100,125.00 in all" in capsys.readouterr().out
    paid = pd.read_csv(tmp_path / "out.csv", dtype=str)
    assert paid[["policy", "zone", "amount", "as_of"]].values.tolist() == [
        ["'@7", "'=1+1", "100.00", "2022-01-31"],
        ["007", "01001", "100025.00", "2022-01-31"],
    ]
    for column, file in {"contract": "c.json", "data": "w.csv", "policies": "p.csv"}.items():
        digest = hashlib.sha256((tmp_path / file).read_bytes()).hexdigest()
        assert set(paid[f"{column}_sha256"]) == {digest}


def test_the_checksum_of_several_files_follows_their_content_and_not_their_order():
    def digest(*weather):
        paid = hedgerow.settle(rain_cover(PLAIN), list(weather), policies=policies("A"))
        return paid["data_sha256"].item()

    assert digest(july(A=1), july(B=2)) == digest(july(B=2), july(A=1))
    assert digest(july(A=1), july(B=2)) != digest(july(A=1), july(B=3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("policy,zone,area\na,01002,1\n", "line 2: zone is '01002', which the contract does not"),
        ("policy,zone,area\na,01001,-1\n", "line 2: area is '-1'"),
        ("policy,zone,area\na,01001,ten\n", "area is 'ten', which is not a number. Write it"),
        ("policy,zone,area\na,01001,\n", "needs an area or a sum_insured"),
        ("policy,zone,area\n,01001,1\n", "line 2: policy is ''"),
        ("policy,zone,area\na,01001,1\na,01001,1\n", "lines 2 and 3: duplicate rows"),
        ("policy,zone,area,sum_insured\na,01001,1,5\n", "there is a sum_insured too"),
        ("policy,zone,acres\na,01001,1\n", "no column 'area' or 'sum_insured'"),
        ("policy,county,area\na,01001,1\n", "no column 'zone'"),
        ("policy,zone,area (bigha)\na,01001,1\n", "is in bigha, but the contract is in acre"),
        ("policy,zone,area\n", "no rows"),
    ],
)
def test_bad_policies_are_refused_and_nothing_is_lost(settle, tmp_path, capsys, text, message):
    (tmp_path / "out.csv").write_text("earlier")
    assert settle(text) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_the_statement_never_replaces_the_policies(settle, tmp_path):
    assert settle("zone,area\n01001,1\n", out="p.csv") == 2
    assert (tmp_path / "p.csv").read_text() == "zone,area\n01001,1\n"


def test_a_sum_insured_needs_a_cap_and_the_contracts_currency():
    weather, rupees = july(A=1, B=1), policies(**{"Sum insured (INR)": 5})
    with pytest.raises(hedgerow.InputError, match="has no cap in this zone"):
        hedgerow.settle(rain_cover((90, 1, None)), weather, policies=rupees)
    with pytest.raises(hedgerow.InputError, match="is in INR, but the contract is in USD"):
        hedgerow.settle(rain_cover(PLAIN, settlement={"currency": "USD"}), weather, policies=rupees)


def test_amounts_of_crop_are_never_passed_off_as_money():
    study = small_study(prices=None, design=[{"method": "quantile-regression"}])
    contract, weather = hedgerow.run(study).contracts["quantile-regression"], study["weather"]
    in_money = contract.model_copy(update={"settlement": Settlement(currency="MZN")})
    zones = ["SIM-01", "SIM-02"]
    mixed = policies(zones, area=[1, None], sum_insured=[None, 500])
    for terms, book in ((contract, mixed), (in_money, policies(zones))):
        with pytest.raises(hedgerow.InputError, match="pays in yield units, not in money"):
            hedgerow.settle(terms, weather, policies=book)
    paid = hedgerow.settle(in_money, weather, policies=policies(zones, sum_insured=500))
    assert paid["amount"].astype(float).tolist() == pytest.approx(500 * paid["factor"], abs=0.005)
