"""Choose one zone's strikes and exits from a grid, under limits on premium and frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from hedgerow.models.arrays import Floats, spread
from hedgerow.models.by_zone import in_zones
from hedgerow.models.contracts.payout import Formula
from hedgerow.models.designs.phases.phase import Phase
from hedgerow.models.designs.phases.scales import linear
from hedgerow.models.risk.tails import tail_weights

FREQUENCIES = (0.05, 0.1, 0.15, 0.2, 0.25, 1 / 3, 0.5)
"""How often a candidate strike is passed."""
REACHES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
"""How far a candidate exit lies, in distances from the strike to the worst season."""
SIZES = (0.1, 0.25, 0.5, 0.75, 1.0)
"""A candidate's largest payout, in worst losses above the mean."""
_SLACK = 1e-9


@dataclass(frozen=True)
class OpenPhase:
    """A phase in one zone. Terms that are NaN are to be chosen."""

    phase: Phase
    zone: str
    index: Floats
    """(season,)"""
    ends: tuple[float, float]
    """The least and the most that the index can be."""
    chances: Floats
    """As in `Zone`."""
    strike: float
    exit: float
    size: float

    def strikes_at(self, frequencies: Sequence[float], records: slice = slice(None)) -> Floats:
        """The mildest strikes that no more than these shares of each record's seasons are past."""
        sign, levels = self.phase.sign, []
        for chance in self.chances[records]:
            harm, chance = sign * self.index[chance > 0], chance[chance > 0]
            order = np.argsort(-harm, kind="stable")
            passed = np.searchsorted(chance[order].cumsum(), np.add(frequencies, _SLACK), "right")
            levels.append(harm[order][np.minimum(passed, order.size - 1)])
        return sign * np.max(levels, axis=0)

    def terms(self, strike: float, reach: float, size: float) -> tuple[float, float, float]:
        """Strike, exit and size, with those that are given in place of these."""
        sign, exit = self.phase.sign, self.exit
        strike = strike if np.isnan(self.strike) else self.strike
        if np.isnan(exit):
            fitted, any_season = self._worst
            worst = fitted if sign * (fitted - strike) > 0 else any_season
            exit = min(max(strike + reach * (worst - strike), self._least), self.ends[1])
        size = max(size, self.minimum) if np.isnan(self.size) else self.size
        return strike, exit, size if sign * (exit - strike) > 0 else 0.0

    def first_terms(self) -> tuple[float, float, float]:
        """Any that keep the given ones, as a start for a search that moves the rest."""
        sign, strike, exit = self.phase.sign, self.strike, self.exit
        step = sign * spread(self.index)
        if np.isnan(strike):
            strike = self.strikes_at([0.5])[0]
            strike = exit - step if sign * (exit - strike) <= 0 else strike
        exit = strike + step if np.isnan(exit) else exit
        can_pay = sign * (exit - strike) > 0 and sign * (self.ends[sign > 0] - strike) > 0
        return strike, exit, self.size * can_pay

    @cached_property
    def _worst(self) -> tuple[float, float]:
        """In the fitted seasons, and in all."""
        return self.strikes_at([0], slice(1))[0], self.strikes_at([0])[0]

    @cached_property
    def _least(self) -> float:
        """An index that has never been negative may be one that cannot be."""
        never_negative = self.index[self.chances[0] > 0].min() >= 0
        return max(self.ends[0], 0.0 if never_negative else -np.inf)

    @cached_property
    def minimum(self) -> float:
        """No smaller size can meet the phase's own clauses."""
        levels = self.phase.min_payout, self.phase.franchise_amount
        return max(float(in_zones(level, [self.zone], 0.0)[0]) for level in levels)


@dataclass(frozen=True)
class Zone:
    """One zone's problem, over the seasons whose weather is known."""

    phases: list[OpenPhase]
    formula: Formula
    """The zone's, with all that is written, and nothing of the open phases' own terms."""
    indices: Mapping[str, Floats]
    """By leg, (1, season)."""
    losses: Floats
    chances: Floats
    """(record, season): first of the fitted seasons, and last of the priced ones."""
    markup: float
    budget: float
    max_frequency: float
    needs_every_phase: bool = False
    """Whether the sum insured could not be paid without one."""

    def amounts(self, phase: OpenPhase, terms: Floats) -> Floats:
        """(candidate, season): what a phase brings on (candidate, 3) terms, after its limits."""
        name, layer, sizes = phase.phase.name, linear(*terms.T), terms[:, 2]
        trial = self.formula.with_layers(lambda leg, old: layer if leg.name == name else old)
        (amounts,) = trial.layer_amounts(self.indices)[name]
        most = np.where(sizes > 0, sizes, max(phase.minimum, 1.0))
        limits = phase.phase.limits([phase.zone] * len(terms), f"phase {name!r}", most)
        return amounts if limits is None else limits(amounts)

    def pays(self, amounts: Sequence[Floats]) -> Floats:
        """(candidate, season) payouts, from each open phase's amounts."""
        opened = {p.phase.name: [each] for p, each in zip(self.phases, amounts, strict=True)}
        shape = np.broadcast_shapes(*(each.shape for each in amounts))
        return self.formula.total(self._written | opened, shape)

    @cached_property
    def _written(self) -> dict[str, list[Floats]]:
        return self.formula.layer_amounts(self.indices)

    def premiums(self, paid: Floats) -> Floats:
        return self.markup * (paid @ self.chances[-1])

    def allowed(self, paid: Floats) -> np.ndarray:
        """Which rows of (candidate, season) payouts meet the limits."""
        rare = ((paid > 0) @ self.chances.T <= self.max_frequency + _SLACK).all(axis=1)
        return rare & (self.premiums(paid) <= self.budget * (1 + _SLACK))

    def most_cover(self) -> Floats:
        """(phase, 3) terms without losses: the highest common frequency within the limits."""
        frequencies = np.linspace(0.5, 0, 101).tolist()
        options = [
            np.array([p.terms(strike, 1.0, 0.0) for strike in p.strikes_at(frequencies)])
            for p in self.phases
        ]
        allowed = self.allowed(self.pays([*map(self.amounts, self.phases, options)]))
        return np.array([terms[allowed.argmax() if allowed.any() else -1] for terms in options])

    def least_risk(self, level: float) -> Floats:
        """(phase, 3) terms with the least CVaR of loss - payout + premium.

        Every pair of phases is searched in full, in turn, until none can improve. With one or two
        phases that is the optimum on the grid.
        """
        options = [self._candidates(phase) for phase in self.phases]
        amounts = [*map(self.amounts, self.phases, options)]
        chosen = [int(self.premiums(each).argmin()) for each in amounts]
        groups = list(combinations(range(len(options)), min(2, len(options))))
        best, improved = np.inf, True
        while improved:
            improved = False
            for group in groups:
                picks = np.indices([len(options[k]) for k in group]).reshape(len(group), -1)
                rows = dict(enumerate(chosen)) | dict(zip(group, picks, strict=True))
                risks = self._risks(self.pays([amounts[k][row] for k, row in rows.items()]), level)
                if risks.min() < best:
                    best, improved = risks.min(), len(groups) > 1
                    for k, pick in zip(group, picks[:, risks.argmin()], strict=True):
                        chosen[k] = int(pick)
        return np.array([terms[pick] for terms, pick in zip(options, chosen, strict=True)])

    def _candidates(self, phase: OpenPhase) -> Floats:
        worst = min(np.nanmax(self.losses) - np.nanmean(self.losses), self.formula.cap[0])
        frequencies = [f for f in FREQUENCIES if f < self.max_frequency]
        strikes = [*phase.strikes_at([0, *frequencies, min(self.max_frequency, 0.5)], slice(1))]
        if self.max_frequency < 1:
            strikes += [*phase.strikes_at([self.max_frequency])]
        reaches = (0.5, 1.0) if np.isnan(phase.size) else REACHES
        grid = [phase.terms(*each) for each in product(strikes, reaches, worst * np.array(SIZES))]
        none = [(0.0, 0.0, 0.0)] if np.isnan(phase.strike) and not self.needs_every_phase else []
        return np.array(
            list(dict.fromkeys(none + [terms for terms in grid if terms[2]])) or grid[:1]
        )

    def _risks(self, paid: Floats, level: float) -> Floats:
        """Each candidate's risk, on a scale without units; infinite where it breaks a limit."""
        risks, allowed, known = (
            np.full(len(paid), np.inf),
            self.allowed(paid),
            ~np.isnan(self.losses),
        )
        net = self.losses[known] - paid[allowed][:, known]
        tail = tail_weights(net, np.broadcast_to(self.chances[0, known], net.shape), level)
        # At the dearer of the two records, so that terms are not picked for one's lucky gaps.
        cost = self.markup * (paid[allowed] @ self.chances.T).max(axis=1)
        risk = (tail * net).sum(axis=1) + cost
        risks[allowed] = np.round(risk / (np.ptp(self.losses[known]) or 1.0), 9)
        return risks
