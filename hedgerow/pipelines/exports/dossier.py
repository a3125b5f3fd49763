"""All that a contract's papers are made from, in the form that the registry keeps.

A run reads back what it would store, so its papers and those of a later export agree.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hedgerow.data.storage.registry.records import Stored
from hedgerow.data.storage.registry.shapes import Columns, History
from hedgerow.data.storage.summaries import DesignSummary
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.pricing.premium import Pricing
from hedgerow.models.weather.periods import Series
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.evaluation.samples import costliest_year
from hedgerow.pipelines.exports.oasis import filled_note, oasis_tables

AMOUNTS = ["loss", "payout", "premium"]
MOST_KEPT = 250_000
"""The most readings, or values of raw weather, that are stored with a version."""
_ZONE_FIGURES = ["zone", "cvar95_fall", "cvar95_cut", "loss_ratio", "probability_of_detection"]


@dataclass(frozen=True)
class Dossier:
    """What an earlier release did not store is None, or empty."""

    contract: Contract
    summary: DesignSummary
    release: str
    """Of Hedgerow, when the contract was designed."""
    pricing: Mapping[str, Any]
    """The design's keys of `[pricing]`."""
    walks_forward: bool
    backtest: pd.DataFrame
    """`zone, year, loss, payout, premium`"""
    burn: pd.DataFrame | None
    """`zone, year, payout`"""
    zones: pd.DataFrame
    """Some of each zone's figures in the backtest."""
    observed: xr.Dataset | None
    """What the contract reads, in the seasons of `burn`, or else only in the costliest."""
    series: Mapping[str, Series]
    """The raw weather around the costliest season, if the workbook takes raw weather."""
    is_abridged: bool
    """Whether `observed` or `series` was too large to keep whole."""
    oasis: Mapping[str, pd.DataFrame]
    oasis_note: str | None
    data_notes: list[str]

    @property
    def season(self) -> xr.Dataset | None:
        """The costliest, which is the example in the workbook and in the filing."""
        if self.observed is None or self.burn is None:
            return None
        return self.observed.sel(year=[costliest_year(self.burn)])

    @property
    def has_every_season(self) -> bool:
        if self.observed is None or self.burn is None:
            return False
        return bool(self.burn["year"].isin(self.observed["year"].to_numpy()).all())

    @classmethod
    def of_run(cls, result: Findings, design: str) -> Self:
        backtest = track_record(result, design).to_dict("list")
        summary = result.summary["designs"][design]
        kept = cls._of(result.contracts[design], summary, backtest, history_of(result, design))
        if not kept.is_abridged:
            return kept
        series = result.sample_weather.get(design, {})
        return replace(kept, observed=result._panel_of(design), series=series, is_abridged=False)

    @classmethod
    def of_stored(cls, contract: Contract, stored: Stored) -> Self:
        assert "verdict" in stored.metrics  # Only a contract has papers.
        history = stored.history or _history_before_it_was_kept(contract, stored)
        return cls._of(contract, stored.metrics, stored.backtest, history)

    @classmethod
    def _of(
        cls, contract: Contract, summary: DesignSummary, backtest: Columns, history: History
    ) -> Self:
        rows = pd.DataFrame(backtest, columns=["zone", "year", *AMOUNTS])
        prices = {
            year: fold["price"]
            for fold in summary["folds"]
            for year in range(fold["test_years"][0], fold["test_years"][1] + 1)
        }
        rows[AMOUNTS] = rows[AMOUNTS].astype(float).mul(rows["year"].map(prices), axis=0)
        burn, observed = history["burn"], history["observed"]
        zones = pd.DataFrame(history["zones"], columns=_ZONE_FIGURES)
        return cls(
            contract=contract,
            summary=summary,
            release=history["release"],
            pricing=history["pricing"],
            walks_forward=history["validation"] in (None, "walk-forward"),
            backtest=rows,
            burn=None if burn is None else _burn_rows(burn),
            zones=zones.astype(dict.fromkeys(_ZONE_FIGURES[1:], float)),
            observed=None if observed is None else _dataset(observed),
            series={name: _series(each) for name, each in history["series"].items()},
            is_abridged=history["is_abridged"],
            oasis={kind: pd.DataFrame(table) for kind, table in history["oasis"].items()},
            oasis_note=history["oasis_note"],
            data_notes=history["data_notes"],
        )


def track_record(result: Findings, design: str) -> pd.DataFrame:
    """The backtest with prices taken out, so that later runs can compare with it."""
    rows = _own(result.backtest, design)
    prices = {f["test_years"][0]: f["price"] for f in result.summary["designs"][design]["folds"]}
    amounts = rows[AMOUNTS].div(rows["fold"].map(prices), axis=0)
    return rows[["zone", "year"]].join(amounts)


def history_of(result: Findings, design: str) -> History:
    contract, study = result.contracts[design], result.summary
    burn, seasons = _own(result.burn, design), _own(result.priced_seasons, design)
    zones = _own(result.zones, design).query("sample == 'out_of_sample'")
    paid = burn.pivot(index="zone", columns="year", values="payout")
    read = _read_by(contract.underlying or contract, result._panel_of(design))
    series = result.sample_weather.get(design, {})
    is_long = not burn.empty and sum(each.size for each in read.values()) > MOST_KEPT
    is_large = sum(each.values.size for each in series.values()) > MOST_KEPT
    read = read.sel(year=[costliest_year(burn)]) if is_long else read
    return {
        "release": study["hedgerow"],
        "validation": study["validation"],
        "pricing": _pricing(result._pricing.get(design, {})),
        "data_notes": [*study["notes"], *study["suspects"]],
        "burn": {"zone": list(paid.index), "year": paid.columns.tolist(), "payout": _listed(paid)},
        "zones": _columns(zones.reindex(columns=_ZONE_FIGURES)),
        "observed": None if burn.empty else _variables(read),
        "series": {} if is_large else {name: _fields(each) for name, each in series.items()},
        "is_abridged": is_long or is_large,
        "oasis": {kind: _columns(each) for kind, each in oasis_tables(contract, seasons).items()},
        "oasis_note": filled_note(seasons),
    }


def _history_before_it_was_kept(contract: Contract, stored: Stored) -> History:
    designs = stored.study.get("design", [])
    return {
        "release": stored.code_version.partition("+")[0],
        "validation": stored.study.get("backtest", {}).get("validation"),
        "pricing": _pricing(next((d for d in designs if d.get("name") == contract.design), {})),
        "data_notes": [],
        "burn": None,
        "zones": {},
        "observed": None,
        "series": {},
        "is_abridged": False,
        "oasis": {},
        "oasis_note": None,
    }


def _pricing(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The contract itself has the sizes."""
    return {key: keys[key] for key in Pricing.model_fields if key in keys and key != "sizes"}


def _own(table: pd.DataFrame, design: str) -> pd.DataFrame:
    return table[table["design"] == design]


def _listed(values: ArrayLike) -> list[Any]:
    """With None for NaN, which JSON lacks."""
    array = np.asarray(values)
    return np.where(pd.isna(array), None, array.astype(object)).tolist()  # type: ignore[call-overload]


def _columns(table: pd.DataFrame) -> Columns:
    return {str(name): _listed(column) for name, column in table.items()}


def _burn_rows(burn: Columns) -> pd.DataFrame:
    seasons = pd.MultiIndex.from_product([burn["zone"], burn["year"]], names=["zone", "year"])
    paid = pd.Series(np.array(burn["payout"], float).ravel(), seasons, name="payout")
    return paid.dropna().reset_index()


def _read_by(contract: Contract, panel: xr.Dataset) -> xr.Dataset:
    if contract.basis == "weather":
        return panel[["weather"]].sel(reading=contract.readings)
    return panel[[name for name in ("yield", "price", "loss") if name in panel]]


def _variables(read: xr.Dataset) -> dict[str, Any]:
    """By coordinate and by variable, its dimensions and values."""
    return {str(key): [read[key].dims, _listed(read[key])] for key in (*read.dims, *read.data_vars)}


def _fields(series: Series) -> dict[str, Any]:
    years, values = [series.years.start, series.years.stop], _listed(series.values)
    return {"zones": list(series.zones), "step": series.step, "years": years, "values": values}


def _series(kept: Mapping[str, Any]) -> Series:
    """The workbook does not ask which values were substituted."""
    values = np.array(kept["values"], float)
    years, substituted = range(*kept["years"]), np.zeros(values.shape, bool)
    return Series(kept["zones"], kept["step"], years, values, substituted)


def _dataset(variables: Mapping[str, Any]) -> xr.Dataset:
    kinds = {"zone": object, "reading": object, "year": int}
    return xr.Dataset(
        {
            key: (tuple(dims), np.array(values, kinds.get(key, float)))
            for key, (dims, values) in variables.items()
        }
    )
