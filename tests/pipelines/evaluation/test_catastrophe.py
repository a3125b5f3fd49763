import json

import pandas as pd
import pytest

import hedgerow
from hedgerow import InputError
from tests.models.catastrophe.reference import droughts
from tests.support import DESIGNS, ROOT, assert_case_in_range, small_study

UTILITY = {"kind": "crra", "relative_aversion": 2}
ANALYSES = [
    {"method": "bundle", "risk_aversion": 0.01, "loading": 0.1},
    {"method": "cat-bond", "seasons": 5000, "scale": 1e6},
    {"method": "pool", "utility": UTILITY, "reinsurance_loading": 0.1},
    {"method": "insurability", "utility": UTILITY, "loading": 0.1, "investor_aversion": 0.001},
]


def test_a_study_exports_every_analysis_of_its_losses_or_payouts(tmp_path):
    paid = [keys | {"name": f"{keys['method']} paid", "on": "baseline"} for keys in ANALYSES]
    study = small_study(design=[DESIGNS[0], *ANALYSES, *paid], backtest={"first_test_year": 2023})
    result = hedgerow.run(study, tmp_path)
    answers = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("analyses/*.json")}
    assert answers == result.analyses
    assert len(answers) == 8
    assert all(answer["headline"].endswith(".") for answer in answers.values())
    bond, bundle = answers["cat-bond paid"], answers["bundle paid"]
    assert bond["record_total"]["mean"] == pytest.approx(bundle["uninsured"]["expected_cost"])
    assert bond["simulated"]
    assert 0 < bond["basis_risk"]["probability_of_detection"] < 1


def scenarios():
    losses = pd.DataFrame(droughts(3, 40, seed=0)[0], ["a", "b", "c"]).rename_axis("zone")
    return losses.reset_index().melt("zone", var_name="scenario", value_name="loss")


def test_a_table_of_scenarios_stands_in_for_a_study():
    table = scenarios()
    mean = table.groupby("zone")["loss"].mean()
    bundle, bond, pool, demand = (
        keys | {"scenarios": table, "sizes": {"a": 5}} for keys in ANALYSES
    )
    expected = pytest.approx(mean @ [5, 1, 1])
    assert hedgerow.solve(bundle)["uninsured"]["expected_cost"] == expected
    assert hedgerow.solve(bond)["record_total"]["mean"] == expected
    assert hedgerow.solve(pool | {"wealth": 500})["reinsurance"] > 0
    assert list(hedgerow.solve(demand | {"wealth": 500})["zones"]) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ANALYSES[0] | {"on": "cvar"}, "only a study has"),
        (ANALYSES[0] | {"sizes": {"d": 1}}, "sizes names 'd'"),
        (ANALYSES[0] | {"trigger": {"weather": ["rain"]}}, "names 'rain', which is no reading"),
        (ANALYSES[1] | {"scenarios": scenarios().assign(loss=1)}, "no risk to analyse"),
        (ANALYSES[2] | {"wealth": 10}, "not below wealth, 10"),
        (ANALYSES[2] | {"wealth": 500, "hit_above": 1e4}, "hit_above is 10000"),
        (ANALYSES[3] | {"wealth": 10}, "zone a: loss is"),
    ],
)
def test_bad_problems_are_refused_with_their_place(keys, message):
    with pytest.raises(InputError, match=f"^the problem: .*{message}"):
        hedgerow.solve({"scenarios": scenarios()} | keys)


@pytest.mark.realdata
@pytest.mark.parametrize(
    "name",
    [
        "bundle-four-crops",
        "pool-costly-premium",
        "pool-dividend",
        "pool-no-reinsurance",
        "liability-central",
        "insurability",
    ],
)
def test_reference_cases(name):
    json.dumps(assert_case_in_range(name), allow_nan=False)


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["bundle-pink-sheet", "bundle-basis-risk"])
def test_the_four_crops_are_walked_from_2001_to_2017(name):
    walk = hedgerow.solve(ROOT / "examples" / f"{name}.toml")["walk"]
    assert [walk["months"][at]["month"] for at in (0, -1)] == ["2001-01", "2016-09"]
    for month in walk["months"]:
        for better, worse in [("bundled", "line_by_line"), ("combined", "futures")]:
            assert month[better]["expected_gain"] >= month[worse]["expected_gain"] - 1e-6


@pytest.mark.realdata
def test_every_spread_model_beats_the_past_mean_on_the_artemis_deals():
    deals = hedgerow.solve(ROOT / "examples" / "cat-bond-deals.toml")["deals"]
    assert (deals["fitted"], len(deals["implausible"])) == (290, 4)
    for errors in deals["errors"].values():
        assert errors["out_of_sample"] < deals["error_of_past_mean"]


@pytest.mark.realdata
def test_the_illinois_bond_and_pool():
    result = hedgerow.run(ROOT / "examples" / "illinois-catastrophe.toml")
    bond, pool = result.analyses["bond"], result.analyses["pool"]
    seasons = result.priced_seasons.groupby("year").agg({"payout": "sum", "weight": "first"})
    burn_cost = sum(cover.price.burn_cost for cover in result.contracts["cvar"].zones.values())
    assert bond["record_total"]["mean"] == pytest.approx(burn_cost)
    # Of n seasons' worth, each weighs n / (n + 1) as much as on the record.
    count = 1 / (seasons["weight"] ** 2).sum()
    for point in bond["exceedance"][:2]:
        level = (1 - 1 / point["return_period"]) * (count + 1) / count
        by_hand = hedgerow.var(seasons["payout"], level, seasons["weight"])
        assert point["loss"] == pytest.approx(by_hand)
    # The allowance for few seasons adds to the tail.
    for moment in ("mean", "sd"):
        assert 1 < bond["total"][moment] / bond["record_total"][moment] < 1.2
    assert [t["attachment_probability"] for t in bond["tranches"]] == pytest.approx([0.05, 0.02])
    assert pool["affected_in_catastrophe"] > 4 * pool["affected_normally"]


def test_a_bond_on_a_design_without_cover_stops_nothing(tmp_path):
    design = [
        {"name": "dear", "method": "cvar-lp", "level": 0.5, "loading": 4},
        {"method": "cat-bond", "on": "dear"},
    ]
    result = hedgerow.run(small_study(design=design), tmp_path)
    assert not result.contracts["dear"].covered_zones
    assert "since dear never pays" in (tmp_path / "report.html").read_text("utf-8")
