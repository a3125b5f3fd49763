"""A contract's trees as live cells: a row for each node, and a column for each zone."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.contract import Contract
from hedgerow.models.contracts.derived import Sum
from hedgerow.models.contracts.trees import Tree, Trees
from hedgerow.presentation.workbook.book import Sheet, here

MOST_CELLS = 200_000
_FEW_STEPS = 250
"""A contract with no more steps than this keeps its calculator, however many zones it has."""
_NUMBER, _FIRST, _ZONES = 3, 4, 5


def trees_of(contract: Contract) -> dict[str, Trees]:
    return {name: term for name, term in contract.terms.items() if isinstance(term, Trees)}


def too_large(contract: Contract) -> str | None:
    """Why a workbook of this contract leaves out its calculator, if it does."""
    contract = contract.underlying or contract
    splits = sum(len(tree.reads) for term in trees_of(contract).values() for tree in term.trees)
    weights = sum(len(term.weights) for term in contract.terms.values() if isinstance(term, Sum))
    steps = len(contract.terms) + splits
    cells = steps * len(contract.zones) + weights + 2 * _ZONES * splits
    if steps <= _FEW_STEPS or cells <= MOST_CELLS:
        return None
    return f"its index would take some {cells:,} cells, and a workbook is kept to {MOST_CELLS:,}"


class TreeSheet:
    def __init__(self, sheet: Sheet, contract: Contract) -> None:
        self.sheet, self.terms, self.rows = sheet, trees_of(contract), {}
        sheet.head(
            "A split takes the value of its left node if what it reads is at most its threshold, "
            "and otherwise that of its right. A term is the sum of its trees' first nodes.",
            {"Term": 14, "Node": 26, "Reads": 30},
            ["Threshold or leaf", "Is first", *(sheet.zones[z] for z in contract.zones)],
        )
        start = 0
        for name, term in self.terms.items():
            count = sum(2 * len(tree.reads) + 1 for tree in term.trees)
            self.rows[name], start = range(start, start + count), start + count

    def runs(self, name: str, zone: int) -> tuple[str, str]:
        """A term is the sum of the products of these two runs of cells."""
        rows = self.rows[name]
        return self.sheet.down(rows, _FIRST), self.sheet.down(rows, _ZONES + zone)

    def fill(
        self, values: Mapping[str, Floats], cell_of: Callable[[int, str], str], missing: str
    ) -> None:
        """`values` are each quantity's (zone,) values, and `cell_of` gives a zone's address."""
        for name, term in self.terms.items():
            inputs, top = np.array([values[of] for of in term.of]), self.rows[name].start
            gaps = np.isnan(inputs).any(axis=0)
            for number, tree in enumerate(term.trees, 1):
                self._write_numbers(top, name, number, tree, term.of)
                reached, _ = tree.bounds(inputs, inputs)
                for zone, gap in enumerate(gaps):
                    cells = [cell_of(zone, term.of[place]) for place in tree.reads]
                    for node, text in enumerate(_formulas(tree, top, zone, cells, missing)):
                        value = missing if gap else float(reached[node, zone])
                        self.sheet.formula(top + node, _ZONES + zone, text, value)
                top += len(reached)

    def _write_numbers(self, top: int, name: str, number: int, tree: Tree, of: list[str]) -> None:
        reads = [*(of[place] for place in tree.reads), *[None] * len(tree.leaves)]
        for node, value in enumerate([*tree.thresholds, *tree.leaves]):
            self.sheet.put_row(
                top + node, [name, f"tree {number}, node {node}", reads[node], value]
            )
        self.sheet.put(top, _FIRST, 1, "whole")


def _formulas(tree: Tree, top: int, zone: int, cells: list[str], missing: str) -> Iterator[str]:
    """One for each split, from the cells that they read; or else one for the only leaf."""

    def node(number: int) -> str:
        return here(top + number, _ZONES + zone if number < len(cells) else _NUMBER)

    if not cells:
        yield node(0)
    for split, cell in enumerate(cells):
        sides = f"{node(tree.left[split])},{node(tree.right[split])}"
        chosen = f"IF({cell}<={here(top + split, _NUMBER)},{sides})"
        yield f'IF(COUNT({cell},{sides})<3,"{missing}",{chosen})'
