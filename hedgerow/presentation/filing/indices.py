"""How each index is made from the readings, with every number that goes into it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.trees import Trees
from hedgerow.models.weather.normals import SPI_LIMIT
from hedgerow.models.weather.readings import Anomaly
from hedgerow.pipelines.exports.parameter_table import ZONE_TERMS
from hedgerow.presentation.filing.blocks import (
    DIGITS,
    MOST_NUMBERS,
    Block,
    Clauses,
    Style,
    Text,
    exact,
    heading,
    tables,
    too_many,
)
from hedgerow.wording import term_sheet as clauses
from hedgerow.wording.contracts import index_in_words, index_rounding

IN_FILES = "the contract file, and in its table of parameters"
_MOST_NODES = 2_000
_NORMAL_SCORE = f"the standard normal quantile, kept within plus and minus {SPI_LIMIT}, of"
_ANOMALIES: dict[Anomaly, tuple[str, str]] = {
    "standard": ("Standard deviations from normal", "(value - mean) / standard deviation."),
    "percent": ("Per cent of normal", "100 x value / mean."),
    "spi": (
        "Standardised precipitation index",
        f"It is {_NORMAL_SCORE} q + (1 - q) x G. Here q is the chance of zero, and G is the gamma "
        "distribution function at the value, with the zone's gamma shape and gamma scale.",
    ),
    "spei": (
        "Standardised precipitation-evapotranspiration index",
        f"It is {_NORMAL_SCORE} 1 / (1 + (1 - shape x (value - location) / scale) ^ (1 / shape)).",
    ),
}


def alike(said: Mapping[str, str], style: Style) -> list[tuple[str, str]]:
    """A row for each zone, or one row if the same is said of all."""
    if len(said) > 1 and len(set(said.values())) == 1:
        return [("All with cover", next(iter(said.values())))]
    return [(style.zones[zone], words) for zone, words in said.items()]


def indices(contract: Contract, style: Style, parameters: pd.DataFrame) -> Iterator[Block]:
    yield heading("Indices")
    yield Text(f"The numbers of the terms are printed to {DIGITS} significant digits.")
    yield from _definitions(contract, style)
    yield from _terms(contract)
    spec = contract.weather
    if spec.readings:
        yield heading("Readings")
        rows = [(each.name, clauses.reading_in_words(each, spec)) for each in spec.readings]
        kinds = dict.fromkeys(each.anomaly for each in spec.readings if each.anomaly)
        yield Clauses([*rows, *clauses.variables(spec), *(_ANOMALIES[kind] for kind in kinds)])
    if spec.derived:
        yield Text("The workbook has every step from the measured weather to these variables.")
    yield from _numbers(contract, style, parameters)
    yield from _neighbours(contract, style)


def _definitions(contract: Contract, style: Style) -> Iterator[Block]:
    rows, covers = [], {zone: contract.zones[zone] for zone in contract.covered_zones}
    for name in contract.index_names:
        said = {
            zone: _definition(contract, zone, name)
            for zone, cover in covers.items()
            if name in cover.indices and cover.indices[name].weights
        }
        label = name * (contract.index_names != ["index"])
        rows += [(label, zones, words) for zones, words in alike(said, style)]
    if (count := sum(words.count(" x ") for *_, words in rows)) > MOST_NUMBERS:
        yield too_many(count, "weights of the indices", IN_FILES)
    else:
        yield from tables(["Index", "Zones", "The index is"], rows, labels=2, prose=2)


def _definition(contract: Contract, zone: str, name: str) -> str:
    index = contract.zones[zone].indices[name]
    if simply := index_in_words(contract, zone, name, exact):
        return f"the {simply}"
    return clauses.weighted_sum(index.weights, exact, index.intercept) + index_rounding(index)


def _terms(contract: Contract) -> Iterator[Block]:
    if not contract.terms:
        return
    yield heading("Quantities that are made from the readings")
    trees = {name: term for name, term in contract.terms.items() if isinstance(term, Trees)}
    count = sum(len(term.inputs) for term in contract.terms.values())
    if count > MOST_NUMBERS or len(contract.terms) > _MOST_NODES:
        yield too_many(len(contract.terms), "quantities", IN_FILES)
        return
    centred = {name for cover in contract.zones.values() for name in cover.normals}
    yield Text("They are worked out in this order.")
    rows = [(n, clauses.term_in_words(t, n in centred, exact)) for n, t in contract.terms.items()]
    yield from tables(["Quantity", "Is"], rows, prose=1)
    if trees:
        yield from _trees(trees)


def _trees(terms: Mapping[str, Trees]) -> Iterator[Block]:
    count = sum(2 * len(tree.reads) + 1 for term in terms.values() for tree in term.trees)
    if count > _MOST_NODES:
        yield too_many(count, "nodes of the trees", IN_FILES)
        yield Text("So this contract cannot be settled by hand from the filing alone.")
        return
    yield Text("In each tree, start at node 0, and go on until a leaf is reached.")
    rows = []
    for name, term in terms.items():
        for number, tree in enumerate(term.trees, 1):
            splits = zip(tree.reads, tree.thresholds, tree.left, tree.right, strict=True)
            rules = [
                f"If {term.of[of]} is at most {exact(level)}, go to {left}, or else to {right}."
                for of, level, left, right in splits
            ]
            rules += [f"A leaf of {exact(leaf)}." for leaf in tree.leaves]
            rows += [(name, str(number), str(node), rule) for node, rule in enumerate(rules)]
    yield from tables(["Quantity", "Tree", "Node", "Rule"], rows, labels=3, prose=3)


def _numbers(contract: Contract, style: Style, parameters: pd.DataFrame) -> Iterator[Block]:
    """Whatever the flat table has by zone and no other part prints, such as the normals."""
    is_other = ~parameters["parameter"].isin(ZONE_TERMS)
    is_other |= parameters["name"].isin({*contract.readings} - {*contract.index_names})
    read = {near for z in contract.covered_zones for near in (z, *contract.zones[z].neighbours)}
    own = parameters[is_other & parameters["layer"].isna() & parameters["zone"].isin(read)]
    projected = parameters[parameters["parameter"] == "projected_price"]
    if own.empty and projected.empty:
        return
    yield heading("Normals and other numbers of each zone")
    if not projected.empty:
        prices = zip(projected["of"], map(exact, projected["value"]), strict=True)
        yield from tables(["Year", "Projected price"], prices)
    if len(own) > MOST_NUMBERS:
        yield too_many(len(own), "numbers", IN_FILES)
        yield Text("To settle by hand, take them from there, or from the workbook.")
    elif not own.empty:
        keys = zip(own["name"], own["parameter"], own["of"], strict=True)
        columns = [_column(*key) for key in keys]
        wide = own.assign(column=columns).pivot(index="zone", columns="column", values="value")
        zones = [zone for zone in contract.zones if zone in wide.index]
        wide = wide.loc[zones, list(dict.fromkeys(columns))]
        values = zip(zones, wide.to_numpy().tolist(), strict=True)
        rows = [[style.zones[zone], *map(exact, row)] for zone, row in values]
        yield from tables(["Zone", *wide.columns], rows)


def _column(name: str, parameter: str, of: str) -> str:
    what = of.replace(".", " ") if "." in of else f"{parameter} {of}"
    return f"{name}: " * bool(name) + what.replace("_", " ").strip()


def _neighbours(contract: Contract, style: Style) -> Iterator[Block]:
    near = {z: each for z in contract.covered_zones if (each := contract.zones[z].neighbours)}
    if not near:
        return
    yield heading("Neighbours")
    if (count := sum(map(len, near.values()))) > MOST_NUMBERS:
        yield too_many(count, "weights of neighbours", IN_FILES)
        return
    rows = [
        (style.zones[zone], "; ".join(f"{style.zones[z]}: {exact(w)}" for z, w in each.items()))
        for zone, each in near.items()
    ]
    yield from tables(["Zone", "Its neighbours, and their weights"], rows, prose=1)
