"""`variance-socp` and `layering` on one loss, given as a sample, a distribution or a table."""

from collections.abc import Mapping
from typing import Any

from hedgerow.data.markets.samples import read_samples
from hedgerow.data.study.problem_file import Problem
from hedgerow.errors import InputError, listing
from hedgerow.models.designs.indemnity.answers import LayeringOptimum, VarianceOptimum
from hedgerow.models.designs.indemnity.layering_design import LayeringDesign
from hedgerow.models.designs.indemnity.losses import (
    Distribution,
    LossDistribution,
    ReturnPeriods,
    Sample,
)
from hedgerow.models.designs.indices import IndexChoice
from hedgerow.models.pricing.premium import Pricing

_SAMPLED = ("scenarios", "distribution")
_TABULATED = ("return_periods", "models")
_STUDY_ONLY = {
    "cover",
    "on",
    "periods",
    "climates",
    "sum_insured",
    "premium_rate",
    *IndexChoice.model_fields,
}
_STUDY_ONLY |= Pricing.model_fields.keys() - {"loading", "expenses", "subsidy"}


class VarianceAnswer(VarianceOptimum):
    warnings: list[str]


class LayeringAnswer(LayeringOptimum):
    warnings: list[str]


def variance(problem: Problem) -> VarianceAnswer:
    # Imported here, so that a layering problem does not wait for cvxpy.
    from hedgerow.models.designs.indemnity.variance_design import VarianceDesign

    design = VarianceDesign.parse(_design_keys(problem, *_SAMPLED), problem.place)
    if design.subsidy:
        raise InputError(f"{problem.place}: subsidy has no effect on this problem. Remove it.")
    samples, notes = _samples(problem, 'scenarios = "file.csv" or as a distribution')
    if len(samples) > 1:
        raise InputError(
            f"{problem.place}: the scenarios hold several models ({listing(samples, 3)}). "
            'Keep the rows of one, or use method = "layering".'
        )
    return {**design.solve(*samples.values()), "warnings": notes}


def layering(problem: Problem) -> LayeringAnswer:
    design = LayeringDesign.parse(_design_keys(problem, *_SAMPLED, *_TABULATED), problem.place)
    models: Mapping[str, LossDistribution]
    if tables := {key: problem.keys[key] for key in _TABULATED if key in problem.keys}:
        _refuse_two_sources(problem, next(iter(tables)), *_SAMPLED)
        models, notes = ReturnPeriods.parse(tables, problem.place).curves(), list[str]()
    else:
        ways = 'return_periods and [models], as scenarios = "file.csv" or as a distribution'
        models, notes = _samples(problem, ways)
    answer = design.solve(models)
    if not answer["uninsured"]:
        notes.append(
            f"No model has a risk above the attachment of {answer['attachment']:g}, "
            "so there is nothing to insure."
        )
    return {**answer, "warnings": notes}


def _design_keys(problem: Problem, *sources: str) -> dict[str, Any]:
    if misplaced := sorted(problem.keys.keys() & _STUDY_ONLY):
        raise InputError(
            f"{problem.place}: {misplaced[0]} applies to a study, not to a problem. Remove it."
        )
    return problem.without(*sources)


def _samples(problem: Problem, ways: str) -> tuple[dict[str, Sample], list[str]]:
    _refuse_two_sources(problem, *_SAMPLED)
    if "scenarios" in problem.keys:
        return read_samples(problem.locate("scenarios"))
    if "distribution" not in problem.keys:
        raise InputError(f"{problem.place}: there are no losses. Give them as {ways}.")
    distribution = Distribution.parse(
        problem.keys["distribution"], f"{problem.place}, distribution"
    )
    return {distribution.name: distribution.sample()}, []


def _refuse_two_sources(problem: Problem, *sources: str) -> None:
    if len(given := [key for key in sources if key in problem.keys]) > 1:
        raise InputError(f"{problem.place}: both {given[0]} and {given[1]} give losses. Keep one.")
