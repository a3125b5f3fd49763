"""The sheets of a contract's numbers. Each gives the addresses that the workings refer to."""

from collections.abc import Iterable
from dataclasses import dataclass

from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.derived import Hinge, Sum
from hedgerow.models.contracts.trees import Trees
from hedgerow.pipelines.exports.parameter_table import ANOMALY_FIGURES
from hedgerow.presentation.workbook.book import Sheet
from hedgerow.wording.money import Money
from hedgerow.wording.term_sheet import LAYER_RULE, term_in_words


@dataclass(frozen=True)
class Weights:
    """A run of cells that is empty where there is no weight."""

    cells: str
    of: range
    """The positions of the quantities, or the zones, that they line up with."""


@dataclass(frozen=True)
class IndexCells:
    intercept: str
    weights: Weights | None


@dataclass(frozen=True)
class LayerCells:
    strike: str
    tick: str
    cap: str


@dataclass(frozen=True)
class TermCells:
    constant: str
    """A hinge's knot or a sum's limit."""
    weights: Weights | None


def positions(contract: Contract) -> dict[str, int]:
    """Where each quantity stands: the readings, followed by the terms."""
    return {name: k for k, name in enumerate([*contract.readings, *contract.terms])}


def write_layers(
    sheet: Sheet, contract: Contract
) -> tuple[dict[tuple[str, str], list[LayerCells]], dict[str, str]]:
    """The layers by zone and index, and the cap of each zone that has both layers and a cap."""
    sheet.head(
        f"{LAYER_RULE} A zone is paid the sum of its layers, up to the zone's cap. In "
        f"{Money.of(contract).unit}.",
        {"Zone": 20, "Index": 20, "Pays": 12},
        ["Strike", "Exit", "Tick", "Layer's cap", "Zone's cap"],
    )
    layers: dict[tuple[str, str], list[LayerCells]] = {}
    caps: dict[str, str] = {}
    row = 0
    for zone, cover in contract.zones.items():
        for name, index in cover.indices.items():
            for layer in index.layers:
                sheet.put_row(
                    row, [sheet.zones[zone], name, "at or " * layer.inclusive + layer.pays]
                )
                sheet.put_row(row, [layer.strike, layer.printed_exit], "amount", start=3)
                sheet.put(row, 5, layer.tick or "step", "amount" if layer.tick else None)
                sheet.put(row, 6, layer.cap, "money")
                cells = LayerCells(*(sheet.at(row, column) for column in (3, 5, 6)))
                layers.setdefault((zone, name), []).append(cells)
                if cover.cap is not None and zone not in caps:
                    sheet.put(row, 7, cover.cap, "money")
                    caps[zone] = sheet.at(row, 7)
                row += 1
    return layers, caps


def write_indices(sheet: Sheet, contract: Contract) -> dict[tuple[str, str], IndexCells]:
    """By zone and index."""
    place, cells = positions(contract), {}
    indices = {
        (zone, name): index
        for zone, cover in contract.zones.items()
        for name, index in cover.indices.items()
    }
    shown = _span(place[name] for index in indices.values() for name in index.weights)
    sheet.head(
        "Index = intercept + the sum of weight x quantity. Each column after the intercept holds "
        "the weights of one reading or term.",
        {"Zone": 20, "Index": 20},
        ["Intercept", *list(place)[shown.start : shown.stop]],
    )
    for row, (key, index) in enumerate(indices.items()):
        sheet.put_row(row, [sheet.zones[key[0]], key[1], index.intercept])
        weights = {place[name]: weight for name, weight in index.weights.items()}
        cells[key] = IndexCells(sheet.at(row, 2), _in_row(sheet, row, 3 - shown.start, weights))
    return cells


def write_terms(sheet: Sheet, contract: Contract) -> dict[str, TermCells]:
    place, cells = positions(contract), {}
    sums = [term for term in contract.terms.values() if isinstance(term, Sum)]
    shown = _span(place[name] for term in sums for name in term.weights)
    sheet.head(
        "Quantities that are worked out in this order from the readings, in the same way for "
        "every zone. The columns on the right hold the weights of the sums.",
        {"Term": 40, "Is": 70},
        ["Knot or limit", *list(place)[shown.start : shown.stop]],
    )
    centred = {name for cover in contract.zones.values() for name in cover.normals}
    for row, (name, term) in enumerate(contract.terms.items()):
        where = ", in the sheet Trees" * isinstance(term, Trees)
        sheet.define(row, name, term_in_words(term, name in centred) + where)
        weights = None
        if isinstance(term, Sum):
            sheet.put(row, 2, term.limit)
            placed = {place[of]: weight for of, weight in term.weights.items()}
            weights = _in_row(sheet, row, 3 - shown.start, placed)
        elif isinstance(term, Hinge):
            sheet.put(row, 2, term.knot)
        cells[name] = TermCells(sheet.at(row, 2), weights)
    return cells


def normals_of(contract: Contract) -> dict[str, dict[str, dict[str, float | None]]]:
    """By reading or term, then by figure, then by zone."""
    normals: dict[str, dict[str, dict[str, float | None]]] = {}
    for reading in contract.weather.readings:
        if reading.anomaly and not reading.rolling:
            by_zone = contract.weather.normals[reading.name].zones
            normals[reading.name] = {
                key.replace("_", " "): {zone: figures[k] for zone, figures in by_zone.items()}
                for k, key in enumerate(ANOMALY_FIGURES[reading.anomaly])
            }
    for zone, cover in contract.zones.items():
        for name, normal in cover.normals.items():
            normals.setdefault(name, {"normal": {}})["normal"][zone] = normal
    return normals


def write_normals(sheet: Sheet, contract: Contract) -> dict[tuple[str, str], list[str]]:
    """The figures of each zone, and reading or term, that has them."""
    columns = [
        (name, key, by_zone)
        for name, figures in normals_of(contract).items()
        for key, by_zone in figures.items()
    ]
    sheet.head(
        "What each zone's anomalies are measured against. They are fixed with the contract.",
        {"Zone": 20},
        [f"{name}: {key}" for name, key, _ in columns],
    )
    cells: dict[tuple[str, str], list[str]] = {}
    for row, zone in enumerate(contract.zones):
        sheet.put_zone(row, zone)
        for column, (name, _, by_zone) in enumerate(columns, 1):
            if zone in by_zone:
                sheet.put(row, column, by_zone[zone])
                cells.setdefault((zone, name), []).append(sheet.at(row, column))
    return cells


def write_neighbours(sheet: Sheet, contract: Contract) -> dict[str, Weights]:
    """By zone, the weights of those that have any."""
    rows, cells = {zone: row for row, zone in enumerate(contract.zones)}, {}
    note = "Each column holds the weights of one zone's neighbours."
    sheet.head(note, {"Neighbour": 20}, [sheet.zones[zone] for zone in rows], 11)
    for zone, cover in contract.zones.items():
        sheet.put_zone(rows[zone], zone)
        near = {rows[other]: weight for other, weight in cover.neighbours.items() if weight}
        for row, weight in near.items():
            sheet.put(row, 1 + rows[zone], weight)
        if near:
            cells[zone] = Weights(sheet.down(_span(near), 1 + rows[zone]), _span(near))
    return cells


def _span(places: Iterable[int]) -> range:
    found = list(places)
    return range(min(found), max(found) + 1) if found else range(0)


def _in_row(sheet: Sheet, row: int, offset: int, weights: dict[int, float]) -> Weights | None:
    weights = {place: weight for place, weight in weights.items() if weight}
    for place, weight in weights.items():
        sheet.put(row, offset + place, weight)
    if not (of := _span(weights)):
        return None
    return Weights(sheet.across(row, range(offset + of.start, offset + of.stop)), of)
