"""Slow, literal versions of the models, for tests and benchmarks to compare with."""

import cvxpy as cp
import numpy as np

from hedgerow.models.scenarios import Scenarios


def make_scenarios(losses, weather, weights=None):
    """Scenarios from (zone, scenario) losses and (zone, scenario[, reading]) weather."""
    losses, weather = np.atleast_2d(losses), np.atleast_3d(weather)
    return Scenarios(
        zones=tuple(f"z{zone}" for zone in range(len(losses))),
        readings=tuple(f"x{column}" for column in range(weather.shape[2])),
        losses=losses,
        weather=weather,
        weights=np.ones(losses.shape[1]) if weights is None else weights,
        exposure=np.full(len(losses), np.inf),
    )


def random_scenarios(zones, count, seed, weighted=False):
    """Losses driven by an index that zones partly share, with noise that no index sees."""
    rng = np.random.default_rng(seed)
    stress = 0.8 * rng.normal(size=count) + 0.6 * rng.normal(size=(zones, count))
    sensitivity = rng.uniform(0.08, 0.14, size=(zones, 1))
    noise = 0.07 * rng.normal(size=(zones, count))
    losses = 0.35 + sensitivity * (stress + 0.15 * stress**2) + noise
    weights = rng.uniform(0.2, 1, count) if weighted else None
    return make_scenarios(losses, 25 + 4 * stress, weights)


def naive_bound(design, scenarios):
    """The safe program's optimum, with variables for every zone and scenario; no tie-break."""
    x, losses = scenarios.weather[:, :, 0], scenarios.losses
    zones, count = losses.shape
    p = scenarios.weights / scenarios.weights.sum()
    sizes = np.array([design.sizes.get(zone, 1.0) for zone in scenarios.zones])
    groups = zones if design.terms == "zone" else 1
    a, b = cp.Variable((groups, 1)), cp.Variable((groups, 1))
    across = np.ones((1, count))
    down = np.eye(zones) if groups == zones else np.ones((zones, 1))
    line = cp.multiply(down @ a @ across, x) + down @ b @ across
    up, lo = cp.pos(line), cp.minimum(line, design.max_payout)
    premium = (1 + design.loading) * (up @ p)
    constraints = []
    if design.capital_cost:
        capital, t = cp.Variable(nonneg=True), cp.Variable()
        tail = t + cp.pos(sizes @ up - t) @ p / (1 - design.capital_level)
        paper = design.capital_offset == "premium-cap"
        offset = sizes.sum() * design.max_premium if paper else sizes @ lo @ p
        constraints.append(capital >= tail - offset)
        premium = premium + design.capital_cost * capital * design.capital_shares(scenarios)
    u = cp.Variable((zones, 1))
    risk = u[:, 0] + cp.pos(losses - lo - u @ across) @ p / (1 - design.level) + premium
    if design.max_premium is not None:
        constraints.append(premium <= design.max_premium)
    if design.max_risk is not None:
        constraints.append(risk <= design.max_risk)
    goal = premium if design.minimise == "premium" else risk
    overall = cp.sum if design.minimise == "total" else cp.max
    return cp.Problem(cp.Minimize(overall(goal)), constraints).solve(cp.CLARABEL)
