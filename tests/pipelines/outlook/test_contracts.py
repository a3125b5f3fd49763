"""Every kind of contract, through the command, to its page."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.data.study.operations import OutlookSchedule
from hedgerow.data.study.study_file import StudyFile
from hedgerow.jobs.outlook_refresh import refresh_outlooks
from hedgerow.models.weather.agronomy.variables import Soil
from hedgerow.models.weather.feeds import Cells
from hedgerow.models.weather.periods import ONE_DAY
from tests.pipelines.outlook.support import daily, sheet
from tests.support import ROOT, command, read_csv

RELEASED = ROOT / "tests" / "released"


def assert_runs_from_burn_to_payout(contract, weather, year, middle):
    paid = hedgerow.settle(contract, weather)
    burn = paid[paid["year"] < year].groupby("zone")["payout"].mean()
    season = contract.weather.season
    first, stop = season.dates(year, season.start, season.end)
    eve = first - ONE_DAY
    before, during, after = (
        hedgerow.outlook(contract, weather, year=year, as_of=str(day), drift=day != eve)
        for day in (eve, first + middle * ONE_DAY, stop - ONE_DAY)
    )
    assert before["expected"].tolist() == pytest.approx(burn[before["zone"]].tolist())
    final = paid[paid["year"] == year]["payout"].tolist()
    assert after["locked"].tolist() == after["expected"].tolist() == final
    assert (during["locked"] <= np.minimum(final, during["q05"])).all()


@pytest.mark.parametrize("folder", ["format-1", "dfca7fc"])
@pytest.mark.parametrize("name", ["auto", "pca", "phases", "spatial", "reinsurance"])
def test_released_contracts(folder, name):
    contract = hedgerow.load_contract(RELEASED / folder / f"{name}.json.gz")
    assert_runs_from_burn_to_payout(contract, RELEASED / folder / "weather.csv", 2024, 80)


@pytest.mark.parametrize("study", sorted(ROOT.glob("examples/sheets/*.toml")), ids=lambda p: p.stem)
def test_published_sheets(study):
    (contract,) = hedgerow.run(study, store=False).contracts.values()
    weather = StudyFile.load(study).study().weather[0].path
    whole = hedgerow.settle(contract, weather).groupby("year").size() == len(contract.zones)
    assert_runs_from_burn_to_payout(contract, weather, int(whole[whole].index[-1]), 50)


def with_neighbours():
    contract = hedgerow.load_contract(RELEASED / "dfca7fc" / "spatial.json.gz")
    assert any(cover.neighbours for cover in contract.zones.values())
    return contract, read_csv(RELEASED / "dfca7fc" / "weather.csv")


def with_soil():
    """All twelve months, so that the soil can be started before the season."""
    months = daily(["A", "B"], "2010-01-01", "2024-12-31").query("date.dt.day == 1")
    rng, dates = np.random.default_rng(0), months.pop("date").dt
    frame = months.assign(year=dates.year, month=dates.month, et0=70.0)
    frame["rain_mm"] = rng.gamma(2, 30, len(frame)).round()
    phase = {"name": "dry", "variable": "soil_water", "strike": 140, "exit": 0, "max_payout": 100}
    contract = sheet(frame, [phase], "05-01", "09-30", {"totals": ["rain_mm", "et0"]})
    derived = {
        name: each.model_copy(update={"recharge_months": 6}) if isinstance(each, Soil) else each
        for name, each in contract.weather.derived.items()
    }
    assert derived["soil_water"].recharge_months == 6
    spec = contract.weather.model_copy(update={"derived": derived})
    return contract.model_copy(update={"weather": spec}), frame


@pytest.mark.parametrize("case", [with_neighbours, with_soil])
def test_what_links_zones_and_months_carries_over_the_join(case):
    contract, weather = case()
    known, paid = weather.query("year < 2024 or month <= 6"), []
    for year in hedgerow.settle(contract, known)["year"].unique():
        rest = weather[(weather["year"] == year) & (weather["month"] > 6)].assign(year=2024)
        paid.append(hedgerow.settle(contract, pd.concat([known, rest]), year=2024)["payout"])
    table = hedgerow.outlook(contract, weather, year=2024, as_of="2024-07-30", drift=False)
    assert table["expected"].tolist() == pytest.approx(np.mean(paid, axis=0).tolist())
    assert table["expected"].any()
    assert set(table["observed_to"]) == {"2024-06-30"}
    assert_runs_from_burn_to_payout(contract, weather, 2024, 100)


def test_a_dry_spell_runs_on_over_the_join_and_locks_what_it_has_earned():
    rain = np.random.default_rng(0).choice([0.0, 9.0], 5479, p=[0.85, 0.15])
    frame = daily(["A"], "2010-01-01", "2024-12-31").assign(rain_mm=rain)
    frame.loc[frame["date"].between("2024-06-20", "2024-07-10"), "rain_mm"] = 0.0
    phase = {"variable": "dry_days", "start": "07-01", "pays": "above", "strike": 4, "exit": 31}
    contract = sheet(frame, [phase | {"name": "dry", "max_payout": 27}], "06-01", "07-31")
    known, paid = frame[frame["date"] <= "2024-07-10"], []
    for year in range(2010, 2024):
        rest = frame[frame["date"].between(f"{year}-07-11", f"{year}-07-31")]
        rest = rest.assign(date=rest["date"] + pd.DateOffset(years=2024 - year))
        paid += hedgerow.settle(contract, pd.concat([known, rest]), year=2024)["payout"].tolist()
    (row,) = hedgerow.outlook(contract, frame, as_of="2024-07-10", drift=False).itertuples()
    assert (row.locked, row.expected) == pytest.approx((10 - 4, np.mean(paid)))
    assert_runs_from_burn_to_payout(contract, frame, 2024, 45)


def test_a_contract_on_measured_loss_is_refused(tmp_path, capsys):
    files = (RELEASED / "format-1" / name for name in ("area-yield.json.gz", "weather.csv"))
    assert command("outlook", *files, "--out", tmp_path / "x.csv") == 2
    assert "pays on measured loss" in capsys.readouterr().err


def test_the_page_keeps_text_as_text_and_maps_a_grid_s_cells(tmp_path):
    zones = ["<script>a</script>", "=B1"]
    frame = daily(zones, "2012-07-01", "2020-07-31", rain=lambda rows: rows["date"].dt.year % 4)
    phase = {"variable": "rain", "strike": 70, "exit": 0, "max_payout": 10}
    contract = sheet(frame, [phase | {"name": "dry"}])
    cells = Cells(size=(1, 1), runs=dict(zip(zones, ["10 5 2 0.5", "10 6 1 1"], strict=True)))
    feeds = [contract.weather.sources[0].model_copy(update={"cells": cells})]
    on_grid = {"weather": contract.weather.model_copy(update={"sources": feeds})}
    for terms, outlines in ((contract, 0), (contract.model_copy(update=on_grid), 2)):
        hedgerow.outlook(terms, frame, as_of=date(2020, 7, 12), out=tmp_path / "now.csv")
        page = (tmp_path / "now.html").read_text("utf-8")
        assert "&lt;script&gt;a" in page
        assert not re.search(r"<script|https?:|\bnan\b", page)
        assert (page.count("<path id="), "<polygon" in page) == (outlines, True)
        assert "'=B1" in (tmp_path / "now.csv").read_text()


def test_the_command_and_a_scheduled_refresh_write_the_same(demo, home, tmp_path, capsys):
    demo.write_text(demo.read_text().replace("every = 5", "every = 0"))
    hedgerow.run(demo, tmp_path / "run")
    hedgerow.contracts.promote("cvar")
    policies, out = ROOT / "examples" / "policies.csv", tmp_path / "now.csv"
    files = tmp_path / "run/contracts/cvar.json", demo.parent / "weather.csv"
    options = "--as-of", "2024-08-09", "--policies", policies
    options += "--zones", demo.parent / "zones.geojson", "--out", out
    assert command("outlook", *files, *options) == 0
    assert "observed up to 2024-07-31" in capsys.readouterr().out
    reserve = read_csv(tmp_path / "now-portfolio.csv")["expected"][0]
    assert reserve == pytest.approx(read_csv(out)["expected"].sum())

    keys = OutlookSchedule(cron="0 6 * * *", policies=str(policies))
    refresh_outlooks(StudyFile.load(demo), keys, tmp_path, date(2024, 8, 9))
    written = sorted(path.name for path in (tmp_path / "outlook").iterdir())
    assert written == ["cvar-2024-portfolio.csv", "cvar-2024.csv", "cvar-2024.html"]
    for kind in ("csv", "html"):
        ours = (tmp_path / f"outlook/cvar-2024.{kind}").read_text("utf-8")
        assert ours == (tmp_path / f"now.{kind}").read_text("utf-8")
    assert command("outlook", *files, "--out", files[1]) == 2
