"""The keys of `cvar-lp`, and the way from scenarios to priced terms (after Velarde, 2022)."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hedgerow.errors import InfeasibleError, SolverError
from hedgerow.models.arrays import Floats, expectation, probabilities, spread, unitless
from hedgerow.models.contracts.payout import Formula, LayerTerms
from hedgerow.models.designs.base import Fit, thin_tail, zone_cvars
from hedgerow.models.designs.cvar_lp import solver
from hedgerow.models.designs.cvar_lp.program import CvarProgram, Goal
from hedgerow.models.designs.indices import IndexChoice
from hedgerow.models.designs.two_stage import AUTO, TwoStageDesign
from hedgerow.models.params import Level
from hedgerow.models.pricing.premium import Price
from hedgerow.models.risk.tails import tail_weights
from hedgerow.models.scenarios import Scenarios

_SIMULATED_PROGRESS = 1e-3
"""In standard deviations of loss. Simulated losses are not known nearly as well as this."""


class CvarLp(IndexChoice, TwoStageDesign):
    """Minimise the CVaR of loss - payout + premium, in the worst zone or summed over the zones,
    or else the worst zone's premium."""

    method: Literal["cvar-lp"] = "cvar-lp"
    level: Level = 0.95
    minimise: Goal = "risk"
    max_risk: float | None = None
    terms: Literal["zone", "shared"] = "zone"
    capital_offset: Literal["expected-payout", "premium-cap"] = "expected-payout"
    refine: bool = True

    own_limits = ("max_risk",)

    @model_validator(mode="after")
    def _limits_are_given(self) -> Self:
        if self.minimise == "premium" and self.max_risk is None:
            raise ValueError('minimise = "premium" needs max_risk, the CVaR to stay under.')
        if self.minimise == "premium" and self.premium_rate:
            raise ValueError('premium_rate fixes what minimise = "premium" would lower. Keep one.')
        if self.capital_offset == "premium-cap" and not (self.max_premium or self.premium_rate):
            raise ValueError('capital_offset = "premium-cap" needs max_premium or premium_rate.')
        return self

    @property
    def weighs_premium(self) -> bool:
        return True

    def searched_premium(self, price: Price) -> Floats:
        return super().searched_premium(price) + price.capital_charge / (1 - self.expenses)

    def risks(self, net: Floats, scenarios: Scenarios) -> Floats | None:
        """Zones that share their terms or their capital stand or fall together."""
        if self.minimise == "premium":
            return None
        risks = zone_cvars(net, scenarios, self.level)
        are_tied = self.terms == "shared" or self.capital_cost
        return np.array([self._overall(risks)]) if are_tied else risks

    def _overall(self, by_zone: Floats) -> float:
        return float(by_zone.sum() if self.minimise == "total" else by_zone.max())

    @property
    def simulates(self) -> bool:
        """A limit on risk is one on the losses that happened."""
        return self.index == AUTO and self.max_risk is None

    def doubts(self, scenarios: Scenarios) -> list[str]:
        return thin_tail(scenarios, self.level)

    def fit_terms(self, scenarios: Scenarios, seed: int) -> Fit:
        index = self.fit_index(scenarios, seed)
        values = index(scenarios.weather)
        scale = spread(scenarios.losses)
        centre, width = self._standardise(values, scenarios)
        program = self._program(
            unitless(values - centre[:, None], width[:, None]), scenarios, scale
        )
        start = None
        if self.simulates and self.refine:  # The terms that pay all of the predicted loss.
            start = unitless(np.stack([width, centre]), scale)[:, : program.group.max() + 1]
            start = program.seldom_enough(start)
            program = replace(program, progress=_SIMULATED_PROGRESS)
        solution, bound, steps = self._solve(program, start, scenarios, scale)

        a, b = solution[:, program.group]
        sloped = np.abs(a) > 1e-7
        strike = centre - width * b / np.where(sloped, a, 1.0)
        terms = LayerTerms(a * scale / width, strike, self.caps(scenarios))
        # Terms that never paid cost nothing, and so must never pay.
        pays = expectation(terms(values), scenarios.weights) > 1e-7 * scale
        terms = terms.only(sloped & pays)
        payouts = terms(values)
        price = self.price(payouts, scenarios, self.capital_credit(scenarios))
        uninsured = self._risk(scenarios.losses, program)
        risk = self._risk(scenarios.losses - payouts, program) + price.premium
        details = {
            "bound": bound,
            "objective": self._overall(price.premium if self.minimise == "premium" else risk),
            "uninsured": self._overall(uninsured),
            "risk": self._overall(risk),
            "refinements": steps,
        }
        warnings = []
        harmed = int((risk > uninsured + 1e-6 * scale).sum())
        if harmed and not self.premium_rate:  # A rate moves these terms before they are sold.
            served = "the zones as a whole" if self.minimise == "total" else "the worst zone"
            warnings.append(
                f"{harmed} zones have a higher CVaR with this contract than without: the program "
                f"serves {served}, and they share its terms or its capital."
            )
        why = "cover here does not improve the objective within the design's limits"
        return Fit(Formula.single(index, terms), price, why, details, warnings)

    def _solve(
        self, program: CvarProgram, start: Floats | None, scenarios: Scenarios, scale: float
    ) -> tuple[Floats, float | None, int]:
        """The terms, the safe program's optimum (None if it has none) and the steps refined.

        The safe program is made exact at `start`, if there is one.
        """
        master, safe = solver.Master(program), program if start is None else program.around(start)
        terms = solver.solve(master, safe, start)
        bound = None if terms is None else scale * self._overall(safe.objectives(terms))
        if terms is None:
            terms = self._least_risk(program, scenarios, scale)
        terms, steps = solver.refine(master, terms) if self.refine else (terms, 0)
        return terms, bound, steps

    def _least_risk(self, program: CvarProgram, scenarios: Scenarios, scale: float) -> Floats:
        """Terms within `max_risk` that the safe program, being cautious, could not find."""
        unlimited = replace(program, minimise="risk", max_risk=np.inf)
        master = solver.Master(unlimited)
        terms = solver.solve(master, unlimited)
        if terms is None:
            raise SolverError("The cvar-lp solver rejected even the contract that never pays.")
        if self.refine:
            terms, _ = solver.refine(master, terms)
        risk = unlimited.around(terms).objectives(terms)
        if risk.max() > program.max_risk:
            raise InfeasibleError(
                f"max_risk is {self.max_risk:g}, which is infeasible: the least CVaR found for "
                f"zone {scenarios.zones[risk.argmax()]} is {scale * risk.max():.6g}. "
                "Raise max_risk above that, or loosen max_premium or max_payout."
            )
        return terms

    def _standardise(self, values: Floats, scenarios: Scenarios) -> tuple[Floats, Floats]:
        """The centre and width of the index in each zone; the same in all if terms are shared."""
        centre = expectation(values, scenarios.weights)
        if self.terms == "shared":
            return np.full_like(centre, centre.mean()), np.full_like(centre, spread(values))
        return centre, np.array([spread(row) for row in values])

    def capital_credit(self, scenarios: Scenarios) -> float | None:
        if self.capital_offset == "premium-cap":
            return float(self.premium_limits(scenarios) @ self.zone_sizes(scenarios))
        return None

    def _program(self, x: Floats, scenarios: Scenarios, scale: float) -> CvarProgram:
        def amount(value: float | None) -> float:
            return np.inf if value is None else float(unitless(np.array(value), scale))

        zones = len(scenarios.zones)
        sizes, offset = self.zone_sizes(scenarios), self.capital_credit(scenarios)
        # Capital is counted per unit insured, so that it is of the same order as the premiums.
        total = float(sizes.sum())
        shares = np.round(total * self.capital_shares(scenarios), 9)
        return CvarProgram(
            x=np.nan_to_num(x),
            losses=np.nan_to_num(unitless(scenarios.losses, scale)),
            price_chance=probabilities(scenarios.weights, ~np.isnan(x)),
            risk_chance=probabilities(scenarios.weights, ~np.isnan(x + scenarios.losses)),
            portfolio_chance=scenarios.weights / scenarios.weights.sum(),
            cap=unitless(self.caps(scenarios), scale),
            group=np.arange(zones) if self.terms == "zone" else np.zeros(zones, dtype=np.int64),
            sizes=sizes / total,
            capital_rate=self.capital_cost / (1 - self.expenses) * shares,
            offset=None if offset is None else amount(offset / total),
            loading=self.markup - 1,
            level=self.level,
            capital_level=self.capital_level,
            minimise=self.minimise,
            max_premium=unitless(self.premium_limits(scenarios), scale),
            max_risk=amount(self.max_risk),
            max_frequency=self.max_frequency,
        )

    def _risk(self, losses: Floats, program: CvarProgram) -> Floats:
        losses = np.nan_to_num(losses)
        return np.vecdot(tail_weights(losses, program.risk_chance, self.level), losses)
