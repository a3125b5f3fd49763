"""Users' own objects in a study, such as an estimator or a design, as plain values."""

import inspect
import re
import sys
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

_DEEPEST = 16
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def is_from(package: str, value: object) -> bool:
    """Whether the package defines the value's very class, and not just one of its bases."""
    kind = type(value)
    module = sys.modules.get(kind.__module__)
    return kind.__module__.startswith(f"{package}.") and getattr(module, kind.__name__, 0) is kind


def is_stock_estimator(value: object) -> bool:
    """Whether it is one of scikit-learn's own, whose code is known by that library's version."""
    return is_from("sklearn", value) and isinstance(
        value, sys.modules["sklearn.base"].BaseEstimator
    )


def described(value: Any, depth: int = 0) -> Any:
    """Settings as JSON for people to read. An object is its class's name and its parameters."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if isinstance(value, Path | date | range):
        return str(value)
    if inspect.isclass(value) or inspect.isroutine(value) or isinstance(value, np.ufunc):
        return _name(value)
    if depth == _DEEPEST:  # An object may hold itself.
        return _name(type(value))
    if isinstance(value, Mapping):
        return {
            _ADDRESS.sub("", str(key)): described(item, depth + 1) for key, item in value.items()
        }
    if isinstance(value, set | frozenset):
        return sorted((described(item, depth + 1) for item in value), key=str)
    if isinstance(value, list | tuple):
        return [described(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray):
        return described(value.tolist(), depth + 1)
    parameters = {key: described(item, depth + 1) for key, item in _parameters(value).items()}
    return parameters | {"class": _name(type(value))}


def _parameters(value: Any) -> dict[str, Any]:
    if hasattr(value, "get_params"):
        return dict(value.get_params(deep=False))
    return {key: item for key, item in getattr(value, "__dict__", {}).items() if key[:1] != "_"}


def _name(code: Any) -> str:
    name = getattr(code, "__qualname__", None) or getattr(code, "__name__", "")
    module = getattr(code, "__module__", None)
    return f"{module}.{name}" if module else name
