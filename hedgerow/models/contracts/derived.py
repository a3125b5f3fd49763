"""Quantities that a contract derives from its readings, each one step that a spreadsheet can do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from pydantic.json_schema import SkipJsonSchema
from scipy import sparse

from hedgerow.errors import unknown_kind
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.trees import Trees
from hedgerow.models.contracts.unwritten import Unwritten
from hedgerow.models.params import Params, Positive


class Sum(Params):
    """The sum of weight x quantity, less the zone's normal for this term where it has one."""

    kind: Literal["sum"] = "sum"
    weights: dict[str, float]
    limit: Positive | None = None
    """The result is kept between minus and plus this."""

    @property
    def inputs(self) -> list[str]:
        return list(self.weights)


class Hinge(Params):
    """How far a quantity is above, or below, the knot; 0 on the other side."""

    kind: Literal["above", "below"]
    of: str
    knot: float

    @property
    def inputs(self) -> list[str]:
        return [self.of]


class Product(Params):
    kind: Literal["product"] = "product"
    of: tuple[str, str]

    @property
    def inputs(self) -> list[str]:
        return list(self.of)


class Neighbours(Params):
    """The sum of weight x quantity over the zone's neighbours."""

    kind: Literal["neighbours"] = "neighbours"
    of: str

    @property
    def inputs(self) -> list[str]:
        return [self.of]


Term = Annotated[
    Sum | Hinge | Product | Neighbours | Trees | SkipJsonSchema[Unwritten],
    Field(discriminator="kind"),
]


@dataclass(frozen=True)
class Derivation:
    """Terms in order, each of readings and earlier terms."""

    readings: Sequence[str] = ()
    terms: Mapping[str, Term] = field(default_factory=dict)
    normals: Mapping[str, Floats] = field(default_factory=dict)
    """(zone,) for some of the sums."""
    neighbours: Floats | None = None
    """(zone, zone): the weight of each column's zone among the neighbours of each row's."""

    def __call__(self, weather: Floats) -> Floats:
        """(zone, season, quantity): the readings, followed by the terms."""
        if not self.terms:
            return weather
        count = len(self.readings)
        columns = np.empty((count + len(self.terms), *weather.shape[:2]))
        columns[:count] = weather.transpose(2, 0, 1)
        known = dict(zip([*self.readings, *self.terms], columns, strict=True))
        for name, term in self.terms.items():
            self._fill(known[name], name, term, known)
        return columns.transpose(1, 2, 0)

    def _fill(self, out: Floats, name: str, term: Term, known: Mapping[str, Floats]) -> None:
        """Write a term's (zone, season) values to `out`."""
        if term.kind == "sum":
            out[:] = 0.0
            for of, weight in term.weights.items():
                out += weight * known[of]
            if name in self.normals:
                out -= self.normals[name][:, None]
            if term.limit:
                out.clip(-term.limit, term.limit, out=out)
        elif term.kind == "above":
            np.subtract(known[term.of], term.knot, out=out).clip(0.0, np.inf, out=out)
        elif term.kind == "below":
            np.subtract(term.knot, known[term.of], out=out).clip(0.0, np.inf, out=out)
        elif isinstance(term, Product):
            out[:] = known[term.of[0]] * known[term.of[1]]
        elif isinstance(term, Neighbours):
            out[:] = 0.0 if self.neighbours is None else self._near @ known[term.of]
        elif isinstance(term, Trees | Unwritten):
            out[:] = term(np.array([known[of].ravel() for of in term.of])).reshape(out.shape)
        else:
            raise unknown_kind("term", term)

    @cached_property
    def _near(self) -> sparse.csr_array:
        """Sparse, so that only a real neighbour's gap spreads, and sums go in a fixed order."""
        weights = np.asarray(self.neighbours)
        rows, columns = (weights != 0).nonzero()
        starts = rows.searchsorted(np.arange(len(weights) + 1))
        return sparse.csr_array((weights[rows, columns], columns, starts), weights.shape)

    def needed(self, names: set[str]) -> set[str]:
        """`names`, and every reading and term that they rest on."""
        found = set(names)
        for name, term in reversed(list(self.terms.items())):
            if name in found:
                found.update(term.inputs)
        return found
