"""From yields and prices to losses, using the past alone."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from hedgerow.data.crops.prices import by_calendar_year, unit_of_price
from hedgerow.data.crops.valuation import require_currency, valuation
from hedgerow.data.study.sources import OnePrice, PriceSource
from hedgerow.data.study.study_file import Study
from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats
from hedgerow.pipelines.ingest.panel import outcome_of, years_of

# A cover on measured yield can be settled this long after the years it was written for.
_YEARS_AHEAD = 4


@dataclass(frozen=True)
class LossModel:
    """What a loss is, as fixed before the cover year: price x (expected yield - yield).

    A good year is a negative loss. Where losses are given ready, there is no expected yield.
    """

    unit: str
    expected: xr.DataArray | None = None
    """(zone, year), on into the years of cover, with its `unit`; NaN for too short a record."""
    price: float = 1.0
    """For one unit of yield, whatever the prices were quoted for."""
    market: xr.Dataset = field(default_factory=xr.Dataset)
    """The yields, prices and deflator that it was fitted on."""
    price_level: float = 1.0
    """The deflator in the year whose money its amounts are in."""

    def losses(self, outcome: xr.DataArray) -> xr.DataArray:
        """(zone, year) losses as they were suffered."""
        return outcome if self.expected is None else self.price * (self.expected - outcome)

    def exposure(self, zones: list[str], year: int) -> Floats:
        """The loss from a failed crop."""
        if self.expected is None:
            return np.full(len(zones), np.inf)
        return self.price * self.expected.sel(zone=zones, year=year).to_numpy()


def fit_losses(study: Study, past: xr.Dataset, cover: range, money_year: int) -> LossModel:
    """Fit each zone's trend and fix the price, in the money of `money_year`."""
    outcome = outcome_of(past)
    if study.prices is None:
        require_currency(outcome.attrs["unit"], study.settlement.currency)
    if study.yields is None:
        return LossModel(outcome.attrs["unit"])
    years = past["year"].to_numpy()
    ahead = np.arange(years[0], max(cover.stop, years[-1] + 1) + _YEARS_AHEAD)
    expected = np.full((past.sizes["zone"], ahead.size), np.nan)
    for row, yields in zip(expected, outcome.to_numpy(), strict=True):
        if np.isfinite(yields).sum() >= study.backtest.min_years and np.nansum(yields) > 0:
            row[:] = study.yields.expected(years, yields, ahead)
    trend = xr.DataArray(
        expected, {"zone": past["zone"], "year": ahead}, attrs={"unit": outcome.attrs["unit"]}
    )
    market = past[[name for name in ("yield", "price", "deflator") if name in past]]
    if study.prices is None:
        return LossModel(outcome.attrs["unit"], trend, market=market)
    if isinstance(study.prices, OnePrice):
        price, unit, money, level = study.prices.price, unit_of_price(study.prices), "", 1.0
    else:
        season_starts, unit = study.season.first_year_offset, past["price"].attrs["unit"]
        price, money, level = _real_price(
            study.prices,
            by_calendar_year(market),
            int(years[-1]) + 1 + season_starts,
            money_year + season_starts,
        )
    valued = valuation(outcome.attrs["unit"], unit)
    require_currency(valued.unit, study.settlement.currency, priced=True)
    return LossModel(valued.unit + money, trend, price * valued.factor, market, level)


def restated_losses(study: Study, model: LossModel, past: xr.Dataset, year: int) -> xr.DataArray:
    """(zone, year) past losses at the yield level of the cover year."""
    losses = model.losses(outcome_of(past))
    if study.yields is None or model.expected is None:
        return losses
    then, now = model.expected.sel(year=losses["year"]), model.expected.sel(year=[year])
    return losses.copy(
        data=study.yields.restate(losses.to_numpy(), then.to_numpy(), now.to_numpy())
    )


def _real_price(
    source: PriceSource, past: xr.Dataset, start_year: int, money_year: int
) -> tuple[float, str, float]:
    """The mean of the last prices known before the season, and its money's label and level."""
    prices, money, level = past["price"], "", 1.0
    if "deflator" in past:
        deflator = past["deflator"]
        if source.money_year is None:
            known = years_of(deflator.sel(year=slice(None, money_year)))
            if not known.size:
                raise InputError(
                    f"{deflator.attrs['place']}: there is no value up to {money_year}. "
                    "Add earlier years, or set a later first_test_year."
                )
            money_year, level = int(known[-1]), float(deflator.sel(year=known[-1]))
        else:
            money_year, level = source.money_year, deflator.attrs["money_level"]
        prices, money = prices * level / deflator, f" in {money_year} money"
    last = start_year - past["price"].attrs["lag"]
    recent = prices.sel(year=slice(None, last)).dropna("year")[-source.window :]
    if not recent.size:
        raise InputError(
            f"{past['price'].attrs['place']}: no real price is known before the season of "
            f"{start_year}; it needs one for {last} or earlier. Add earlier years, or set a later "
            "first_test_year."
        )
    return float(recent.mean()), money, level
