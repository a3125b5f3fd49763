"""Researchers' designs in a study: as objects, or by the name of an installed entry point."""

import inspect
import logging
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

from hedgerow.errors import InputError, listing, placed, suggestion
from hedgerow.models.designs.plugins import public
from hedgerow.models.designs.plugins.adapter import PluggedIn
from hedgerow.models.designs.plugins.calling import blamed, fresh
from hedgerow.models.designs.plugins.keys import constructor_keys, declared_keys, validated
from hedgerow.models.methods import ANALYSES, DESIGNS, PROBLEMS, method_of

log = logging.getLogger(__name__)
GROUP = "hedgerow.designs"
_SHARED = tuple(declared_keys(public.Design))
"""Hedgerow's keys that a design may also hold as attributes."""
_ITS_OWN = {"sum_insured", "premium_rate", "saw_test_years"}
"""A design may have had these keys before Hedgerow did, so one that declares them keeps them."""


def design_table(entry: Any, number: int) -> tuple[dict[str, Any], str]:
    """An entry of a study's `design` as keys with a name, and its place for messages."""
    if _is_own_design(entry):
        entry = {"method": entry}
    if not isinstance(entry, Mapping):
        raise InputError("write each design as a [[design]] table, or give a hedgerow.Design.")
    method = entry.get("method", "")
    name = entry.get("name", _class_of(method).__name__ if _is_own_design(method) else method)
    place = f"number {number} ({name!r:.70})"
    return {"name": name, **_with_plugin(entry, place)}, place


def _class_of(value: Any) -> Any:
    return value if inspect.isclass(value) else type(value)


def _is_own_design(value: Any) -> bool:
    return issubclass(_class_of(value), public.Design)


def _with_plugin(table: Mapping[str, Any], place: str) -> dict[str, Any]:
    """A design's table, with a researcher's design under `plugin` in place of its own keys.

    One of Hedgerow's own methods is left as it is.
    """
    method = table.get("method")
    if "plugin" in table:
        raise InputError(f"{place}: unknown key 'plugin'. Give the design as the method.")
    if isinstance(method, str) and _is_built_in(method):
        if packages := _hidden_plugins().pop(method, None):
            log.warning(
                "%s is Hedgerow's own method, so the plug-in of that name in %s is not used. "
                "Give its entry point another name.",
                method,
                packages,
            )
        return dict(table)
    if _is_own_design(method):
        source = method
        method = _class_of(source).__name__
        if _is_built_in(method):
            raise InputError(f"{place}: {method} is Hedgerow's own method. Rename the class.")
    elif method is None or isinstance(method, str):
        points = metadata.entry_points(group=GROUP)
        method = method_of(table, [*DESIGNS, *ANALYSES, *sorted(points.names)], place)
        with placed(place):
            source = _loaded(points.select(name=method))
    else:
        raise InputError(
            f"{place}: method is a {type(method).__name__}. Give a method's name, or a "
            'hedgerow.Design; an estimator goes under `estimator`, with method = "learned".'
        )
    design, rest = _built(source, table, place)
    held = {key: value for key in _SHARED if (value := getattr(design, key)) is not None}
    return held | rest | {"method": method, "plugin": design}


def _is_built_in(method: str) -> bool:
    return method in DESIGNS | ANALYSES | PROBLEMS


@cache
def _hidden_plugins() -> dict[str, str]:
    """The packages whose plug-ins bear a built-in name. Each is struck off once it is told of."""
    points = metadata.entry_points(group=GROUP)
    return {
        name: _packages(points.select(name=name)) for name in points.names if _is_built_in(name)
    }


def _packages(points: metadata.EntryPoints) -> str:
    return listing(sorted(point.dist.name if point.dist else point.value for point in points))


def _loaded(points: metadata.EntryPoints) -> Any:
    point, packages = next(iter(points)), _packages(points)
    if len({each.value for each in points}) > 1:
        raise InputError(f"{packages} each have a plug-in named {point.name!r}. Keep only one.")
    what = f"the plug-in {point.name!r} of {packages}"
    with blamed(f"{what} cannot be loaded: {point.value}", point.value.partition(":")[0]):
        source = point.load()
    if not _is_own_design(source):
        raise InputError(f"{what} is {point.value}, which is no subclass of hedgerow.Design.")
    return source


def _built(
    source: Any, table: Mapping[str, Any], place: str
) -> tuple[public.Design, dict[str, Any]]:
    """The design as it is now, which later changes to `source` do not reach, and the other keys."""
    kind = _class_of(source)
    if kind.fit is public.Design.fit:
        raise InputError(f"{place}: {kind.__name__} has no method fit(self, data). Write one.")
    with placed(place), blamed(f"reading the keys of {kind.__name__}", kind.__module__):
        keys = constructor_keys(kind)
    own = {key: value for key, value in table.items() if key in keys and key not in _SHARED}
    rest = {key: value for key, value in table.items() if key not in own}
    own.pop("method", None)
    if both := [key for key in own if key in PluggedIn.model_fields.keys() - _ITS_OWN]:
        raise InputError(
            f"{place}: {both[0]!r} is a key both of {kind.__name__} and of every design. "
            f"Rename it in {kind.__name__}."
        )
    if own and source is not kind:
        raise InputError(f"{place}: give {listing(own)} to {kind.__name__}(...) when you make it.")
    if source is kind:
        known = [*keys, *(key for key in PluggedIn.model_fields if key != "plugin")]
        if unknown := [str(key) for key in table if key not in known]:
            hint = suggestion(unknown[0], dict.fromkeys(known))
            raise InputError(f"{place}: unknown key {unknown[0]!r}. {hint}")
        given = own | {key: rest[key] for key in _SHARED if key in rest and key in keys}
        with placed(place), blamed(f"{kind.__name__}(...)", kind.__module__):
            values = validated(keys, given, f"in {kind.__name__}")
            source = kind(**{key: values[key] for key in given})
    with placed(place):
        return fresh(source), rest
