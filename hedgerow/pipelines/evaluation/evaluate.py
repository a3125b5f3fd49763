"""Measure a table of experience: in all, by zone, and over resampled years."""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from hedgerow.data.storage.summaries import Metrics, WorstYear
from hedgerow.models.arrays import Floats, probabilities
from hedgerow.models.risk.events import are_quiet, chance_of_so_little
from hedgerow.models.risk.metrics import (
    LEVEL,
    SHARES,
    Experience,
    Figures,
    distribution,
    key_figures,
    other_figures,
)
from hedgerow.models.risk.shares import share_of
from hedgerow.models.risk.tails import tail_weights

RESAMPLES = 400
INTERVAL = 0.9
BAD_YEAR, CATASTROPHE = 0.8, 0.95
"""Quantiles of a zone's own losses."""
_CELLS_AT_ONCE = 300_000
_COLUMNS = [field.name for field in fields(Experience)][1:]
_NOT_RISKS = ("mean", "skewness", "kurtosis")


def evaluate(rows: pd.DataFrame, risk_aversion: float, seed: int) -> tuple[Metrics, pd.DataFrame]:
    """The region's figures, ready for JSON, and a table of each zone's."""
    rows = _marked(rows)
    pooled = _pooled(rows)

    flat, tables = _figures(pooled, risk_aversion)
    subsidised = pooled.risk(pooled.loss) - pooled.risk(pooled.net - rows["subsidy"].to_numpy())
    tail = tail_weights(pooled.loss, pooled.chance, LEVEL)[0] > 1e-12
    first = _first(flat)
    region: Metrics = {
        "zone_years": len(rows),
        "years": int(rows["year"].nunique()),
        "tail_years": int(rows["year"][tail].nunique()),
        "paying_years": _paying_years(rows),
        "quiet": is_quiet(rows),
        "chance_of_so_little": _chance_of_so_little(rows),
        "cvar95_fall": float(flat["cvar95_fall"][0]),
        "cvar95_fall_repriced": float(flat["cvar95_fall_repriced"][0]),
        "cvar95_cut": first["cvar95_cut"],
        "cvar95_cut_repriced": first["cvar95_cut_repriced"],
        "share_of_perfect": first["share_of_perfect"],
        "loss_ratio": first["loss_ratio"],
        "payouts_over_priced": first["payouts_over_priced"],
        "hedging_effectiveness": first["hedging_effectiveness"],
        "probability_of_detection": first["probability_of_detection"],
        "false_alarm_ratio": first["false_alarm_ratio"],
        "threat_score": first["threat_score"],
        "covered_share": float(flat["covered_share"][0]),
        "premium": float(flat["premium"][0]),
        "payout": float(flat["payout"][0]),
        "frequency": float(flat["frequency"][0]),
        "priced_loss_ratio": first["priced_loss_ratio"],
        "certainty_equivalent_gain": first["certainty_equivalent_gain"],
        "relative_insurance_benefit": first["relative_insurance_benefit"],
        "catastrophic_performance_ratio": first["catastrophic_performance_ratio"],
        "cvar95_fall_subsidised": float(subsidised[0]),
        "meets_quality_standard": bool(flat["certainty_equivalent_gain"][0] > 0),
        "worst_year": _worst_year(rows),
        "uninsured": _first(tables["uninsured"]),
        "insured": _first(tables["insured"]),
        "cut": _first(tables["cut"]),
        "intervals": {
            name: None if first[name] is None else interval(drawn, name in SHARES)
            for name, drawn in _resampled(pooled, rows["year"].to_numpy(), seed).items()
        },
    }

    z, zones = pd.factorize(rows["zone"], sort=True)
    y, years = pd.factorize(rows["year"], sort=True)

    def wide(name: str, gap: float) -> np.ndarray:
        cells = np.full((zones.size, years.size), gap, rows[name].dtype)
        cells[z, y] = rows[name]
        return cells

    # A gap has no chance; its revenue only has to be positive.
    cells = {name: wide(name, 1.0 if name == "revenue" else 0.0) for name in _COLUMNS}
    weights = wide("weight", 0.0)
    flat, tables = _figures(Experience(probabilities(weights, weights > 0), **cells), risk_aversion)
    flat |= {
        f"{key}_{name}": value for name, table in tables.items() for key, value in table.items()
    }
    covered = flat["covered_share"] > 0
    region["zones_covered"] = int(covered.sum())
    region["zones_worse"] = int((flat["cvar95_fall"][covered] < 0).sum())
    return region, pd.DataFrame({"zone": zones} | flat)


def paired_figures(rows: pd.DataFrame, seed: int) -> tuple[Figures, Figures]:
    """The key figures as observed, and in each resample. Seed and years alone decide the draws."""
    pooled = _pooled(_marked(rows))
    return key_figures(pooled), _resampled(pooled, rows["year"].to_numpy(), seed)


def is_quiet(rows: pd.DataFrame) -> bool:
    """Whether these years cannot test the cover. Rows with no `severity` are not judged."""
    covered = rows[rows["burn_cost"] > 0]
    if covered.empty or "severity" not in rows:
        return False
    severities, frequencies = covered[["severity", "priced_frequency"]].to_numpy(float).T
    paid, years = _against_price(covered)[0], covered["year"].nunique()
    return are_quiet(severities, frequencies, _paying_years(covered), paid, years)


def _chance_of_so_little(rows: pd.DataFrame) -> float | None:
    covered = rows[rows["burn_cost"] > 0]
    if covered.empty or "priced_frequency" not in rows:
        return None
    paid, frequency = _against_price(covered)
    return chance_of_so_little(paid, covered["year"].nunique(), frequency)


def _against_price(covered: pd.DataFrame) -> tuple[float, float]:
    """Payouts over burn costs, and the priced frequency with each row weighed by its burn cost."""
    priced = covered["weight"] * covered["burn_cost"]
    paid = covered["weight"] @ covered["payout"] / priced.sum()
    return float(paid), float(np.average(covered["priced_frequency"], weights=priced))


def _paying_years(rows: pd.DataFrame) -> int:
    return int(rows["year"][rows["payout"] > 0].nunique())


def _marked(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(bad_year=beyond(rows, BAD_YEAR), catastrophe=beyond(rows, CATASTROPHE))


def _pooled(rows: pd.DataFrame) -> Experience:
    chance = (rows["weight"] / rows["weight"].sum()).to_numpy()[None]
    return Experience(chance, *(rows[name].to_numpy()[None] for name in _COLUMNS))


def beyond(rows: pd.DataFrame, quantile: float) -> pd.Series:
    """Where a loss is above that quantile of its own zone's."""
    return rows["loss"] > rows.groupby("zone")["loss"].transform("quantile", quantile)


def _figures(outcomes: Experience, risk_aversion: float) -> tuple[Figures, dict[str, Figures]]:
    without, with_cover = (distribution(outcomes, x) for x in (outcomes.loss, outcomes.net))
    cuts = {
        name: share_of(value - with_cover[name], value, without["sd"])
        for name, value in without.items()
        if name not in _NOT_RISKS
    }
    flat = key_figures(outcomes) | other_figures(outcomes, risk_aversion)
    return flat, {"uninsured": without, "insured": with_cover, "cut": cuts}


def _first(figures: Figures) -> dict[str, float | None]:
    return {name: float(v[0]) if np.isfinite(v[0]) else None for name, v in figures.items()}


def _worst_year(rows: pd.DataFrame) -> WorstYear | None:
    totals = rows.groupby("year")[["payout", "premium"]].sum()
    totals = totals[totals["premium"] > 0]
    if totals.empty:
        return None
    ratios = totals["payout"] / totals["premium"]
    year = ratios.idxmax()
    return {
        "year": int(year),
        "loss_ratio": float(ratios[year]),
        "payout": float(totals["payout"][year]),
        "premium": float(totals["premium"][year]),
    }


def _resampled(pooled: Experience, years: np.ndarray, seed: int) -> Figures:
    parts = [
        key_figures(replace(pooled, chance=chance))
        for chance in resampled_years(pooled.chance, years, seed)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def resampled_years(chance: Floats, years: np.ndarray, seed: int) -> Iterator[Floats]:
    """Batches of (resample, case) chances. Zones share a year's weather, so years go whole."""
    distinct, position = np.unique(years, return_inverse=True)
    even = np.full(distinct.size, 1 / distinct.size)
    draws = np.random.default_rng(seed).multinomial(distinct.size, even, RESAMPLES)
    for batch in np.array_split(
        draws, min(1 + RESAMPLES * years.size // _CELLS_AT_ONCE, RESAMPLES)
    ):
        drawn = batch.astype(float).take(position, axis=1)
        drawn *= chance
        drawn /= drawn.sum(axis=1, keepdims=True)
        yield drawn


def interval(values: Floats, of_share: bool = False) -> list[float] | None:
    """Over the resamples in which a figure is defined; None where those are too few.

    A share is undefined just where it is extreme, so it may lack no more than one tail's worth.
    """
    defined = values[np.isfinite(values)]
    if defined.size < values.size * ((1 + INTERVAL) / 2 if of_share else 0.5):
        return None
    return np.quantile(defined, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2]).tolist()
