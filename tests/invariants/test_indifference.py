"""What a design does not use moves none of its amounts: other data, designs, units or years."""

import numpy as np
import pandas as pd

from hedgerow.errors import InfeasibleError
from tests.invariants.generator import FIRST_TEST_YEAR, REFIT_EVERY
from tests.invariants.generator.worlds import YEARS
from tests.invariants.support import amounts, assert_none, changed_terms, differences, run

MONEY_DIGITS = 3


def names_its_data(design):
    """The other designs choose among all the readings of a study."""
    return design["method"] in ("phases", "area-yield") or design.get("cover") == "loss"


def other_designs(study):
    """They come in another order, after a sheet whose own reading has a short record."""
    rolling = {"anomaly": "percent", "rolling": {"seasons": 3}, "strike": 80, "exit": 40}
    phase = {"variable": "rain", "max_payout": 10} | rolling
    return study | {"design": [{"method": "phases", "phase": [phase]}, *study["design"][::-1]]}


def other_column(study):
    source, weather = study["weather"], study["weather"]["path"]
    green = (0.3 + weather["rh"] / 200).where(weather["date"].dt.year > YEARS[6])
    source = source | {"path": weather.assign(ndvi=green)}
    if not all(map(names_its_data, study["design"])):
        source["variables"] = list(weather.columns.drop(["zone", "date"]))
    return study | {"weather": source}


def other_zone(study):
    """It has weather, and neither a shape nor a harvest."""
    weather = study["weather"]["path"]
    abroad = weather[weather["zone"] == "East"].assign(zone="Abroad", rain=lambda t: 3 * t["rain"])
    if study.keys() & {"yields", "losses"}:
        return study | {"weather": study["weather"] | {"path": pd.concat([abroad, weather])}}
    return study


def each_table(study, change):
    tables = [
        key for key in ("weather", "yields", "losses", "prices") if "path" in study.get(key, {})
    ]
    return study | {key: study[key] | {"path": change(study[key]["path"])} for key in tables}


def other_order(study):
    return each_table(study, lambda table: table.sample(frac=1, random_state=0))


def float32(study):
    return each_table(study, lambda t: t.astype(dict.fromkeys(t.select_dtypes(float), "float32")))


CHANGES = [other_designs, other_column, other_zone, other_order, float32]


def moved(case, result, changes, money_digits):
    study = case.study(money_digits)
    for change in changes:
        study = change(study)
    other = run(study)
    for name in (each["name"] for each in case.keys["design"]):
        if name in result.contracts:
            found = amounts(other, name, 10.0**money_digits)
            yield from ((name, each) for each in differences(amounts(result, name), found)[:1])


def test_unused_data_and_designs_the_unit_of_money_and_float32_move_nothing(case, result):
    """All are changed at once, and then one by one only to say which was at fault."""
    designs = [each for each in case.keys["design"] if each["name"] in result.contracts]
    designs = case.share_of(designs, 2)
    own = [each["name"] for each in designs if names_its_data(each)]
    rest = [each["name"] for each in designs if not names_its_data(each)]
    faults = []
    for part in (case.only(*names) for names in (own, rest) if names):
        if together := list(moved(part, result, CHANGES, MONEY_DIGITS)):
            part = part.only(together[0][0])
            alone = {change.__name__: ([change], 0) for change in CHANGES}
            alone |= {"money": ([], MONEY_DIGITS), "alone": ([], 0)}
            named = [(why, x) for why, how in alone.items() for x in moved(part, result, *how)]
            faults += named + together
    assert_none(faults)


def spoiled(case, years):
    """Other weather, harvests and prices in these seasons, with gaps of their own."""
    world, rng = case.world, np.random.default_rng(0)
    weather, inside = world.weather.copy(), world.in_seasons(years)
    weather.loc[inside, "rain"] = (weather["rain"] * 0.4).round(2)
    weather.loc[inside, ["tmax", "tmin"]] += 4
    weather.loc[inside, "rh"] -= 9
    gap = rng.choice(weather.index[inside & (weather["zone"] == "West")], 2)
    weather.loc[gap, ["rain", "tmax"]] = np.nan
    tables = {"weather": weather}
    for name, factor in {"yields": 0.5, "losses": 3.0, "prices": 1.7, "deflator": 1.1}.items():
        table = tables[name] = getattr(world, name).copy()
        table.loc[table["year"].isin(years), table.columns[-1]] *= factor
    return case.with_data(**tables)


def test_spoiling_a_folds_test_years_moves_none_of_its_terms(case, result):
    if case.outcome is None:  # A study without losses has no test years to spoil.
        assert result.backtest.empty
        return
    walks = case.keys["backtest"]["validation"] == "walk-forward"
    years = range(FIRST_TEST_YEAR, YEARS.stop if walks else FIRST_TEST_YEAR + REFIT_EVERY)
    spoilt = spoiled(case.only(*result.contracts), years)
    try:
        other = run(spoilt.study())
    except InfeasibleError:  # The final fit sees the spoiled years, which can break a max_risk.
        free = [each["name"] for each in spoilt.keys["design"] if "max_risk" not in each]
        other = run(spoilt.only(*free).study())
    assert not other.burn.equals(result.burn)

    def faults():
        for name in other.contracts:
            folds = (each.fold_contracts[name].get(years.start) for each in (result, other))
            dumps = (each and each.model_dump() for each in folds)
            yield from list(changed_terms(*dumps, name))[:2]

    assert_none(faults())
