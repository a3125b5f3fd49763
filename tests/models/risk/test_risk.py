import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from hedgerow import InputError, cvar, distorted, evar, var
from hedgerow.models.risk.tails import tail_means

HUNDRED = np.arange(1.0, 101)
samples = st.lists(st.integers(-500, 500).map(lambda n: n / 7), min_size=1, max_size=40)
levels = st.sampled_from([0.1, 0.5, 0.7, 0.9, 0.95, 0.99])
MEASURES = [var, cvar, evar]


def test_reference_values():
    assert var(HUNDRED, 0.95) == 95
    assert cvar(HUNDRED, 0.95) == pytest.approx(98)
    assert evar(HUNDRED, 0.95) == pytest.approx(98.6378656722, abs=1e-9)
    power, wang = {"distortion": "power", "exponent": 0.5}, {"distortion": "wang", "shift": 0.25}
    assert distorted(HUNDRED, power) == pytest.approx(67.1462947103, abs=1e-9)
    assert distorted(HUNDRED, wang) == pytest.approx(57.5143268632, abs=1e-9)
    assert distorted(HUNDRED, {"distortion": "mean"}) == pytest.approx(50.5)


def test_dual_power_two_is_the_mean_of_the_worse_of_two_draws():
    pairs = np.maximum.outer(HUNDRED, HUNDRED).mean()
    assert distorted(HUNDRED, {"distortion": "dual-power", "exponent": 2}) == pytest.approx(pairs)


def test_rounding_never_moves_the_quantile():
    assert [var(HUNDRED, k / 100) for k in range(1, 100)] == list(range(1, 100))


@given(samples, levels)
def test_cvar_is_the_rockafellar_uryasev_minimum(losses, level):
    x = np.array(losses)
    least = min(t + np.maximum(x - t, 0).mean() / (1 - level) for t in x)
    assert cvar(x, level) == pytest.approx(least, abs=1e-9)


@given(samples, levels)
def test_evar_is_the_least_chernoff_bound(losses, level):
    t = np.geomspace(1e-4, 1e5, 4000)
    bounds = (logsumexp(np.outer(t, losses), axis=1) - np.log(len(losses) * (1 - level))) / t
    assert bounds.min() - 2e-3 <= evar(losses, level) <= bounds.min() + 1e-9


@given(samples, levels)
def test_measures_are_ordered(losses, level):
    chain = [measure(losses, level) for measure in MEASURES] + [max(losses)]
    assert (np.diff(chain) >= -1e-9).all()


@pytest.mark.parametrize("measure", MEASURES)
@given(samples, levels, st.randoms())
def test_weights_act_as_repeats(measure, losses, level, random):
    counts = [1] + [random.randint(0, 3) for _ in losses[1:]]
    repeated = measure(np.repeat(losses, counts), level)
    assert measure(losses, level, counts) == pytest.approx(repeated, abs=1e-8)


@pytest.mark.parametrize("measure", MEASURES)
@given(samples, levels)
def test_measures_follow_scale_and_shift(measure, losses, level):
    moved = measure(1000 * np.array(losses) + 5, level)
    assert moved == pytest.approx(1000 * measure(losses, level) + 5, abs=1e-6)


@pytest.mark.parametrize("measure", [cvar, evar])
@given(samples, levels, st.randoms())
def test_pooling_never_adds_risk(measure, losses, level, random):
    other = random.sample(losses, len(losses))
    assert measure(np.add(losses, other), level) <= 2 * measure(losses, level) + 1e-8


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], 0.9), "finite losses"),
        (([1, np.nan], 0.9), "finite losses"),
        (([1, 2], 95), "level is 95"),
        (([1, 2], 0.9, [1, -1]), "not negative"),
        (([1, 2], 0.9, [1]), "2 losses but 1 weights"),
    ],
)
def test_bad_input_is_named(measure, arguments, cause):
    with pytest.raises(InputError, match=cause):
        measure(*arguments)


@given(
    st.integers(0, 10_000),
    levels,
    st.sampled_from([1, 7, 400]),
    st.sampled_from(["shared", "alike", "unlike"]),
    st.sampled_from(["even", "uneven", "without the worst"]),
)
def test_the_tails_of_many_rows_are_those_of_each_alone(seed, level, size, rows, chances):
    rng = np.random.default_rng(seed)
    losses = rng.normal(size=(1, size)).round(1)
    if rows != "shared":
        losses = losses + rng.normal(size=(6, size)) * (0.05 if rows == "alike" else 5)
    each = np.broadcast_to(losses, (6, size))
    chance = np.ones((6, size)) if chances == "even" else rng.exponential(size=(6, size)) ** 3
    if chances == "without the worst":
        chance *= each <= np.quantile(each, rng.random(), axis=1, keepdims=True)
    expected = [cvar(row, level, weights) for row, weights in zip(each, chance, strict=True)]
    assert tail_means(losses, chance, level) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("chance", [np.ones((2, 200)), np.arange(1.0, 401).reshape(2, 200)])
def test_an_unknown_loss_leaves_its_own_rows_tail_unknown(chance):
    losses = np.tile(np.arange(200.0), (2, 1))
    losses[0, 3] = np.nan
    unknown, known = tail_means(losses, chance, 0.95)
    assert np.isnan(unknown)
    assert known == pytest.approx(cvar(losses[1], 0.95, chance[1]))
