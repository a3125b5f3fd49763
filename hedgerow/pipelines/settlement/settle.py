"""Payouts from a contract and a season's data. The backtest and burn table are settled here too."""

import logging
import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.data.crops.outcomes import read_losses, read_yields
from hedgerow.data.crops.policies import insured_crop
from hedgerow.data.study.sources import AmountSource, WeatherSource, YieldSource
from hedgerow.data.tables.cells import zone_key
from hedgerow.data.tables.inherited import read_like
from hedgerow.data.tables.table import read_table
from hedgerow.data.weather.for_contract import contract_weather
from hedgerow.data.zones.joining import match_zones
from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import places
from hedgerow.models.contracts.contract import PORTFOLIO, Contract, portfolio_total
from hedgerow.models.weather.feeds import LAYOUT, KeptTable
from hedgerow.pipelines.settlement.harvests import harvest_readings, read_harvests
from hedgerow.pipelines.settlement.measured import losses_for, yields_for
from hedgerow.wording.readings import describe

log = logging.getLogger(__name__)
NOT_SETTLED = "not settled"
Sources = Sequence[Path | pd.DataFrame | Mapping[str, Any]]
"""Each is a file or a table, or for weather also the keys of a study's `[weather]`."""


def readings_of(contract: Contract, observed: xr.Dataset) -> xr.DataArray:
    """(zone, year, reading) for the contract, from observed `weather`, `yield` or `loss`.

    A zone that `observed` lacks has NaN.
    """
    coords = {
        "zone": np.array(list(contract.zones), object),
        "year": observed["year"].to_numpy(),
        "reading": np.array(contract.readings, object),
    }
    if contract.basis == "yield":
        return xr.DataArray(harvest_readings(contract, observed), coords)
    if contract.basis == "weather":
        source, names = observed["weather"], observed.indexes["reading"].tolist()
        values = source.to_numpy()[..., [names.index(name) for name in contract.readings]]
    else:
        source = _losses(contract, observed)
        values = source.to_numpy()[..., None]
    rows = places(contract.zones, source.indexes["zone"].tolist())
    values = values[rows]
    values[rows < 0] = np.nan
    return xr.DataArray(values, coords)


def payouts(contract: Contract, observed: xr.Dataset) -> xr.DataArray:
    """(zone, year) payouts; NaN where a season is incomplete."""
    readings = readings_of(contract, observed)
    paid = contract.formula().settled(readings.to_numpy())
    return xr.DataArray(paid, [readings["zone"], readings["year"]], name="payout")


def _losses(contract: Contract, observed: xr.Dataset) -> xr.DataArray:
    """(zone, year): each zone's loss, or all that a reinsured contract pays."""
    if contract.underlying is not None:
        paid = payouts(contract.underlying, observed)
        order = tuple(contract.underlying.zones)
        total = portfolio_total(contract.underlying, contract.sizes, order, paid.to_numpy())
        losses = xr.DataArray(total, {"zone": [PORTFOLIO], "year": paid["year"]})
    elif "yield" in observed and (rule := contract.loss_rule):
        table = pd.DataFrame(rule.expected_yields).T
        coords = {"zone": table.index.to_numpy(object), "year": rule.first_year + table.columns}
        expected = xr.DataArray(table.to_numpy(), coords).reindex_like(observed["yield"])
        losses = rule.price * (expected - observed["yield"])
    else:
        losses = observed["loss"]
    return losses.transpose("zone", "year")


def payout_table(paid: xr.DataArray) -> pd.DataFrame:
    """`zone, year, payout` for every complete season."""
    return paid.to_series().dropna().reset_index()


def observe(contract: Contract, sources: Sources, year: int | None) -> xr.Dataset:
    """Read the files that the contract pays on, for its zones and for `year` if given."""
    notes: list[str] = []
    primary = contract.underlying or contract
    if contract.basis == "loss":
        data = _measured(contract, sources, notes)
    elif contract.basis == "yield":
        data = read_harvests(contract, sources, notes, _measured)
    else:
        weather = [WeatherSource.parse(source, "weather") for source in sources]
        data = contract_weather(weather, primary.weather, notes, primary.known_ids).rename(
            "weather"
        )
    place, theirs = data.attrs["place"], data["zone"].to_numpy().tolist()
    aliases = primary.known_ids if primary.basis != "weather" else {}  # Weather has had them.
    data = match_zones(data, list(primary.zones), "the contract", aliases)
    if absent := sorted(primary.zones.keys() - set(data["zone"].to_numpy())):
        known = set(map(zone_key, primary.zones))
        others = [zone for zone in theirs if zone_key(zone) not in known]
        hint = f" If {listing(others)} means one of them, spell it as the contract does."
        notes.append(
            f"{place}: no data, and so no settlement, for zones {listing(absent)}."
            + hint * bool(others)
        )
    for note in notes:
        log.warning(note)
    if year is not None:
        years = data["year"].to_numpy()
        if year not in years:
            raise InputError(
                f"{place}: there is no data for the season of {year}, only for {years[0]} to "
                f"{years[-1]}. Add it, or choose another year."
            )
        data = data.sel(year=[year])
    split = "reading" if contract.basis == "yield" else None
    return data.to_dataset(split).assign_attrs(place=place)


def settle_contract(contract: Contract, observed: xr.Dataset) -> pd.DataFrame:
    """Settle every complete season, and say which are not."""
    paid, place = payouts(contract, observed), observed.attrs["place"]
    lacking = gaps(contract.underlying or contract, observed)
    lacking = lacking[lacking.index.isin(observed["zone"].to_numpy(), level="zone")]
    told = "; ".join(f"zone {z} in {year} lacks {what}" for (z, year), what in lacking[:3].items())
    if paid.isnull().all():
        told = told or "some covered zones have no data"
        raise InputError(
            f"{place}: no season is complete: {told}.{_first_gap(contract, observed)} Add what is "
            "missing, or wait for the season's end."
        )
    if told:
        log.warning("%s: %s incomplete seasons are not settled, as %s.", place, len(lacking), told)
    doubted = far_readings(contract.underlying or contract, observed)
    if not doubted.empty:
        (zone, year), what = next(iter(doubted.items()))
        log.warning(
            "%s: %s zone-seasons are far outside those that the contract was fitted on. In zone %s "
            "in %s, %s. Check the units and any codes for missing values before paying.",
            *(place, len(doubted), zone, year, what),
        )
    return payout_table(paid)


def far_readings(contract: Contract, observed: xr.Dataset) -> pd.Series:
    """By zone and year, a reading that is further from its fitted range than that is wide."""
    readings = readings_of(contract, observed)
    found: dict[Any, str] = {}
    for name, (low, high) in reversed(contract.fitted_ranges.items()):
        values = readings.sel(reading=name).to_series()
        far = values[(values < 2 * low - high) | (values > 2 * high - low)]
        found |= {
            key: f"{name} is {value:g}, against {low:.4g} to {high:.4g}"
            for key, value in far.items()
        }
    return pd.Series(found, dtype=object).sort_index()


def gaps(contract: Contract, observed: xr.Dataset) -> pd.Series:
    """By zone and year, what each season that is not settled lacks."""
    paid = payouts(contract, observed).to_series()
    unsettled = paid.isna().to_numpy()
    if (underlying := contract.underlying) is not None:
        names = np.array(underlying.covered_zones, object)
        absent = payouts(underlying, observed).isnull().sel(zone=names).to_numpy().T[unsettled]
        words = [f"the weather of {listing(names[row], 3) or 'every zone'}" for row in absent]
    elif contract.basis == "loss":
        words = ["a loss, or a yield and its expected value"] * unsettled.sum()
    else:
        names = np.array(contract.readings)
        absent = readings_of(contract, observed).isnull().to_numpy().reshape(paid.size, -1)
        words = [listing(names[row], 3) or "a neighbour's weather" for row in absent[unsettled]]
        if contract.basis == "yield":
            words = [f"{each}, or its expected value" for each in words]
    return pd.Series(words, paid.index[unsettled], object)


def _first_gap(contract: Contract, observed: xr.Dataset) -> str:
    """What a missing reading stands for, since its name may not say."""
    for reading in (contract.underlying or contract).weather.readings:
        if observed["weather"].sel(reading=reading.name).isnull().any():
            return f" {reading.name!r} is the {describe(reading)}."
    return ""


def cover_period(contract: Contract, year: int) -> tuple[date, date]:
    """The first and last day of the season that `year` names."""
    season = contract.weather.season
    days = season.dates(year, season.start, season.end)
    first, stop = (date.fromisoformat(str(day)) for day in days)
    return first, stop - timedelta(1)


def cover_in_words(contract: Contract) -> str:
    """Such as "1 June 2025 to 31 October 2025"."""
    days = cover_period(contract, contract.cover_year)
    return " to ".join(f"{day.day} {day:%B %Y}" for day in days)


def _measured(contract: Contract, sources: Sources, notes: list[str]) -> xr.DataArray:
    if len(sources) != 1 or isinstance(path := sources[0], Mapping):
        raise InputError("this contract pays on measured loss. Give one file of yields or losses.")
    rule, table = contract.loss_rule, contract.loss_table or KeptTable()
    keys = table.keys
    season = contract.weather.season
    try:
        headings = read_table(path, {"zone", "year"}).labels
        columns = {re.sub(r"^(yield|loss)[_(].*", r"\1", heading) for heading in headings}
    except InputError:  # It may still open with the study's own sheet or encoding.
        columns = set()
    given_losses = rule is not None and "loss" in columns and "yield" not in columns
    if given_losses or columns == {"zone", "year", "loss" if rule is None else "yield"}:
        keys = {
            key: keys[key]
            for key in ("aliases", "missing", "year_by", "century", *LAYOUT)
            if key in keys and not given_losses
        }
    if given_losses and contract.basis == "yield":
        raise InputError("this contract pays on measured yield, and not on losses. Give yields.")
    if rule is None or given_losses:
        given = AmountSource.parse(keys | {"path": path}, "losses")
        crop = insured_crop(contract)
        losses = read_like(
            lambda own: read_losses(own, notes, season, crop), given, path, table.headers
        )
        return losses_for(contract, losses, notes).rename("loss")
    source = YieldSource.parse(keys | {"path": path, "item": rule.item}, "yields")
    yields = read_like(lambda own: read_yields(own, notes, season), source, path, table.headers)
    return yields_for(contract, rule, yields, notes).rename("yield")
