import json
import re
import subprocess
import sys

import pandas as pd
import pytest

import hedgerow
from tests.support import command, read_csv


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    assert command("demo", "--direct", "--out", out) == 0
    return out


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "hedgerow", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "settle" in done.stdout
    assert not re.search(r"\b(numpy|pandas|pydantic|prefect|cvxpy)\b", done.stderr)


def test_every_public_name_exists():
    assert all(getattr(hedgerow, name) for name in hedgerow.__all__)


def test_the_demo_is_labelled_and_helps(ran):
    summary = json.loads((ran / "summary.json").read_text())
    assert "Simulated" in (ran / "report.html").read_text(encoding="utf-8")
    assert summary["designs"]["cvar"]["out_of_sample"]["cvar95_cut"] > 0.1


def test_the_demo_never_overwrites_edited_inputs(demo, capsys):
    demo.write_text("name = 'mine'")
    assert command("demo", "--direct", "--out", demo.parents[1]) == 2
    assert demo.read_text() == "name = 'mine'"


def test_the_template_runs_once_its_files_exist(demo, capsys):
    assert command("init", demo.parent) == 2
    demo.unlink()
    assert command("init", demo.parent) == 0
    assert command("run", demo, "--direct", "--out", demo.parent / "out") == 0
    assert re.search(r"cvar +12 of 12", capsys.readouterr().out)


def edit(path, pattern, replacement, count=1):
    text, found = re.subn(
        pattern, replacement, path.read_text("utf-8"), count=count, flags=re.MULTILINE
    )
    assert found
    path.write_text(text, "utf-8")


def test_check_reports_what_is_dropped_and_suspect(demo, capsys):
    edit(demo.parent / "weather.csv", r"^SIM-03,.*\n", "", count=0)
    edit(demo.parent / "yields.csv", r"^SIM-01,1980,.*", "SIM-01,1980,540")
    assert command("check", demo) == 0
    said = capsys.readouterr().out
    assert "dropped 1 zones with no weather: SIM-03" in said
    assert "540 for zone SIM-01 in 1980" in said


@pytest.mark.parametrize(
    ("pattern", "replacement", "status", "message"),
    [
        ("05-01", "04-01", 0, "rain_mm_m04, tmax_c_m04 have values in fewer than 10 years"),
        ("loading = 0.2", "loading = 20", 0, "the loading is 2000%"),
        ("components = 5", 'index = "rain_m07"', 2, "Did you mean 'rain_mm_m07'"),
    ],
)
def test_check_queries_slips_in_the_study(demo, capsys, pattern, replacement, status, message):
    edit(demo, pattern, replacement)
    assert command("check", demo) == status
    said = "".join(capsys.readouterr())
    assert message in said
    assert "not fitted on" not in said


def test_check_finds_old_prices_and_rain_that_changes_its_unit(demo, capsys):
    edit(demo.parent / "prices.csv", "^20.*\n", "", count=0)
    weather = pd.read_csv(demo.parent / "weather.csv")
    weather.loc[(weather["zone"] == "SIM-04") & (weather["year"] >= 2000), "rain_mm"] /= 25.4
    weather.to_csv(demo.parent / "weather.csv", index=False)
    assert command("check", demo) == 0
    said = capsys.readouterr().out
    assert "it ends in 1999, but the yields in 2024" in said
    assert said.count("breaks in 1 of the zones, such as SIM-04 in 2000") == 5


FAULTS = [
    ("study.toml", "yields.csv", "yield.csv", "yield.csv: there is no such file. Did you mean"),
    ("study.toml", "loading", "loadng", "in pricing, unknown key 'loadng'. Did you mean 'loading'"),
    ("study.toml", "^level", "levle", "number 2 ('cvar'): unknown key 'levle'. Did you mean"),
    ("study.toml", "level = 0.9", "level = 90", "level is 90. It should be less than 1"),
    ("study.toml", "loading = 0.2", "loading = true", "loading is not a switch"),
    ("study.toml", "cvar-lp", "cvar_lp", "Did you mean 'cvar-lp'"),
    ("study.toml", '"cvar"', '"../cvar"', "cannot name a file"),
    ("study.toml", '"cvar"', '"Baseline"', "two designs are named"),
    ("study.toml", "seed = 0", "seed = ", "not valid TOML"),
    ("study.toml", "loading = 0.2", "loading = 20%", "Write a share as a fraction"),
    ("study.toml", "loading = 0.2", "loading = 0,2", "Write numbers with a decimal point"),
    ("study.toml", r"\[\[design\]\]", "[design]", "Start each design with [[design]]"),
    ("study.toml", '"yields.csv"', r'"data\\yields.csv"', "Write paths with /"),
    ("study.toml", "^trend", 'columns = { zone = "area" }\ntrend', 'write area = "zone"'),
    ("study.toml", "05-01", "13-01", "'13-01' is not a month and day"),
    ("study.toml", "05-01", "05-15", "splits a month"),
    ("study.toml", "= 2000", "= 1979", "too few years"),
    ("study.toml", "= 2000", "= 2030", "the last year with both a loss and weather is 2024"),
    ("study.toml", "^level", "max_risk = 1\nlevel", "max_risk is 1, which is infeasible"),
    ("study.toml", "components = 5", "components = 50", "Set components to 10 or fewer"),
    ("study.toml", 'geojson"', 'geojson"\nid = "zne"', "no property 'zne'"),
    ("yields.csv", "yield$", "harvest", "yields.csv: there is no column 'yield'"),
    ("study.toml", '"cvar-lp"', '"liability"', "Give it to `hedgerow solve`"),
    ("yields.csv", "SIM-02", "sim 01", "'SIM-01' and 'sim 01' count as one zone"),
    ("yields.csv", "SIM-01,1977,.*", "SIM-01,1977,9.97e36", "looks like a code"),
    ("yields.csv", "^zone", "district", 'columns = { zone = "its heading" }'),
    ("yields.csv", "SIM-01,1975", "SIM-01,1974/75", "Write the one that names the season"),
    ("yields.csv", "SIM-01,1976", "SIM-01,1975", "lines 2 and 3: duplicate rows for zone SIM-01"),
    ("yields.csv", "SIM-01,1977,.*", "SIM-01,1977,poor", "line 4: yield is 'poor'"),
    ("yields.csv", "SIM-01,1977,.*", "SIM-01,1977,-3", "never negative"),
    ("prices.csv", "^19.*\n", "", "no real price is known before the season of 2000"),
    ("weather.csv", "SIM", "X", "none of its zones (X-01"),
    ("zones.geojson", "SIM", "X", "none of its zones (X-01"),
    ("zones.geojson", "features", "{", "no shapes can be read"),
]


@pytest.mark.parametrize(("file", "pattern", "replacement", "message"), FAULTS)
def test_bad_input_is_named_and_loses_nothing(demo, capsys, file, pattern, replacement, message):
    out = demo.parent / "out"
    out.mkdir()
    (out / "backtest.csv").write_text("earlier")
    edit(demo.parent / file, pattern, replacement, count=0)
    assert command("run", demo, "--direct", "--out", out) == 2
    said = capsys.readouterr()
    assert message in said.err
    assert not said.out
    assert [path.read_text() for path in out.iterdir()] == ["earlier"]


def test_settle_pays_complete_seasons_only(ran, demo, capsys):
    contract, weather = ran / "contracts/cvar.json", demo.parent / "weather.csv"
    out = demo.parent / "paid.csv"
    edit(weather, r"^.*,2024,9,.*\n", "", count=0)
    assert command("settle", contract, weather, "--out", out) == 0
    burn = read_csv(ran / "burn.csv").query("design == 'cvar' and year < 2024")
    assert read_csv(out)["payout"].tolist() == burn["payout"].tolist()
    assert "12 incomplete seasons are not settled" in capsys.readouterr().err

    earlier = out.read_text()
    assert command("settle", contract, weather, "--year", 2024, "--out", out) == 2
    assert "in 2024 lacks rain_mm_m09" in capsys.readouterr().err
    assert command("settle", contract, weather, "--out", weather) == 2
    edit(weather, "rain_mm", "rain_in")
    assert command("settle", contract, weather, "--out", out) == 2
    assert "no column rain_mm" in capsys.readouterr().err
    assert out.read_text() == earlier


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        ('"format_version": 3', '"format_version": 4', "Upgrade Hedgerow"),
        ('"strike"', '"strike', "not valid JSON"),
        ("hedgerow-contract", "other", "not a Hedgerow contract"),
        ('"tick": ', '"tick": -', "tick is -"),
    ],
)
def test_a_damaged_contract_is_refused(ran, tmp_path, pattern, replacement, message):
    contract = tmp_path / "contract.json"
    contract.write_text((ran / "contracts/cvar.json").read_text().replace(pattern, replacement))
    with pytest.raises(hedgerow.InputError, match=message):
        hedgerow.load_contract(contract)


def test_settle_names_its_users_slips(ran, demo, capsys):
    contract, weather = ran / "contracts/cvar.json", demo.parent / "weather.csv"
    out = demo.parent / "paid.csv"
    assert command("settle", contract.with_suffix(".xlsx"), weather, "--out", out) == 2
    assert command("settle", contract, weather, "--out", out.with_suffix(".xlsx")) == 2
    edit(weather, "SIM-03", "SYM-03", count=0)
    assert command("settle", contract, weather, "--out", out) == 0
    said = capsys.readouterr().err
    for part in ("this is a workbook", "End it in .csv", "If SYM-03 means one of them"):
        assert part in said
    assert "far outside" not in said
    with pytest.raises(hedgerow.InputError, match="year is '2024'"):
        hedgerow.settle(contract, weather, year="2024")


def test_unlikely_weather_is_paid_but_queried(ran, caplog):
    weather = pd.read_csv(ran / "inputs/weather.csv")
    slipped = (weather["year"] == 2023) & (weather["zone"] == "SIM-02")
    weather.loc[slipped, "tmax_c"] += 22
    book = pd.DataFrame({"zone": ["SIM-01", "SIM-02"], "area": 1, "year": 2023})
    rows = hedgerow.settle(ran / "contracts/cvar.json", weather, policies=book)
    assert rows.query("suspect != ''")[["zone", "year"]].values.tolist() == [["SIM-02", 2023]]
    assert "In zone SIM-02 in 2023, tmax_c_m05 is" in caplog.text


def test_solve_prints_a_line_for_each_good_problem(tmp_path, capsys):
    (tmp_path / "s.csv").write_text("loss,index,weight\n0,10,3\n1,20,1\n")
    problem = 'method = "cvar-lp"\nscenarios = "s.csv"\nlevel = 0.75\nloading = 0.2\n'
    (tmp_path / "good.toml").write_text(problem)
    (tmp_path / "bad.toml").write_text(problem + "levle = 1")
    assert command("solve", tmp_path / "bad.toml", tmp_path / "good.toml") == 2
    answer = json.loads(capsys.readouterr().out)
    # The index is perfect, so the whole loss is covered, at 1.2 x its chance of a quarter.
    assert (answer["objective"], answer["premium"]) == pytest.approx((0.3, 0.3))
    assert answer["zones"]["all"]["strike"] == pytest.approx(10)
