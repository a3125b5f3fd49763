from dataclasses import replace

import numpy as np
import pytest

from hedgerow import InfeasibleError, cvar
from hedgerow.models.designs.cvar_lp.cvar_design import CvarLp
from tests.models.reference import make_scenarios, naive_bound, random_scenarios
from tests.support import assert_case_in_range

BASE = {"level": 0.85, "max_payout": 0.4, "loading": 0.2}
CAPITAL = {"capital_cost": 0.1, "capital_level": 0.9}
VARIANTS = {
    "plain": {},
    "limited": {"max_premium": 0.03},
    "shared": {"terms": "shared", "max_premium": 0.05},
    "capital": {**CAPITAL, "max_premium": 0.06},
    "sized": {**CAPITAL, "sizes": {"z0": 5.0}, "capital_share": "tail"},
    "offset": {**CAPITAL, "max_premium": 0.06, "capital_offset": "premium-cap"},
    "premium": {**CAPITAL, "minimise": "premium", "max_risk": 0.62},
    "total": {"minimise": "total", "max_premium": 0.03},
    "total shared": {"minimise": "total", "terms": "shared", "max_premium": 0.05},
    "total capital": {**CAPITAL, "minimise": "total", "terms": "shared", "max_risk": 0.66},
}


def zone_risks(fit, scenarios, level):
    net = scenarios.losses - fit.formula(scenarios.weather) + fit.price.premium[:, None]
    return np.array([cvar(row, level, scenarios.weights) for row in net])


@pytest.mark.realdata
@pytest.mark.parametrize("case", ["one-zone", "five-zones", "least-premium"])
def test_reference_cases(case):
    assert_case_in_range(f"cvar-lp-{case}")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", VARIANTS)
def test_agrees_with_the_written_out_program_and_keeps_its_limits(variant, seed):
    scenarios = random_scenarios(4, 60, seed, weighted=seed > 0)
    design = CvarLp(**BASE, **VARIANTS[variant])
    fit = design.fit(scenarios, 0)
    assert fit.details["bound"] == pytest.approx(naive_bound(design, scenarios), abs=2e-6)

    risks, premiums = zone_risks(fit, scenarios, design.level), fit.price.premium
    exact = {"risk": risks.max(), "total": risks.sum(), "premium": premiums.max()}[design.minimise]
    assert fit.details["objective"] == pytest.approx(exact, abs=1e-12)
    assert exact <= fit.details["bound"] + 1e-7
    assert premiums.max() <= (design.max_premium or np.inf)
    assert risks.max() <= (design.max_risk or np.inf)


def test_refinement_reaches_the_best_of_a_grid():
    scenarios = random_scenarios(1, 300, 5)
    design = CvarLp(**BASE, max_premium=0.03)
    x, loss = scenarios.weather[0, :, 0], scenarios.losses[0]
    ticks, strikes = np.meshgrid(np.linspace(0.005, 0.12, 80), np.linspace(20, 34, 80))
    paid = np.clip(ticks.reshape(-1, 1) * (x - strikes.reshape(-1, 1)), 0, 0.4)
    premium = 1.2 * paid.mean(axis=1)
    risk = np.sort(loss - paid, axis=1)[:, -45:].mean(axis=1) + premium
    best = risk[premium <= 0.03].min()
    unrefined = design.model_copy(update={"refine": False}).fit(scenarios, 0)
    assert design.fit(scenarios, 0).details["objective"] <= best + 1e-4
    assert unrefined.details["objective"] > best + 1e-3


@pytest.mark.parametrize("limits", [{}, {"max_premium": 0.04}, {"max_frequency": 0.25}])
def test_the_least_total_is_the_best_of_a_grid_of_shared_terms(limits):
    scenarios = random_scenarios(6, 100, 5)
    scenarios.losses[0] = 0.5 + scenarios.losses[0, ::-1]  # The worst zone, which no index helps.
    design = CvarLp(**BASE, **limits, terms="shared", minimise="total")
    ticks, strikes = np.meshgrid(np.linspace(0.005, 0.06, 50), np.linspace(20, 32, 50))
    line = ticks.reshape(-1, 1, 1) * (scenarios.weather[..., 0] - strikes.reshape(-1, 1, 1))
    paid = np.clip(line, 0, 0.4)
    premium = 1.2 * paid.mean(axis=2)
    total = (np.sort(scenarios.losses - paid)[..., -15:].mean(axis=2) + premium).sum(axis=1)
    allowed = premium.max(axis=1) <= limits.get("max_premium", np.inf)
    allowed &= (paid > 0).mean(axis=2).max(axis=1) <= limits.get("max_frequency", 1)
    fit = design.fit(scenarios, 0)
    assert fit.details["objective"] <= total[allowed].min() + 1e-3
    assert fit.price.premium.max() <= limits.get("max_premium", np.inf)
    assert (fit.formula(scenarios.weather) > 0).mean(axis=1).max() <= limits.get("max_frequency", 1)
    assert "serves the zones as a whole" in fit.warnings[0]


def test_zones_other_than_the_worst_get_their_best_contract():
    scenarios = random_scenarios(3, 50, 2)
    scenarios.losses[0] += 1
    design = CvarLp(**BASE, max_premium=0.05, refine=False)
    together = zone_risks(design.fit(scenarios, 0), scenarios, design.level)
    for zone in range(3):
        alone = make_scenarios(scenarios.losses[zone], scenarios.weather[[zone]])
        assert together[zone] == pytest.approx(design.fit(alone, 0).details["risk"], abs=1e-6)


@pytest.mark.parametrize("factor", [1e-3, 1e3, 1e9])
@pytest.mark.parametrize("variant", ["limited", "capital", "premium"])
def test_the_unit_of_money_does_not_matter(variant, factor):
    scenarios, keys = random_scenarios(4, 40, 3), BASE | VARIANTS[variant]
    scaled = {k: v * factor if k.startswith("max_") else v for k, v in keys.items()}
    large = CvarLp(**scaled).fit(replace(scenarios, losses=scenarios.losses * factor), 0)
    paid = CvarLp(**keys).fit(scenarios, 0).formula(scenarios.weather)
    assert large.formula(scenarios.weather) / factor == pytest.approx(paid, abs=1e-9)


def test_an_index_that_falls_with_losses_pays_below_its_strike():
    scenarios = random_scenarios(2, 50, 1)
    flipped = replace(scenarios, weather=-scenarios.weather)
    fits = [CvarLp(**BASE).fit(each, 0) for each in (scenarios, flipped)]
    assert (fits[1].formula.legs[0].layers[0].tick < 0).all()
    assert fits[1].details["objective"] == pytest.approx(fits[0].details["objective"], abs=1e-6)


def test_a_year_without_a_loss_still_counts_in_the_price():
    scenarios = random_scenarios(2, 50, 4)
    scenarios.losses[0, :15] = np.nan
    fit = CvarLp(**BASE).fit(scenarios, 0)
    assert fit.price.premium == pytest.approx(1.2 * fit.formula(scenarios.weather).mean(axis=1))


def test_cover_that_costs_more_than_it_helps_is_not_offered():
    fit = CvarLp(**BASE | {"loading": 20}).fit(random_scenarios(2, 50, 0), 0)
    assert not fit.formula.covered.any()
    assert not fit.price.premium.any()


def test_an_infeasible_limit_names_what_can_be_had():
    scenarios = random_scenarios(2, 50, 0)
    least = CvarLp(**BASE).fit(scenarios, 0).details["objective"]
    with pytest.raises(InfeasibleError, match=f"max_risk is 0.1.*{least:.4g}"[:-1]):
        CvarLp(**BASE, minimise="premium", max_risk=0.1).fit(scenarios, 0)


def test_a_limit_that_only_the_refined_contract_meets_is_met():
    scenarios, keys = random_scenarios(1, 200, 0), BASE | {"max_premium": 0.03}
    details = CvarLp(**keys).fit(scenarios, 0).details
    limit = (details["bound"] + details["objective"]) / 2
    fit = CvarLp(**keys, minimise="premium", max_risk=limit).fit(scenarios, 0)
    assert fit.details["bound"] is None
    assert fit.details["risk"] <= limit
    assert fit.details["objective"] < 0.03


def test_a_tail_of_one_year_is_flagged():
    scenarios = random_scenarios(3, 20, 0)
    assert "fewer than two" in CvarLp(level=0.95).fit(scenarios, 0).warnings[0]
    assert not CvarLp(level=0.9).fit(scenarios, 0).warnings
