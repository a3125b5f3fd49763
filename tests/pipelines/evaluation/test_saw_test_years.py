"""Terms that were chosen with the test years in view are never said to be tested without them."""

import json
import re

import pytest

import hedgerow
from tests.pipelines.registry.test_retraining import GOOD, POOR, study
from tests.support import command

MARK = {"saw_test_years": True}
SPREAD = {"method": "insurability", "utility": {"kind": "cara", "absolute_aversion": 0.002}}
CLAIM = re.compile(r"out of sample|\d unseen")


@pytest.fixture(scope="module")
def result():
    designs = [
        GOOD | {"name": "clean"},
        GOOD | {"name": "marked"} | MARK,
        POOR | {"name": "poor"},
        POOR | {"name": "poor marked"} | MARK,
        {
            "name": "layer",
            "method": "layering",
            "cover": "portfolio",
            "on": "marked",
            "max_premium": 50,
        },
        SPREAD | {"name": "spread", "on": "marked"},
        SPREAD | {"name": "clean spread", "on": "clean"},
    ]
    return hedgerow.run(study(design=designs), direct=True, store=False)


def test_the_mark_changes_the_verdict_and_no_figure(result):
    clean, marked = (result.summary["designs"][name] for name in ("clean", "marked"))
    assert marked["out_of_sample"] == clean["out_of_sample"]
    assert (clean["saw_test_years"], marked["saw_test_years"]) == (False, True)
    assert (clean["verdict"]["benefit"], marked["verdict"]["benefit"]) == ("helps", "unproven")
    assert "test years in view" in marked["verdict"]["text"]
    assert all(each.saw_test_years for each in result.fold_contracts["marked"].values())
    assert not CLAIM.search(result._repr_html_())
    assert "flattered: marked, poor marked, layer had the test years" in result._repr_html_()


def test_what_is_built_on_it_inherits_it(result):
    marked = ["marked", "poor marked", "layer"]
    assert [name for name, each in result.contracts.items() if each.saw_test_years] == marked
    assert result.table.query("flattered").index.tolist() == marked
    assert result.zones.query("saw_test_years")["design"].unique().tolist() == marked
    assert result.analyses["spread"]["saw_test_years"]
    assert "test years in view" in result.analyses["spread"]["warnings"][-1]
    assert "saw_test_years" not in result.analyses["clean spread"]


def test_it_can_lose_a_comparison_but_not_win_one(result):
    assert result.compare("clean", "poor").verdict == "better"
    for pair, verdict in {
        ("marked", "poor"): "unproven",
        ("poor", "marked"): "unproven",
        ("clean", "poor marked"): "better",
    }.items():
        assert result.compare(*pair).verdict == verdict
        assert "test years in view" in result.compare(*pair).text


def test_no_rule_promotes_it_and_the_registry_says_why(home, capsys, caplog):
    def stored(design):
        return hedgerow.run(study(design=design, rule="better"), direct=True).registry["cover"]

    assert stored(POOR | MARK)["promoted"] is None
    assert command("contracts", "promote", "cover") == 0
    held_back = stored(GOOD | MARK)
    assert held_back["promoted"] == 1
    assert held_back["comparison"]["unlike"] == [
        "its terms were chosen with the test years in view"
    ]
    clean = stored(GOOD)
    assert clean["promoted"] == 3
    assert "terms of study/cover@1 were chosen" in clean["comparison"]["text"]
    assert not CLAIM.search(held_back["comparison"]["text"] + clean["comparison"]["text"])

    assert hedgerow.contracts.list()["flattered"].tolist() == [True, True, False]
    assert hedgerow.contracts.load("cover@2").saw_test_years
    capsys.readouterr(), caplog.clear()
    assert command("contracts", "show", "cover@2") == 0
    shown = capsys.readouterr()
    assert json.loads(shown.out)["metrics"]["saw_test_years"]
    assert "test years in view" in caplog.text + shown.err
