"""The yields and harvest prices that settle a contract on measured yield."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from hedgerow.data.crops.outcomes import read_harvest_prices
from hedgerow.data.crops.policies import insured_crop
from hedgerow.data.crops.prices import by_season, read_prices
from hedgerow.data.study.sources import PriceSource, YieldSource
from hedgerow.data.tables.inherited import read_like
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.harvest import (
    HARVEST_PRICE,
    YIELD,
    PriceRule,
    in_years,
    to_cover_year,
)
from hedgerow.models.weather.feeds import KeptTable
from hedgerow.pipelines.settlement.measured import in_money

S = TypeVar("S")
# Prices that are all this many times off the projected ones are in another unit.
_FURTHEST = 10.0


def harvest_readings(contract: Contract, observed: xr.Dataset) -> Floats:
    """(zone, year, reading), with each season brought to the level of the cover year."""
    rule, zones, years = contract.loss_rule, list(contract.zones), observed["year"].to_numpy()
    assert rule is not None
    seen = observed[[name for name in (YIELD, "price") if name in observed]]
    seen = seen.reindex(zone=np.array(zones, object))
    unknown = [None] * max(map(len, rule.expected_yields.values()))
    expected = [rule.expected_yields.get(zone, unknown) for zone in zones]
    factor = to_cover_year(expected, rule.first_year, years, contract.cover_year)
    columns = [seen[YIELD].transpose("zone", "year").to_numpy() * factor]
    if prices := contract.price_rule:
        factor = to_cover_year([prices.projected], prices.first_year, years, contract.cover_year)
        quoted = seen["price"].broadcast_like(seen[YIELD]).transpose("zone", "year")
        columns.append(quoted.to_numpy() * factor)
    return np.stack(columns, axis=-1)


def read_harvests(
    contract: Contract,
    sources: Sequence[S],
    notes: list[str],
    read_yields: Callable[[Contract, Sequence[S], list[str]], xr.DataArray],
) -> xr.DataArray:
    """(zone, year, reading): `yield`, and `price` for a revenue plan, as they are in the files."""
    rule = contract.price_rule
    if not 0 < len(sources) <= 1 + bool(rule) or any(isinstance(s, Mapping) for s in sources):
        then = f", with a column {HARVEST_PRICE} or followed by a file of prices" * bool(rule)
        raise InputError(f"this contract pays on measured yield. Give one file of yields{then}.")
    yields = read_yields(contract, sources[:1], notes)
    parts = {YIELD: yields}
    if rule:
        prices = _prices(contract, rule, sources, yields.attrs["place"], notes)
        prices = in_money(contract, prices, rule.unit, notes)
        _refuse_other_unit(rule, prices)
        parts["price"] = prices.reindex_like(yields)
    return xr.Dataset(parts).to_dataarray("reading").assign_attrs(place=yields.attrs["place"])


def _prices(
    contract: Contract, rule: PriceRule, sources: Sequence[object], place: str, notes: list[str]
) -> xr.DataArray:
    if len(sources) > 1:
        table = rule.table or KeptTable()
        source = PriceSource.parse(table.keys | {"path": sources[1], "item": rule.item}, "prices")
        prices = read_like(
            lambda own: read_prices(own, notes, rule), source, source.path, table.headers
        )
        if (crop := prices.attrs["crop"]) and not (rule.crop or rule.item):
            notes.append(
                f"{prices.attrs['place']}: the contract does not say what its prices are of, and "
                f"those of {crop} are taken."
            )
        return by_season(prices, contract.weather.season)
    table, season = contract.loss_table or KeptTable(), contract.weather.season
    keys = table.keys | {"path": sources[0], "item": insured_crop(contract)}
    yields = YieldSource.parse(keys, "yields")
    column = read_like(
        lambda own: read_harvest_prices(own, season), yields, yields.path, table.headers
    )
    if column is None:
        raise InputError(
            f"{place}: a revenue plan needs the harvest price. Add a column {HARVEST_PRICE}, or "
            "give the study's file of prices after this one."
        )
    return column


def _refuse_other_unit(rule: PriceRule, prices: xr.DataArray) -> None:
    projected = in_years([rule.projected], rule.first_year, prices["year"].to_numpy())[0]
    shares = prices.to_numpy() / projected
    shares = shares[~np.isnan(shares)]
    if shares.size and not 1 / _FURTHEST < np.median(shares) < _FURTHEST:
        raise InputError(
            f"{prices.attrs['place']}: the harvest prices are about {np.median(shares):.2g} times "
            "those projected, which points to another unit. Give them in "
            f"{rule.unit or 'that of the prices in the study'}."
        )
