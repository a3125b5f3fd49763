"""The table of design methods."""

from collections.abc import Collection, Mapping
from typing import Any

from hedgerow.errors import InputError, suggestion
from hedgerow.models.cvar_lp.design import CvarLp
from hedgerow.models.design import Design
from hedgerow.models.quantile_regression import QuantileRegression

METHODS: dict[str, type[Design]] = {
    "quantile-regression": QuantileRegression,
    "cvar-lp": CvarLp,
}


def method_of(keys: Mapping[str, Any], known: Collection[str], place: str) -> str:
    """The `method` key, checked against the known names."""
    method = keys.get("method")
    if not isinstance(method, str) or method not in known:
        seen = "the key 'method' is missing" if method is None else f"unknown method {method!r}"
        raise InputError(f"{place}: {seen}. {suggestion(str(method), known)}")
    return method


def parse_design(keys: Mapping[str, Any], place: str) -> Design:
    """The design that a table of keys describes."""
    return METHODS[method_of(keys, METHODS, place)].parse(keys, place)
