"""The payout formula as live cells: a row for each zone, and a column for each step.

No formula grows with the contract, so none can pass a spreadsheet's limit on length. A value that
is not known is the text `MISSING`, which every later step passes on.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from hedgerow.errors import unknown_kind
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract, Layer
from hedgerow.models.contracts.derived import Hinge, Neighbours, Product, Sum
from hedgerow.models.contracts.payout import raised
from hedgerow.models.contracts.trees import Trees
from hedgerow.models.weather.normals import SPI_LIMIT, anomalies
from hedgerow.models.weather.periods import DIGITS
from hedgerow.models.weather.readings import Reading
from hedgerow.presentation.workbook import parameters
from hedgerow.presentation.workbook.book import Book, Sheet, here
from hedgerow.presentation.workbook.limits import half_up, has_limits, limited, write_limits
from hedgerow.presentation.workbook.live import cell
from hedgerow.presentation.workbook.parameters import LayerCells
from hedgerow.presentation.workbook.raw.layout import is_valid, rain_in
from hedgerow.presentation.workbook.raw.rolling import MovingNormals
from hedgerow.presentation.workbook.trees import TreeSheet, trees_of

MISSING = "missing"
# By figure, in the order of the zone's normals. NORMSINV is not defined at 0 or 1.
_ANOMALIES = {
    "standard": "({x}-{0})/{1}",
    "percent": "100*{x}/{0}",
    "spei": f"MEDIAN(-{SPI_LIMIT},{SPI_LIMIT},NORMSINV(MEDIAN(0.0001,0.9999,"
    "1/(1+EXP(MEDIAN(-30,30,LN(MAX(1-{2}*({x}-{0})/{1},1E-300))/{2}))))))",
    "spi": f"MEDIAN(-{SPI_LIMIT},{SPI_LIMIT},NORMSINV(MEDIAN(0.0001,0.9999,"
    "{0}+(1-{0})*IF({x}>0,GAMMADIST({x},{1},{2},TRUE),0))))",
}


def if_weighed(weights: str, values: str, result: str = "{}") -> str:
    """`result` of the weighted sum of two runs of cells, unless a value with weight is unknown."""
    total = result.format(f"SUMPRODUCT({weights},{values})")
    return f'IF(SUMPRODUCT(ISNUMBER({weights})*ISTEXT({values}))>0,"{MISSING}",{total})'


def cached(value: float, unknown: str = MISSING) -> str | float:
    return unknown if math.isnan(value) else float(value)


def largest_amount(contract: Contract) -> float:
    """Roughly, what a typed season may come to. Where nothing caps it, far above the premium."""
    most, premium = contract.formula().most, max(c.price.premium for c in contract.zones.values())
    return float(np.where(np.isfinite(most), most, 1000 * premium).max())


class Workings:
    """Adds the sheets of a contract's parameters, and one that works out its payouts."""

    def __init__(
        self, book: Book, contract: Contract, prefix: str, moving: MovingNormals | None
    ) -> None:
        def sheet(name: str) -> Sheet:
            return book.sheet((prefix + name).capitalize())

        self.contract, self.formula = contract, contract.formula()
        self.place = parameters.positions(contract)
        self.rain, self.moving = rain_in(contract.weather), moving or MovingNormals({}, {})
        self.layers, self.caps = parameters.write_layers(sheet("layers"), contract)
        self.limits = write_limits(sheet("limits"), contract) if has_limits(contract) else {}
        self.indices = parameters.write_indices(sheet("weights"), contract)
        self.terms, self.normals, self.neighbours = {}, {}, {}
        if contract.terms:
            self.terms = parameters.write_terms(sheet("terms"), contract)
        if parameters.normals_of(contract):
            self.normals = parameters.write_normals(sheet("normals"), contract)
        if self.formula.derive.neighbours is not None:
            self.neighbours = parameters.write_neighbours(sheet("neighbours"), contract)
        self.trees = TreeSheet(sheet("trees"), contract) if trees_of(contract) else None
        self.sheet = sheet("workings")

    def fill(self, typed: list[list[str]], measured: Floats) -> tuple[list[str], Floats]:
        """Each zone's payout, as an address and a value.

        `typed` and `measured` are the (zone, reading) addresses and values of the inputs.
        """
        readings = self._readings(measured)[:, None]
        columns = list(self._columns(readings))
        paid = self.formula.settled(readings)
        values = np.hstack([self.formula.derive(readings)[:, 0], *(x for _, x in columns), paid])
        names = [*self.place, *(name for name, _ in columns), "Payout"]
        self.sheet.head(
            "The calculator's steps, from left to right: readings, terms, indices, layers and "
            "payout. Nothing is typed here.",
            {"Zone": 20},
            names,
        )
        for row, zone in enumerate(self.contract.zones):
            self.sheet.put_zone(row, zone)
            steps = zip(self._steps(row, zone, typed[row]), values[row].tolist(), strict=True)
            for column, (text, value) in enumerate(steps, 1):
                if text:
                    self.sheet.formula(row, column, text, cached(value))
        largest = largest_amount(self.contract)
        for column in range(1 + len(self.place), 1 + len(names)):
            self.sheet.make_room(column, "amount", largest)
        if self.trees:
            quantities = dict(zip(self.place, values.T, strict=False))
            self.trees.fill(quantities, self._address, MISSING)
        return [self.sheet.at(row, len(names)) for row in range(len(typed))], paid[:, 0]

    def _address(self, row: int, quantity: str) -> str:
        return self.sheet.at(row, 1 + self.place[quantity])

    @property
    def _has_amounts(self) -> bool:
        """Whether the payout is more than the sum of its layers under a cap."""
        return bool(self.limits or self.formula.groups or self.formula.raised_by)

    def _columns(self, readings: Floats) -> Iterator[tuple[str, Floats]]:
        """The steps between the terms and the payout."""
        formula = self.formula
        indices = formula.indices(readings)
        layers = formula.layer_amounts(indices)
        yield from indices.items()
        for name, own in layers.items():
            yield from ((f"{name}: layer {k} pays", paid) for k, paid in enumerate(own, 1))
        if self._has_amounts:
            for name, amount in formula.sums(layers).items():
                yield f"{name}: before its limits", amount
                yield f"{name}: pays", formula.limited(name, amount)
            total = formula.uncapped(layers, readings.shape[:2])
            yield "All covers, under the zone's cap", np.minimum(total, formula.cap[:, None])

    def _readings(self, measured: Floats) -> Floats:
        values, spec, zones = measured.copy(), self.contract.weather, list(self.contract.zones)
        for k, reading in enumerate(spec.readings):
            if reading.anomaly:
                normal = (self.moving.values if reading.rolling else spec.normals)[reading.name]
                values[:, [k]] = anomalies(reading.anomaly, measured[:, [k]], zones, normal)
        return values

    def _steps(self, row: int, zone: str, typed: list[str]) -> Iterator[str | None]:
        """A zone's formulas, with None for a layer that it does not have."""
        contract, legs = self.contract, self.formula.legs
        if contract.basis == "weather":
            for reading, address in zip(contract.weather.readings, typed, strict=True):
                yield self._reading(zone, reading, address)
        else:
            for address in typed:
                valid = (
                    is_valid(address, True) if contract.basis == "yield" else f"ISNUMBER({address})"
                )
                yield f'IF({valid},{address},"{MISSING}")'
        yield from (self._term(row, zone, name) for name in contract.terms)
        yield from (self._index(row, zone, leg.name) for leg in legs)
        indices = {leg.name: k for k, leg in enumerate(legs, len(self.place))}
        place, layers = len(self.place) + len(legs), {}
        for leg in legs:
            own = contract.zones[zone].indices.get(leg.name)
            cells = self.layers.get((zone, leg.name), [])
            for layer, terms in zip(own.layers if own else [], cells, strict=True):
                text = _layer(here(row, 1 + indices[leg.name]), layer, terms)
                if (gate := contract.gate) and leg.name in gate.opens:
                    key = here(row, 1 + indices[gate.index])
                    both = f"{key},{here(row, 1 + indices[leg.name])}"
                    text = _if_known(both, 2, f"IF({gate.is_shut(cell(key)).formula},0,{text})")
                yield text
            yield from [None] * (len(leg.layers) - len(cells))
            layers[leg.name] = range(place, place + len(leg.layers))
            place += len(leg.layers)

        first_layer = len(self.place) + len(legs)
        runs = range(len(typed)), range(len(self.place), first_layer)
        needed = ",".join(_run(row, each) for each in runs if each)
        if self._has_amounts:
            total = yield from self._amounts(row, zone, layers, place)
            yield total
            total = here(row, 1 + place + 2 * (len(legs) + len(contract.groups)))
            total = limited(total, self.limits.get((zone, None), {}))
            if contract.raised_by and zone in self.caps:
                rise = here(row, 2 + place + 2 * list(layers).index(contract.raised_by))
                total = raised(*map(cell, (total, rise, self.caps[zone]))).formula
        else:
            total = self._capped(
                zone, f"SUM({_run(row, range(first_layer, place))})" if legs else "0"
            )
        yield _if_known(needed, len(typed) + len(legs), total)

    def _amounts(
        self, row: int, zone: str, layers: dict[str, range], place: int
    ) -> Generator[str, None, str]:
        """Each leg's and group's sum and amount, from `place` on. Returns that of all covers."""
        paid: dict[str, str] = {}

        def added(names: list[str]) -> str:
            return ",".join(paid[name] for name in names)

        for name in [*layers, *self.contract.groups]:
            if name in layers:
                run = _run(row, layers[name])
                yield f'IF(SUMPRODUCT(ISTEXT({run})*1)>0,"{MISSING}",SUM({run}))'
            else:
                members = self.contract.groups[name]
                yield _if_known(added(members), len(members), f"SUM({added(members)})")
            before, paid[name] = here(row, 1 + place), here(row, 2 + place)
            yield _if_known(before, 1, limited(before, self.limits.get((zone, name), {})))
            place += 2
        covers = self.formula.covers
        return _if_known(added(covers), len(covers), self._capped(zone, f"SUM({added(covers)})"))

    def _capped(self, zone: str, total: str) -> str:
        return f"MIN({total},{self.caps[zone]})" if zone in self.caps else total

    def _reading(self, zone: str, reading: Reading, address: str) -> str:
        value, valid = address, f"ISNUMBER({address})"
        if self.contract.weather.is_plain:  # Otherwise it was looked at where it was typed.
            valid = is_valid(address, reading.variable in self.rain)
        if reading.anomaly:
            normals = self.moving.cells if reading.rolling else self.normals
            if not (figures := normals.get((zone, reading.name))):
                return f'"{MISSING}"'
            value = f"ROUND({_ANOMALIES[reading.anomaly].format(*figures, x=address)},{DIGITS})"
            if reading.rolling:
                valid = f"COUNT({address},{','.join(figures)})={1 + len(figures)}"
        return f'IF({valid},{value},"{MISSING}")'

    def _term(self, row: int, zone: str, name: str) -> str:
        term, cells = self.contract.terms[name], self.terms[name]
        if isinstance(term, Sum):
            result = "-".join(["{}", *self.normals.get((zone, name), [])])
            if term.limit:
                result = f"MEDIAN(-{cells.constant},{cells.constant},{result})"
            return _weighed_in_row(row, cells.weights, result)
        if isinstance(term, Trees) and self.trees:
            return if_weighed(*self.trees.runs(name, row))
        of = [here(row, 1 + self.place[each]) for each in term.inputs]
        if isinstance(term, Hinge):
            return _if_known(of[0], 1, f"MAX({_past(of[0], term.kind, cells.constant)},0)")
        if isinstance(term, Product):
            return _if_known(",".join(of), 2, "*".join(of))
        if not isinstance(term, Neighbours):
            raise unknown_kind("term", term)
        if not (near := self.neighbours.get(zone)):
            return "0"
        return if_weighed(near.cells, self.sheet.down(near.of, 1 + self.place[term.of]))

    def _index(self, row: int, zone: str, name: str) -> str:
        cells = self.indices.get((zone, name))
        if cells is None:
            return "0"
        result, decimals = cells.intercept + "+{}", self.contract.zones[zone].indices[name].decimals
        if decimals is not None:
            result = half_up(result, decimals)
        return _weighed_in_row(row, cells.weights, result)


def _run(row: int, places: range) -> str:
    return f"{here(row, 1 + places[0])}:{here(row, 1 + places[-1])}"


def _weighed_in_row(row: int, weights: parameters.Weights | None, result: str) -> str:
    return if_weighed(weights.cells, _run(row, weights.of), result) if weights else result.format(0)


def _if_known(cells: str, count: int, result: str) -> str:
    return f'IF(COUNT({cells})<{count},"{MISSING}",{result})'


def _past(value: str, side: str, level: str) -> str:
    return f"{value}-{level}" if side == "above" else f"{level}-{value}"


def _layer(index: str, layer: Layer, cells: LayerCells) -> str:
    distance = _past(index, layer.pays, cells.strike)
    if layer.tick is None:
        return _if_known(index, 1, f"IF({distance}>{'=' * layer.inclusive}0,{cells.cap},0)")
    line = f"{cells.tick}*MAX({distance},0)"
    return _if_known(index, 1, line if layer.cap is None else f"MIN({line},{cells.cap})")
