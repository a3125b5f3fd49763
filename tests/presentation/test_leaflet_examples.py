"""Each printed example, against what `settle` owes a policy on weather that is made to match it."""

import re

import numpy as np
import pandas as pd
import pytest

import hedgerow
from hedgerow.models.contracts.zone_price import ZonePrice
from tests.pipelines.insurer_support import july, rain_cover
from tests.presentation.leaflets import (
    examples_in,
    leaflet,
    number_in,
    sections_of,
    text_of,
    values_meant,
)
from tests.support import DESIGNS, small_study

RAIN = {"variable": "rain", "pays": "below"}
HOT = {"statistic": "every-run", "when": {"tmax": {"above": 35}}, "pays": "above"}


def month(number):
    return {"start": f"{number:02}-01", "end": f"{number:02}-28"}


def total(days, value):
    return {"rain": np.where(days == 1, value, 0.0)}


def dry_run(days, value):
    return {"rain": np.where(days <= value, 0.0, 9.0)}


def hot_spell(days, value):
    return {"tmax": np.where(days <= value, 36.0, 30.0)}


def degree_days(days, value):
    return {"tmax": np.full(days.size, 32 + value / 28)}


def sowing(days, value):
    return {"rain": np.full(days.size, 0.0 if value else 9.0)}


# By month: a phase, and how to make that month's weather give its index a value.
PHASES = {
    3: (RAIN | {"strike": 120, "second_strike": 80, "exit": 40, "tick": 74.87}, total),
    4: (RAIN | {"strike": 101.37, "exit": 12.345, "franchise": 0.4, "cover": "both"}, total),
    5: (RAIN | {"steps": [[80, 2000], [60.5, 5555.55]], "cover": "both"}, total),
    6: (RAIN | {"strike": 90, "tick": 333.3, "min_payout": 4000, "index_decimals": -1}, total),
    7: (
        RAIN | {"strike": 100, "exit": 20, "carry": {"phase": "m6", "above": 300, "share": 0.3}},
        total,
    ),
    8: (
        {"variable": "rain", "statistic": "dry-run", "threshold": 2.5}
        | {"steps": [[10, 1000], [15, 3000], [21, 9000]]},
        dry_run,
    ),
    9: (HOT | {"steps": [[4, 1000], [7, 2500]]}, hot_spell),
    10: (HOT | {"strike": 3, "exit": 12, "tick": 750}, hot_spell),
    11: (
        {"variable": "tmax", "statistic": "degree-days-above", "threshold": 32}
        | {"strike": 7, "exit": 42, "tick": 257.1},
        degree_days,
    ),
}


def mild(year):
    """Weather on which nothing is paid."""
    dates = pd.date_range(f"{year}-01-01", f"{year}-11-30")
    return pd.DataFrame({"zone": "A", "date": dates, "rain": 9.0, "tmax": 30.0})


def owed(contract, data, years):
    policies = pd.DataFrame({"zone": contract.covered_zones[0], "year": years, "area": 1})
    return hedgerow.settle(contract, data, policies=policies)["amount"].tolist()


@pytest.mark.parametrize(
    "keys",
    [
        {"max_payout": 8800, "inclusive": True, "settlement": {"currency": "INR"}},
        {
            "max_payout": 50_000,
            "franchise": 0.03,
            "settlement": {"decimals": 0, "factor_decimals": 3},
        },
    ],
)
def test_a_term_sheet_with_every_kind_of_phase(keys):
    phases = [
        {"name": f"m{number}", "max_payout": 9000} | month(number) | phase
        for number, (phase, _) in PHASES.items()
    ]
    for phase in phases:
        if "steps" in phase and "when" not in phase:
            del phase["max_payout"]
    phases.append(RAIN | {"name": "sown", "from_sowing": [1, 1], "strike": 80, "exit": 30})
    phases[-1]["max_payout"] = 5000
    rule = {"variable": "rain", "start": "01-01", "end": "01-31", "at_least": 25, "payout": 3333}
    keys = dict(keys)
    study = {"settlement": keys.pop("settlement"), "season": {"start": "01-01", "end": "11-30"}}
    design = {"name": "sheet", "method": "phases", "phase": phases, "sowing": rule} | keys
    design["cover"] = [{"name": "both", "max_payout": 5000}]
    past = pd.concat(map(mild, range(2000, 2010)))
    past.loc[past["date"].dt.year == 2003, ["rain", "tmax"]] = 0.0, 38.0
    weather = {"path": past, "readings": "none", "remove_drift": False, "units": {"rain": "mm"}}
    result = hedgerow.run(study | {"weather": weather, "design": design}, store=False)
    contract = result.contracts["sheet"]

    def first_dekad(days, value):
        return {"rain": np.where(days <= 10, value / 10, 9.0)}

    makers = [(1, sowing), *((k, make) for k, (_, make) in PHASES.items()), (1, first_dekad)]
    seasons, printed = [], []
    for (_, rows), (number, make) in zip(examples_in(leaflet(contract)), makers, strict=True):
        assert len({amount for _, amount in rows}) > 1
        for place, (case, amount) in enumerate(rows):
            for value in values_meant(case, 2) if make is not sowing else [place]:
                if make is first_dekad and value < 25:
                    continue  # The crop is then sown later.
                season = mild(2020 + len(seasons))
                dates = season["date"].dt
                inside = (dates.month == number) & ((dates.day <= 28) | (number == 1))
                for name, values in make(dates.day[inside].to_numpy(), value).items():
                    season.loc[inside, name] = values
                seasons.append(season)
                printed.append(number_in(amount))
    assert owed(contract, pd.concat(seasons), range(2020, 2020 + len(seasons))) == printed
    assert "in which the other parts pay nothing" in leaflet(contract)


def test_a_fitted_index_of_one_reading_is_told_in_that_readings_unit():
    content = rain_cover((1, 1, 1), zones="A").model_dump(mode="json")
    layer = {"pays": "above", "strike": 0.2289, "tick": 233_814.53, "cap": 50_000}
    index = {"intercept": 0.9, "weights": {"july": -0.00317}, "layers": [layer]}
    content["zones"]["A"]["indices"]["index"] = index
    contract = hedgerow.Contract.parse(content, "the test")
    ((title, rows),) = examples_in(leaflet(contract))
    assert title == "Rain, 1 July to 31 July"
    assert [case for case, _ in rows] == ["212 or more", "190", "170", "144 or less"]
    data = pd.concat(july(2021 + k, A=float(number_in(case))) for k, (case, _) in enumerate(rows))
    assert owed(contract, data, range(2021, 2025)) == [number_in(amount) for _, amount in rows]


@pytest.fixture(scope="module")
def on_harvests():
    plans = {
        "threshold": {},
        "revenue": {"plan": "revenue", "factor_decimals": 3},
        "excluded": {"plan": "revenue", "harvest_price_exclusion": True},
    }
    designs = [{"name": name, "method": "area-yield"} | keys for name, keys in plans.items()]
    designs.append(
        {"name": "loss", "method": "layering", "cover": "loss", "budget": 120, "share": 0.15}
    )
    keys = small_study(design=[*designs, DESIGNS[-1]], zones=None, backtest={"refit_every": 0})
    return keys, hedgerow.run(keys, store=False)


@pytest.mark.parametrize("name", ["threshold", "revenue", "excluded", "loss"])
def test_cover_on_the_areas_yield(name, on_harvests):
    contract = on_harvests[1].contracts[name]
    zone, year = contract.covered_zones[0], contract.cover_year
    page = sections_of(leaflet(contract))[list(contract.zones).index(zone)]
    ((_, rows),) = examples_in(page)
    assert number_in(rows[0][1]) == 0 < number_in(rows[-1][1])
    harvest = {"zone": [zone], "year": year}
    if rule := contract.price_rule:
        price = rule.projected[year - rule.first_year]
        assert float(number_in(text_of(page).partition("expected price,")[2])) == pytest.approx(
            price, 1e-5
        )
        harvest["harvest_price"] = price
    for case, amount in rows:
        data = pd.DataFrame(harvest | {"yield": float(number_in(case))})
        assert owed(contract, data, [year]) == [number_in(amount)]


def test_a_score_has_real_seasons_as_examples(on_harvests):
    keys, result = on_harvests
    contract, burn = result.contracts["auto"], result.burn.query("design == 'auto'")
    page = sections_of(leaflet(contract, burn))[
        list(contract.zones).index(contract.covered_zones[0])
    ]
    ((_, rows),) = examples_in(page)
    years, amounts = ([number_in(text) for text in column] for column in zip(*rows, strict=True))
    assert len(rows) == 4 and amounts[0] == 0 and amounts == sorted(amounts)
    assert owed(contract, keys["weather"]["path"], list(map(int, years))) == amounts


def test_a_zone_is_told_only_of_what_it_is_paid_on():
    content = rain_cover((80, 5, 400)).model_dump(mode="json")
    content["weather"]["sources"][0]["variables"]["tmin_c"] = {"step": "month", "total": False}
    content["weather"]["readings"].append({"name": "cold", "variable": "tmin_c", "month": 7})
    layer = {"pays": "below", "strike": 11, "tick": 5, "cap": 20}
    index = {"intercept": 0, "weights": {"cold": 1}, "layers": [layer]}
    content["zones"]["B"]["indices"]["low tmin_c Jul"] = index
    contract = hedgerow.Contract.parse(content, "the test")
    one, both = map(text_of, sections_of(leaflet(contract)))
    assert "temperature" not in one
    assert "2. Night-time low temperature, 1 July to 31 July" in both and "11 °C or more" in both
    assert "tmin" not in both
    assert "2. Frost at dawn" in leaflet(contract, variables={"tmin_c": "frost at dawn"})


def test_the_picture_is_the_payout():
    html = leaflet(rain_cover((80, 5, 200), zones="A"))
    line = re.search('class="shape" d="M([^"]*)Z"', html)[1].split()[1:-1]
    x, y = np.array([point.split(",") for point in line], float).T
    dots = np.array(re.findall(r'cx="([\d.]+)" cy="([\d.]+)"', html), float)
    ((_, rows),) = examples_in(html)
    shown = np.array([[number_in(text) for text in row] for row in rows], float)
    assert np.interp(dots[:, 0], x, y) == pytest.approx(dots[:, 1], abs=0.6)
    assert np.corrcoef(dots[:, 0], shown[:, 0])[0, 1] == pytest.approx(1, abs=1e-4)
    assert np.corrcoef(dots[:, 1], shown[:, 1])[0, 1] == pytest.approx(-1, abs=1e-4)


def test_any_layers_have_examples_that_are_true():
    """Either side, steps and slopes, with caps and without, in reach and beyond it."""
    rng, zones = np.random.default_rng(0), [f"Z{k:03}" for k in range(300)]

    def some(*options):
        return options[rng.integers(len(options))]

    def layer(side):
        tick = some(None, 7.5, rng.uniform(0.1, 900))
        cap = some(100, rng.uniform(5, 900), None if tick else 40)
        strike = some(0, 50, 80.5, rng.uniform(-20, 200))
        keys = {"strike": strike, "tick": tick, "cap": cap, "inclusive": some(False, True)}
        return keys | {"pays": side or some("above", "below")}

    def cover():
        side, (intercept, weight) = some("above", "below", None), some((0, 1), (0, 1), (150, -0.7))
        index = {
            "intercept": intercept,
            "weights": {"july": weight},
            "decimals": some(None, None, 0),
        }
        index["layers"] = [layer(side) for _ in range(some(1, 1, 2, 3, 12))]
        limits = some(None, {"franchise": 30}, {"minimum": 25, "decimals": 0})
        return {"indices": {"index": index}, "cap": some(None, 300), "total_limits": limits}

    content = rain_cover((1, 1, 1)).model_dump(mode="json") | {"zones": {z: cover() for z in zones}}
    contract = hedgerow.Contract.parse(content, "the test")
    rows = []
    for zone, page in zip(zones, sections_of(leaflet(contract)), strict=True):
        ((_, examples),) = examples_in(page)
        assert 0 < len(examples) <= 10 and all(number_in(case) >= 0 for case, _ in examples)
        cases = [
            (max(value, 0), number_in(amount))
            for case, amount in examples
            for value in values_meant(case, 33)
        ]
        rows += [(zone, 2021 + k, *case) for k, case in enumerate(cases)]
    table = pd.DataFrame(rows, columns=["zone", "year", "rain", "printed"])
    weather, policies = table[["zone", "year", "rain"]].assign(month=7), table[["zone", "year"]]
    table["owed"] = hedgerow.settle(contract, weather, policies=policies.assign(area=1))["amount"]
    assert table[table["owed"] != table["printed"]].to_dict("records") == []


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"unit": "t/ha", "in_kind": True}, "They are in t. They are not money."),
        ({"unit": "1000 INR/ha"}, "They are in 1000 INR."),
        ({"unit": "loss units"}, "per cow. They are not money."),
    ],
)
def test_amounts_that_are_not_money_keep_their_digits(keys, said):
    contract = rain_cover((100, 0.01, 0.8), settlement={"currency": "INR", "decimals": 0}, **keys)
    price = ZonePrice(premium=0.104, burn_cost=0.086)
    zones = {
        zone: each.model_copy(update={"price": price}) for zone, each in contract.zones.items()
    }
    page = leaflet(contract.model_copy(update={"zones": zones}), unit="one cow")
    assert said in text_of(page) and "You pay 0.104" in text_of(page)
    assert "rounded to the nearest ₹1" in text_of(page)
    for case, amount in examples_in(page)[0][1]:
        assert float(number_in(amount)) == pytest.approx(0.01 * (100 - float(number_in(case))))


def test_the_farmers_part_and_the_subsidy_add_up_to_the_printed_premium():
    contract = rain_cover((100, 100, 8000), settlement={"currency": "USD", "decimals": 0})
    price = ZonePrice(premium=1994.8, subsidy=997.4)
    zones = {
        zone: each.model_copy(update={"price": price}) for zone, each in contract.zones.items()
    }
    words = text_of(leaflet(contract.model_copy(update={"zones": zones})))
    assert "You pay US$998" in words and "subsidy pays US$997" in words
