"""An outlook as tables: by zone, by policy, and for all the policies together."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.risk.tails import cvar
from hedgerow.pipelines.outlook.members import FEWEST_MEMBERS, SeasonValue
from hedgerow.pipelines.outlook.season import SeasonOutlook
from hedgerow.pipelines.settlement.money import for_one_unit, in_money, units_of

QUANTILES = {f"q{percent:02d}": percent / 100 for percent in (5, 10, 25, 50, 75, 90, 95)}
AMOUNTS = ["expected", *QUANTILES, "worst"]
_TAIL = {"cvar90": 0.9, "cvar95": 0.95}


def figures(paid: Floats) -> pd.DataFrame:
    """For each row of (any, member) amounts: mean, chance and quantiles; NaN without members.

    A quantile is the smallest member's amount that so large a share of them does not exceed.
    """
    counts, ordered = (~np.isnan(paid)).sum(axis=1), np.sort(paid, axis=1)

    def quantile(level: float) -> Floats:
        rank = np.maximum(np.ceil(level * counts - 1e-9).astype(np.int64) - 1, 0)
        return ordered[np.arange(len(paid)), rank]

    mean = np.clip(expectation(paid, np.ones(paid.shape[1])), quantile(0), quantile(1))
    chance = (paid > 0).sum(axis=1) / np.where(counts, counts, np.nan)
    quantiles = {name: quantile(level) for name, level in QUANTILES.items()}
    last = {"worst": quantile(1), "members": counts}
    return pd.DataFrame({"expected": mean, "chance": chance} | quantiles | last)


def zone_table(outlook: SeasonOutlook) -> pd.DataFrame:
    """A row for each zone that has weather, for one unit insured."""
    return _by_zone(outlook, outlook.now.paid)[outlook.shown].reset_index(drop=True)


def _by_zone(outlook: SeasonOutlook, paid: Floats) -> pd.DataFrame:
    first = {"zone": list(outlook.contract.zones), "year": outlook.weather.year}
    days = outlook.zones_observed_to
    table = pd.concat([pd.DataFrame(first | {"locked": outlook.now.locked}), figures(paid)], axis=1)
    return table.assign(
        members=np.where(outlook.now.settled, 1, table["members"]),
        observed_to=np.where(np.isnat(days), "", days.astype(str)),
        gaps=outlook.gaps,
    )


@dataclass(frozen=True)
class Holdings:
    """What is insured in each zone."""

    contract: Contract
    units: Floats
    """(zone,): the units insured, with a sum insured counted by that of one unit."""
    policies: pd.DataFrame | None = None

    @classmethod
    def of_policies(cls, contract: Contract, policies: pd.DataFrame) -> Self:
        rows = pd.Index(list(contract.zones)).get_indexer(pd.Index(policies["zone"]))
        terms = contract.formula().sum_insured[rows], policies["area"], policies["sum_insured"]
        units = np.array([units_of(*each) for each in np.column_stack(terms).tolist()], object)
        own = policies.assign(row=rows, units=units).reset_index(drop=True)
        by_zone = np.bincount(rows, units.astype(float), len(contract.zones))
        return cls(contract, by_zone.astype(float), own)

    @classmethod
    def average(cls, outlook: SeasonOutlook) -> Self:
        """One unit in all, spread over the covered zones that can be valued, by their sizes."""
        contract, valued = outlook.contract, ~np.isnan(outlook.now.paid).all(axis=1)
        sizes = valued * np.array(
            [
                contract.sizes.get(zone, 1.0) * (cover.no_cover is None)
                for zone, cover in contract.zones.items()
            ]
        )
        return cls(contract, sizes / (sizes.sum() or 1.0))

    def total(self, valuation: SeasonValue) -> pd.Series:
        """The figures of the whole. A zone that cannot be valued counts for what is locked.

        The range rests on the members that all other zones have. There is none if those are too
        few, or so unlike the zones' other members that they do not hold the mean.
        """
        paid = self._per_unit(valuation.paid)
        locked = self.units * self._per_unit(valuation.locked[:, None])[:, 0]
        valued = (self.units > 0) & ~np.isnan(paid).all(axis=1)
        sure = locked[~valued].sum()
        mean = sure + self.units[valued] @ figures(paid[valued])["expected"].to_numpy()
        totals = sure + self.units[valued] @ paid[valued]
        totals = totals[~np.isnan(totals)]
        if totals.size < min(FEWEST_MEMBERS, paid.shape[1]) or not _holds(totals, mean):
            totals, tail = np.array([np.nan]), dict.fromkeys(_TAIL, np.nan)
        else:
            tail = {name: cvar(totals, level) for name, level in _TAIL.items()}
        row = figures(totals[None]).iloc[0].to_dict() | {"expected": mean}
        return pd.Series({"locked": locked.sum()} | row | tail)

    def policy_table(self, outlook: SeasonOutlook) -> pd.DataFrame:
        """A row for each policy, in money, with each amount as a statement would have it."""
        assert self.policies is not None
        policies, now, rule = self.policies, outlook.now, self.contract.settlement
        rows, money = policies["row"].to_numpy(), ["locked", *AMOUNTS]
        zones = _by_zone(outlook, self._per_unit(now.paid))
        zones["locked"] = self._per_unit(now.locked[:, None])[:, 0]
        for_one = [[Decimal(repr(x)) for x in row] for row in zones[money].to_numpy().tolist()]
        keys = list(zip(rows.tolist(), policies["units"], strict=True))
        owed = {key: [in_money(x, key[1], rule) for x in for_one[key[0]]] for key in set(keys)}
        table = zones.iloc[rows].reset_index(drop=True)
        table[money] = np.array([owed[key] for key in keys], float)
        table.insert(0, "policy", policies["policy"])
        for position, size in enumerate(("area", "sum_insured"), 3):
            table.insert(position, size, policies[size])
        return table.assign(currency=rule.currency or "")

    def portfolio(self, outlook: SeasonOutlook, by_policy: pd.DataFrame) -> pd.DataFrame:
        """One row. `expected` is the reserve: a policy that has none counts for what is locked."""
        decimals = self.contract.settlement.decimals
        total = self.total(outlook.now)
        total["locked"] = by_policy["locked"].sum()
        total["expected"] = by_policy["expected"].fillna(by_policy["locked"]).sum()
        # Each policy is rounded by itself, so their sum can differ a little from a member's total.
        ceiling = by_policy["worst"].fillna(by_policy["locked"]).sum()
        spread, upper = [*QUANTILES, "worst", *_TAIL], ["worst", *_TAIL]
        total[spread] = total[spread].clip(total["locked"], ceiling)
        total[upper] = total[upper].clip(lower=total["expected"])
        money = ["locked", "expected", *spread]
        total[money] = total[money].round(decimals)
        first = {"year": outlook.weather.year, "policies": len(by_policy)}
        last = {
            "members": int(total["members"]),
            "not_valued": int(by_policy["expected"].isna().sum()),
            "observed_to": str(outlook.observed_to or ""),
            "currency": self.contract.settlement.currency or "",
        }
        return pd.DataFrame([first | total.to_dict() | last])

    @cached_property
    def _insured(self) -> list[float]:
        return self.contract.formula().sum_insured.tolist()

    def _per_unit(self, paid: Floats) -> Floats:
        """(zone, member) payouts, as a statement takes them for a policy."""
        rule = self.contract.settlement
        if rule.factor_decimals is None or self.policies is None:
            return paid
        zones = zip(paid.tolist(), self._insured, strict=True)
        return np.array([[for_one_unit(x, one, rule) for x in own] for own, one in zones], float)


def _holds(totals: Floats, mean: float) -> bool:
    """Whether a mean lies between the least of the members and the mean of their worst."""
    slack = 1e-9 * mean
    return bool(totals.min() - slack <= mean <= cvar(totals, min(_TAIL.values())) + slack)
