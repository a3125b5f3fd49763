"""The keys of `variance-socp`, and the way from losses to a priced schedule."""

from dataclasses import replace
from typing import Literal

import numpy as np

from hedgerow.models.arrays import Floats
from hedgerow.models.designs.base import Fit, thin_tail
from hedgerow.models.designs.indemnity import variance_solver as solver
from hedgerow.models.designs.indemnity.answers import (
    FrontierPoint,
    VarianceDetails,
    VarianceOptimum,
)
from hedgerow.models.designs.indemnity.indemnity_design import (
    IndemnityDesign,
    Offer,
    Risk,
    simplifying,
    summary,
    typical_zone,
)
from hedgerow.models.designs.indemnity.losses import Sample
from hedgerow.models.designs.indemnity.variance_program import VarianceProgram
from hedgerow.models.params import NonNegative, Positive
from hedgerow.models.risk.distortions import Distortion
from hedgerow.models.scenarios import Scenarios

_FRONTIER = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


class VarianceDesign(IndemnityDesign):
    """Minimise the insured's risk of loss - payout + premium, with the payout's spread bounded.

    After Wang, Boonen, Jiang and Zhang (2026).
    """

    method: Literal["variance-socp"] = "variance-socp"
    risk: Risk = Distortion(distortion="cvar", level=0.9)
    max_sd: Positive | None = None
    variance_loading: NonNegative = 0.0

    own_limits = ("max_sd",)

    def program(self, sample: Sample) -> VarianceProgram:
        survival = sample.survival(sample.losses[1:])
        frequency = self.max_frequency
        return VarianceProgram(
            sample=sample,
            relief=self.risk(survival),
            rate=self.rates(survival),
            variance_loading=self.variance_loading / (1 - self.expenses),
            least_deductible=0.0 if frequency is None else sample.quantile(1 - frequency),
            max_sd=self.max_sd or np.inf,
            max_premium=self.premium_limit,
            max_payout=self.max_payout or np.inf,
        )

    def solve(self, sample: Sample) -> VarianceOptimum:
        """The optimum for one loss, with its simpler alternatives and the frontier."""
        program = self.program(sample)
        (optimum,) = solver.solve([program])
        (simple,) = solver.simplified([program], [optimum.schedule], self.max_layers)
        stop_loss, figures = program.stop_loss(), program.figures(optimum.schedule)
        losses, payouts = optimum.schedule.kinks()
        return {
            **figures,
            "multiplier": optimum.multiplier,
            "uninsured": program.uninsured,
            "simplified": {
                **program.figures(simple),
                **simplifying(program.objective(simple), figures["objective"], program.uninsured),
                "layers": simple.describe(),
            },
            "stop_loss": {
                **program.figures(stop_loss),
                "deductible": float(stop_loss.starts[0]) if len(stop_loss) else None,
            },
            "frontier": _frontier(program),
            "schedule": {"loss": losses.tolist(), "payout": payouts.tolist()},
        }

    def doubts(self, scenarios: Scenarios) -> list[str]:
        return thin_tail(scenarios, self.risk.level)

    def fit_terms(self, scenarios: Scenarios, seed: int) -> Fit:
        index = self.covered_loss(scenarios, seed)
        programs = [
            replace(self.program(Sample.of(losses, scenarios.weights)), max_payout=cap)
            for losses, cap in zip(index(scenarios.weather), self.caps(scenarios), strict=True)
        ]
        offers, formula, price = self.sell(
            index,
            scenarios,
            lambda budgets: self._offers(programs, budgets),
        )
        z = typical_zone(offers)
        details: VarianceDetails = {
            **summary(offers),
            "zone": scenarios.zones[z],
            "sd": programs[z].figures(offers[z].schedule)["sd"],
            "schedule": offers[z].schedule.describe(),
            "frontier": _frontier(programs[z]),
        }
        why = "no layer of the loss is worth its premium under this measure of risk"
        return Fit(formula, price, why, dict(details), self.underpriced(price))

    def _offers(self, programs: list[VarianceProgram], budgets: Floats) -> list[Offer]:
        programs = [replace(p, max_premium=b) for p, b in zip(programs, budgets, strict=True)]
        optima = [optimum.schedule for optimum in solver.solve(programs)]
        simple = solver.simplified(programs, optima, self.max_layers)
        return [
            Offer(
                schedule=sold,
                premium=p.figures(sold)["premium"],
                objective=p.objective(sold),
                optimum=p.objective(best),
                uninsured=p.uninsured,
            )
            for p, best, sold in zip(programs, optima, simple, strict=True)
        ]


def _frontier(program: VarianceProgram) -> list[FrontierPoint]:
    """The optimum under bounds from 0 to the one that no longer binds, and under `max_sd`."""
    (free,) = solver.solve([replace(program, max_sd=np.inf)])
    widest = program.figures(free.schedule)
    frontier: list[FrontierPoint] = [
        {"max_sd": 0.0, "objective": program.uninsured, "premium": 0.0}
    ]
    if not widest["sd"]:
        return frontier
    bounds = {share * widest["sd"] for share in _FRONTIER} | {program.max_sd}
    programs = [replace(program, max_sd=sd) for sd in sorted(bounds) if sd < widest["sd"]]
    optima = [*solver.solve(programs), free]
    for bound, optimum in zip([*(p.max_sd for p in programs), widest["sd"]], optima, strict=True):
        figures = program.figures(optimum.schedule)
        frontier.append(
            {"max_sd": bound, "objective": figures["objective"], "premium": figures["premium"]}
        )
    return frontier
