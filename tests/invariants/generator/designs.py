"""The keys of every method, and of the price. A new method joins with a line in `RECIPES`."""

from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.designs.raw_scores import SCORES
from hedgerow.models.methods import DESIGNS
from tests.invariants.generator.dice import Money, PerMoney, Places, in_money
from tests.invariants.generator.sheets import term_sheet
from tests.invariants.generator.worlds import ZONES

DISTORTIONS = [
    {"distortion": "var", "level": 0.8},
    {"distortion": "cvar", "level": 0.8},
    {"distortion": "power", "exponent": 0.5},
    {"distortion": "dual-power", "exponent": 3},
    {"distortion": "wang", "shift": 0.8},
    {"distortion": "mean-cvar", "level": 0.8, "weight": 0.6},
    {"distortion": "percentile", "level": 0.8, "weight": 0.6},
    {"distortion": "inverse-s", "exponent": 0.5},
]
UTILITIES = [
    {"kind": "crra", "relative_aversion": 2},
    {"kind": "cara", "absolute_aversion": PerMoney(0.002)},
    {"kind": "hara", "tolerance_intercept": Money(100), "tolerance_slope": 0.4},
]
_REGIONS = {"low": ZONES[::2], "high": ZONES[1:2]}
_SCALINGS = ["anomaly", "standard", "minmax", "none"]


def pricing(dice):
    keys = dice.some(
        "pricing",
        4,
        expenses=0.1,
        subsidy=0.3,
        max_farmer_rate=0.02,
        min_rate=0.03,
        drift_credit=True,
        sizes=dict(zip(ZONES, (3, 1, 0.5), strict=True)),
        credibility=dice.deal("credibility", [0.5, "estimated", 1.0]),
    )
    groups = {
        "capital": {"capital_cost": 0.05, "capital_level": 0.9},
        "uncertainty": {"confidence": 0.7, "missing_share": 0.1},
        "return": {"return_on_risk": 0.02, "pml_period": 50},
    }
    for group in dice.some("pricing", 4, **groups).values():
        keys |= group
    if "capital_cost" in keys:
        keys["capital_share"] = dice.deal("capital_share", ["equal", "tail"])
        if dice.chance("riskiness", 3):
            keys["capital_share"] = dict.fromkeys([*ZONES, "portfolio"], 1) | {ZONES[0]: 2.5}
    if dice.chance("burn", 3):
        keys["burn"] = dice.deal("burn rule", ["fitted", "out-of-fold", "distribution", "law"])
    return keys


def limits(dice):
    keys = dice.some(
        "limits",
        3,
        max_payout=Money(dice.number("max_payout", 100, 300, 0)),
        max_premium=Money(dice.number("max_premium", 12, 40, 0)),
        max_frequency=dice.number("max_frequency", 0.15, 0.4),
        seed=5,
    )
    return keys | ({"drift": dice.deal("drift", ["full", "shrunk"])} if dice.chance("d", 4) else {})


def maybe_to_programme(dice, design):
    """A third of the designs get a sum insured, and most of those a rate too."""
    sets_premium = design.keys() & {"budget", "max_risk"}
    if design["method"] not in DESIGNS or not dice.chance("programme", 3) or sets_premium:
        return design
    if design["method"] != "area-yield":
        zones = ["portfolio"] if "on" in design else ZONES
        stated = dice.by_zone("sum", zones, lambda: Money(dice.number("sum", 150, 400, 0)))
        is_sheet = design["method"] == "phases" and "max_payout" in design
        design = design | {"sum_insured": design["max_payout"] if is_sheet else stated}
        design["max_payout"] = None
    if _has_fixed_terms(design):
        return design | {"max_premium": None}
    if dice.chance("sum alone", 4):
        return design
    if design["method"] == "phases":  # Its amounts may be too small to reach a rate so seldom.
        design["max_frequency"] = None
    return design | {"premium_rate": dice.number("rate", 0.08, 0.12), "max_premium": None}


def _has_fixed_terms(design):
    """A sheet's terms that no rate moves may cost more than the rate by themselves."""
    return "sowing" in design or any(
        phase.get("statistic") == "every-run" or not Phase(**in_money(phase, 0)).is_written
        for phase in design.get("phase", [])
    )


def _index(dice):
    index = dice.deal("one index", ["pca", "best", "lasso", "seasonal rain"])
    keys = {"index": index, "scaling": dice.deal("scaling", _SCALINGS)}
    return keys | ({"components": 2} if index == "pca" else {})


def maybe_on_auto(dice, design):
    """Half of the designs that can have `auto`'s index get it."""
    method = design["method"]
    if method not in SCORES or design.get("cover", "index") != "index":
        return design
    is_raw = design.get("spatial_lag") if method == "mars" else not dice.chance(f"{method} raw")
    if is_raw:
        return design
    own = {"scaling": "standard"} if method == "mars" else {}
    raw = ("components", "scaling")
    return {key: value for key, value in design.items() if key not in raw} | {"index": "auto"} | own


def _risk(dice):
    risk = dice.deal("risk", ["var", "cvar", "evar", "utility", None])
    if risk == "utility":
        return {"risk": risk, "risk_aversion": 4, "revenue": Money(700)}
    return {"risk": risk or dice.deal("distortion", DISTORTIONS), "level": 0.8}


def _cvar_lp(dice, world):
    keys = _index(dice) | {"level": 0.8} | dice.some("cvar", terms="shared", refine=False)
    if dice.chance("least premium"):
        # Near the worst zone's own risk, and with no other limit, so that it can be met.
        worst = world.losses.groupby("zone")["loss"].apply(lambda each: each.nlargest(4).mean())
        free = dict.fromkeys(["max_premium", "max_frequency"]) | {"max_payout": Money(600)}
        return keys | free | {"minimise": "premium", "max_risk": Money(round(0.9 * worst.max()))}
    keys["minimise"] = dice.deal("goal", ["risk", "total"])
    return keys | {"capital_offset": "premium-cap", "max_premium": Money(45), "capital_cost": 0.03}


def _mars(dice, world):
    keys = {"components": 2, "scaling": dice.deal("scaling", _SCALINGS)}
    keys |= dice.some("mars", spatial_lag=True, seeds=2)
    if dice.seed % 3:
        return keys | _risk(dice)
    # Each of these takes seconds. With refits, more readings or a distortion it takes minutes.
    slow = [{"lasso": "cv", "components": 1, "spatial_lag": False}, {"schedule": "printed"}]
    quick = {"burn": "fitted", "risk": "cvar", "level": 0.8}
    return keys | quick | {"lasso": 0.001, "spatial_lag": True} | dice.deal("slow", slow)


def _learned(dice, world):
    estimator = dice.deal("estimator", ["ridge", "lasso", "pls", "neural", "boosted"])
    return _risk(dice) | {"estimator": estimator}


def _area_yield(dice, world):
    plans = [
        {"best": 4, "of_last": 6, "coverage": 0.95},
        {"plan": "yield", "coverage": 0.95, "protection_factor": 1.2},
        {"plan": "revenue"},
        {"plan": "revenue", "harvest_price_exclusion": True},
        {"plan": "revenue", "coverage": 0.95, "farm_coverage": 0.75},
    ]
    keys = dice.deal("plan", plans)
    keys |= dice.some("area", trigger_decimals=2, factor_decimals=3, protection_decimals=Places(1))
    if "protection_factor" not in keys and dice.chance("stated sum"):
        keys["sum_insured"] = dice.by_zone("area", ZONES, lambda: Money(600))
    if keys.get("plan") == "revenue":  # Its trigger is an amount.
        keys.pop("trigger_decimals", None)
    return keys


def _indemnity(dice, method):
    cover = dice.deal(f"{method} cover", ["index", "loss", "portfolio"])
    keys = {"cover": cover} | {"index": _index(dice), "portfolio": {"on": None}}.get(cover, {})
    premium = dice.deal(
        "principle",
        [{"distortion": "mean", "loading": 0.15}, {"distortion": "power", "exponent": 0.9}],
    )
    return keys | dice.some(method, premium=premium, max_layers=2)


def _variance(dice, world):
    keys = _indemnity(dice, "variance") | {"risk": dice.deal("distortion", DISTORTIONS)}
    return keys | dice.some("variance", max_sd=Money(40), variance_loading=PerMoney(0.0005))


def _layering(dice, world):
    keys = _indemnity(dice, "layering")
    keys |= {key: dice.deal("distortion", DISTORTIONS) for key in ("middle_risk", "high_risk")}
    spent = [
        {"attachment": Money(30), "max_premium": Money(35)},
        {"budget": Money(80), "share": 0.4, "max_premium": None},
    ]
    keys |= dice.deal("layering budget", spent)
    return keys | dice.some("layering", high_layer_from=Money(150), periods=2, climates=[])


def _bond(dice, world):
    tranches = [
        {"attachment_period": 5, "exhaustion_period": 20},
        {"attachment": Money(20), "exhaustion": Money(90)},
    ]
    spreads = {
        "investor": {"multiple": 1.5, "convexity": 3e-9, "fixed": 4e5},
        "linear": {"alpha": 500, "beta": 150},
        "log_quadratic": {"alpha": 400, "beta": 300, "gamma": 60},
        "lane": {"alpha": 400, "beta": 0.4, "gamma": 0.01},
        "major_kreps": {"alpha": 450, "beta": 0.35},
    }
    keys = {"seasons": 2000, "tranche": [dice.deal("tranche", tranches)], "scale": PerMoney(1e6)}
    return keys | dice.some("bond", spreads=spreads, regions=_REGIONS, on=None, seed=3)


def _bundle(dice, world):
    keys = {"risk_aversion": PerMoney(0.01), "insurer_aversion": PerMoney(0.001), "loading": 0.1}
    trigger = {"loading": 0.05, "weather": ["seasonal rain"]}
    return keys | dice.some("bundle", trigger=trigger, regions=_REGIONS, on=None)


def _two_states(dice):
    keys = {"utility": dice.deal("utility", UTILITIES), "wealth": Money(2000)}
    return keys | dice.some("two states", hit_above=Money(20), on=None)


def _pool(dice, world):
    stated = {"loss": Money(150), "affected_normally": 0.1, "affected_in_catastrophe": 0.8}
    keys = {"catastrophe_probability": 0.15, "reinsurance_loading": 0.1, "opportunity_cost": 0.02}
    return _two_states(dice) | keys | (stated if dice.chance("stated pool") else {})


# In a recipe, `on = None` asks for one of the study's designs on weather.
RECIPES = {
    "quantile-regression": lambda dice, _: _index(dice) | dice.some("qr", quantile=0.4),
    "cvar-lp": _cvar_lp,
    "mars": _mars,
    "auto": lambda dice, _: _risk(dice),
    "learned": _learned,
    "agronomic": lambda dice, _: (
        {"max_payout": Money(250)} | dice.some("agronomic", crop="sorghum", frequency=0.25)
    ),
    "sheet": lambda dice, _: _risk(dice) | {"phases": dice.deal("phases", [2, 3])},
    "phases": term_sheet,
    "area-yield": _area_yield,
    "variance-socp": _variance,
    "layering": _layering,
    "cat-bond": _bond,
    "bundle": _bundle,
    "pool": _pool,
    "insurability": lambda dice, _: (
        _two_states(dice) | {"loading": 0.1, "investor_aversion": PerMoney(0.001)}
    ),
}
