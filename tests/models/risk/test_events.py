import numpy as np
import pytest

from hedgerow.models.risk.events import are_quiet, chance_of_so_little, severity
from hedgerow.models.risk.shares import share_of


@pytest.mark.parametrize(
    ("paid", "years", "frequency"), [(0, 10, 0.1), (0.3, 12, 0.25), (0.7, 9, 1)]
)
def test_the_chance_of_so_little_against_drawn_seasons(paid, years, frequency):
    rng, shape = np.random.default_rng(4), (100_000, years)
    drawn = (rng.random(shape) < frequency) * rng.exponential(1 / frequency, shape)
    expected = (drawn.mean(axis=1) <= paid).mean()
    assert chance_of_so_little(paid, years, frequency) == pytest.approx(expected, abs=0.005)


def test_severity_is_on_each_zones_own_scale():
    even = np.append(np.linspace(-19, 19, 20), np.nan)
    one_disaster = np.append(np.zeros(20), 210.0)
    fitted = np.array([even, 1000 * even + 50, np.zeros(21), one_disaster])
    losses, zones = np.array([9.5, 9550, 0, 3, 100, 7]), np.array([0, 1, 2, 2, 3, -1])
    expected = [0.5, 0.5, 0, 2, 90 / (2.25 * one_disaster.std()), np.nan]
    np.testing.assert_allclose(severity(losses, zones, fitted, np.ones(21)), expected, atol=1e-12)


def test_a_middling_loss_tests_only_cover_that_pays_often():
    seen = np.array([-0.3, 0.0, 0.7, np.nan])
    assert are_quiet(seen, 0.05, 0, 0.0)
    assert not are_quiet(seen, 0.3, 0, 0.0)
    assert are_quiet(seen, 0.05, 2, 1.0)
    assert are_quiet(seen, 0.05, 6, 0.1)
    assert not are_quiet(seen, 0.05, 3, 1.0)


def test_each_zone_is_tested_against_its_own_start():
    seen = np.array([1.0, 0.1])
    assert are_quiet(seen, np.array([0.05, 0.3]), 0, 0.0)
    assert not are_quiet(seen, np.array([0.3, 0.05]), 0, 0.0)


def test_a_share_needs_a_base_that_is_not_near_zero():
    changes, bases = [20, -150, -150, 0.4, 5, 0], [80, 60, 0.07, 0.5, -40, 0]
    expected = [0.25, -2.5, np.nan, np.nan, np.nan, np.nan]
    np.testing.assert_allclose(share_of(changes, bases, 100), expected)
