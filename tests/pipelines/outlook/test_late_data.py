"""What is locked, or final, while some of a season's data may still come."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.models.contracts.contract import Settlement
from tests.pipelines.outlook.support import daily, sheet

EARLY = {"name": "early", "variable": "rain", "start": "07-01", "end": "07-10"}
EARLY |= {"strike": 50, "exit": 0, "max_payout": 500}
LATE = EARLY | {"name": "late", "start": "07-11", "end": "07-31", "strike": 105}
ONE = pd.DataFrame({"policy": ["p"], "zone": ["A"], "area": [1.0]})


def julys(zones=("A",), rain=4.0):
    frame = daily(zones, "2012-01-01", "2020-12-31", rain=rain)
    return frame[frame["date"].dt.month == 7]


def with_fallback(gauge):
    return [{"path": gauge, "fallback": False}, {"path": julys(rain=1.0), "fallback": True}]


def fallback_cover(**keys):
    terms = sheet(julys(), [EARLY], source=keys)
    (feed,) = terms.weather.sources
    sources = [feed, feed.model_copy(update={"fallback": True})]
    weather = terms.weather.model_copy(update={"sources": sources})
    return terms.model_copy(update={"weather": weather})


def by_fallback():
    return fallback_cover(), with_fallback


def by_station():
    def both(gauge):
        return pd.concat([gauge.assign(zone="near"), julys(["far"], 1.0)])

    return sheet(both(julys()), [EARLY], source={"stations": {"A": ["near", "far"]}}), both


def by_normal():
    return sheet(julys(rain=1.0), [EARLY], source={"fill": "normal"}), lambda gauge: gauge


@pytest.mark.parametrize("case", [by_fallback, by_station, by_normal])
def test_a_stand_in_is_expected_but_not_locked_until_the_season_is_final(case, caplog):
    terms, given = case()
    gappy = given(julys().query("not '2020-07-08' <= date <= '2020-07-10'"))
    in_time = hedgerow.outlook(terms, given(julys()), as_of="2020-07-20").iloc[0]
    assert in_time["locked"] == 100
    assert "stand in" not in caplog.text
    row = hedgerow.outlook(terms, gappy, as_of="2020-07-20").iloc[0]
    assert (row["locked"], row["expected"]) == (0, 190)
    assert "3 values in A stand in" in caplog.text
    last = hedgerow.outlook(terms, gappy, year=2020, as_of="2020-08-01").iloc[0]
    assert last["locked"] == hedgerow.settle(terms, gappy, year=2020)["payout"].item() == 190


@pytest.mark.parametrize(("day", "status"), [(10, "provisional"), (11, "final")])
def test_a_stand_in_is_locked_when_the_statement_is_final(day, status):
    terms, gappy = fallback_cover(correction_days=10), julys().query("date < '2020-07-08'")
    keys = {"year": 2020, "as_of": date(2020, 8, day), "policies": ONE}
    assert hedgerow.settle(terms, with_fallback(gappy), **keys)["status"].item() == status
    locked = hedgerow.outlook(terms, with_fallback(gappy), **keys)["locked"].item()
    assert locked == 190 * (status == "final")


def test_the_latest_month_of_scenes_locks_nothing():
    days = [f"{y}-{day}" for y in range(2012, 2021) for day in ("06-03", "06-24", "07-09", "08-05")]
    scenes = pd.DataFrame({"zone": "A", "date": pd.to_datetime(days), "ndvi": 0.3})
    june = {"variable": "ndvi", "end": "06-30", "strike": 0.5, "exit": 0.1, "max_payout": 100}
    terms = sheet(scenes, [june], "06-01", "08-31", {"scenes": True})
    early = hedgerow.outlook(terms, scenes.query("date < '2020-06-10'"), as_of="2020-07-02")
    assert (early["locked"].item(), early["expected"].item()) == (0, pytest.approx(50))
    assert hedgerow.outlook(terms, scenes, as_of="2020-08-02")["locked"].item() == pytest.approx(50)


def composites(length):
    frame = daily(["A"], "2012-01-01", "2020-12-31", ndvi=0.3)
    return frame[frame["date"].dt.day_of_year % length == 1]


GREEN = {"variable": "ndvi", "strike": 0.5, "exit": 0.1, "max_payout": 100}
WET = daily(["A"], "2012-01-01", "2020-12-31", rain=1.0)
DRY = {"variable": "rain", "strike": 100, "exit": 0, "max_payout": 100}
SOWING = {"variable": "rain", "start": "02-01", "end": "02-10", "at_least": 5}


@pytest.mark.parametrize(
    ("frame", "phase", "end", "keys", "last"),
    [
        (composites(16), GREEN, "03-31", {}, date(2020, 4, 5)),
        (composites(8), GREEN, "03-25", {}, date(2020, 3, 28)),
        (composites(16), GREEN | {"end": "02-29"}, "03-31", {}, date(2020, 3, 31)),
        (composites(16), GREEN, "03-10", {"source": {"scenes": True}}, date(2020, 3, 31)),
        (WET, DRY, "02-28", {}, date(2020, 2, 28)),
        (WET, DRY | {"per": "dekad"}, "02-28", {}, date(2020, 2, 29)),
        (WET, DRY | {"per": "month"}, "02-28", {}, date(2020, 2, 29)),
        (WET, DRY | {"from_sowing": [1, 3]}, "02-28", {"sowing": SOWING}, date(2020, 2, 29)),
    ],
)
def test_the_outlook_and_the_statement_wait_for_the_same_day(frame, phase, end, keys, last):
    terms = sheet(frame, [phase], "02-01", end, **keys)
    after = date.fromordinal(last.toordinal() + 1)
    then, later = (
        hedgerow.settle(terms, frame, year=2020, policies=ONE, as_of=day).iloc[0]
        for day in (last, after)
    )
    assert (then["status"], later["status"]) == ("provisional", "final")
    assert str(last) in then["note"]
    row = hedgerow.outlook(terms, frame, year=2020, as_of=after, policies=ONE).iloc[0]
    assert row["locked"] == float(later["amount"]) > 0


def two_zones(without):
    """July 2020 begins dry in B. Its later days were dry in A in 2013, and wet in other years."""
    frame = julys(["A", "B"], 6.0)
    dry = frame.eval("(zone == 'B' and date > '2020') or (zone == 'A' and '2013' < date < '2014')")
    frame = frame.assign(rain=np.where(dry, 0.0, frame["rain"]))
    policies = pd.DataFrame({"zone": ["A", "B"], "area": 1.0})
    terms, known = sheet(frame, [EARLY, LATE]), frame.query(f"not (zone == 'B' and {without})")
    return hedgerow.outlook(terms, known, as_of="2020-07-10", policies=policies).attrs["portfolio"]


def test_a_zone_without_members_counts_in_the_range_for_what_is_locked():
    whole = two_zones("date < '2019'")
    assert (whole["q05"], whole["expected"], whole["worst"]) == (500, 500 + 500 / 8, 1000)
    assert whole["chance"] == 1


def test_shared_members_that_miss_the_drought_give_no_range(caplog):
    whole = two_zones("date < '2015'")
    assert whole["expected"] == 500 + 500 / 8
    assert np.isnan([whole["worst"], whole["cvar90"]]).all()
    assert "no range" in caplog.text


@pytest.mark.parametrize(("decimals", "amount"), [(None, 100), (2, 99)])
def test_a_unit_is_owed_the_same_by_area_as_by_its_sum_insured(decimals, amount):
    terms = sheet(julys(), [EARLY])
    stated = {"A": terms.zones["A"].model_copy(update={"sum_insured": 900.0})}
    rule = Settlement(factor_decimals=decimals)
    terms = terms.model_copy(update={"zones": stated, "settlement": rule})
    book = pd.DataFrame({"zone": "A", "area": [1, None], "sum_insured": [None, 900]})
    keys = {"year": 2020, "policies": book}
    rows = hedgerow.settle(terms, julys(), **keys)
    assert rows["amount"].tolist() == [amount, amount]
    assert rows[["unit_sum_insured", "most_paid"]].iloc[0].tolist() == [900, 500]
    table = hedgerow.outlook(terms, julys(), as_of="2020-07-15", **keys)
    assert table[["locked", "expected", "worst"]].to_numpy().tolist() == [[amount] * 3] * 2
    assert table.attrs["portfolio"]["worst"] == 2 * amount
