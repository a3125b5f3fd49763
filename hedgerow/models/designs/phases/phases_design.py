"""Price a term sheet of phases, choosing whichever of its terms are left open."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.linalg import block_diag

from hedgerow.errors import InputError
from hedgerow.models.arrays import Floats, Interval, expectation, probabilities, spread
from hedgerow.models.contracts.bounds import index_bounds
from hedgerow.models.contracts.payout import Formula, LayerTerms
from hedgerow.models.designs.base import Fit, Leeway, thin_tail, zone_cvars
from hedgerow.models.designs.phases.assembly import Assembly
from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.designs.phases.scales import Scale, linear
from hedgerow.models.designs.phases.search import OpenPhase, Zone
from hedgerow.models.designs.phases.term_sheet import TermSheet
from hedgerow.models.params import Level
from hedgerow.models.pricing.forecast import Forecast, Indices
from hedgerow.models.scenarios import Scenarios


class Phases(TermSheet):
    """The sum of phases under one cap.

    Open terms lower each zone's CVaR of loss - payout + premium. Where no loss is known, they
    give the most cover that `max_premium` and `max_frequency` allow.
    """

    method: Literal["phases"] = "phases"
    level: Level = 0.8

    @property
    def _open_phases(self) -> list[str]:
        return [phase.name for phase in self.phase if not phase.is_written]

    def is_fitted(self, leg: str) -> bool:
        return leg in (self._movable if self.premium_rate else self._open_phases)

    @property
    def _movable(self) -> list[str]:
        """The open phases, or if there are none the written ones that have a strike to move."""
        written = [phase.name for phase in self.phase if not phase.definition.pays_each_run]
        return self._open_phases or written

    @property
    def _leeway(self) -> Leeway:
        if not self._open_phases:
            return Leeway(self._movable, self._movable, is_written=True, weighs_losses=False)
        phases = [phase for phase in self.phase if not phase.is_written]
        strikes = [each.name for each in phases if not (each.has("strike") or each.frequency)]
        return Leeway(strikes, [each.name for each in phases if not each.has("exit")])

    @property
    def weighs_premium(self) -> bool:
        return bool(self._open_phases)

    @property
    def may_decline(self) -> bool:
        """Not where the user has said when any part of it pays."""
        given = any(each.steps or each.has("strike") or each.frequency for each in self.phase)
        return not (given or (self.sowing and self.sowing.payout))

    def risks(self, net: Floats, scenarios: Scenarios) -> Floats:
        return zone_cvars(net, scenarios, self.level)

    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        assembly = Assembly(self, scenarios)
        formula, doubts = assembly.formula({}), list(assembly.doubts())
        if scales := [scale for scale in assembly.scales.values() if not scale.phase.is_written]:
            chosen = self._choose(scenarios, scales, formula)
            formula = assembly.formula(
                {s.phase.name: t for s, t in zip(scales, chosen, strict=True)}
            )
            if any(scale.phase.max_payout is None for scale in scales):
                formula = replace(formula, stated_sum=None)  # It was only a limit on the search.
        return self._priced(formula, scenarios, doubts)

    def check(self, scenarios: Scenarios) -> None:
        self.check_terms(scenarios)
        if np.isnan(scenarios.losses).all():
            for scale in Assembly(self, scenarios).scales.values():
                if not scale.phase.is_written:
                    self._blind_size(scale)

    def check_terms(self, scenarios: Scenarios) -> list[str]:
        """What deserves a look. Raises an `InputError` where the terms contradict each other."""
        assembly = Assembly(self, scenarios)
        assembly.formula({})
        for scale in assembly.scales.values():
            if not scale.phase.is_written:
                scale.given_terms()
        return list(assembly.doubts())

    def _choose(
        self, scenarios: Scenarios, scales: list[Scale], so_far: Formula
    ) -> list[LayerTerms]:
        """`so_far` pays only for the phases that are written."""
        phases, names = [scale.phase for scale in scales], self._open_phases
        bounds = index_bounds(so_far, scenarios.ends)
        records = self._records(scenarios, so_far, phases, bounds)
        indices = {k: np.hstack([each.indices[k] for each in records]) for k in records[0].indices}
        weights = block_diag(*(each.weights for each in records))
        losses = np.full((len(scenarios.zones), weights.shape[1]), np.nan)
        losses[:, : scenarios.weights.size] = scenarios.losses
        given = np.array([scale.given_terms() for scale in scales])
        # Each candidate brings the limits of its own phase, since those rest on its size.
        around = replace(so_far, limits={k: x for k, x in so_far.limits.items() if k not in names})
        terms = np.zeros((len(losses), len(phases), 3))
        for z, seen in enumerate(~np.isnan(so_far.paid_on(indices))):
            if not seen.any():
                continue
            chances, blind = probabilities(weights, seen)[:, seen], np.isnan(losses[z, seen]).all()
            own = {name: index[[z]][:, seen] for name, index in indices.items()}
            opened = []
            for k, phase in enumerate(phases):
                strike, exit, size = given[k, :, z]
                size = self._blind_size(scales[k])[z] if blind else size
                zone, index = scenarios.zones[z], own[phase.name][0]
                ends = bounds[phase.name].low[z, 0], bounds[phase.name].high[z, 0]
                each = OpenPhase(phase, zone, index, ends, chances, strike, exit, size)
                if phase.frequency is not None:
                    each = replace(each, strike=each.strikes_at([phase.frequency])[0])
                opened.append(each)
            if self.premium_rate:  # A later step moves these until they meet it.
                terms[z] = [each.first_terms() for each in opened]
                continue
            problem = Zone(
                opened,
                around.of_zone(z),
                own,
                losses[z, seen],
                chances,
                self.markup,
                budget=self.premium_limit,
                max_frequency=self.max_frequency or 1.0,
                needs_every_phase=self.has_programme,
            )
            terms[z] = problem.most_cover() if blind else problem.least_risk(self.level)
        return [linear(*each.T) for each in terms.transpose(1, 0, 2)]

    def _records(
        self,
        scenarios: Scenarios,
        so_far: Formula,
        phases: list[Phase],
        bounds: dict[str, Interval],
    ) -> list[Forecast]:
        """The indices in the fitted seasons and, where those differ, in the priced ones."""
        fitted = Forecast(
            so_far.indices(scenarios.possible_in(scenarios.weather)), scenarios.weights
        )
        if scenarios.history is None:
            return [fitted]

        def harm(indices: Indices) -> Floats:
            parts = [p.sign * indices[p.name] / spread(fitted.indices[p.name]) for p in phases]
            return np.sum(parts, axis=0)

        return [fitted, self.forecaster(so_far.indices, harm, {}, bounds)(scenarios)]

    def _blind_size(self, scale: Scale) -> Floats:
        phase = scale.phase
        limit = self.max_premium or self.premium_rate or self.max_frequency
        if not (limit or phase.frequency or phase.has("strike")):
            raise InputError(
                f"without losses, nothing sets the strike of phase {phase.name!r}. Give its strike "
                "or frequency, or the design's premium_rate, max_premium or max_frequency."
            )
        return scale.size

    def _priced(self, formula: Formula, scenarios: Scenarios, warnings: list[str]) -> Fit:
        price = self.price(formula(scenarios.weather), scenarios)
        leeway = replace(self._leeway, details=partial(_by_phase, scenarios))
        if scenarios.known.any() and self._open_phases:
            warnings += thin_tail(scenarios, self.level)
        why = "no terms within the limits on premium and frequency are worth their premium"
        if self.premium_rate:
            why = "no possible weather passes its strikes"
        if not self._open_phases and any(phase.left_out for phase in self.phase):
            why = "the term sheet gives it no amount"
        return Fit(formula, price, why, leeway.details(formula), warnings, leeway=leeway)


def _by_phase(scenarios: Scenarios, formula: Formula) -> dict[str, Any]:
    paid, phases = formula(scenarios.weather), {}
    for name, amount in formula.amounts(scenarios.weather).items():
        alone = np.where(np.isnan(paid), np.nan, np.minimum(amount, formula.cap[:, None]))
        phases[name] = {
            "burn_cost": float(expectation(alone, scenarios.weights).mean()),
            "frequency": float(expectation(np.sign(alone), scenarios.weights).mean()),
        }
    return {"phases": phases}
