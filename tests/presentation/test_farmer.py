"""The farmer's pages, against the tables of the same run."""

import re
from dataclasses import replace
from io import BytesIO

import pytest
from openpyxl import load_workbook

import hedgerow
from hedgerow.data.storage.registry import records
from hedgerow.jobs.papers import papers
from hedgerow.models.contracts.limits import ZoneLimits
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.pipelines.exports.parameter_table import parameter_table
from hedgerow.presentation.workbook import workbook
from tests.pipelines.insurer_support import rain_cover
from tests.presentation.leaflets import examples_in, leaflet, text_of
from tests.support import DESIGNS, small_study

HOSTILE = "<script>alert(1)</script>"


def pages_in(path):
    sections = re.findall("<section.*?</section>", path.read_text(encoding="utf-8"), re.DOTALL)
    return [text_of(each) for each in sections]


def test_each_zone_has_a_page_with_the_runs_own_figures(tmp_path):
    keys = small_study(design=DESIGNS[0], zones=None, pricing={"loading": 0.2, "subsidy": 0.5})
    for key in ("yields", "weather"):
        keys[key] = keys[key]["path"].replace({"zone": {"SIM-01": HOSTILE}})
    keys["yields"] = keys["yields"].query("zone != 'SIM-04' or year > 2020")
    result = hedgerow.run(keys, tmp_path)
    contract, path = result.contracts["baseline"], tmp_path / "farmers/baseline.html"
    assert "<script" not in path.read_text(encoding="utf-8")
    pages = dict(zip(contract.zones, pages_in(path), strict=True))
    assert HOSTILE in pages[HOSTILE]
    assert "No cover is offered" in pages["SIM-04"]

    hedgerow.contracts.export(contract.id, tmp_path / "export")
    (exported,) = (tmp_path / "export").glob("*.farmers.html")
    stored = dict(zip(contract.zones, pages_in(exported), strict=True))
    for zone in contract.covered_zones:
        page = pages[zone]
        pays = float(re.search(r"You pay \D*([\d.]+)", page)[1])
        premium = contract.zones[zone].price.premium
        assert pays == pytest.approx(round(premium, 2) - round(premium / 2, 2))
        burn = result.burn[result.burn["zone"] == zone]
        assert f"in {(burn['payout'] > 0).sum()} of {len(burn)} seasons" in page
        tested = result.backtest[result.backtest["zone"] == zone]
        bad = tested[tested["loss"] > max(tested["loss"].quantile(0.8), 0)]
        unpaid = (bad["payout"] == 0).sum()
        said = f"paid nothing in {unpaid} of {len(bad)}" if unpaid else "paid something each time"
        assert said in page
        assert said in stored[zone]


def test_an_export_shows_what_the_stored_contract_pays(tmp_path):
    phase = {"variable": "rain_mm", "start": "07-01", "end": "07-31", "strike": 90, "exit": 60}
    design = {"name": "sheet", "method": "phases", "phase": [phase | {"max_payout": 123.46}]}
    result = hedgerow.run(small_study(design=design, zones=None))
    contract = result.contracts["sheet"]
    hedgerow.contracts.export(f"{contract.id}@{contract.version}", tmp_path)
    page = pages_in(next(tmp_path.glob("*.farmers.html")))[0]
    shown = {int(y): float(x) for y, x in re.findall(r"\b(20\d\d) ([\d.]+)(?= )", page)}
    burn = result.burn.query("zone == 'SIM-01' and year >= 2005").set_index("year")["payout"]
    assert burn.max() == pytest.approx(123.46)
    assert shown == pytest.approx(burn.to_dict(), abs=0.0051)

    stored = records.find(f"{contract.id}@{contract.version}")
    earlier = Dossier.of_stored(contract, replace(stored, history=None))
    page = text_of(papers(earlier, [])["farmers.html"])
    assert f"{burn.idxmax()} paid" in page
    assert "The most was" not in page


def with_terms(*layers, index=None, settlement=None, **cover):
    content = rain_cover(*layers, zones="A").model_dump(mode="json")
    content["unit"] = "payout units"
    content["zones"]["A"] |= cover
    content["zones"]["A"]["indices"]["index"] |= index or {}
    return hedgerow.Contract.parse(content | {"settlement": settlement or {}}, "the test")


def both_texts(contract):
    """Of the farmer's page, and of the term sheet."""
    page = leaflet(contract)
    sheet = load_workbook(BytesIO(workbook(contract)))["Term sheet"]
    return text_of(page), " ".join(str(cell) for row in sheet.values for cell in row)


LIMITS = {
    "franchise": (35, "An amount under 35 is not paid", "dropped if under 35"),
    "minimum": (45, "you get at least 45", "raised to at least 45"),
    "cap": (310, "You get at most 310", "kept to at most 310"),
    "factor_decimals": (3, *["rounded to the nearest 0.1% of 310"] * 2),
    "decimals": (-1, *["rounded to the nearest 10"] * 2),
}


@pytest.mark.parametrize("whole", [False, True])
def test_every_limit_is_told_in_its_order(whole):
    assert list(LIMITS) == list(ZoneLimits.model_fields)
    limits = {key: value for key, (value, *_) in LIMITS.items()}
    keys = {"total_limits": limits} if whole else {"limits": {"index": limits}}
    page, sheet = both_texts(with_terms((80, 5, 400), **keys))
    _, for_farmers, on_the_sheet = zip(*LIMITS.values(), strict=True)
    assert re.search(".*".join(map(re.escape, for_farmers)), page)
    assert re.search(".*, then ".join(map(re.escape, on_the_sheet)), sheet)


@pytest.mark.parametrize("weight", [1, 0.5])
@pytest.mark.parametrize(("decimals", "words"), [(0, "whole number"), (1, "0.1"), (-1, "10")])
def test_a_rounded_index_is_told(weight, decimals, words):
    contract = with_terms((80, 5, 400), index={"decimals": decimals, "weights": {"july": weight}})
    page, sheet = both_texts(contract)
    assert f"rounded to the nearest {words}." in sheet
    assert f"The result is rounded to the nearest {10.0**-decimals / weight:g}." in page


def test_steps_a_lower_cap_and_a_policys_rounding_are_told():
    steps = [(strike, None, 50) for strike in range(90, 10, -10)]
    contract = with_terms(*steps, cap=330, settlement={"decimals": 0, "factor_decimals": 2})
    page, _ = both_texts(contract)
    ((_, examples),) = examples_in(leaflet(contract))
    bands = [f"{strike - 10} to under {strike}" for strike, _, _ in steps[:-1]]
    assert [case for case, _ in examples] == ["90 or more", *bands, "less than 20"]
    assert "You get at most 330." in page
    assert "nearest 1% of your sum insured. Your payment is rounded to the nearest 1." in page


def test_rates_are_of_the_sum_insured_and_the_most_paid_is_shown_too():
    contract = with_terms((80, 5, 400), sum_insured=640, price={"premium": 32, "burn_cost": 32})
    page, sheet = both_texts(contract)
    assert "The sum insured 640 The most you can get 400 " in page
    assert "The most paid is 400. Sum insured in A 640." in sheet
    *_, headings, figures = load_workbook(BytesIO(workbook(contract)))["Rates"].values
    rates = dict(zip(headings, figures, strict=True))
    assert [rates[key] for key in ("Sum insured", "Most paid", "Premium rate")] == [640, 400, 0.05]
    table = parameter_table(contract).set_index("parameter")["value"]
    assert table[["sum_insured", "most_paid"]].tolist() == [640, 400]


def test_an_index_that_is_one_term_is_told_as_a_score(tmp_path):
    keys = small_study(design=DESIGNS[-1], zones=None, backtest={"refit_every": 0})
    hedgerow.run(keys, tmp_path, store=False)
    assert "A fixed formula turns many" in pages_in(tmp_path / "farmers/auto.html")[0]
