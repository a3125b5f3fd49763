"""The search for a sheet's phases, and its rounding."""

import numpy as np
import pytest

from hedgerow.models.designs.rounding import (
    round_rate,
    round_step,
    two_figures_above,
    two_figures_down,
)
from hedgerow.models.designs.sheet.choice import choose_ramps
from hedgerow.models.designs.sheet.franchise import with_franchise
from hedgerow.models.designs.sheet.sheet_design import SheetDesign
from hedgerow.models.designs.sheet.terms import SheetPhase, SheetTerms, Sketch
from hedgerow.models.scenarios import Scenarios


def ramps_for(z, target, most, clash=None, expected=None):
    clash = np.eye(len(z), dtype=bool) if clash is None else clash
    return choose_ramps(z, target, clash, np.array(expected or [0] * len(z)), most)


@pytest.mark.parametrize("seed", range(5))
def test_planted_phases_are_found_and_no_more(seed):
    z = np.random.default_rng(seed).normal(size=(12, 6, 60))
    target = 2 * np.clip(-z[3] - 0.5, 0, 2.5) + np.clip(z[7] - 1, 0, 2)
    target[0, :9] = np.nan
    ramps = sorted(ramps_for(z, target, 4), key=lambda r: r.column)
    assert [(r.column, r.side, r.knot) for r in ramps] == [(3, -1, 0.5), (7, 1, 1.0)]
    assert ramps[0].slopes == pytest.approx(2) and ramps[1].slopes == pytest.approx(1)


def test_readings_that_share_days_do_not_both_pay_on_one_side():
    z = np.random.default_rng(0).normal(size=(2, 6, 60))
    ramps = ramps_for(z, np.clip(z, 0, 3).sum(axis=0), 3, clash=np.ones((2, 2), bool))
    assert [ramp.side for ramp in ramps].count(1) == 1


@pytest.mark.parametrize(("weight", "column"), [(0.9, 1), (0.6, 0)])
def test_an_expected_phase_wins_unless_another_is_clearly_better(weight, column):
    z = np.random.default_rng(0).normal(size=(2, 20, 200))
    target = np.clip(z[0], 0, 3) + weight * np.clip(-z[1], 0, 3)
    assert [ramp.column for ramp in ramps_for(z, target, 1)] == [0]
    assert [ramp.column for ramp in ramps_for(z, target, 1, expected=[0, -1])] == [column]


@pytest.mark.parametrize(("weight", "count"), [(0.15, 1), (0.25, 2)])
def test_a_phase_too_small_to_matter_is_left_out(weight, count):
    z = np.random.default_rng(0).normal(size=(2, 20, 200))
    assert len(ramps_for(z, np.clip(z[0], 0, 3) + weight * np.clip(z[1], 0, 3), 2)) == count


@pytest.mark.parametrize("step", [0.1, 2, 50])
def test_rates_and_amounts_are_both_round_and_near_those_sketched(step):
    rng = np.random.default_rng(0)
    rate, width = 10 ** rng.uniform(-3, 5, 500), rng.integers(6, 40, 500).astype(float)
    strike = width + rng.integers(0, 9, 500)
    phase = Sketch("dry", 0, -1, step, strike, width, strike, rate).printed(np.ones(500))
    printed = phase.amount / (phase.strike - phase.exit)
    for numbers in (printed, phase.amount):
        assert numbers == pytest.approx([float(f"{x:.2g}") for x in numbers], rel=1e-9)
    assert printed == pytest.approx(rate, rel=0.1) and phase.exit.min() >= 0
    assert phase.strike - phase.exit == pytest.approx(step * width, rel=0.45)


@pytest.mark.parametrize("limit", [0.01, 0.2, 0.25, 0.9])
def test_the_franchise_is_the_least_round_one_that_keeps_to_the_limit(limit):
    rng, ones = np.random.default_rng(1), np.ones(8)
    weather = rng.integers(0, 100, (8, 40, 2)).astype(float)  # Whole numbers, so that sums tie.
    weather[0, :5] = np.nan
    scenarios = Scenarios(
        tuple("abcdefgh"), ("x", "y"), np.zeros((8, 40)), weather, np.ones(40), np.inf * ones
    )
    phases = [SheetPhase(f"{k}", k, -1, 50 * ones, 0 * ones, 500 * ones) for k in range(2)]
    terms = with_franchise(
        SheetTerms(tuple(phases), np.inf * ones), SheetDesign(), scenarios, limit
    )
    levels = [*range(10, 100), *range(100, 1010, 10)]
    for sums, franchise in zip(
        10 * np.maximum(50 - weather, 0).sum(axis=-1), terms.franchise, strict=True
    ):
        sums = sums[~np.isnan(sums)]
        assert franchise == next(x for x in levels if (sums >= x).mean() <= limit)


def test_a_gap_in_a_phase_that_a_zone_lacks_does_not_hold_up_its_payout():
    ones = np.ones(2)
    phases = [
        SheetPhase(f"{k}", k, 1, 0 * ones, ones, np.array([10.0, 10.0 * k])) for k in range(2)
    ]
    paid = (
        SheetTerms(tuple(phases), np.inf * ones).formula(2).settled(np.tile([np.nan, 1], (2, 1, 1)))
    )
    assert np.isnan(paid[0, 0]) and paid[1, 0] == 10


def test_rounding():
    assert [round_step(x) for x in (0.001, 0.19, 0.3, 7, 1000)] == [0.001, 0.1, 0.2, 5, 1000]
    amounts = np.array([0, 0.29, 0.0996, 1256, 7e-9])
    assert two_figures_down(amounts).tolist() == [0, 0.29, 0.099, 1200, 7e-9]
    assert two_figures_above(amounts[1:]).tolist() == [0.3, 0.1, 1300, 7.1e-9]
    assert round_rate(amounts) == pytest.approx([0, 0.3, 0.1, 1200, 7e-9], rel=1e-12)
