"""`check` refuses a term sheet that contradicts itself, and says why."""

import pandas as pd
import pytest

import hedgerow
from tests.pipelines.sheet_support import CROP, YEARS, ZONES, between, by_zone, study, weather

RAIN = {"variable": "rain", "strike": 50, "exit": 10, "max_payout": 100}
HEAT = {"variable": "tmax", "statistic": "degree-days-above", "strike": 5, "exit": 9}
HEAT |= {"max_payout": 100}
RUN = {"statistic": "longest-run", "strike": 3, "exit": 9, "max_payout": 100}
SOWING = {"sowing": between("11-01", "12-31", variable="rain", at_least=20)}
OVERLAPPING = [between("11-01", "11-20", threshold=30), between("11-20", "11-30", threshold=31)]
MONTHS = [RAIN | between("11-01", "12-05"), RAIN | between("12-01", "12-31")]
RANKED = {"variable": "rain", "strike_percentile": 20, "max_payout": 1}


def check(phases, **design):
    phases = phases if isinstance(phases, list) else [phases]
    frame = weather()[weather()["date"] < "2014-06-01"]
    return hedgerow.check(study([{"method": "phases", "phase": phases} | design], frame))


@pytest.mark.parametrize(
    ("phases", "design", "reason"),
    [
        (HEAT | {"periods": OVERLAPPING}, {}, "overlap: 11-01 to 11-20, and 11-20 to 11-30"),
        (
            HEAT | {"periods": [OVERLAPPING[0], between("12-01", "12-09")]},
            {},
            "each of its periods",
        ),
        (RAIN | {"periods": [between("12-20", "12-01")]}, {}, "not inside the season"),
        (RAIN | {"periods": [between("11-01", "11-09")], "end": "12-01"}, {}, "only one of"),
        (RAIN | {"pays": "above"}, {}, "pays above its strike, but strike, exit are 50, 10"),
        (RAIN | {"exit": by_zone(10, 60), "pays": "below"}, {}, "50, 60 in zone South"),
        (RAIN | {"second_strike": 60, "tick": 1}, {}, "are 50, 60, 10"),
        (RAIN | {"second_strike": 20, "tick": 5}, {}, "leaves nothing"),
        (RAIN | {"tick": {"North": 2.5}}, {}, "no tick for South"),
        (RAIN, {"max_payout": {"North": 9}}, "no max_payout for South"),
        (HEAT | {"threshold": {"north": 30, "South": 30}}, {}, "no threshold for North"),
        (RAIN | {"min_payout": 101}, {}, "min_payout of 101, but pays at most 100"),
        (RAIN | {"franchise": 20}, {}, "franchise is 20.*less than 1"),
        (RAIN, {"franchise": 0.1}, "Give its max_payout"),
        (RAIN | {"franchise_amount": 101}, {}, "franchise_amount of 101, but pays at most 100"),
        (RAIN | {"franchise": 0.1, "franchise_amount": 9}, {}, "Give only one"),
        (RAIN | {"cover": "dry"}, {"cover": [{"name": "dri"}]}, "Did you mean 'dri'"),
        (RAIN, {"cover": [{"name": "dry"}]}, "has no phase"),
        ([p | {"cover": "c"} for p in MONTHS], {"cover": [{"name": "c"}]}, "in cover 'c'.*overlap"),
        (RAIN | {"carry": {"phase": "later", "above": 9}}, {}, "no earlier phase"),
        (RAIN | between("11-05", "11-30", per="dekad"), {}, "splits a dekad"),
        (RAIN | {"standardised": True}, {}, "single days"),
        (RAIN | {"from_sowing": [1, 3]}, {}, r"Add \[design.sowing\]"),
        (RAIN | {"from_sowing": [1, 14]}, SOWING, "needs 14 dekads.*the season has 13"),
        (RAIN | {"from_sowing": [1, 3], "per": "month"}, SOWING, "cannot go by month"),
        (RAIN | {"statistic": "wrsi", "crop": CROP | {"kc": [[0, 1]]}}, {}, "rise from 0 to 1"),
        (RAIN | {"statistic": "wrsi", "crop": CROP | {"initial": 60}}, {}, "more than the soil's"),
        (RUN | {"when": {"rh": {"above": 80, "below": 70}}}, {}, "no value lies between"),
        (RUN | {"when": {"rh": {"above": 80}, "tmix": {"above": 9}}}, {}, "Did you mean 'tmax'"),
        (
            RUN | {"when": {"rh": {"above": 8}}, "statistic": "every-run", "strike": 2.5},
            {},
            "whole",
        ),
        (RANKED | {"exit_percentile": 0}, {}, "percentile_method go together"),
        (RANKED | {"exit": 999, "pays": "below", "percentile_method": "hazen"}, {}, "pays below"),
        (RAIN | {"rolling": {"lag": 2}}, {}, "needs anomaly"),
    ],
)
def test_a_contradiction_is_refused(phases, design, reason):
    with pytest.raises(hedgerow.InputError, match=reason):
        check(phases, **design)


def test_what_may_be_meant_is_only_suspect():
    late = RAIN | between("01-01", "01-31", tick=1, anomaly="percent")
    told = check([*MONTHS, late | {"rolling": {"since": 1990, "min_seasons": 2}}])
    assert "'phase 1' and 'phase 2' overlap" in told
    assert "come to 40 in zone North, but its max_payout is 100" in told
    assert "since 1990, but the weather, and so the normal, starts in 2006" in told


def test_a_reference_for_percentiles_may_not_reach_a_test_year():
    phase = RANKED | {"exit_percentile": 0, "percentile_method": "hazen"}
    losses = pd.DataFrame(
        [(z, y, y % 3) for z in ZONES for y in YEARS], columns=["zone", "year", "loss"]
    )
    keys = study([{"method": "phases", "phase": [phase]}], weather())
    keys |= {"losses": {"path": losses}, "backtest": {"first_test_year": 2014, "min_years": 5}}
    with pytest.raises(hedgerow.InputError, match="ends in 2015, so its normals could see a test"):
        hedgerow.check(keys)
