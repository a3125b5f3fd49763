"""The examples run in a plain clone, by the commands that their README gives."""

import json
import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import hedgerow
from hedgerow.models.methods import ANALYSES, DESIGNS, PROBLEMS
from tests.support import ROOT, command

EXAMPLES = ROOT / "examples"
README = (EXAMPLES / "README.md").read_text(encoding="utf-8")
COMMANDS = dict(re.findall(r"^\| \[.*?\]\((\S+)\.toml\) .* `hedgerow (.*)` \|$", README, re.M))
TEXTS = {
    path.relative_to(EXAMPLES).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
    for path in sorted(EXAMPLES.rglob("*.toml"))
}
REAL = [name for name, text in TEXTS.items() if "../shared" in text]
SIMULATED = [name for name in TEXTS if name.startswith(("simulated/", "sheets/"))]
CHECKS = {}


def checks(*patterns):
    """Make a function the check of these examples. It gets a study's folder, or an answer."""

    def register(check):
        CHECKS.update({name: check for name in TEXTS if any(map(Path(name).match, patterns))})
        return check

    return register


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def designs_in(out):
    return read_json(out / "summary.json")["designs"]


def cuts_in(out):
    return {name: each["out_of_sample"]["cvar95_cut"] for name, each in designs_in(out).items()}


@checks("ready-losses", "loss-designs", "stations", "grid", "greenness")
def every_design_helps(out):
    assert {each["verdict"]["benefit"] for each in designs_in(out).values()} == {"helps"}


@checks("compare-designs")
def every_design_beats_the_baseline(out):
    cuts = cuts_in(out)
    assert 0 < cuts.pop("quantile-regression") < 0.25 < min(cuts.values())


@checks("weather-only")
def it_pays_in_the_poor_harvests_that_it_never_read(out):
    seasons = pd.read_csv(out / "burn.csv").merge(pd.read_csv("examples/simulated/data/losses.csv"))
    assert 0.1 < (seasons["payout"] > 0).mean() < 0.3
    assert seasons["payout"].corr(seasons["loss"]) > 0.6


@checks("programme")
def every_zone_has_the_programmes_terms(out):
    assert min(cuts_in(out).values()) > 0
    rates = pd.read_csv(out / "rates.csv")
    assert (rates["sum_insured"] == 50_000).all() and rates["rate"].between(0.077, 0.080001).all()


@checks("area-yield")
def revenue_cover_pays_more_than_yield_cover(out):
    every_design_helps(out)
    paid = {name: each["out_of_sample"]["payout"] for name, each in designs_in(out).items()}
    assert paid["revenue"] > paid["yield"] > 0


@checks("catastrophe")
def each_analysis_finds_cover(out):
    answers = {path.stem: read_json(path) for path in (out / "analyses").glob("*.json")}
    attached = [tranche["attachment_probability"] for tranche in answers["bond"]["tranches"]]
    assert attached == pytest.approx([1 / 10, 1 / 25], rel=0.02)
    assert answers["bundle"]["bundled"]["gain"] > answers["bundle"]["parametric"]["gain"] > 0
    assert answers["pool"]["reinsurance"] > 0
    assert answers["insurability"]["zones_buying_some"] == 6


@checks("regions")
def each_region_has_a_contract_in_force(out):
    for region, zone in {"south": "SIM-01", "north": "SIM-06"}.items():
        every_design_helps(out / "regions" / region)
        zones = hedgerow.contracts.load(f"simulated-regions/{region}/auto@promoted").zones
        assert len(zones) == 3 and zone in zones


@checks("climates")
def a_harsher_climate_costs_more(out):
    design = designs_in(out)["auto"]
    premiums = {name: each["premium"] for name, each in design["climates"].items()}
    assert design["in_sample"]["premium"] < premiums["mid-century"] < premiums["hot and dry"]


@checks("sheets/*")
def each_cover_pays_in_some_seasons_of_each_zone(out):
    (contract,) = (out / "contracts").glob("*.json")
    (weather,) = Path("examples/sheets/weather").glob(f"{out.name}.*")
    paid = hedgerow.settle(hedgerow.load_contract(contract), weather, covers=True)
    assert paid["payout"].tolist() == pd.read_csv(out / "burn.csv")["payout"].tolist()
    amounts = paid.set_index(["zone", "year"]).filter(regex="(?<!_index)$")
    shares = (amounts > 0).groupby("zone").mean()
    assert ((shares > 0) & (shares < 1)).all(axis=None), shares


@checks("bundle-prices")
def the_bundle_beats_cover_line_by_line(answer):
    assert answer["bundled"]["gain"] > answer["line_by_line"]["gain"] > 0
    assert len(answer["walk"]["months"]) == 108


@checks("bond-deals")
def the_fit_finds_the_spread_that_was_simulated(answer):
    assert answer["quote"]["spreads"]["linear"] == pytest.approx(0.03 + 2 * 0.02, rel=0.1)


@checks("liability")
def the_capital_pays_every_loss_above_the_deductible(answer):
    victims = {90_000: 50_000 * 0.05, 70_000: 500_000 * 0.002}
    assert 40_000 < answer["deductible"] < 70_000
    owed = sum(people * (loss - answer["deductible"]) for loss, people in victims.items())
    assert answer["capital"] == pytest.approx(1.3 * owed)


@checks("austria-large-today")
def the_budget_meets_every_loss(answer):
    assert (answer["exit"], answer["premium"]) == (None, 0)


@checks("austria-small-*", "austria-large-2050")
def the_layer_lowers_the_risk(answer):
    assert answer["objective"] < answer["uninsured"]
    assert answer["exit"] > answer["attachment"]


@pytest.mark.usefixtures("home")
@pytest.mark.parametrize("name", [name for name in TEXTS if name not in REAL])
def test_it_runs_in_a_plain_clone(name, tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "clone" / "examples")
    monkeypatch.chdir(tmp_path / "clone")
    words = COMMANDS[name].split()
    if words[0] == "solve":
        assert command(*words) == 0
        CHECKS[name](json.loads(capsys.readouterr().out))
    else:
        assert command(*words, "--workers", 1) == 0
        CHECKS[name](Path(words[-1]))


def test_the_data_is_what_the_script_makes(tmp_path):
    script = runpy.run_path(str(EXAMPLES / "simulate.py"))
    made = script["simulate"]()
    kept = [*EXAMPLES.glob("simulated/data/*"), *EXAMPLES.glob("sheets/weather/*")]
    assert {EXAMPLES / name for name in made} == set(kept)
    for name, content in made.items():
        ours, theirs = tmp_path / name, EXAMPLES / name
        script["write"](content, ours)
        if ours.suffix == ".geojson":
            assert read_json(ours) == read_json(theirs)
        else:
            assert_alike_but_for_the_last_digit(as_table(ours), as_table(theirs), name)


def as_table(path):
    if path.suffix == ".nc":
        return xr.load_dataset(path).to_dataframe().round(6).reset_index()
    return pd.read_csv(path)


def assert_alike_but_for_the_last_digit(ours, theirs, name):
    """Another platform may round a few values the other way."""
    assert list(ours) == list(theirs) and len(ours) == len(theirs), name
    for column, values in theirs.items():
        if pd.api.types.is_numeric_dtype(values):
            decimals = next(n for n in range(7) if values.round(n).equals(values))
            pd.testing.assert_series_equal(ours[column], values, rtol=0, atol=1.5 / 10**decimals)
            assert (ours[column] - values).abs().gt(0).mean() < 0.01, (name, column)
        else:
            assert ours[column].equals(values), (name, column)


def test_the_readme_lists_every_example_with_its_command():
    assert sorted(COMMANDS) == sorted(TEXTS)
    for name, line in COMMANDS.items():
        verb = "run" if "design" in tomllib.loads(TEXTS[name]) else "solve"
        assert line.split()[:2] == [verb, f"examples/{name}.toml"]
    for link in re.findall(r"\]\(([^)#]+)", README):
        assert (EXAMPLES / link).exists(), link


def test_the_simulated_examples_reach_every_method():
    files = [tomllib.loads(TEXTS[name]) for name in SIMULATED]
    used = {design["method"] for keys in files for design in keys.get("design", [keys])}
    assert used == {*DESIGNS, *ANALYSES, *PROBLEMS}


def test_each_example_says_where_its_data_is_from():
    opening = {name: re.match(r"(#.*\n)*", text)[0] for name, text in TEXTS.items()}
    assert len(REAL) <= 9 and "../shared" not in README
    assert [name for name in REAL if "http" not in opening[name]] == []
    assert [name for name in SIMULATED if not re.search("simulated|made up", opening[name])] == []
