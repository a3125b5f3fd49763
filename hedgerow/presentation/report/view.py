"""One design's part of a result."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from hedgerow.data.storage.summaries import DesignSummary, Metrics
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.payout import Formula
from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.settlement.settle import readings_of
from hedgerow.wording.money import Money
from hedgerow.wording.zones import zone_names

# Zones x seasons x quantities x readings that can be settled in a fraction of a second.
_MOST_CELLS = 20_000_000
_FEWEST_ZONES = 12


@dataclass(frozen=True)
class Replay:
    """The final contract with the fitted seasons as they were observed."""

    zones: list[str]
    """The typical zone is first. The arrays go on to any neighbours, which only feed these."""
    formula: Formula
    readings: Floats
    """(zone, season, reading)"""


@dataclass(frozen=True)
class View:
    result: Findings
    name: str

    @property
    def contract(self) -> Contract:
        return self.result._terms_by_design()[self.name]

    @property
    def summary(self) -> DesignSummary:
        return self.result.summary["designs"][self.name]

    @property
    def tested(self) -> Metrics | None:
        """The figures out of sample; none where there is no backtest."""
        return self.summary["out_of_sample"]

    @cached_property
    def money(self) -> Money:
        return Money.of(self.contract)

    @cached_property
    def names(self) -> dict[str, str]:
        return zone_names(self.contract)

    @cached_property
    def unit(self) -> str:
        return self._in_all(Money.of(self.contract.underlying or self.contract).unit)

    @property
    def backtest_unit(self) -> str:
        unit = self.summary["backtest_unit"] or ""
        return self.unit if unit == self.contract.unit else self._in_all(unit)

    @cached_property
    def zone_results(self) -> pd.DataFrame:
        """By zone with cover in any test year, its figures in the test years."""
        if not self.tested:
            return pd.DataFrame(columns=["cvar95_cut", "cvar95_fall"])
        rows = self.own(self.result.zones).set_index("zone")
        return rows[(rows["sample"] == "out_of_sample") & (rows["covered_share"] > 0)]

    @property
    def typical_name(self) -> str:
        return self.names[self.typical_zone]

    @cached_property
    def backtest(self) -> pd.DataFrame:
        return self.own(self.result.backtest)

    @cached_property
    def covered(self) -> list[str]:
        return self.contract.covered_zones

    @cached_property
    def typical_zone(self) -> str:
        """The one that the fit describes, or the median by premium of those with most indices."""
        if (zone := self.summary["fit"].get("zone")) in self.covered:
            return zone
        covers = self.contract.zones
        paying = {z: sum(bool(i.layers) for i in covers[z].indices.values()) for z in self.covered}
        most = max(paying.values())
        fullest = [zone for zone, count in paying.items() if count == most]
        ranked = sorted(fullest, key=lambda zone: covers[zone].price.premium)
        return ranked[len(ranked) // 2]

    @cached_property
    def replay(self) -> Replay:
        """Of the covered zones: evenly spaced ones, where all would take long."""
        contract, (first, last) = self.contract, self.contract.fitted_years
        readings = readings_of(contract, self.result._panel_of(self.name)).sel(
            year=slice(first, last)
        )
        count = len(contract.readings)
        cells = readings.sizes["year"] * (count + len(contract.terms)) * count
        stride = -(-len(self.covered) // max(_MOST_CELLS // cells, _FEWEST_ZONES))
        zones = list(dict.fromkeys([self.typical_zone, *self.covered[::stride]]))
        near = (other for zone in zones for other in contract.zones[zone].neighbours)
        settled = list(dict.fromkeys([*zones, *near]))
        return Replay(zones, contract.formula(settled), readings.sel(zone=settled).to_numpy())

    def own(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["design"] == self.name]

    def _in_all(self, unit: str) -> str:
        return f"{unit}, summed over zones" if self.contract.underlying else unit
