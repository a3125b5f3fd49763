"""Run a study's analyses on its final scenarios and contracts."""

from dataclasses import replace
from typing import NotRequired

import numpy as np

from hedgerow.data.study.study_file import Study
from hedgerow.errors import placed
from hedgerow.models.catastrophe.portfolio import Analysis, Answer, Portfolio
from hedgerow.pipelines.evaluation.verdict import IN_VIEW
from hedgerow.pipelines.fitting.folds import Fold


class AnalysisResult(Answer):
    """A study's file in `analyses/`. The method's own figures follow these keys."""

    method: str
    on: str | None
    unit: str
    empty: NotRequired[bool]
    """Set where there was nothing to analyse, and so there are no figures."""
    saw_test_years: NotRequired[bool]
    """Set where its terms, or those of the design that it is on, saw the test years."""


def run_analysis(study: Study, analysis: Analysis[Answer], final: Fold) -> AnalysisResult:
    answer = _analyse(study, analysis, final)
    if study.saw_test_years(analysis):
        answer["saw_test_years"] = True
        warning = f"It rests on terms that {IN_VIEW}, which may flatter it."
        answer["warnings"] = [*answer["warnings"], warning]
    return answer


def _analyse(study: Study, analysis: Analysis[Answer], final: Fold) -> AnalysisResult:
    scenarios, unit = final.training.scenarios, final.training.loss_model.unit
    scenarios = replace(scenarios, weather=scenarios.possible_in(scenarios.weather))
    portfolio = Portfolio(scenarios, unit, study.pricing.zone_sizes(scenarios), None, None)
    for design in study.designs:
        outcome = final.outcomes[design.name] if design.name == analysis.on else None
        if outcome and (contract := outcome.contract) and (seasons := outcome.seasons):
            premiums = np.array([contract.zones[zone].price.premium for zone in scenarios.zones])
            priced = replace(scenarios, weights=seasons.weights)
            sizes, caps = design.zone_sizes(scenarios), contract.formula(scenarios.zones).most
            portfolio = Portfolio(priced, unit, sizes, seasons.payouts, premiums, caps)
    if portfolio.payouts is not None and not (portfolio.payouts > 0).any():
        return {
            "method": analysis.method,
            "on": analysis.on,
            "unit": unit,
            "headline": f"There is nothing to analyse, since {analysis.on} never pays.",
            "empty": True,
            "warnings": [],
        }
    with placed(f"design {analysis.name!r}"):
        answer = analysis.analyse(portfolio, study.seed_of(analysis))
    return {"method": analysis.method, "on": analysis.on, "unit": unit, **answer}
