"""The page holds a sum insured and a rate, and shows the terms that `run` then gives."""

import pytest

import hedgerow
from hedgerow.presentation.explore import views
from hedgerow.presentation.explore.figures import tally
from hedgerow.presentation.explore.resulting_terms import terms_by_zone, terms_in_zone
from tests.pipelines.explore.support import RAIN, demo_with, editor_on

pytestmark = pytest.mark.usefixtures("home")
ZONE = "SIM-02"
ONE_FOLD = {"first_test_year": 2005, "refit_every": 0}


def holding(editor, **texts):
    for term, text in texts.items():
        editor.change(term.replace("first_", "phase-0-"), text, ZONE)
    return editor


@pytest.mark.parametrize("cleared", [{}, {"first_strike": "", "first_exit": ""}])
def test_run_gives_the_terms_that_the_page_shows(tmp_path, cleared):
    editor = editor_on(demo_with(tmp_path, backtest=ONE_FOLD), hidden=True)
    holding(editor, first_max_payout="", **cleared, premium_rate="8%", sum_insured="500")
    assert not editor.faults
    hidden = editor.trial
    editor.show_test_years()
    result = hedgerow.run(editor.save(), direct=True, store=False)
    sold, fold = result.contracts["cover-tuned-1"], result.fold_contracts["cover-tuned-1"][2005]
    assert (terms_by_zone(sold), terms_by_zone(fold)) == tuple(
        terms_by_zone(each.contract) for each in (editor.trial, hidden)
    )
    assert result.burn["payout"].tolist() == editor.trial.seasons["payout"].tolist()
    assert set(editor.trial.warnings) <= set(result.summary["designs"]["cover-tuned-1"]["warnings"])

    own = tally(editor.trial, ZONE)
    assert (own.sum_insured, own.rate) == (500, pytest.approx(0.079, abs=0.0011))
    assert own.rate == sold.zones[ZONE].price.premium / 500
    assert ("were moved" in views.figures_html(editor, ZONE)) == (not cleared)

    # The strike and exit that are shown give the payouts, by hand.
    _, (_, *shown) = terms_in_zone(editor.trial.contract, ZONE)
    strike, exit, most = (float(each.replace(",", "")) for each in shown)
    rain = editor.trial.panel["weather"].sel(zone=ZONE).to_numpy()[:, 0]
    paid = editor.trial.seasons.query("zone == @ZONE")["payout"]
    assert paid.tolist() == pytest.approx(most * ((strike - rain) / (strike - exit)).clip(0, 1))


def test_a_sum_insured_sets_the_maximum_aside_while_it_is_held(tmp_path):
    editor = editor_on(demo_with(tmp_path, design=[]))
    before = tally(editor.trial).sum_insured
    holding(editor, sum_insured="5000", premium_rate="0.08")
    assert tally(editor.trial).most == pytest.approx(5000)
    assert views.field_states(editor)["replaced"] == ["max_payout"]
    assert tally(holding(editor, premium_rate="", sum_insured="").trial).sum_insured == before


def test_what_cannot_be_met_says_what_could_and_is_not_saved(tmp_path):
    editor = holding(editor_on(demo_with(tmp_path, RAIN)), sum_insured="300", premium_rate="8")
    assert editor.faults == {"premium_rate": "This is a share. Write it as 8% or 0.08."}
    holding(editor, premium_rate="60%", max_frequency="10%")
    assert "could be met" in views.figures_html(editor, ZONE)
    with pytest.raises(hedgerow.InputError, match="Nothing was saved"):
        editor.save()


def test_a_sheet_keeps_its_programme(tmp_path):
    design = {"method": "sheet", "sum_insured": 400, "premium_rate": 0.08}
    editor = editor_on(demo_with(tmp_path, design=[design]), hidden=True)
    whole = tally(editor.trial)
    assert (whole.sum_insured, whole.rate) == (400, pytest.approx(0.078, abs=0.0021))
