"""What a contract pays and costs stays within what it states, and is the same wherever it shows."""

import shutil
import subprocess
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hedgerow
from hedgerow.models.by_zone import in_zones
from hedgerow.models.contracts.zone_price import PREMIUM_PARTS
from hedgerow.pipelines.evaluation.samples import costliest_year
from hedgerow.wording.term_sheet import zone_labels
from tests.invariants.support import assert_none, differences
from tests.presentation.filings import assert_filing_is_true
from tests.presentation.test_workbook import shown
from tests.support import read_csv

SLACK = 1 + 1e-9
FAR = 1e7


def every_contract(case, result):
    """Each final contract and each fold's, with the keys of its design."""
    for keys in case.study()["design"]:
        if (name := keys["name"]) in result.contracts:
            for contract in (result.contracts[name], *result.fold_contracts[name].values()):
                yield keys, contract


def season_data(case, contract):
    """What `settle` takes."""
    study, contract = case.study(), contract.underlying or contract
    if contract.basis == "weather":
        return study["weather"]["path"]
    table = study[case.outcome]["path"]
    if contract.price_rule:
        prices = study["prices"]["path"].rename(columns={"price": "harvest_price"})
        # A harvest price is that of the calendar year in which the season ends.
        later = case.world.dates(2000)[1].year - 2000
        return table.merge(prices.assign(year=prices["year"] - later))
    return table


def by_season(table):
    return table.set_index(["zone", "year"])["payout"].to_dict()


def burn_of(result, name):
    return result.burn[result.burn["design"] == name]


def test_payouts_and_burn_cost_lie_between_nothing_and_the_sum_insured(case, result):
    def faults():
        for _, contract in every_contract(case, result):
            formula = contract.formula()
            ceiling = formula.sum_insured
            if contract.raised_by:  # The protection can double, and its rise may be rounded.
                ceiling = ceiling + formula.limited(contract.raised_by, ceiling[:, None])[:, 0]
            for zone, most, top in zip(contract.zones, formula.most, ceiling, strict=True):
                cost = contract.zones[zone].price.burn_cost
                if not 0 <= cost <= most * SLACK <= top * SLACK**2:
                    yield contract.design, contract.cover_year, zone, cost, most, top
        for name, contract in result.contracts.items():
            most = dict(zip(contract.zones, contract.formula().most, strict=True))
            rows = pd.concat([burn_of(result, name), result.scenarios.query("design == @name")])
            outside = ~rows["payout"].between(0, rows["zone"].map(most) * SLACK)
            yield from rows[outside].to_numpy().tolist()[:1]

    assert_none(faults())


def test_prices_add_up_and_keep_to_their_limits(case, result):
    def faults():
        for keys, contract in every_contract(case, result):
            insured = contract.formula().sum_insured
            for (zone, cover), base in zip(contract.zones.items(), insured, strict=True):
                price, base = cover.price, base if base < np.inf else np.nan
                parts = sum(getattr(price, part) for part in PREMIUM_PARTS)
                pairs = {
                    "max_frequency": (price.frequency, keys.get("max_frequency", 1)),
                    "max_premium": (price.premium, keys.get("max_premium", np.inf)),
                    "premium_rate": (price.premium, keys.get("premium_rate", np.nan) * base),
                    "min_rate": (keys.get("min_rate", 0) * base, price.premium),
                    "max_farmer_rate": (
                        price.premium - price.subsidy,
                        keys.get("max_farmer_rate", np.nan) * base,
                    ),
                    "parts": (abs(parts - price.premium), 1e-9 * price.premium),
                }
                for limit, (low, high) in pairs.items():
                    if low > high * SLACK:
                        yield contract.design, contract.cover_year, zone, limit, low, high

    assert_none(faults())


def test_a_stated_sum_insured_is_held_and_a_missed_rate_is_told(case, result):
    def faults():
        for keys, contract in every_contract(case, result):
            if keys["method"] == "area-yield" or "sum_insured" not in keys:
                continue
            formula, zones = contract.formula(), list(contract.zones)
            stated = in_zones(keys["sum_insured"], zones)
            if formula.total_limits:
                stated = formula.total_limits(stated[:, None])[:, 0]
            if (formula.covered & (formula.sum_insured != stated)).any():
                yield keys["name"], contract.cover_year, formula.sum_insured, stated
            if contract is result.contracts[keys["name"]]:
                said = " ".join(result.summary["designs"][keys["name"]]["warnings"])
                premiums = np.array([each.price.premium for each in contract.zones.values()])
                short = formula.covered & (premiums < 0.94 * keys.get("premium_rate", 0) * stated)
                if short.any() and "premium_rate is not reached" not in said:
                    yield keys["name"], premiums / stated
                unpaid = formula.covered & (formula.most < 0.99 * stated)
                if unpaid.any() and (keys["method"] != "phases" or "cannot be paid" not in said):
                    yield keys["name"], formula.most, stated

    assert_none(faults())


def possible_range(contract):
    """(reading,) least and most. An amount of rain, a count and a yield are never negative."""
    if contract.basis != "weather":
        return np.zeros(len(contract.readings)), np.full(len(contract.readings), FAR)
    signed = ("tmax", "tmin", "water_balance")
    plain = (None, "total", "mean", "min", "max")
    low = [
        -FAR
        if each.anomaly not in (None, "percent")
        or each.standardised
        or (each.variable in signed and each.statistic in plain)
        else 0.0
        for each in contract.weather.readings
    ]
    return np.array(low), np.full(len(low), FAR)


def test_the_worst_weather_pays_the_stated_maximum_and_none_pays_more(case, result):
    def faults():
        for keys, contract in every_contract(case, result):
            formula, (low, high) = contract.formula(), possible_range(contract)
            if not low.size:
                continue
            # (layer, zone, reading): whether more of the reading pays more, or less.
            pulls = np.array(
                [
                    np.sign(layer.tick)[:, None] * np.sign(leg.index.weights[:, : low.size])
                    for leg in formula.legs
                    for layer in leg.layers
                ]
            )
            up, down = (pulls > 0).any(axis=0), (pulls < 0).any(axis=0)
            corners = np.random.default_rng(0).random((len(up), 64, low.size)) < 0.5
            corners[:, 0] = up
            paid = formula(np.where(corners, high, low)).max(axis=1)
            separate = not (contract.terms or contract.gate) and ~(up & down).any(axis=1)
            short = separate & np.isfinite(formula.most) & (paid * SLACK < formula.most)
            if (short | (paid > formula.most * SLACK)).any():
                yield keys["name"], contract.cover_year, paid, formula.most

    assert_none(faults())


def test_each_zones_priced_seasons_have_its_burn_cost_and_can_be_paid(result):
    def faults():
        for name, contract in result.contracts.items():
            rows = result.priced_seasons[result.priced_seasons["design"] == name]
            most = dict(zip(contract.zones, contract.formula().most, strict=True))
            for zone in contract.covered_zones:
                own = rows[rows["zone"] == zone]
                mean = np.average(own["payout"], weights=own["weight"])
                cost = contract.zones[zone].price.burn_cost
                yield from differences({(name, zone): cost}, {(name, zone): mean}, 1e-9)
                if not own["payout"].between(0, most[zone] * SLACK).all():
                    yield name, zone, own["payout"].max(), most[zone]

    assert_none(faults())


def test_the_oasis_mean_is_the_burn_cost(finished):
    def faults():
        for name, contract in finished.result.contracts.items():
            sizes = {} if contract.underlying else contract.sizes
            cost = sum(sizes.get(z, 1) * each.price.burn_cost for z, each in contract.zones.items())
            (mean,) = read_csv(finished.out / "oasis" / name / "alt.csv")["MeanLoss"]
            yield from differences({name: cost}, {name: mean}, 1e-9)

    assert_none(faults())


def test_the_contract_files_settle_as_the_burn_and_the_backtest(case, finished):
    result, out = finished

    def faults():
        for name, contract in result.contracts.items():
            data = season_data(case, contract)
            paid = by_season(hedgerow.settle(out / "contracts" / f"{name}.json", data))
            for each in differences(by_season(burn_of(result, name)), paid, 0)[:1]:
                yield name, "burn", each
            for fold, rows in result.backtest.query("design == @name").groupby("fold"):
                file = out / "folds" / name / f"{fold}.json"
                paid = by_season(hedgerow.settle(file, data)) if file.exists() else {}
                tested = by_season(rows)
                for each in differences(tested, {key: paid.get(key, 0) for key in tested}, 0)[:1]:
                    yield name, fold, each

    assert_none(faults())


def test_the_statement_owes_each_policy_its_part_of_the_payout(case, result):
    def faults():
        for name, contract in result.contracts.items():
            rule, paid = contract.settlement, burn_of(result, name)[["zone", "year", "payout"]]
            insured = dict(zip(contract.zones, contract.formula().sum_insured, strict=True))
            paid = paid.assign(base=paid["zone"].map(insured))
            # A sum of so many times the zone's own is the same cover as so many units.
            units = 0.4 if contract.underlying else 2.5
            capped = paid[paid["base"].between(0, np.inf, inclusive="neither")]
            book = pd.concat(
                [paid.assign(area=units), capped.assign(sum_insured=units * capped["base"])]
            )
            book = book.assign(policy=[f"P{k}" for k in range(len(book))]).set_index("policy")
            policies = book.drop(columns=["payout", "base"]).reset_index()
            owed = hedgerow.settle(contract, season_data(case, contract), policies=policies)
            error = (
                owed.set_index("policy")["amount"].astype(float) - units * book["payout"]
            ).abs()
            rounding = 10.0**-rule.decimals
            if rule.factor_decimals:
                rounding += units * book["base"].replace(np.inf, 0) * 10.0**-rule.factor_decimals
            for policy in error.index[~(error <= rounding / 2 + 1e-6)][:1]:
                yield name, book.loc[policy].to_dict(), error[policy]

    assert_none(faults())


def test_an_outlook_locks_no_more_than_is_paid_and_ends_at_the_payout(case, result):
    def faults():
        for number, (name, contract) in enumerate(result.contracts.items()):
            if (contract.underlying or contract).basis != "weather" or not contract.covered_zones:
                continue
            burn, weather = burn_of(result, name), season_data(case, contract)
            year = costliest_year(burn[burn["year"] > burn["year"].min() + 5])
            paid = burn[burn["year"] == year].set_index("zone")["payout"]
            # A season is final on the day after its last.
            last = case.world.dates(year)[1].date()
            so_far, final = (
                hedgerow.outlook(contract, weather, year=year, as_of=last - timedelta(days))
                .set_index("zone")
                .loc[paid.index]
                for days in (23 * number % 70, -1)
            )
            if (so_far["locked"] > paid * SLACK).any():
                yield name, year, so_far["locked"].to_dict(), paid.to_dict()
            for column in ("locked", "expected", "worst"):
                for each in differences(paid.to_dict(), final[column].to_dict(), 1e-9):
                    yield name, year, column, each

    assert_none(faults())


def test_the_filing_has_every_zone_and_its_example_is_what_settle_owes(case, finished):
    for name, contract in finished.result.contracts.items():
        page = (finished.out / "filing" / f"{name}.html").read_text(encoding="utf-8")
        assert_filing_is_true(page, contract, season_data(case, contract))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice to recalculate")
def test_the_workbook_works_out_the_payout_of_the_season_that_it_opens_on(case, finished, tmp_path):
    result, out = finished
    names = [name for name, contract in result.contracts.items() if contract.covered_zones]
    names = case.share_of(names, 4)
    for name in names:  # openpyxl keeps no cached value.
        openpyxl.load_workbook(out / "contracts" / f"{name}.xlsx").save(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path.parent / 'soffice').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out"]
    command = ["soffice", profile, *convert, *tmp_path.glob("*.xlsx")]
    subprocess.run(command, check=True, capture_output=True, timeout=600)

    def faults():
        for name in names:
            burn = burn_of(result, name)
            paid = burn[burn["year"] == costliest_year(burn)].set_index("zone")["payout"].to_dict()
            book = openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx", True, data_only=True)
            found = shown(book["Calculator"])
            book.close()
            ids = {label: zone for zone, label in zone_labels(result.contracts[name]).items()}
            found = {ids[zone]: x for zone, x in found.items() if isinstance(x, int | float)}
            yield from ((name, each) for each in differences(paid, found, 1e-7))

    assert_none(faults())
