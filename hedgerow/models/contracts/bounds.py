"""The least and the most that a contract's indices can be, from the same for its readings."""

from collections.abc import Mapping
from typing import assert_never

import numpy as np
from scipy import sparse

from hedgerow.models.arrays import Floats, Interval
from hedgerow.models.contracts.derived import Derivation, Hinge, Neighbours, Product, Sum, Term
from hedgerow.models.contracts.limits import rounded
from hedgerow.models.contracts.payout import Formula, Index, LayerTerms
from hedgerow.models.contracts.trees import Trees
from hedgerow.models.contracts.unwritten import Unwritten

_FAR = 1e100
"""Past every exit, and finite, so that a layer with no tick still pays nothing there."""


def index_bounds(formula: Formula, readings: Interval) -> dict[str, Interval]:
    """By leg, the (zone, 1) ends of its index, from the (zone, 1, reading) ends of the readings."""
    columns = zip(*(np.moveaxis(end, -1, 0) for end in readings), strict=True)
    quantities = [Interval(low, high) for low, high in columns]
    derive = formula.derive
    known = dict(zip(derive.readings, quantities, strict=False))
    for name, term in derive.terms.items():
        known[name] = _term(name, term, known, derive)
        quantities.append(known[name])
    return {leg.name: _index(leg.index, quantities) for leg in formula.legs}


def at_ends(layer: LayerTerms, index: Interval) -> tuple[Floats, Floats]:
    """What a layer pays at the low and at the high (zone, 1) end of its index."""
    low, high = (layer(np.clip(end, -_FAR, _FAR)) for end in index)
    return low, high


def _index(index: Index, quantities: list[Interval]) -> Interval:
    total = Interval(index.intercept[:, None], index.intercept[:, None])
    for column in np.flatnonzero(index.weights.any(axis=0)):
        total = total.plus(quantities[column].times(index.weights[:, column, None]))
    if index.decimals is None:
        return total
    return Interval(*(rounded(end, index.decimals) for end in total))


def _term(name: str, term: Term, known: Mapping[str, Interval], derive: Derivation) -> Interval:
    nothing = np.zeros_like(next(iter(known.values())).low)
    match term:
        case Sum():
            total = Interval(nothing, nothing)
            for of, weight in term.weights.items():
                total = total.plus(known[of].times(weight))
            normal = derive.normals[name][:, None] if name in derive.normals else 0.0
            limit = term.limit or np.inf
            return Interval(*(np.clip(end - normal, -limit, limit) for end in total))
        case Hinge():
            past = Interval(*(end - term.knot for end in known[term.of]))
            past = past.times(1.0 if term.kind == "above" else -1.0)
            return Interval(*(np.maximum(end, 0.0) for end in past))
        case Product():
            ones, others = (known[of] for of in term.of)
            corners = [
                np.where(other == 0, 0.0, one) * np.where(one == 0, 0.0, other)
                for one in ones
                for other in others
            ]
            return Interval(np.min(corners, axis=0), np.max(corners, axis=0))
        case Neighbours():
            if derive.neighbours is None:
                return Interval(nothing, nothing)
            up, down = (sparse.csr_array(f(derive.neighbours, 0)) for f in (np.maximum, np.minimum))
            low, high = known[term.of]
            return Interval(up @ low + down @ high, up @ high + down @ low)
        case Trees():
            low, high = (np.array([known[of][end].ravel() for of in term.of]) for end in (0, 1))
            total = Interval(nothing, nothing)
            for tree in term.trees:
                least, most = (end[0].reshape(nothing.shape) for end in tree.bounds(low, high))
                total = total.plus(Interval(least, most))
            return total
        case Unwritten():
            return Interval(nothing - np.inf, nothing + np.inf)
    assert_never(term)
