"""Bring the yields or losses that settle a contract on measured loss into that contract's unit."""

from math import isclose

import numpy as np
import xarray as xr

from hedgerow.data.crops.crop_units import ratio
from hedgerow.data.crops.valuation import PayoutUnit
from hedgerow.errors import InputError
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.harvest import LossRule

# Yields this far from those expected are in another unit, unless both units are known.
_LEAST_SHARE, _MOST_SHARE = 0.02, 5.0


def losses_for(contract: Contract, losses: xr.DataArray, notes: list[str]) -> xr.DataArray:
    ours = PayoutUnit.parse(contract.unit)
    unit = "/".join([ours.amount.text if ours.amount else "", ours.area.text if ours.area else ""])
    return converted(losses, unit.rstrip("/"), notes)


def yields_for(
    contract: Contract, rule: LossRule, yields: xr.DataArray, notes: list[str]
) -> xr.DataArray:
    paid_in = PayoutUnit.parse(contract.unit)
    unit = rule.yield_unit or (contract.unit if contract.in_kind else paid_in.of_yield)
    stated, place = ratio(yields.attrs["unit"]), yields.attrs["place"]
    if ratio(unit).amount and stated.amount:
        return converted(yields, unit, notes)
    if stated.per and paid_in.area and not stated.per.may_be(paid_in.area):
        raise InputError(
            f"{place}: the yields are in {yields.attrs['unit']}, but the contract is in "
            f"{contract.unit}. Give them in the unit of the study's yields."
        )
    expected = [value for values in rule.expected_yields.values() for value in values]
    shares = yields.to_numpy()[yields.to_numpy() > 0] / np.median(expected)
    if shares.size and (shares.max() < _LEAST_SHARE or np.median(shares) > _MOST_SHARE):
        raise InputError(
            f"{place}: the yields are about {np.median(shares):.2g} times those that the contract "
            f"expects (near {np.median(expected):.4g}), which points to another unit. Give them "
            "in the unit of the study's yields; if they are right, state their unit"
            + (", or give the losses instead." if contract.basis == "loss" else " in both files.")
        )
    if stated.amount or ratio(unit).amount:
        known = unit if ratio(unit).amount else "the unit of the study's yields"
        notes.append(f"{place}: the yields are taken to be in {known}.")
    return yields


def converted(values: xr.DataArray, unit: str, notes: list[str]) -> xr.DataArray:
    stated, place = values.attrs["unit"], values.attrs["place"]
    theirs, ours = ratio(stated), ratio(unit)
    factor = 1.0 if theirs.may_be(ours) else theirs.in_terms_of(ours)
    if factor is None:
        raise InputError(
            f"{place}: the file is in {stated}, but the contract needs {unit}. Convert it, and "
            "state the unit in the heading."
        )
    if isclose(factor, 1):
        return values
    notes.append(f"{place}: converted from {stated} to the contract's {unit}.")
    return values.copy(data=values.to_numpy() * factor).assign_attrs(unit=unit)
