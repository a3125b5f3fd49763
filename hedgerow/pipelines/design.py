"""Fit one design on one training window, and write the contract down."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hedgerow.data.study import Study
from hedgerow.errors import HedgerowError
from hedgerow.models.contract import Contract, ZoneCover, ZonePrice, zone_covers
from hedgerow.models.design import Design
from hedgerow.pipelines.scenarios import Training


@dataclass(frozen=True)
class Outcome:
    """A contract, or the reason why there is none."""

    contract: Contract | None
    reason: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def design_contract(study: Study, design: Design, training: Training) -> Outcome:
    scenarios = training.scenarios
    try:
        fit = design.fit(scenarios, study.seed)
    except HedgerowError as error:
        raise type(error)(f"design {design.name!r} for {training.cover.start}: {error}") from None
    covers = zone_covers(fit, scenarios.zones, scenarios.readings)
    for zone, why in training.left_out.items():
        covers[zone] = ZoneCover(indices={}, cap=None, price=ZonePrice(), no_cover=why)
    used = {r for cover in covers.values() for ix in cover.indices.values() for r in ix.weights}
    contract = Contract(
        study=study.name,
        design=design.name,
        method=design.method,
        cover_year=training.cover.start,
        fitted_years=(int(training.years[0]), int(training.years[-1])),
        unit=training.loss_model.unit,
        weather=training.spec.only(used or scenarios.readings),
        zones=dict(sorted(covers.items())),
    )
    warnings = list(fit.warnings)
    uncollected = np.where(fit.formula.covered, 0.0, fit.price.capital_charge)
    if uncollected.any():
        warnings.append(
            f"{np.count_nonzero(uncollected)} zones have no cover and pay no premium, so "
            f"{design.zone_sizes(scenarios) @ uncollected:.3g} of the capital's cost is lost."
        )
    return Outcome(contract, details=fit.details, warnings=warnings)
