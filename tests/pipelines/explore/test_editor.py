import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w

import hedgerow
from hedgerow.pipelines.explore.editor import TermEditor
from hedgerow.pipelines.explore.starts import starts
from hedgerow.presentation.explore import views
from hedgerow.presentation.explore.figures import premiums, tally
from hedgerow.presentation.report.atlas import Atlas
from tests.pipelines.explore.support import RAIN, demo_with, editor_on, example_in
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("home")
SHEETS = sorted(path.stem for path in (ROOT / "examples" / "sheets").glob("*.toml"))
ZONE = "SIM-02"
RANKED = {
    "name": "ranked",
    "variable": "rain_mm",
    "start": "07-01",
    "end": "08-31",
    "anomaly": "percent",
    "strike_percentile": 25,
    "exit_percentile": 0,
    "percentile_method": "linear",
    "max_payout": 100,
}
SHEET = {"method": "sheet"}
OPEN = {"name": "hot", "variable": "heat", "start": "07-01", "end": "07-31", "pays": "above"}


def prices(contract):
    return {zone: cover.price.premium for zone, cover in contract.zones.items()}


def assert_run_gives(trial, path, **options):
    result = hedgerow.run(path, **options)
    (contract,) = result.contracts.values()
    assert prices(contract) == prices(trial.contract)
    columns = ["zone", "year", "payout"]
    assert result.burn[columns].values.tolist() == trial.seasons[columns].values.tolist()
    assert trial.seasons["payout"].any()
    return result


def saved_design(path):
    (design,) = tomllib.loads(path.read_text(encoding="utf-8"))["design"]
    return design


@pytest.mark.parametrize("name", SHEETS)
def test_a_printed_sheet_keeps_all_that_was_not_changed(tmp_path, name):
    path = example_in(tmp_path, name)
    editor, written = editor_on(path), saved_design(path)
    zone = editor.loaded.zones[-1]
    for term in (term for group in editor.groups for term in group.terms):
        editor.change(term.id, editor.terms.text(term, zone), zone)
        assert not editor.faults
    assert saved_design(editor.save()) == written | {"name": f"{written['name']}-tuned-1"}

    editor.change("phase-0-max_payout", "400", zone)
    before = written["phase"][0]["max_payout"]
    written["phase"][0]["max_payout"] = before | {zone: 400} if isinstance(before, dict) else 400
    if editor.faults:  # The first slope alone pays more than that.
        editor.change("phase-0-tick", "10", zone)
        written["phase"][0]["tick"] = 10
    saved = editor.save()
    assert saved_design(saved) == written | {"name": f"{written['name']}-tuned-2"}
    assert_run_gives(editor.trial, saved)


def test_figures_follow_the_terms_as_worked_by_hand(tmp_path):
    weather = {"path": "weather.csv", "remove_drift": False}
    editor = editor_on(demo_with(tmp_path, weather=weather))
    editor.change("phase-0-end", "08-31", ZONE)
    editor.change("phase-0-strike", "250", ZONE)

    rows = pd.read_csv(tmp_path / "weather.csv").query("zone == @ZONE and 6 <= month <= 8")
    paid = 300 * ((250 - rows.groupby("year")["rain_mm"].sum()) / 170).clip(0, 1)
    yields = pd.read_csv(tmp_path / "yields.csv").query("zone == @ZONE").set_index("year")["yield"]
    shortfall = np.polyval(np.polyfit(yields.index, yields, 1), yields.index) - yields
    worst = shortfall.nlargest(10).index.sort_values()
    found = tally(editor.trial, ZONE)
    assert found.premium == pytest.approx(1.2 * paid.mean())
    assert found.burn_cost == pytest.approx(paid.mean())
    assert (found.seasons, found.paid, found.bad) == (50, (paid > 0).sum(), 10)
    assert found.missed == [year for year in worst if paid[year] == 0] != []
    assert found.false_alarms == (paid.drop(worst) > 0).sum()


def test_run_gives_the_page_with_the_test_years_shown_and_hidden(tmp_path):
    pricing = {"loading": 0.1, "capital_cost": 0.05, "credibility": "estimated", "expenses": 0.1}
    backtest = {"first_test_year": 2005, "refit_every": 10}
    editor = editor_on(
        demo_with(tmp_path, RAIN, RANKED, OPEN, pricing=pricing, backtest=backtest), True
    )
    editor.change("phase-0-start", "05-01", ZONE)
    editor.change("phase-0-strike", "240.5", ZONE, "zone")
    editor.change("phase-2-end", "08-31", ZONE)
    hidden = editor.trial
    editor.show_test_years()
    result = assert_run_gives(editor.trial, editor.save())
    assert prices(result.fold_contracts["cover-tuned-1"][2005]) == prices(hidden.contract)


@pytest.mark.parametrize("designs", [None, [], [SHEET]], ids=["written", "starter", "sheet"])
def test_hidden_years_move_nothing_on_the_page(tmp_path, designs):
    def pages(folder, spoil):
        changes = {} if designs is None else {"design": designs}
        path = demo_with(folder, RAIN, RANKED, OPEN, **changes)
        for file in ("weather.csv", "yields.csv", "prices.csv") * spoil:
            table = pd.read_csv(folder / file)
            values = table.columns.difference(["zone", "year", "month"])
            table.loc[table["year"] >= 2000, values] *= 0.8
            table.to_csv(folder / file, index=False)
        editor = editor_on(path, hidden=True)
        atlas = Atlas.of(editor.loaded.inputs.panel)
        for step in (editor.restart, editor.show_test_years):
            step()
            parts = views.figures_html(editor, ZONE), views.seasons_html(editor, ZONE)
            yield *parts, views.terms_html(editor, "", ZONE), views.map_html(editor, atlas, ZONE)

    true, spoilt = pages(tmp_path / "true", False), pages(tmp_path / "spoilt", True)
    assert [a == b for a, b in zip(true, spoilt, strict=True)] == [True, False]


@pytest.fixture(scope="module")
def shared_editor(tmp_path_factory):
    return editor_on(demo_with(tmp_path_factory.mktemp("editor")))


@pytest.fixture
def editor(shared_editor):
    shared_editor.restart()
    return shared_editor


@pytest.mark.parametrize(
    ("term", "text", "words"),
    [
        ("strike", "60", "pays below its strike"),
        ("exit", "160", "pays below its strike"),
        ("strike", "8%", "not a number"),
        ("strike", "1,200", "not a number"),
        ("strike", "nan", "Give a number"),
        ("strike", "1e300", "Give a number"),
        ("max_payout", "-5", "greater than 0"),
        ("start", "06-31", "not a month and day"),
        ("start", "04-01", "season"),
        ("start", "08-01", "ends before it starts"),
        ("end", "07-15", "month"),
    ],
)
def test_an_impossible_term_is_named_and_changes_nothing(editor, term, text, words):
    before = editor.trial
    editor.change(f"phase-0-{term}", text, ZONE)
    assert list(editor.faults) == [f"phase-0-{term}"]
    assert words in editor.faults[f"phase-0-{term}"]
    assert editor.trial is before
    with pytest.raises(hedgerow.InputError, match="Nothing was saved"):
        editor.save()


def test_a_number_for_one_zone_is_told_its_range(editor):
    editor.change("phase-0-max_payout", "-5", ZONE, "zone")
    fault = "This is -5. It should be greater than or equal to 0."
    assert editor.faults == {"phase-0-max_payout": fault}
    editor.change("phase-0-max_payout", "0", ZONE, "zone")
    assert not editor.faults


def test_a_study_without_weather_is_refused(tmp_path):
    path = demo_with(tmp_path, design=[{"method": "area-yield"}])
    keys = tomllib.loads(path.read_text())
    del keys["weather"]
    path.write_text(tomli_w.dumps(keys))
    with pytest.raises(hedgerow.InputError, match=r"has no weather.*Add \[weather\]"):
        editor_on(path)


def test_a_change_waits_for_the_one_that_makes_it_possible(editor):
    editor.change("phase-0-strike", "70", ZONE)
    editor.change("phase-0-max_payout", "200", ZONE)
    assert list(editor.faults) == ["phase-0-strike"]
    editor.change("phase-0-exit", "20", ZONE)
    assert not editor.faults
    assert editor.terms.keys["phase"] == [RAIN | {"strike": 70, "exit": 20, "max_payout": 200}]


def test_a_number_changes_in_the_zones_that_are_asked_for(editor):
    before = premiums(editor.trial)
    editor.change("phase-0-strike", "180", ZONE, "zone")
    editor.change("phase-0-strike", "190", "SIM-05", "shared")
    assert before.index[premiums(editor.trial) != before].tolist() == [ZONE, "SIM-05"]
    editor.change("phase-0-strike", "160", ZONE, "all")
    assert editor.terms.keys["phase"] == [RAIN]


def test_saving_overwrites_nothing(tmp_path):
    path = demo_with(tmp_path, schedule={"cron": "0 6 1 3 *"})
    (tmp_path / "study-tuned-1.toml").write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()}
    editor = editor_on(path, hidden=True)
    first = editor.save()
    editor.show_test_years()
    second = editor.save()
    assert (first.name, second.name) == ("study-tuned-2.toml", "study-tuned-3.toml")
    assert {file: file.read_bytes() for file in before} == before
    assert "from 2000 on hidden" in first.read_text()
    assert "saw_test_years" not in first.read_text()
    assert saved_design(second)["saw_test_years"]
    assert "schedule" not in first.read_text()


def test_a_study_with_no_term_sheet_gets_one_that_pays_in_a_fifth_of_seasons(tmp_path):
    editor = editor_on(demo_with(tmp_path, design=[{"method": "quantile-regression"}]))
    whole = tally(editor.trial)
    assert whole.paid / whole.seasons == pytest.approx(0.2, abs=0.02)
    assert len(whole.missed) < 0.6 * whole.bad
    assert_run_gives(editor.trial, editor.save())


def test_a_fitted_sheet_starts_from_the_terms_that_run_writes(tmp_path):
    backtest = {"first_test_year": 2005, "refit_every": 0}
    path = demo_with(tmp_path, design=[SHEET], backtest=backtest)
    result = hedgerow.run(path, tmp_path / "out")
    editor = editor_on(path, hidden=True)
    assert not editor.loaded.why_marked(editor.terms.keys)
    editor.show_test_years()
    tested = editor.trial.seasons.query("year >= 2005")
    assert tested["payout"].tolist() == pytest.approx(result.backtest["payout"].tolist())
    editor.restart()
    written = saved_design(tmp_path / "out" / "contracts" / "sheet.toml")
    assert written["saw_test_years"]
    assert editor.loaded.design(editor.terms.keys) == editor.loaded.design(written)
    assert editor.trial.seasons["payout"].tolist() == pytest.approx(result.burn["payout"].tolist())
    editor.change("phase-0-max_payout", "55", ZONE)
    assert_run_gives(editor.trial, editor.save())


def test_a_sheet_that_offers_no_cover_gives_way_to_a_starter(tmp_path):
    editor = editor_on(demo_with(tmp_path, design=[SHEET], pricing={"loading": 50}))
    assert "finds no cover" in editor.start.origin
    assert tally(editor.trial).paid


def test_one_region_is_explored_as_it_is_run(tmp_path):
    path = demo_with(tmp_path, regions={"by": "side", "path": "sides.csv"})
    zones = [f"SIM-{k:02d}" for k in range(1, 13)]
    pd.DataFrame({"zone": zones, "side": ["east", "west"] * 6}).to_csv(tmp_path / "sides.csv")
    with pytest.raises(hedgerow.InputError, match="--region"):
        editor_on(path)
    editor = editor_on(path, region="west")
    editor.change("phase-0-strike", "180", ZONE, "zone")
    assert editor.loaded.zones == zones[1::2]
    assert_run_gives(editor.trial, editor.save(), region="west")


def test_leaving_out_each_year_in_turn_still_hides_the_last_ones(tmp_path):
    editor = editor_on(demo_with(tmp_path, backtest={"validation": "leave-years-out"}), hidden=True)
    assert editor.trial.seasons["year"].max() == 2004
    assert "will flatter" in views.caution_html(editor)
    assert saved_design(editor.save())["saw_test_years"]


def test_a_record_too_short_to_split_hides_nothing(tmp_path):
    backtest = {"validation": "leave-years-out", "min_years": 50}
    editor = editor_on(demo_with(tmp_path, backtest=backtest), hidden=True)
    assert editor.trial.seasons["year"].nunique() == 50
    assert "No test years" in views.caution_html(editor)
    assert saved_design(editor.save())["saw_test_years"]


def test_the_mark_outlasts_a_new_start_a_new_page_and_a_new_load(tmp_path):
    editor = editor_on(demo_with(tmp_path), hidden=True)
    editor.show_test_years()
    editor.restart()
    reloaded = TermEditor(editor.loaded, starts(editor.loaded)["cover"], hidden=True)
    assert not reloaded.hidden
    later = editor_on(reloaded.save(), hidden=True)
    assert "start from have that mark" in views.caution_html(later)
    assert saved_design(later.save())["saw_test_years"]


def test_terms_whose_own_backtest_starts_in_the_years_shown_are_marked(tmp_path):
    path = demo_with(tmp_path, backtest={"refit_every": 0})
    weather = pd.read_csv(tmp_path / "weather.csv")
    weather.loc[weather["year"] > 2014, "rain_mm"] = np.nan
    weather.to_csv(tmp_path / "weather.csv", index=False)
    editor = editor_on(path, hidden=True)
    result = hedgerow.run(editor.save())
    assert result.backtest["year"].min() <= editor.trial.seasons["year"].max()
    assert result.contracts["cover-tuned-1"].saw_test_years
