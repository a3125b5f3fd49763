"""Made-up weather with droughts, drift and gaps, and the harvests that follow from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from hedgerow.models.weather.season import month_end

ZONES = ["East", "Hill", "West"]
NAMES = ["East Bank", "Hill", "West Bank"]
YEARS = range(1997, 2021)
MONTHS = 4
UNITS = {"rain": "mm", "tmax": "C", "tmin": "C"}
SEASONS = [(5, {}), (11, {"year": "start"}), (12, {"year": "end"})]


@dataclass(frozen=True)
class World:
    first_month: int
    season: dict
    step: str
    weather: pd.DataFrame
    """It has the month before each season and the month after it too."""
    yields: pd.DataFrame
    losses: pd.DataFrame
    prices: pd.DataFrame
    deflator: pd.DataFrame
    shapes: GeoDataFrame

    def window(self, first, last):
        """From the start of one of the season's months to the end of another; the first is 0."""
        return _window(self.first_month, first, last)

    def dates(self, year):
        """The first and last day of a season."""
        start = pd.Timestamp(year - (self.season.get("year") == "end"), self.first_month, 1)
        return start, start + pd.DateOffset(months=MONTHS, days=-1)

    def in_seasons(self, years):
        """Which rows of the weather go with these seasons."""
        margin = pd.DateOffset(months=1)
        first, last = self.dates(years[0])[0] - margin, self.dates(years[-1])[1] + 2 * margin
        return self.weather["date"].between(first, last)


def _window(first_month, first, last):
    start, end = ((first_month + each - 1) % 12 + 1 for each in (first, last))
    return {"start": f"{start:02d}-01", "end": month_end(end)}


def world(dice, step):
    rng, (month, naming) = dice.stream("world"), dice.deal("season", SEASONS)
    age = np.arange(len(YEARS))
    dryness = 0.85 * rng.normal(size=age.size) + 0.5 * rng.normal(size=(len(ZONES), age.size))
    dryness += dice.deal("drying", [0, 0.08, -0.06]) * (age - age.mean())
    warmth = 0.8 * dryness + dice.deal("warming", [0, 0.08]) * age
    starts = [pd.Timestamp(year - (naming.get("year") == "end"), month, 1) for year in YEARS]
    blocks = [
        _days(rng, start, dryness[z, y], warmth[z, y]).assign(zone=zone)
        for z, zone in enumerate(ZONES)
        for y, start in enumerate(starts)
    ]
    weather = _by_step(pd.concat(blocks, ignore_index=True), step)

    damage = 0.04 * dryness + 0.14 * np.maximum(dryness - 0.3, 0)
    damage += 0.02 * rng.normal(size=damage.shape)
    trend = np.array([[5.0], [dice.deal("poor zone", [4.0, 1.5])], [5.5]]) * (1 + 0.01 * age)
    rows = pd.MultiIndex.from_product([ZONES, YEARS], names=["zone", "year"]).to_frame(index=False)
    rows["yield"] = (trend * np.maximum(1 - damage, 0.05)).ravel().round(2)
    rows["loss"] = (180 * trend * np.maximum(damage, 0)).ravel().round(1)
    if dice.chance("short record"):
        rows = rows[(rows["zone"] != "West") | (rows["year"] >= YEARS[5])]
    if dice.chance("gaps"):
        rows = rows.drop(rng.choice(rows.index[:15], 2))
        for year, variable in zip(rng.choice(YEARS[2:-1], 2), ("rain", "tmax"), strict=True):
            day = starts[year - YEARS[0]] + pd.DateOffset(months=1)
            weather.loc[(weather["zone"] == "Hill") & (weather["date"] == day), variable] = np.nan
    years = pd.DataFrame({"year": YEARS})
    boxes = [shapely.box(0.4 * k, 20, 0.4 * (k + 1), 20.4) for k in range(len(ZONES))]
    return World(
        first_month=month,
        season=_window(month, 0, MONTHS - 1) | naming,
        step=step,
        weather=weather,
        yields=rows.drop(columns="loss"),
        losses=rows.drop(columns="yield"),
        prices=years.assign(price=(180 * np.exp(0.2 * rng.normal(size=age.size))).round(2)),
        deflator=years.assign(cpi=(100 * 1.01**age).round(1)),
        shapes=GeoDataFrame({"zone": ZONES, "name": NAMES}, geometry=boxes, crs=4326),
    )


def _days(rng, start, dryness, warmth):
    """Coarse values that persist, so that days lie on thresholds and come in runs."""
    month = pd.DateOffset(months=1)
    days = pd.date_range(start - month, start + (MONTHS + 1) * month, inclusive="left")

    def persistent():
        return np.convolve(rng.normal(size=days.size + 4), np.ones(5), "valid") / 5**0.5

    wet = rng.random(days.size) < 0.35 * np.exp(-0.3 * dryness)
    tmax = (30 + warmth + 2.5 * persistent()).round(1)
    return pd.DataFrame(
        {
            "date": days,
            "rain": wet * rng.choice([0.2, 2.5, 5, 10, 12.3, 30], days.size),
            "tmax": tmax,
            "tmin": (tmax - rng.uniform(8, 12, days.size)).round(1),
            "rh": (68 - 2 * dryness + 6 * persistent()).round(),
        }
    )


def _by_step(days, step):
    longest = {"day": 1, "dekad": 10, "month": 31}[step]
    into = days["date"].dt.day - 1
    into -= np.minimum(into // longest, 2 if step == "dekad" else 31) * longest
    periods = days.assign(date=days["date"] - pd.to_timedelta(into, "D")).groupby(["zone", "date"])
    return periods.mean().assign(rain=periods["rain"].sum()).round(1).reset_index()
