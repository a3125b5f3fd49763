"""One seeded generator of studies. Each seed gives a round of them, which reaches every method."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from hedgerow.models.methods import DESIGNS
from tests.invariants.generator.designs import (
    RECIPES,
    limits,
    maybe_on_auto,
    maybe_to_programme,
    pricing,
)
from tests.invariants.generator.dice import Dice, Money, in_money
from tests.invariants.generator.worlds import UNITS, YEARS, World, world

_SCHEDULES = ["variance-socp", "layering"]
_FITTED = [m for m in RECIPES if m not in ("phases", "area-yield")]
# By name: what is insured, and the methods. Neighbours in this list get different validations.
ROUND = {
    "yields": ("yields", _FITTED),
    "losses": ("losses", _FITTED),
    "plans": ("yields", ["auto", "sheet", *["area-yield"] * 5, *_SCHEDULES]),
    "tested-sheets": ("losses", ["phases"] * 3),
    "sheets": (None, [*["phases"] * 4, "agronomic"]),
}
FIRST_TEST_YEAR, REFIT_EVERY = YEARS[-6], 3


@dataclass(frozen=True, repr=False, eq=False)
class Case:
    seed: int
    name: str
    world: World
    outcome: str | None
    keys: dict
    """The study without its data, and with its amounts marked as `Money`."""

    def __repr__(self):
        return self.name

    def study(self, money_digits=0):
        """The keys for `hedgerow.run`, in a unit of money 10 ** `money_digits` times smaller."""
        keys, data, scale = in_money(self.keys, money_digits), self.world, 10.0**money_digits
        tables = {"weather": data.weather, "zones": data.shapes, "yields": data.yields}
        tables["losses"] = data.losses.assign(loss=(data.losses["loss"] * scale).round(6))
        tables["prices"] = data.prices.assign(price=(data.prices["price"] * scale).round(6))
        for name in tables.keys() & keys.keys():
            if "price" not in keys[name]:
                keys[name]["path"] = tables[name]
        if "deflator" in keys.get("prices", {}):
            keys["prices"]["deflator"] = data.deflator
        return keys

    def share_of(self, items, one_in):
        """Where all would take too long. Other studies and seeds take the other shares."""
        turn = self.seed + list(ROUND).index(self.name.partition("-")[2])
        return items[turn % min(one_in, len(items)) :: one_in]

    def with_data(self, **tables):
        return replace(self, world=replace(self.world, **tables))

    def with_keys(self, **keys):
        return replace(self, keys=self.keys | keys)

    def only(self, *names):
        """With just these designs, and those that they are on."""
        designs = self.keys["design"]
        needed = {*names, *(each.get("on") for each in designs if each["name"] in names)}
        return self.with_keys(design=[each for each in designs if each["name"] in needed])


@cache
def cases(seed):
    dice = Dice(seed)
    return {name: _case(dice, f"{seed}-{name}", *ROUND[name]) for name in ROUND}


def _case(dice, name, outcome, methods):
    data = world(dice, "day" if "phases" in methods else dice.deal("step", ["month", "dekad"]))
    keys = {"name": name, "season": data.season, "zones": {}, "weather": _weather(dice, data)}
    keys |= _outcome(dice, outcome) | _settings(dice)
    if outcome == "yields" and "area-yield" not in methods and dice.seed % 3 == 1:
        keys["prices"] = {"price": Money(180)}  # A revenue plan needs a file.
    return Case(dice.seed, name, data, outcome, keys | {"design": _designs(dice, data, methods)})


def _weather(dice, data):
    rain = {"name": "seasonal rain", "variable": "rain"}
    warmth = {"name": "warmth", "variable": "tmax", "month": data.first_month}
    keys = {"units": UNITS, "index": [rain, warmth | dice.some("warmth", anomaly="standard")]}
    keys["fill"] = dice.deal("fill", ["none", "interpolate", "normal"])
    keys["readings"] = dice.deal("readings", [data.step.replace("day", "month"), "season", "none"])
    return keys | dice.some(
        "weather", 3, remove_drift=False, reference=[YEARS[0], YEARS[13]], max_gap=2, max_filled=0.3
    )


def _outcome(dice, outcome):
    if outcome is None:
        return {}
    backtest = {"first_test_year": FIRST_TEST_YEAR, "refit_every": REFIT_EVERY, "min_years": 8}
    backtest["validation"] = dice.deal("validation", ["walk-forward", "leave-years-out"])
    keys = {"backtest": backtest, outcome: {}}
    keys["evaluation"] = dice.some("evaluation", risk_aversion=3, revenue=Money(900))
    if outcome == "yields":
        trends = [
            {"window": 20},
            {"trend": "linear"},
            {"trend": "polynomial", "degree": 3},
            {"trend": "robust"},
        ]
        keys["yields"] = dice.deal("trend", trends) | dice.some("trend", spread=1.0)
        keys["prices"] = dice.some("prices", deflator=None, window=3, lag=2)
        if "deflator" in keys["prices"]:
            keys["prices"] |= dice.some("prices", money_year=YEARS[10])
    return keys


def _settings(dice):
    neighbours = [
        {"weights": "kernel", "bandwidth_km": 80},
        {"weights": "nearest", "neighbours": 1},
        {"weights": "contiguity"},
    ]
    climate = {"name": "harsh", "warming": 1.5, "rain_change": -0.1, "shift": {"rh": -2}}
    keys = {"pricing": {"loading": dice.deal("loading", [0.1, 0.2, 0.0])}}
    keys["spatial"] = dice.deal("spatial", neighbours)
    keys["agronomy"] = dice.some(
        "agronomy", 3, soil_mm=100, elevation=400, recharge_months=1, latitude=15
    )
    keys["product"] = _product(dice)
    keys["settlement"] = dice.some("settlement", decimals=0, factor_decimals=3, currency="KES")
    return keys | dice.some(
        "study", 3, seed=7, cover_year=YEARS[-1] + 3, scenarios={"half_life": 15}, climate=[climate]
    )


def _product(dice):
    own = {"language": "sw-KE", "phrases": files("hedgerow.data.phrases") / "catalogues/sw.po"}
    texts = {
        "name": "Ngao",
        "crop": "<cattle>",
        "insurer": "A & B",
        "contact": "0800",
        "unit": "cow",
    }
    keys = dice.some("product", **texts, variables={"rh": "damp"})
    return keys | dice.deal("language", [{}, {"language": "hi"}, {"language": "pt-BR"}, own])


def _designs(dice, data, methods):
    designs = []
    for number, method in enumerate(methods):
        keys = {"name": f"{method} {number}", "method": method}
        if method in DESIGNS:
            keys |= pricing(dice) | limits(dice)
        keys = maybe_on_auto(dice, keys | RECIPES[method](dice, data))
        if keys.keys() & {"min_rate", "max_farmer_rate"} and method != "area-yield":
            keys.setdefault("max_payout", Money(400))  # A rate needs a sum insured.
        keys = maybe_to_programme(dice, keys)
        keys |= dice.some(f"mark {method in DESIGNS}", 3, saw_test_years=True)
        if "on" in keys:
            keys["on"] = designs[0]["name"]
        designs.append({key: value for key, value in keys.items() if value is not None})
    return designs
