"""The keys of `layering`, and the way from loss models to priced layers."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hedgerow.errors import InputError, suggestion
from hedgerow.models.arrays import Floats
from hedgerow.models.contracts.payout import Index
from hedgerow.models.designs.base import Fit, thin_tail
from hedgerow.models.designs.indemnity.answers import (
    LayeringDetails,
    LayeringFigures,
    LayeringOptimum,
    RiskLayers,
    RiskSpan,
    SpanName,
)
from hedgerow.models.designs.indemnity.indemnity_design import (
    IndemnityDesign,
    Offer,
    Risk,
    simplifying,
    summary,
    typical_zone,
)
from hedgerow.models.designs.indemnity.layering_program import LayeringProgram, cell_edges
from hedgerow.models.designs.indemnity.losses import LossDistribution, Sample
from hedgerow.models.designs.indemnity.schedule import IndemnitySchedule
from hedgerow.models.params import Entries, Level, NonNegative, Positive, YearCount
from hedgerow.models.risk.distortions import Distortion
from hedgerow.models.scenarios import Scenarios

_HIGH_LAYER_LEVEL = 0.99
_LEAST_YEARS_IN_PERIOD = 5


class LayeringDesign(IndemnityDesign):
    """Spend a premium on the layers above an attachment that most cut the worst model's risk.

    After Birghila, Pflug and Hochrainer-Stigler (2022).
    """

    method: Literal["layering"] = "layering"
    middle_risk: Risk = Distortion(distortion="mean")
    high_risk: Risk = Distortion(distortion="cvar", level=0.9)
    attachment: NonNegative | None = None
    high_layer_from: NonNegative | None = None
    budget: Positive | None = None
    share: Level | None = None
    """c: the part of the budget that goes on the premium. The rest meets small losses."""
    periods: YearCount = 1
    """Into how many spans to cut the fitted years, each a model of its own."""
    climates: Entries[str] | None = None
    """The study's climates that count as models; all of them where not given."""

    own_limits = ("attachment", "budget")

    @model_validator(mode="after")
    def _has_one_budget(self) -> Self:
        if self.budget is None:
            if self.share is not None:
                raise ValueError("share is a part of a budget. Add the key 'budget'.")
            if self.max_premium is None and self.premium_rate is None:
                raise ValueError(
                    "give max_premium or premium_rate, or a budget and the share of it for premium."
                )
        elif self.premium_rate is not None:
            raise ValueError("premium_rate and budget both set the premium. Keep one.")
        elif self.share is None:
            raise ValueError("budget needs share, the part of it for the premium, such as 0.1.")
        elif self.attachment is not None:
            raise ValueError("budget sets the attachment. Remove one of the two.")
        return self

    @property
    def premium_limit(self) -> float:
        return self._limits()[1]

    def program(self, models: Collection[LossDistribution]) -> LayeringProgram:
        attachment, max_premium = self._limits()
        if self.max_frequency is not None:
            attachment = max(attachment, *(m.quantile(1 - self.max_frequency) for m in models))
        high_from = self.high_layer_from
        if high_from is None:
            high_from = max(model.quantile(_HIGH_LAYER_LEVEL) for model in models)
        high_from = max(high_from, attachment)
        edges = cell_edges(list(models), attachment, high_from)
        middles = (edges[:-1] + edges[1:]) / 2
        survival = np.array([model.survival(middles) for model in models])
        # delta joins the two weights at the probability of a loss beyond the middle layer.
        beyond = np.array([m.survival(np.nextafter([high_from], np.inf)) for m in models])
        high = self.high_risk(beyond)
        delta = self.middle_risk(beyond) / np.where(high > 0, high, np.inf)
        relief = np.where(
            middles < high_from, self.middle_risk(survival), delta * self.high_risk(survival)
        )
        envelope = survival.max(axis=0)
        return LayeringProgram(
            edges, envelope, relief, self.rates(envelope), max_premium, self.max_payout or np.inf
        )

    def solve(self, models: Mapping[str, LossDistribution]) -> LayeringOptimum:
        """The optimum for one loss, the layers to sell, and what the subsidy changes."""
        program = self.program(models.values())
        optimum = program.solve()
        simple = program.simplified(optimum, self.max_layers)
        objectives = program.objective(simple), program.objective(optimum)
        return {
            **_figures(program, optimum, models),
            "uninsured": program.uninsured,
            "simplified": {
                **_figures(program, simple, models),
                **simplifying(*objectives, program.uninsured),
            },
            **self._described(program, simple, models),
        }

    def check(self, scenarios: Scenarios) -> None:
        super().check(scenarios)
        self._climates(scenarios)

    def doubts(self, scenarios: Scenarios) -> list[str]:
        levels = self.middle_risk.level, self.high_risk.level
        return [warning for level in levels for warning in thin_tail(scenarios, level)]

    def fit_terms(self, scenarios: Scenarios, seed: int) -> Fit:
        index = self.covered_loss(scenarios, seed)
        models, warnings = self._ambiguity(index, scenarios)
        programs = [
            replace(self.program(zone.values()), max_payout=cap, max_premium=limit)
            for zone, cap, limit in zip(
                models, self.caps(scenarios), self.premium_limits(scenarios), strict=True
            )
        ]

        def offers_within(budgets: Floats) -> list[Offer]:
            pairs = zip(programs, budgets, strict=True)
            return [self._offer(replace(program, max_premium=b)) for program, b in pairs]

        offers, formula, price = self.sell(index, scenarios, offers_within)
        z = typical_zone(offers)
        details: LayeringDetails = {
            **summary(offers),
            "zone": scenarios.zones[z],
            **self._described(programs[z], offers[z].schedule, models[z]),
        }
        why = "no model has a loss above the attachment that the measures of risk give weight to"
        return Fit(formula, price, why, dict(details), warnings + self.underpriced(price))

    def _limits(self) -> tuple[float, float]:
        """The attachment and the largest premium, of which the subsidy pays its part."""
        max_premium = self.max_premium or np.inf
        if self.budget is None or self.share is None:
            return self.attachment or 0.0, max_premium
        affordable = self.share * self.budget / (1 - self.subsidy)
        return (1 - self.share) * self.budget, min(affordable, max_premium)

    def _offer(self, program: LayeringProgram) -> Offer:
        optimum = program.solve()
        sold = program.simplified(optimum, self.max_layers)
        objectives = program.objective(sold), program.objective(optimum)
        return Offer(sold, program.premium(sold), *objectives, program.uninsured)

    def _ambiguity(
        self, index: Index, scenarios: Scenarios
    ) -> tuple[list[dict[str, LossDistribution]], list[str]]:
        """Each zone's models, which are spans of its record and the climates, and any warnings."""
        climates = {name: index(scenarios.climates[name]) for name in self._climates(scenarios)}
        years = np.arange(scenarios.weights.size) if scenarios.years is None else scenarios.years
        zones, short = [], 0
        for z, losses in enumerate(index(scenarios.weather)):
            known = np.flatnonzero(~np.isnan(losses))
            count = min(self.periods, max(known.size // _LEAST_YEARS_IN_PERIOD, 1))
            if count < self.periods:
                short += 1
            models: dict[str, LossDistribution] = {
                f"{years[span[0]]}-{years[span[-1]]}": Sample.of(
                    losses[span], scenarios.weights[span]
                )
                for span in np.array_split(known, count)
            }
            for name, seasons in climates.items():
                if not np.isnan(seasons[z]).all():
                    models[name] = Sample.of(seasons[z])
            zones.append(models)
        warnings = [
            f"The climate {name!r} has no complete season in {absent} zones, which ignore it."
            for name, seasons in climates.items()
            if (absent := np.isnan(seasons).all(axis=1).sum())
        ]
        if short:
            warnings.append(
                f"{short} zones have too few years for {self.periods} periods of "
                f"{_LEAST_YEARS_IN_PERIOD} or more, and are cut into fewer."
            )
        return zones, warnings

    def _climates(self, scenarios: Scenarios) -> list[str]:
        known = list(scenarios.climates)
        for name in self.climates or []:
            if name not in known:
                hint = suggestion(name, known) if known else "Add a [[climate]] table of that name."
                raise InputError(f"climates names {name!r}, which the study lacks. {hint}")
        return known if self.climates is None else self.climates

    def _described(
        self,
        program: LayeringProgram,
        sold: IndemnitySchedule,
        models: Mapping[str, LossDistribution],
    ) -> RiskLayers:
        """The layers, each model's risk, and the subsidy's effect, any charge for capital aside."""
        risks = dict(zip(models, program.risks(sold).tolist(), strict=True))
        described: RiskLayers = {"layers": _layers(program, sold, models), "risk_by_model": risks}
        if not self.subsidy:
            return described
        own = program.max_premium * (1 - self.subsidy)
        if self.budget is not None and self.share is not None:
            own = min(self.share * self.budget, program.max_premium)
        alone = replace(program, max_premium=own)
        premium = program.premium(sold)
        described["subsidy"] = {
            "paid_by_government": self.subsidy * premium,
            "paid_by_insured": (1 - self.subsidy) * premium,
            "with": _figures(program, sold, models),
            "without": _figures(alone, self._offer(alone).schedule, models),
        }
        return described


def _figures(
    program: LayeringProgram, schedule: IndemnitySchedule, models: Mapping[str, LossDistribution]
) -> LayeringFigures:
    exit_ = float(schedule.ends[-1]) if len(schedule) else None
    return {
        "objective": program.objective(schedule),
        "premium": program.premium(schedule),
        "attachment": float(program.edges[0]),
        "exit": exit_,
        "exit_return_period": None if exit_ is None else _return_period(exit_, models),
    }


def _layers(
    program: LayeringProgram, sold: IndemnitySchedule, models: Mapping[str, LossDistribution]
) -> list[RiskSpan]:
    """Every loss up to the largest modelled, as kept, insured or left to outside help."""
    spans: list[tuple[SpanName, float, float, float]] = []
    reached = 0.0
    for start, end, share in zip(sold.starts, sold.ends, sold.shares, strict=True):
        spans += [("kept", reached, start, 0.0), ("insured", start, end, share)]
        reached = end
    last = max(reached, program.edges[0])
    spans += [("kept", reached, last, 0.0), ("outside help", last, program.edges[-1], 0.0)]
    return [
        {
            "name": name,
            "from": float(start),
            "to": float(end),
            "share": float(share),
            "from_return_period": _return_period(start, models),
            "to_return_period": _return_period(end, models),
        }
        for name, start, end, share in spans
        if end - start > 1e-9 * end
    ]


def _return_period(loss: float, models: Mapping[str, LossDistribution]) -> float | None:
    """Years between losses this large under the worst model; None if no model reaches it."""
    chance = max(float(model.survival(np.array(loss))) for model in models.values())
    return 1 / chance if chance else None
