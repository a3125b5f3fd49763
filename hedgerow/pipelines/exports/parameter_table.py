"""Every number of a contract as one flat table, for systems that do not read JSON."""

from collections.abc import Iterator
from math import inf

import pandas as pd

from hedgerow.models.contracts.contract import Contract, ZoneCover
from hedgerow.models.contracts.derived import Hinge, Sum, Term
from hedgerow.models.contracts.limits import CLAUSES
from hedgerow.models.contracts.trees import Trees
from hedgerow.models.contracts.zone_price import ZonePrice
from hedgerow.models.weather.readings import Reading, WeatherSpec

ANOMALY_FIGURES = {
    "standard": ("mean", "standard_deviation"),
    "percent": ("mean",),
    "spei": ("location", "scale", "shape"),
    "spi": ("chance_of_zero", "gamma_shape", "gamma_scale"),
}
"""What a zone's normals are, in their order, for each kind of anomaly."""

ZONE_TERMS = {
    *("neighbour", "intercept", "index_weight", "index_decimals", "zone_cap", "size"),
    *("sum_insured", "most_paid", *CLAUSES, *ZonePrice.model_fields),
}
"""The parameters of a zone's own terms and price, but for its layers and its normals."""

_COLUMNS = ["design", "zone", "name", "layer", "parameter", "of", "value"]
_Row = tuple[str, int | None, str, str, float | None]
"""name, layer, parameter, of, value"""


def parameter_table(contract: Contract) -> pd.DataFrame:
    """A row for each number. A portfolio contract is followed by its underlying one."""
    rows = [
        (each.design, zone, *row)
        for each in filter(None, (contract, contract.underlying))
        for zone, row in _rows(each)
        if row[-1] is not None
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"layer": "Int64", "value": float})


def _rows(contract: Contract) -> Iterator[tuple[str, _Row]]:
    for name, term in contract.terms.items():
        yield from (("", row) for row in _term_rows(name, term))
    for reading in contract.weather.readings:
        yield from _reading_rows(reading)
        yield from _normal_rows(reading, contract.weather)
    for name, definition in contract.weather.derived.items():
        yield from _numbers(name, definition.model_dump())
    for name, members in contract.groups.items():
        yield from (("", (name, None, "member", member, 1.0)) for member in members)
    if gate := contract.gate:
        yield from (
            ("", (name, None, "only_up_to", gate.index, gate.at_most)) for name in gate.opens
        )
    if rule := contract.loss_rule:
        yield "", ("", None, "price", "", rule.price)
        for zone, expected in rule.expected_yields.items():
            for year, value in enumerate(expected, rule.first_year):
                if year >= contract.cover_year:
                    yield zone, ("", None, "expected_yield", str(year), value)
    if prices := contract.price_rule:
        for year, price in enumerate(prices.projected, prices.first_year):
            if year >= contract.cover_year:
                yield "", ("", None, "projected_price", str(year), price)
    if contract.raised_by:
        yield "", (contract.raised_by, None, "raises_zone_cap", "", 1.0)
    for zone, size in contract.sizes.items():
        yield zone, ("", None, "size", "", size)
    formula = contract.formula()
    ceilings = {"sum_insured": formula.sum_insured, "most_paid": formula.most}
    for z, (zone, cover) in enumerate(contract.zones.items()):
        yield from ((zone, row) for row in _zone_rows(cover))
        for key, amounts in ceilings.items():
            if 0 < amounts[z] < inf:
                yield zone, ("", None, key, "", amounts[z])


def _reading_rows(reading: Reading) -> Iterator[tuple[str, _Row]]:
    """The numbers in its clauses. Its windows and variables are in the contract alone."""
    if not reading.is_plain or reading.rolling:
        yield from _numbers(reading.name, reading.model_dump())


def _numbers(name: str, value: object, path: tuple[str, ...] = ()) -> Iterator[tuple[str, _Row]]:
    """Each number under its key, with the keys and places that lead to that in `of`."""
    if isinstance(value, dict) and path and all(type(each) is float for each in value.values()):
        yield from ((zone, row) for zone, x in value.items() for _, row in _numbers(name, x, path))
    elif isinstance(value, dict | list | tuple):
        parts = value.items() if isinstance(value, dict) else enumerate(value, 1)
        for key, each in parts:
            yield from _numbers(name, each, (*path, str(key)))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        key = next(step for step in reversed(path) if not step.isdigit())
        yield "", (name, None, key, ".".join(path) if len(path) > 1 else "", value)


def _normal_rows(reading: Reading, spec: WeatherSpec) -> Iterator[tuple[str, _Row]]:
    name = reading.name
    if reading.standardised:
        for key, table in (
            ("step_mean", spec.step_means),
            ("step_deviation", spec.step_deviations),
        ):
            for zone, figures in table[name].zones.items():
                yield from ((zone, (name, None, key, str(k), x)) for k, x in enumerate(figures, 1))
    if reading.anomaly:
        normal = spec.normals[name]
        for zone, figures in normal.zones.items():
            if reading.rolling:
                years = enumerate(figures, normal.years[0])
                yield from ((zone, (name, None, "past_value", str(y), x)) for y, x in years)
            else:
                keys = zip(ANOMALY_FIGURES[reading.anomaly], figures, strict=True)
                yield from ((zone, (name, None, key, "", figure)) for key, figure in keys)


def _term_rows(name: str, term: Term) -> Iterator[_Row]:
    if isinstance(term, Sum):
        yield from ((name, None, "weight", of, weight) for of, weight in term.weights.items())
        yield name, None, "limit", "", term.limit
    elif isinstance(term, Hinge):
        yield name, None, term.kind, term.of, term.knot
    elif isinstance(term, Trees):
        yield from _tree_rows(name, term)
    else:
        yield from ((name, None, term.kind, of, 1.0) for of in term.inputs)


def _tree_rows(name: str, term: Trees) -> Iterator[_Row]:
    for number, tree in enumerate(term.trees, 1):
        for node, place in enumerate(tree.reads):
            yield name, number, f"threshold.{node}", term.of[place], tree.thresholds[node]
            yield name, number, f"left.{node}", "", tree.left[node]
            yield name, number, f"right.{node}", "", tree.right[node]
        for node, leaf in enumerate(tree.leaves, len(tree.reads)):
            yield name, number, f"leaf.{node}", "", leaf


def _zone_rows(cover: ZoneCover) -> Iterator[_Row]:
    yield from ((name, None, "normal", "", normal) for name, normal in cover.normals.items())
    yield from (("", None, "neighbour", zone, share) for zone, share in cover.neighbours.items())
    for name, index in cover.indices.items():
        yield name, None, "intercept", "", index.intercept
        yield from ((name, None, "index_weight", of, w) for of, w in index.weights.items())
        yield name, None, "index_decimals", "", index.decimals
        for number, layer in enumerate(index.layers, 1):
            yield name, number, "inclusive", "", 1.0 if layer.inclusive else None
            yield name, number, "direction", "", layer.sign
            for key in ("strike", "exit", "tick", "cap"):
                yield name, number, key, "", getattr(layer, key)
    for name, limits in [*cover.limits.items(), ("", cover.total_limits)]:
        yield from ((name, None, key, "", value) for key, value in limits or ())
    yield "", None, "zone_cap", "", cover.cap
    yield from (("", None, key, "", part) for key, part in cover.price)
