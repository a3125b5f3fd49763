"""The first page: the decision, the concerns, and each zone's terms."""

import copy
import io
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from sklearn.decomposition import PCA

import hedgerow
from hedgerow.data.storage.outputs import csv_text
from hedgerow.models.contracts.contract import ZoneCover
from hedgerow.models.contracts.limits import ZoneLimits
from hedgerow.presentation.concerns import concerns
from hedgerow.presentation.decision import decide
from hedgerow.presentation.headline import headline_text
from hedgerow.presentation.report import report_html
from hedgerow.presentation.report.opening import zone_terms
from hedgerow.presentation.report.view import View
from hedgerow.presentation.workbook import workbook
from tests.presentation.report.test_report import LAYERING, ONE_FOLD, read, section
from tests.support import DESIGNS, small_study

ZONES = {
    f"SIM-0{k}": f"gujarat / {x}" for k, x in enumerate(["amreli", "kutch", "surat", "tapi"], 1)
}


@pytest.fixture(scope="module")
def result():
    mars = {"name": "mars", "method": "mars", "components": 2, "lasso": "cv", "level": 0.8}
    designs = [*DESIGNS[:2], mars, {"name": "area", **LAYERING, "cover": "loss"}]
    study = small_study(design=designs, backtest=ONE_FOLD, settlement={"decimals": 1})
    for table in ("yields", "weather", "zones"):
        study[table]["path"]["zone"] = study[table]["path"]["zone"].map(ZONES)
    study["yields"]["unit"], study["prices"]["unit"] = "t/ha", "INR/t"
    study["weather"]["remove_drift"] = False
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hedgerow.models.designs.mars.mars_design._SPLITS", 1)
        return hedgerow.run(study, store=False)


def judged(result, **cuts):
    """The result in which only these designs help, by these cuts."""
    summary = copy.deepcopy(result.summary)
    for name, design in summary["designs"].items():
        design["verdict"]["benefit"] = "helps" if name in cuts else "unproven"
        design["out_of_sample"]["cvar95_cut"] = cuts.get(name, 0.99)
    return replace(result, summary=summary)


def changed(result, name, **keys):
    contracts = result.contracts | {name: result.contracts[name].model_copy(update=keys)}
    return replace(result, contracts=contracts)


@pytest.mark.parametrize(
    ("cuts", "chosen"),
    [
        ({}, None),
        ({"pca": 0.1}, "pca"),
        ({"pca": 0.1, "baseline": 0.2}, "baseline"),
        ({"pca": 0.1, "area": 0.9}, "pca"),
        ({"area": 0.9}, "area"),
    ],
)
def test_only_a_design_that_helps_is_chosen(result, cuts, chosen):
    decision = decide(judged(result, **cuts))
    assert decision.chosen == chosen
    assert ("flatters it" in decision.text) == (chosen in ("pca", "baseline"))


def test_designs_that_cannot_be_told_apart_are_named(result):
    text = decide(judged(result, pca=0.1)).text
    (alike,) = re.findall(r"cannot tell it apart from ([^.]*)", text)
    for name in ("baseline", "mars"):
        assert (name in alike) == (result.compare("pca", name).verdict == "unproven")


def test_a_design_without_cover_is_not_chosen(result):
    bare = dict.fromkeys(ZONES.values(), ZoneCover(no_cover="it is too dear"))
    assert decide(changed(judged(result, pca=0.1), "pca", zones=bare)).chosen is None


def test_terms_that_saw_the_test_years_are_not_chosen_nor_called_out_of_sample(result):
    seen = changed(judged(result, pca=0.1), "pca", saw_test_years=True)
    assert decide(seen).chosen is None
    assert "out of sample" in report_html(result)
    for text in (report_html(seen), headline_text(seen), seen._repr_html_()):
        assert not re.search("(?i)out.of.sample", text)
        assert "helps (flattered)" in text
    assert "with the test years in view" in section(report_html(seen), "decision")


def test_the_zones_made_worse_are_counted_from_the_backtest(result):
    counts = []
    for name, rows in result.backtest.groupby("design"):
        # Of twelve years, the worst 5% is the worst one.
        worst = rows.assign(net=rows["loss"] - rows["payout"] + rows["premium"]).groupby("zone")
        counts.append(int((worst["net"].max() > worst["loss"].max()).sum()))
        said = " ".join(concerns(result.contracts[name], result.summary["designs"][name]))
        assert re.findall(r"worse in (\d) of", said) == [str(counts[-1])] * (counts[-1] > 0)
    assert any(counts)


def test_concerns_are_read_from_a_contract_and_a_summary_of_any_release(result):
    summary, contract = copy.deepcopy(result.summary["designs"]["pca"]), result.contracts["pca"]
    for key in ("zones_worse", "zones_covered", "quiet"):
        del summary["out_of_sample"][key]
    summary["out_of_sample"] |= {"years": 5, "payouts_over_priced": 2.5}
    summary["in_sample"]["years"], summary["verdict"]["price"] = 12, "too low"
    summary["warnings"] = ["premium_rate is not reached in gujarat / surat, gujarat / tapi."]
    zones = contract.zones | {"gujarat / kutch": ZoneCover(no_cover="it is too dear")}
    said = concerns(contract.model_copy(update={"study": "simulated-x", "zones": zones}), summary)
    for words in (
        *("is simulated", "2.50 times", "only 12 seasons", "and has 5", "reached in Surat, Tapi."),
        "no cover in 1 of 4 zones: Kutch. The reason is that it is too dear.",
    ):
        assert words in " ".join(said)
    assert "simulated" not in " ".join(concerns(contract, summary))


def test_the_file_the_page_and_the_workbook_have_the_same_rates(result):
    rates = pd.read_csv(io.StringIO(csv_text(result.rates)))
    assert list(rates)[:6] == ["design", "zone", "sum_insured", "premium", "rate", "frequency"]
    own, contract = rates.query("design == 'pca'"), result.contracts["pca"]
    assert list(own["zone"]) == list(ZONES.values())
    book = workbook(contract, result.burn.query("design == 'pca'"), result.panel, None)
    rows = list(openpyxl.load_workbook(io.BytesIO(book))["Rates"].values)
    header = next(row for row in rows if "Premium rate" in row)
    sheet = pd.DataFrame(rows[rows.index(header) + 1 :], columns=header)
    for ours, theirs in {"rate": "Premium rate", "sum_insured": "Sum insured"}.items():
        assert list(own[ours]) == pytest.approx(list(sheet[theirs]))
    page = report_html(judged(result, pca=0.1))
    first = own.iloc[0]
    cells = f"{first.sum_insured:,.1f}", f"{first.premium:,.1f}", f"{first.rate:.1%}"
    assert "Amreli</th><td>" + "</td><td>".join(cells) in section(page, "terms")
    assert f"INR {own['premium'].mean():,.1f} a hectare" in section(page, "decision")
    assert "gujarat /" not in read(page).text


def test_the_plots_of_mars_show_its_components_and_its_penalty(result):
    fit = result.summary["designs"]["mars"]["fit"]
    scree, validation = result.plot.methods("mars").boxes
    rows = result.panel["weather"].to_numpy().reshape(-1, 10)
    shares = PCA().fit(rows / np.ptp(rows, axis=0)).explained_variance_ratio_
    assert fit["explained_variance"] == pytest.approx(shares)
    assert f"2 of 10 components, with {shares[:2].sum():.0%}" in scree.note
    least = min(fit["cross_validation"], key=lambda trial: trial["risk"])
    assert f"{least['lasso']:.2g} left the least risk: INR {least['risk']:,.1f}" in validation.note
    assert "components" not in result.summary["designs"]["mars"]["folds"][0]["fit"]


@pytest.mark.parametrize("change", [{}, {"cap": 1.0}, {"total_limits": ZoneLimits(franchise=9)}])
def test_a_strike_and_an_exit_are_shown_only_where_no_limit_changes_their_meaning(result, change):
    zones = result.contracts["baseline"].zones
    limited = changed(
        result, "baseline", zones={z: x.model_copy(update=change) for z, x in zones.items()}
    )
    (terms,) = zone_terms([View(limited, "baseline")], None)
    assert ("pays in full at the exit" in terms.note) == (not change)
