"""The expected yields, projected prices and scenarios of a cover on measured yield."""

from dataclasses import replace

import numpy as np
import xarray as xr

from hedgerow.data.crops.prices import by_calendar_year
from hedgerow.data.study.sources import OnePrice, PriceSource
from hedgerow.data.study.study_file import Study
from hedgerow.errors import InfeasibleError, InputError, listing
from hedgerow.models.arrays import Floats, Ints
from hedgerow.models.contracts.harvest import (
    HARVEST_PRICE,
    YIELD,
    LossRule,
    PriceMonths,
    PriceRule,
    to_cover_year,
)
from hedgerow.models.designs.area_yield import AreaYield
from hedgerow.models.designs.base import DesignMethod
from hedgerow.models.scenarios import Expected, History, Scenarios
from hedgerow.models.weather.feeds import KeptTable, TableOptions
from hedgerow.pipelines.fitting.training import Training
from hedgerow.pipelines.ingest.panel import outcome_of


def expected_yields(design: AreaYield, training: Training) -> xr.DataArray:
    """(zone, year): what the trigger is a share of, on into the years of cover."""
    assert training.loss_model.expected is not None
    trend = training.loss_model.expected.dropna("zone")
    yields = training.loss_model.market["yield"].sel(zone=trend["zone"])
    years, at = yields["year"].to_numpy(), trend["year"].to_numpy()
    zones = zip(yields.to_numpy(), trend.to_numpy(), strict=True)
    return trend.copy(data=[design.expected_yields(years, *zone, at) for zone in zones])


def loss_table(study: Study, training: Training) -> KeptTable:
    return _kept(study.yields or study.losses, outcome_of(training.window.seen))


def _kept(source: TableOptions | None, read: xr.DataArray) -> KeptTable:
    keys = {key: getattr(source, key) for key in TableOptions.model_fields}
    return KeptTable(**keys, headers=read.attrs.get("headers", []))


def crop_of(study: Study, training: Training) -> str | None:
    """The crop that the study names, or else the one that its yields or losses name."""
    named = study.yields.item if study.yields else None
    return named or outcome_of(training.window.seen).attrs.get("crop") or None


def loss_rule(study: Study, design: DesignMethod, training: Training) -> LossRule | None:
    model = training.loss_model
    if study.yields is None or model.expected is None:
        return None
    expected = model.expected.dropna("zone")
    if isinstance(design, AreaYield):
        expected = expected_yields(design, training)
    return LossRule(
        price=model.price,
        first_year=int(expected["year"][0]),
        expected_yields=dict(zip(expected["zone"].values, expected.values.tolist(), strict=True)),
        item=crop_of(study, training),
        season_name=model.market["yield"].attrs["season_name"] or None,
        yield_unit=model.expected.attrs["unit"],
    )


def price_rule(study: Study, design: AreaYield, training: Training) -> PriceRule | None:
    """None for a plan that needs no harvest price."""
    if design.plan != "revenue":
        return None
    if (source := study.prices) is None:
        raise InputError('plan = "revenue" needs prices. Add [prices], or use plan = "yield".')
    assert not isinstance(source, OnePrice)  # The study refuses it.
    assert training.loss_model.expected is not None
    years = training.loss_model.expected["year"].to_numpy()
    starts = np.minimum(years, training.cover.start) + study.season.first_year_offset
    market = by_calendar_year(training.loss_model.market)
    projected, read = _projected(source, market, starts), market["price"].attrs
    return PriceRule(
        first_year=int(years[0]),
        projected=[None if np.isnan(price) else price for price in projected.tolist()],
        unit=read["unit"],
        item=source.item,
        crop=read["crop"] or None,
        months=PriceMonths.model_validate_json(read["months"]),
        table=_kept(source, market["price"]),
    )


def _projected(source: PriceSource, market: xr.Dataset, starts: Ints) -> Floats:
    """For seasons that start in these years: the mean of the last prices known before each.

    They are in the money of the year before the season, so that a harvest price needs no deflator.
    """
    years, prices = market["year"].to_numpy(), market["price"].to_numpy()
    levels = market["deflator"].to_numpy() if "deflator" in market else np.ones(years.size)
    real, projected = prices / levels, np.full(starts.size, np.nan)
    for place, start in enumerate(starts):
        recent = real[(years <= start - market["price"].attrs["lag"]) & ~np.isnan(real)]
        if recent.size:
            level = levels[(years < start) & ~np.isnan(levels)][-1]
            projected[place] = recent[-source.window :].mean() * level
    return projected


def on_yields(study: Study, design: AreaYield, training: Training) -> Scenarios:
    """Each past season's shortfall from trend, as a yield under the cover year's trigger."""
    scenarios, model, start = training.scenarios, training.loss_model, training.cover.start
    assert model.expected is not None and scenarios.history is not None
    zones, ahead = list(scenarios.zones), scenarios.history.ahead
    trend = model.expected.sel(zone=zones)
    expected = expected_yields(design, training).sel(zone=zones)
    yields = np.maximum(scenarios.exposure[:, None] - scenarios.losses, 0.0) / model.price
    # A threshold stays put while the trend goes on, and a fold is priced for its middle year.
    middle = np.floor(training.years[0] + ahead[0]), np.ceil(training.years[0] + ahead[0])
    lead = (trend / expected.where(expected > 0)).fillna(1.0)
    gain = lead.sel(year=list(middle), method="nearest").mean("year") / lead.sel(year=start)
    readings, projected = {YIELD: yields * gain.to_numpy()[:, None]}, 1.0

    if rule := price_rule(study, design, training):
        factor = to_cover_year([rule.projected], rule.first_year, training.years, start)
        prices = training.loss_model.market["price"].sel(year=training.years).to_numpy() * factor
        readings[HARVEST_PRICE] = np.broadcast_to(prices, yields.shape)
        projected = rule.projected[start - rule.first_year] or np.nan
        seasons = np.isfinite(yields + prices).sum(axis=1)
        if seasons.max() < study.backtest.min_years or not seasons.all():
            short = np.array(zones)[seasons < study.backtest.min_years]
            raise InfeasibleError(
                f"fewer than {study.backtest.min_years} years have a yield, a harvest price and "
                f"an earlier price in {listing(short)}. Add earlier prices."
            )
    values = np.stack(list(readings.values()), axis=-1)
    return replace(
        scenarios,
        readings=tuple(readings),
        weather=values,
        climates={},
        history=History(values, values, 0.0, ahead, np.zeros(len(readings), bool)),
        expected=Expected(expected.sel(year=start).to_numpy(), model.price, projected),
    )
