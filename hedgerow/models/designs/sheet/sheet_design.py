"""The keys of `sheet`, and its fit: `auto`'s cover, redrawn as a few phases."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from hedgerow.models.arrays import Floats, expectation
from hedgerow.models.designs.auto.auto_design import Auto
from hedgerow.models.designs.base import Fit, Leeway, PooledDesign
from hedgerow.models.designs.offers.offer import paid_by_refits
from hedgerow.models.designs.offers.rating import premiums
from hedgerow.models.designs.sheet.drawing import Cover, Drawing
from hedgerow.models.designs.sheet.terms import SheetTerms, reprinted
from hedgerow.models.pricing.premium import Pricing
from hedgerow.models.risk.metrics import LEVEL
from hedgerow.models.risk.shares import share_of
from hedgerow.models.risk.tails import cvar
from hedgerow.models.scenarios import Scenarios
from hedgerow.models.threads import serial_blas
from hedgerow.models.weather.readings import Monthly

LONGEST_WINDOW = 4
"""In months."""
_RUN = re.compile(r"_m\d\db?-m\d\db?$")
_LEAST_CUT, _GENTLE_CUTS = 0.03, 20
"""Round rates move in steps, so a sheet that is too dear is cut by at least this share. After so
many tries it is halved."""
_LEAST_SHARE = 1e-6


class SheetDesign(PooledDesign):
    """At most `phases` phases, each on one measured variable over one window."""

    method: Literal["sheet"] = "sheet"
    phases: Annotated[int, Field(ge=1, le=12)] = 3

    @property
    def teacher(self) -> Auto:
        """The `auto` design with the same keys."""
        return Auto(**self.model_dump(exclude={"method", "phases"}, exclude_defaults=True))

    @property
    def searches_on_forecast(self) -> bool:
        return True

    def monthly_readings(self) -> list[Monthly]:
        return [*self.teacher.monthly_readings(), Monthly(longest=LONGEST_WINDOW)]

    def check(self, scenarios: Scenarios) -> None:
        self.teacher.check(_without_runs(scenarios))
        _ = Drawing(self, scenarios).columns

    def fit(self, scenarios: Scenarios, seed: int) -> Fit:
        return self.fit_at(scenarios, seed, 1.0)

    def fit_at(self, scenarios: Scenarios, seed: int, surcharge: float) -> Fit:
        if self.has_programme and (self.max_frequency or self.max_premium):
            # A later step keeps to them, with the strikes, and so needs no franchise.
            plain = self.model_copy(update={"max_frequency": None, "max_premium": None})
            return plain.fit_at(scenarios, seed, surcharge)
        fewer, teacher = _without_runs(scenarios), self.teacher.surcharged(surcharge)
        if self.max_frequency is not None:
            # It would meet that limit with a further strike, where a sheet has lower rates.
            teacher = teacher.model_copy(update={"max_premium": None})
        drawing = Drawing(self, scenarios)
        with serial_blas():
            prediction = teacher.predict(fewer, seed)
            taught = teacher.cover(prediction, fewer, seed)
            indices = taught.formula.indices(fewer.weather)
            free = limited = Cover.of(taught.formula, indices)
            if self.max_frequency is not None:
                unlimited = teacher.model_copy(update={"max_frequency": None, "max_payout": None})
                free = Cover.of(unlimited.cover(prediction, fewer, seed).formula, indices)
            sketches = drawing.sketches(free, limited, self.phases)
        why = "this zone's weather gives no phase that follows its losses, within the limits"
        if not taught.formula.covered.any():
            why = taught.why_no_cover

        def fit_of(share: Floats) -> Fit:
            return self._fit_of(drawing.terms(sketches, share), scenarios, why, taught.warnings)

        if self.max_premium is None:
            return fit_of(np.ones(len(scenarios.zones)))
        return self._affordable(fit_of, scenarios, seed)

    def with_final_details(self, fit: Fit, scenarios: Scenarios, seed: int) -> Fit:
        """With the cuts of this method and of `auto`, refitted without the same years in turn."""
        theirs = paid_by_refits(self.teacher, _without_runs(scenarios), seed)
        if fit.out_of_fold is None or theirs is None:
            return fit
        cuts = validated_cuts({"sheet": fit.out_of_fold, "auto": theirs}, scenarios, self.markup)
        return replace(fit, details=fit.details | {"validated_cuts": cuts})

    def _fit_of(self, terms: SheetTerms, scenarios: Scenarios, why: str, notes: list[str]) -> Fit:
        def details(of: SheetTerms) -> dict[str, Any]:
            if not scenarios.facts:
                return {}
            pricing = self.model_dump(include=set(Pricing.model_fields), exclude_defaults=True)
            return {"as_phases": of.written(scenarios, {"loading": self.loading, **pricing})}

        formula = terms.formula(len(scenarios.readings))
        leeway = replace(
            Leeway.of_all(formula), reprint=reprinted, details=lambda x: details(terms.sold_as(x))
        )
        price = self.price(formula(scenarios.weather), scenarios)
        return Fit(formula, price, why, details(terms), notes, leeway=leeway)

    def _affordable(self, fit_of: Callable[[Floats], Fit], scenarios: Scenarios, seed: int) -> Fit:
        """The sheet at the (zone,) share of its rates that keeps every premium within the limit.

        The step that does this for other methods would leave them unround.
        """
        limit, share, unseen = self.premium_limit, np.ones(len(scenarios.zones)), None
        fit = fit_of(share)
        whole = fit.price.burn_cost
        if self.burn == "out-of-fold":
            unseen = paid_by_refits(self.model_copy(update={"max_premium": None}), scenarios, seed)
        for attempt in count():
            if unseen is not None:
                kept = np.where(whole > 0, fit.price.burn_cost / np.where(whole, whole, 1.0), share)
                fit = replace(fit, out_of_fold=kept[:, None] * unseen)
            if not (over := (premium := premiums(self, fit, scenarios)) > limit).any():
                break
            least_cut = _LEAST_CUT if attempt < _GENTLE_CUTS else 0.5
            cut = np.minimum(limit / np.maximum(premium, limit), 1 - least_cut)
            share = share * np.where(over, cut, 1.0)
            # A zone's part of the capital of the others may be over the limit by itself.
            fit = fit_of(share := share * (share > _LEAST_SHARE))
        return fit


def _without_runs(scenarios: Scenarios) -> Scenarios:
    """As `auto` is shown them."""
    return scenarios.of_readings([n for n in scenarios.readings if not _RUN.search(n)])


def validated_cuts(
    payouts: Mapping[str, Floats], scenarios: Scenarios, markup: float
) -> dict[str, float]:
    """The fall in CVaR95 that each set of (zone, scenario) payouts brings, on the same seasons.

    Each zone is charged `markup` times what it was paid. Empty where there is no risk to cut.
    """
    known = ~np.isnan(sum(payouts.values(), scenarios.losses))
    chance = np.broadcast_to(scenarios.weights, known.shape)[known]
    if not known.any():
        return {}
    losses, cuts = scenarios.losses[known], {}
    bare = cvar(losses, LEVEL, chance)
    for name, paid in payouts.items():
        premium = markup * expectation(np.where(known, paid, np.nan), scenarios.weights)
        net = scenarios.losses - paid + premium[:, None]
        cuts[name] = float(share_of(bare - cvar(net[known], LEVEL, chance), bare, losses.std()))
    return cuts if np.isfinite([*cuts.values()]).all() else {}
