"""What each policy is owed, with all that is needed to check it."""

import logging
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr

from hedgerow.errors import InputError, listing
from hedgerow.models.arrays import Mask
from hedgerow.models.contracts.contract import PORTFOLIO, Contract
from hedgerow.models.weather.timing import why_provisional
from hedgerow.pipelines.settlement.explain import limits_applied, shown_indices
from hedgerow.pipelines.settlement.money import amount_owed, factor_of
from hedgerow.pipelines.settlement.settle import (
    NOT_SETTLED,
    far_readings,
    gaps,
    payouts,
    readings_of,
)

log = logging.getLogger(__name__)


def statement(
    contract: Contract,
    observed: xr.Dataset,
    policies: pd.DataFrame,
    as_of: date,
    checksums: Mapping[str, str],
) -> pd.DataFrame:
    """A row for each policy, in its `year`. `amount` is a Decimal, or None where not settled."""
    if absent := sorted(set(policies["year"]) - set(observed["year"].to_numpy())):
        observed = observed.reindex(
            year=[*observed["year"].to_numpy(), *absent],
            fill_value=dict.fromkeys(("substituted", "preliminary"), False),
        )
    seasons = _seasons(contract, observed, as_of)
    rows = policies[["policy", "zone", "year", "area", "sum_insured"]].merge(seasons, how="left")
    rule = contract.settlement
    terms = rows[["payout", "unit_sum_insured", "area", "sum_insured"]].to_numpy().tolist()
    factors = [factor_of(payout, insured, rule) for payout, insured, _, _ in terms]
    amounts = [amount_owed(payout, insured, a, s, rule) for payout, insured, a, s in terms]
    after = rows.columns.get_loc("payout") + 1
    rows.insert(after, "factor", np.array(factors, float))
    rows.insert(after + 1, "amount", pd.Series(amounts, dtype=object))
    rows.insert(after + 2, "currency", rule.currency or "")
    return rows.assign(
        most_paid=rows["most_paid"].replace(np.inf, np.nan),
        unit_sum_insured=rows["unit_sum_insured"].replace(np.inf, np.nan),
        unit=contract.unit,
        as_of=as_of.isoformat(),
        contract=contract.id or contract.design,
        version=pd.array([contract.version] * len(rows), "Int64"),
        **{f"{name}_sha256": digest for name, digest in checksums.items()},
    )


def season_of(contract: Contract, observed: xr.Dataset) -> int:
    """The one season of policies that name none: the latest in the data, if that is plain."""
    years = sorted(observed["year"].to_numpy().tolist())
    if len(in_force := [year for year in years if year >= contract.cover_year]) > 1:
        raise InputError(
            f"the policies have no year, and the data has the seasons {listing(in_force)} since "
            "the contract began. Choose one with --year, or give the policies a column year."
        )
    if len(years) > 1 or not in_force:
        log.warning(
            "The policies have no year, and are settled for %s alone, the latest season in the "
            "data. The contract was written for %s. Choose another season with --year.",
            *(years[-1], contract.cover_year),
        )
    return int(years[-1])


def policies_of(policies: pd.DataFrame, year: int | None) -> pd.DataFrame:
    """Without those that are for another season than `year`."""
    if year is None or "year" not in policies:
        return policies
    other = policies["year"] != year
    if other.all():
        years = listing(sorted(set(policies["year"])))
        raise InputError(f"no policy is for {year}, only for {years}. Choose another year.")
    if other.any():
        log.warning(
            "%s policies are for other seasons than %s, and are left out.", other.sum(), year
        )
    return policies[~other]


def _seasons(contract: Contract, observed: xr.Dataset, as_of: date) -> pd.DataFrame:
    """What all the policies of a zone and year share."""
    formula, paid = contract.formula(), payouts(contract, observed).to_series()
    readings = readings_of(contract, observed).to_numpy()
    indices = shown_indices(formula, readings)
    parts = {f"index: {name}" if len(indices) > 1 else "index": x for name, x in indices.items()}
    if len(indices) > 1:
        parts |= {f"pays: {name}": amount for name, amount in formula.amounts(readings).items()}
    zones, years = (paid.index.get_level_values(level) for level in ("zone", "year"))
    settled, substituted = (
        paid.notna().to_numpy(),
        _marked(contract, observed, "substituted").ravel(),
    )
    why = {
        key: why_provisional((contract.underlying or contract).weather, *key, as_of)
        for key in set(zip(years.tolist(), substituted.tolist(), strict=True))
    }
    provisional = [why[key] for key in zip(years.tolist(), substituted.tolist(), strict=True)]
    preliminary = _marked(contract, observed, "preliminary").ravel()
    provisional = [
        reason or "the file marks some of the data as preliminary" * is_marked
        for reason, is_marked in zip(provisional, preliminary.tolist(), strict=True)
    ]
    no_cover = [contract.zones[zone].no_cover for zone in zones]
    notes = [
        "; ".join(filter(None, (reason if done else "", none and f"no cover: {none}")))
        for reason, done, none in zip(provisional, settled, no_cover, strict=True)
    ]
    status = np.where(np.array(provisional) == "", "final", "provisional")
    columns = {name: values.ravel() for name, values in parts.items()} | {
        "unit_sum_insured": np.repeat(formula.sum_insured, observed.sizes["year"]),
        "most_paid": np.repeat(formula.most, observed.sizes["year"]),
        "payout": paid.to_numpy(),
        "status": np.where(settled, status, NOT_SETTLED),
        "caps_applied": np.where(settled, limits_applied(formula, readings).ravel(), ""),
        "missing": gaps(contract, observed).reindex(paid.index, fill_value="").to_numpy(),
        "substituted": substituted,
        "suspect": _suspect(contract, observed, paid.index),
        "note": np.array(notes, object),
    }
    return pd.DataFrame(columns, paid.index).reset_index()


def _marked(contract: Contract, observed: xr.Dataset, mark: str) -> Mask:
    """(zone, year): where weather with this mark had a part, there or at a neighbour."""
    if contract.underlying is not None:
        covered = [cover.no_cover is None for cover in contract.underlying.zones.values()]
        return np.atleast_2d(_marked(contract.underlying, observed, mark)[covered].any(axis=0))
    if mark not in observed.coords:
        return np.zeros((len(contract.zones), observed.sizes["year"]), bool)
    zones = np.array(list(contract.zones), object)
    own = observed[mark].reset_coords(drop=True).reindex(zone=zones).to_numpy() == 1
    near = contract.formula().derive.neighbours
    return own if near is None else own | (np.abs(near) @ own > 0)


def _suspect(contract: Contract, observed: xr.Dataset, seasons: pd.MultiIndex) -> np.ndarray:
    doubted = far_readings(contract.underlying or contract, observed).to_dict()
    if contract.underlying is not None:
        doubted = {
            (PORTFOLIO, year): f"in {zone}, {what}" for (zone, year), what in doubted.items()
        }
    return np.array([doubted.get(key, "") for key in seasons], object)
