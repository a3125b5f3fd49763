"""Term sheets: every statistic, window, normal, way of paying and limit."""

from typing import get_args

import numpy as np

import hedgerow
from hedgerow.models.designs.phases.phase import Phase
from tests.invariants.generator.dice import Money, Places
from tests.invariants.generator.worlds import MONTHS, UNITS, YEARS, ZONES

PHASES = 4
_RAIN = {"variable": "rain"}
_HUMID = {"rh": {"above": 66, "at_most": 90}, "tmax": {"at_least": 28}}
_CROP = {"kc": [[0, 0.3], [0.4, 1.2], [1, 0.5]], "roots": [[0, 0.2], [0.5, 1], [1, 1]]}
_CROP |= {"capacity": dict(zip(ZONES, (120, 50, 80), strict=True)), "initial": 10, "depletion": 0.5}
_ROLLING = {"since": YEARS[1], "lag": 2, "seasons": 8, "min_seasons": 3}

# The side that pays, and the index. A new statistic or normal joins with a line here.
INDICES = [
    ("below", _RAIN),
    ("below", _RAIN | {"statistic": "total", "per": "dekad", "cap": 40}),
    ("below", _RAIN | {"anomaly": "spi"}),
    ("below", _RAIN | {"anomaly": "percent"}),
    ("below", _RAIN | {"anomaly": "percent", "rolling": _ROLLING}),
    ("below", _RAIN | {"statistic": "wrsi", "crop": _CROP}),
    ("above", _RAIN | {"statistic": "dry-run", "threshold": 2.5}),
    ("above", _RAIN | {"statistic": "wettest", "days": 3}),
    ("below", _RAIN | {"statistic": "driest", "days": 20}),
    ("above", {"variable": "tmax", "statistic": "mean", "anomaly": "standard"}),
    ("above", {"variable": "tmax", "statistic": "max", "per": "pentad"}),
    ("below", {"variable": "tmin", "statistic": "min"}),
    ("above", {"variable": "tmax", "statistic": "degree-days-above", "threshold": 31}),
    ("above", {"variable": "tmin", "statistic": "degree-days-below", "threshold": 20}),
    ("above", {"variable": "tmax", "statistic": "days-above", "threshold": 32}),
    ("above", {"variable": "tmin", "statistic": "days-below", "threshold": 19.5}),
    ("above", {"statistic": "count", "when": {"rain": {"below": 2.5}}}),
    ("above", {"statistic": "longest-run", "when": _HUMID}),
    ("above", {"statistic": "every-run", "when": _HUMID}),
    ("below", {"variable": "rh", "statistic": "total", "per": "month", "standardised": True}),
    ("below", {"variable": "water_balance", "anomaly": "spei"}),
    ("above", {"variable": "water_deficit"}),
    ("above", {"variable": "heat_31"}),
    ("above", {"variable": "frost_20"}),
    ("above", {"variable": "dry_days_4"}),
    ("above", {"variable": "dry_heat_3"}),
]
WRITTEN = ["linear", "rate", "two slopes", "two rates", "steps", "percentiles"]
OPEN = ["frequency", "open", "open exit"]


def term_sheet(dice, world):
    design, phases = {}, []
    if dice.chance("sowing", 3):
        design["sowing"] = _sowing(dice, world)
    for number in range(PHASES):
        pays, index = dice.deal("index", INDICES)
        phases.append({"name": f"p{number}", "pays": pays} | index | _window(dice, world, index))
    if "sowing" in design:
        plain = [each for each in INDICES if not each[1].keys() & {"anomaly", "per"}]
        pays, index = dice.deal("sown index", plain)
        span = [2, 40] if design["sowing"].get("per") == "day" else [2, 6]
        phases.append({"name": "sown", "pays": pays, "from_sowing": span} | index)
    if dice.chance("carry", 3):
        early, late = (_RAIN | {"pays": "below"} | world.window(k, k) for k in (0, 1))
        carry = {"phase": "early", "above": 90, "share": 0.3}
        phases += [early | {"name": "early"}, late | {"name": "late", "carry": carry}]
    shapes = WRITTEN + OPEN * dice.chance("open terms", 3)
    for phase, past in zip(phases, _past_indices(world, phases, design), strict=True):
        phase |= _scale(dice, phase, past, shapes) | _limits(dice, "phase", 4)
    if "open" in shapes:
        design["max_frequency"] = 0.4  # Without losses, nothing else would set an open strike.
    if dice.chance("cover"):
        design["cover"] = [{"name": "both", "max_payout": _amount(dice, "cover", 60, 140)}]
        design["cover"][0] |= _limits(dice, "cover", 2)
        for phase in _unlike(phases)[:2]:
            phase["cover"] = "both"
    design["max_payout"] = _amount(dice, "sheet", *dice.deal("sum", [(150, 250), (700, 900)]))
    design |= _limits(dice, "sheet", 3) | dice.some("sheet", inclusive=True, level=0.75)
    return design | {"phase": phases}


def _unlike(phases):
    return list({phase.get("variable"): phase for phase in phases}.values())


def _sowing(dice, world):
    rule = _RAIN | world.window(0, 0) | {"at_least": 35, "payout": Money(77)}
    return rule | dice.deal(
        "sowing rule",
        [
            {"then_at_least": 40, "then_over": 3, "name": "unsown"},
            {"per": "day", "over": 12, "at_least": dict(zip(ZONES, (70, 50, 60), strict=True))},
        ],
    )


def _window(dice, world, index):
    if index.get("statistic") == "longest-run":
        return {
            "periods": [world.window(0, 1), world.window(3, 3) | {"when": {"rh": {"above": 64}}}]
        }
    if "crop" in index or not dice.chance("periods", 4):
        return world.window(*dice.deal("window", [(0, 1), (1, 2), (2, 3), (0, MONTHS - 1)]))
    own = {"threshold": index["threshold"] + 0.5} if "threshold" in index else {}
    return {"periods": [world.window(0, 0), world.window(2, 3) | own]}


def _past_indices(world, phases, design):
    """By phase, its (zone, year) index, so that its levels are some that seasons really reach."""
    rule = {k: v for k, v in design.get("sowing", {}).items() if k not in ("name", "payout")}
    indices = [
        {key: value for key, value in phase.items() if key not in ("pays", "carry")}
        | ({"sowing": rule} if "from_sowing" in phase else {})
        for phase in phases
    ]
    source = {"path": world.weather, "units": UNITS, "readings": "none", "index": indices}
    panel = hedgerow.read_panel({"weather": source, "season": world.season, "zones": world.shapes})
    return [panel["weather"].sel(reading=phase["name"]).to_numpy() for phase in phases]


def _scale(dice, phase, past, shapes):
    sign, most = 1 if phase["pays"] == "above" else -1, dice.number("most", 60, 150, 0)
    if phase.get("statistic") == "every-run":
        sloped = {"strike": 3, "exit": 8, "tick": Money(7.5)}
        stepped = {"steps": [[4, Money(10)], [7, Money(25)]]}
        return dice.deal("runs", [sloped, stepped]) | {"max_payout": Money(most)}
    ranked = sign * np.unique(sign * past[~np.isnan(past)].round(6))
    # The last may lie beyond the record of some zones, or be the worst that any has seen.
    shares = dice.deal("levels", [(0.6, 0.8, 0.95), (0.75, 0.9, 1), (0.5, 0.7, 0.85)])
    strike, second, exit_ = (float(ranked[int(share * (ranked.size - 1))]) for share in shares)
    rate = Money(round(0.9 * most / abs(exit_ - strike), 3))
    fixed = not phase.keys() & {"rolling", "carry", "from_sowing"}
    shape = dice.deal("shape", shapes)
    linear = {"strike": strike, "exit": exit_}
    two = linear | {"second_strike": second, "tick": Money(round(rate / 2, 3))}
    terms = {
        "linear": linear | dice.some("linear", index_decimals=2),
        "rate": {"strike": strike, "tick": rate} | dice.some("rate", exit=exit_),
        "two slopes": two,
        "two rates": two | {"second_tick": rate},
        "steps": {"steps": [[strike, Money(most / 4)], [exit_, Money(most)]]},
        "percentiles": _percentiles(dice, sign) if fixed and shape == "percentiles" else linear,
        "frequency": {"frequency": 0.25},
        "open": {},
        "open exit": {"strike": strike},
    }[shape]
    if shape == "steps":
        return terms
    by_zone = shape in ("linear", "percentiles", "frequency")
    return terms | {"max_payout": _amount(dice, "phase", 60, 150) if by_zone else Money(most)}


def _percentiles(dice, sign):
    (methods, _) = get_args(Phase.model_fields["percentile_method"].annotation)
    return {
        "strike_percentile": 50 + 20 * sign,
        "exit_percentile": 50 + 50 * sign,
        "percentile_method": dice.deal("percentile", get_args(methods)),
    }


def _amount(dice, name, low, high):
    return dice.by_zone(name, ZONES, lambda: Money(dice.number(f"{name} amount", low, high, 0)))


def _limits(dice, level, one_in):
    in_money = dice.chance(f"{level} franchise in money")
    return dice.some(
        level,
        one_in,
        **({"franchise_amount": Money(20)} if in_money else {"franchise": 0.15}),
        min_payout=Money(25),
        factor_decimals=2,
        payout_decimals=Places(0),
    )
