"""What a contract would have paid a zone, and the bad years that it left unpaid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.weather.readings import Reading
from hedgerow.pipelines.evaluation.evaluate import BAD_YEAR, beyond
from hedgerow.pipelines.settlement.settle import readings_of

_SHOWN_YEARS = 20
_MOST_SIGNS = 3
_LEAST_CORRELATION = 0.3
_SIDES = {"value": 1, "excess": 1, "is above": 1, "shortfall": -1, "is below": -1}
"""By what a period counts for, whether a reading rises or falls with its variable."""


@dataclass(frozen=True)
class ZonePast:
    paid: dict[int, float]
    """By year, in order. A season that cannot be settled is left out."""

    @property
    def paying(self) -> int:
        return sum(map(bool, self.paid.values()))

    @property
    def best_year(self) -> int:
        return max(self.paid, key=self.paid.__getitem__)

    @property
    def recent(self) -> range:
        return range(min(self.paid), max(self.paid) + 1)[-_SHOWN_YEARS:]

    @property
    def examples(self) -> list[int]:
        """The latest year without a payout, and those with the least, a middling and the most."""
        by_amount = {amount: year for year, amount in self.paid.items()}
        paying = sorted(filter(None, by_amount))
        shown = [0.0, paying[0], paying[len(paying) // 2], paying[-1]]
        return [by_amount[amount] for amount in dict.fromkeys(shown) if amount in by_amount]


@dataclass(frozen=True)
class Misses:
    """Of the test years whose loss was among the worst fifth of their zone's."""

    first: int
    last: int
    bad: int
    unpaid: int
    not_offered: int
    """Those of the unpaid ones that had no cover."""
    share_paid: float
    """Of the losses in the bad years."""


class PayoutRecord:
    def __init__(self, past: pd.DataFrame, backtest: pd.DataFrame) -> None:
        past = past.sort_values("year")
        self.years, self.paid = past["year"].to_numpy(int), past["payout"].to_numpy(float)
        self.rows = past.groupby("zone").indices
        self._misses: dict[str, Misses] = {}
        self.misses_in_all: Misses | None = None
        if backtest.empty:
            return
        bad = backtest[beyond(backtest, BAD_YEAR) & (backtest["loss"] > 0)]
        if bad.empty:
            return
        unpaid = bad["payout"] <= 0
        counts = bad[["loss"]].assign(
            bad=1,
            unpaid=unpaid,
            not_offered=unpaid & (bad["premium"] <= 0),
            paid=np.minimum(bad["payout"], bad["loss"]),
        )
        sums = counts.groupby(bad["zone"]).sum()
        span = int(backtest["year"].min()), int(backtest["year"].max())
        self._misses = {zone: _misses(span, row) for zone, row in sums.to_dict("index").items()}
        if len(sums) > 1:
            self.misses_in_all = _misses(span, sums.sum().to_dict())

    def misses(self, zone: str) -> Misses | None:
        return self._misses.get(zone)

    def past(self, zone: str) -> ZonePast | None:
        if zone not in self.rows:
            return None
        years, paid = (each[self.rows[zone]].tolist() for each in (self.years, self.paid))
        return ZonePast(dict(zip(years, paid, strict=True)))


def _misses(span: tuple[int, int], sums: dict[str, float]) -> Misses:
    bad, unpaid, not_offered = (int(sums[key]) for key in ("bad", "unpaid", "not_offered"))
    return Misses(*span, bad, unpaid, not_offered, sums["paid"] / sums["loss"])


def signs(
    contract: Contract, observed: xr.Dataset, burn: pd.DataFrame, scored: dict[str, set[str]]
) -> dict[str, list[tuple[Reading, bool]]]:
    """By zone, those of its score's readings that moved most closely with its payouts.

    Each comes with whether its variable was high when it paid. A variable has at most one.
    """
    if not scored or burn.empty:
        return {}
    readings, described = readings_of(contract, observed), contract.weather.readings
    paid = burn.pivot(index="zone", columns="year", values="payout")
    paid = paid.reindex(index=list(contract.zones), columns=readings["year"].to_numpy())
    sides = np.array(
        [_SIDES.get(each.definition.value, 0) * (each.statistic != "sowing") for each in described]
    )
    found: dict[str, list[tuple[Reading, bool]]] = {}
    for zone, x, y in zip(contract.zones, readings.to_numpy(), paid.to_numpy(), strict=True):
        if zone not in scored or not (known := ~np.isnan(y)).any():
            continue
        x, y = x[known] - x[known].mean(axis=0), y[known] - y[known].mean()
        size = np.linalg.norm(x, axis=0) * np.linalg.norm(y)
        correlation = sides * np.round(y @ x / np.where(size > 0, size, np.inf), 9)
        closest: dict[str, tuple[Reading, bool]] = {}
        for r in np.argsort(-np.abs(correlation), kind="stable"):
            if abs(correlation[r]) >= _LEAST_CORRELATION and described[r].name in scored[zone]:
                closest.setdefault(described[r].variable, (described[r], correlation[r] > 0))
        found[zone] = list(closest.values())[:_MOST_SIGNS]
    return found
