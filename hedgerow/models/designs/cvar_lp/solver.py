"""Solve a `CvarProgram` by cutting planes, and refine its terms.

Written out, the program has several variables for every zone and scenario. But each of its
functions is convex and piecewise linear in a zone's two terms, so a few tangents describe it
exactly near the optimum. The program of the tangents found so far is solved, the tangents at
its answer are added, and this repeats until none is violated. Scenarios enter only through the
tangents, so the linear programs do not grow with their number.
"""

import cvxpy as cp
import highspy
import numpy as np
from scipy import sparse

from hedgerow.errors import SolverError
from hedgerow.models.arrays import Floats, Mask
from hedgerow.models.designs.cvar_lp.program import CvarProgram, Tangents

TOLERANCE = 1e-8
# In standard deviations of loss per standard deviation of index: at 100 the payout is a step.
_MAX_SLOPE = 100.0
# The worst zone outranks the mean of the zones, and the mean outranks the other objective.
_WORST_WEIGHT = 1e5
_OTHER_WEIGHT = 1e-5
_IDLE_ROUNDS = 10
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": TOLERANCE / 10,
    # The data is scaled already, and steepest-edge weights would be rebuilt after every cut.
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}


class Master:
    """The terms, and a stand-in variable for each function, in one vector called the point."""

    def __init__(self, program: CvarProgram) -> None:
        self.program = program
        zones, groups = len(program.x), program.group.max() + 1
        edges = np.cumsum([groups, groups, zones, zones, zones, 1, 1, 1])
        self.size = int(edges[-1])
        columns = np.split(np.arange(self.size), edges[:-1])
        self.a, self.b, self.charged, self.retained, self.uncredited = columns[:5]
        self.tail, self.capital, self.worst = columns[5:]

        # Refinement changes only the tangents, so cvxpy, which is slow, compiles the rest once.
        self.compiled, _, _ = self._problem().get_problem_data(cp.SCIPY)

    def restart(self) -> None:
        """Drop every tangent."""
        data = self.compiled
        self.highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        self.limits, self.idle = np.empty(0), np.empty(0)
        self.pruned_at = -np.inf
        self.highs.addVars(self.size, *self._bounds())
        self.highs.changeColsCost(self.size, np.arange(self.size), data["c"])
        if data["G"] is not None:
            rows = sparse.csr_array(data["G"])
            self._add(data["h"], rows.indptr[:-1], rows.indices, rows.data)
            self.idle[:] = -np.inf  # The program's own rows are never dropped.

    def _problem(self) -> cp.Problem:
        program, zones = self.program, len(self.charged)
        point = cp.Variable(self.size)
        capital, worst = point[self.capital[0]], point[self.worst[0]]
        premium = (1 + program.loading) * point[self.charged] + program.capital_rate * capital
        risk = point[self.retained] + premium
        goal, other = (premium, risk) if program.minimise == "premium" else (risk, premium)
        cost = cp.sum(goal) + _OTHER_WEIGHT * cp.sum(other)

        constraints = []
        for amount, limit in ((premium, program.max_premium), (risk, program.max_risk)):
            if np.isfinite(limit).all():
                # The margin keeps the limit although tangents may fall short by the tolerance.
                margin = np.minimum(4 * (1 + program.loading) * TOLERANCE, np.abs(limit))
                constraints.append(amount <= limit - margin)
        if program.max_frequency is not None:
            side, rare = program.rare_side(program.max_frequency)
            a, b = point[self.a[program.group]], point[self.b[program.group]]
            constraints += [cp.multiply(side, a) >= 0, cp.multiply(rare + side * 1e-7, a) + b <= 0]
        if program.has_capital:
            expected = -program.sizes @ point[self.uncredited]
            offset = expected if program.offset is None else program.offset
            constraints.append(capital >= point[self.tail[0]] - offset)
        # Zones that share nothing are each at their best when their sum is least.
        if program.minimise != "total" and zones > 1 and (program.has_capital or len(self.a) == 1):
            constraints.append(goal <= worst)
            cost += _WORST_WEIGHT * zones * worst
        return cp.Problem(cp.Minimize(cost), constraints)

    def _bounds(self) -> tuple[Floats, Floats]:
        upper = np.full(self.size, np.inf)
        upper[self.a] = _MAX_SLOPE
        upper[self.b] = _MAX_SLOPE * (1 + np.abs(self.program.x).max())
        lower = -upper
        lower[self.charged] = lower[self.tail] = lower[self.capital] = 0.0
        return lower, upper

    def terms(self, point: Floats) -> Floats:
        return np.stack([point[self.a], point[self.b]])

    def cut(self, terms: Floats, tangents: Tangents, point: Floats | None = None) -> bool:
        """Add the tangents at `terms` that `point` violates, or all; say whether there were any."""
        group, has_capital = self.program.group, self.program.has_capital
        a, b = terms[:, group]
        value, da, db = np.array(tangents).swapaxes(0, 1)
        limits = da * a + db * b - value

        used = 3 if has_capital else 2
        own = np.array([self.charged, self.retained, self.uncredited][:used])
        columns = np.stack(np.broadcast_arrays(self.a[group], self.b[group], own), axis=-1)
        entries = np.stack(np.broadcast_arrays(da[:used], db[:used], -1.0), axis=-1)
        added = self._add_violated(
            columns.reshape(-1, 3), entries.reshape(-1, 3), limits[:used].ravel(), point
        )
        if has_capital:
            columns = np.concatenate([self.a, self.b, self.tail])
            entries = np.concatenate([np.bincount(group, da[3]), np.bincount(group, db[3]), [-1]])
            limit = limits[3].sum(keepdims=True)
            added |= self._add_violated(columns[None], entries[None], limit, point)
        return added

    def solve(self) -> Floats | None:
        """The optimal point, or None where there is none."""
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverError(
                f"The cvar-lp solver ended with: {self.highs.modelStatusToString(status)}. "
                "Setting max_payout and max_premium makes the program easier."
            )
        solution = self.highs.getSolution()
        self._prune(self.limits - solution.row_value > 10 * TOLERANCE)
        return np.array(solution.col_value)

    def _prune(self, slack: Mask) -> None:
        """Drop tangents that have long been slack; only after progress, so as not to cycle."""
        self.idle = np.where(slack, self.idle + 1, np.minimum(self.idle, 0))
        stale, objective = self.idle > _IDLE_ROUNDS, self.highs.getObjectiveValue()
        if stale.sum() > 100 and objective > self.pruned_at + 1e-6:
            self.highs.deleteRows(int(stale.sum()), np.flatnonzero(stale))
            self.limits, self.idle = self.limits[~stale], self.idle[~stale]
            self.pruned_at = objective

    def _add_violated(
        self, columns: np.ndarray, entries: Floats, limits: Floats, point: Floats | None
    ) -> bool:
        if point is not None:
            keep = np.vecdot(entries, point[columns]) - limits > TOLERANCE
            columns, entries, limits = columns[keep], entries[keep], limits[keep]
        if limits.size:
            starts = np.arange(limits.size) * columns.shape[1]
            self._add(limits, starts, columns.ravel(), entries.ravel())
        return bool(limits.size)

    def _add(
        self, limits: Floats, starts: np.ndarray, columns: np.ndarray, entries: Floats
    ) -> None:
        lower = np.full(limits.size, -np.inf)
        self.highs.addRows(limits.size, lower, limits, entries.size, starts, columns, entries)
        self.limits = np.concatenate([self.limits, limits])
        self.idle = np.concatenate([self.idle, np.zeros(limits.size)])


_MAX_ROUNDS = 2000
_MAX_REFINEMENTS = 50


def solve(master: Master, program: CvarProgram, near: Floats | None = None) -> Floats | None:
    """The optimal terms, of shape (2, group), or None where the limits cannot be met.

    The program is the master's own, or that one `around` some terms.
    """
    master.restart()
    for terms in _first_trials(program, near):
        master.cut(terms, program.tangents(terms))
    previous = near
    for _ in range(_MAX_ROUNDS):
        point = master.solve()
        if point is None:
            return None
        terms = master.terms(point)
        if not master.cut(terms, program.tangents(terms), point):
            return terms
        if previous is not None:
            between = (terms + previous) / 2
            master.cut(between, program.tangents(between), point)
        previous = terms
    raise SolverError(
        f"cvar-lp did not converge in {_MAX_ROUNDS} rounds. "
        'Try terms = "shared", or fewer zones in one portfolio.'
    )


def refine(master: Master, terms: Floats) -> tuple[Floats, int]:
    """Solve again around the terms while the exact objective falls; count the steps taken."""
    program, around = master.program, master.program.around(terms)
    best = around.objectives(terms)
    for step in range(_MAX_REFINEMENTS):
        trial = solve(master, around, terms)
        if trial is None:
            return terms, step
        around = program.around(trial)
        found = around.objectives(trial)
        mean = best.mean() - found.mean()
        worst = mean if program.minimise == "total" else best.max() - found.max()
        if worst < program.progress and (mean < program.progress or worst < -10 * TOLERANCE):
            return terms, step
        if program.minimise == "total" and terms.shape[1] == 1:
            trial, found = _further(program, terms, trial, found)
            around = program.around(trial)
        terms, best = trial, found
    return terms, _MAX_REFINEMENTS


def _further(
    program: CvarProgram, start: Floats, terms: Floats, found: Floats
) -> tuple[Floats, Floats]:
    """Double the step from `start` to `terms` while that lowers the total within the limits.

    Each refinement is cautious about the scenarios that would cross the strike. Shared terms have
    thousands of those, and would creep to the optimum.
    """
    while True:
        trial = 2 * terms - start
        premium, risk = program.around(trial).outcome(trial)
        if risk.mean() >= found.mean() or not program.allows(trial, premium, risk):
            return terms, found
        terms, found = trial, risk


def _first_trials(program: CvarProgram, near: Floats | None) -> list[Floats]:
    """Terms on all sides of the likely answer, whose tangents hem in the first rounds."""
    if near is None:
        ones = np.ones(program.group.max() + 1)
        return [np.outer([a, -abs(a) * k], ones) for a in (-1, -0.3, 0.3, 1) for k in (-1, 0, 1.5)]
    steps = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)]
    if near.shape[1] == 1:  # All zones' tangents then bear on the same terms, so fewer will do.
        steps = [(0, 0), (1, 1), (-1, 1), (0, -1)]
    return [near + 0.2 * np.outer(step, near[0]) for step in steps]
