"""What the report draws. An entry here is also a plot, `result.plot.<name>()`.

Its place in the page, and its prose, are in the templates.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.presentation.charts.boxes import Box
from hedgerow.presentation.report import (
    audit,
    by_method,
    differences,
    evidence,
    experience,
    formula,
    price,
    zones,
)
from hedgerow.presentation.report.analyses import analysed
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.presentation.report.view import View


@dataclass(frozen=True)
class Subject:
    """A result, and which of its designs and analyses to draw."""

    result: Findings
    names: list[str]
    in_report: bool = False

    @cached_property
    def views(self) -> list[View]:
        designs = self.result._terms_by_design()
        return [View(self.result, name) for name in self.names if name in designs]

    @cached_property
    def zone_names(self) -> dict[str, str]:
        return {zone: name for view in self.views for zone, name in view.names.items()}

    @cached_property
    def atlas(self) -> Atlas | None:
        return Atlas.of(self.result.panel, self.in_report, self.zone_names) if self.views else None


Draw = Callable[[Subject], Iterable[Box]]


@dataclass(frozen=True)
class Topic:
    title: str
    draw: Draw
    needs: str
    """What a study must have for there to be any box."""


def _each(draw: Callable[[View], Iterable[Box]]) -> Draw:
    return lambda subject: [box for view in subject.views for box in draw(view)]


def _cuts(subject: Subject) -> list[Box]:
    chart = evidence.cuts([view for view in subject.views if view.tested])
    return [Box("", chart)] if chart else []


def _methods(subject: Subject) -> list[Box]:
    return [box for own in by_method.sections(subject.views).values() for box in own]


def _analyses(subject: Subject) -> list[Box]:
    answers = [each for name, each in subject.result.analyses.items() if name in subject.names]
    return [box for answer in answers for box in analysed(answer).boxes]


_TESTED, _COVER = "a design tested on yields or losses", "a design that offers cover"
SECTIONS = {
    "differences": Topic(
        "Is one design better than another?",
        lambda subject: differences.differences(subject.views),
        "two designs tested on the same losses",
    ),
    "years": Topic("Payouts against losses", _each(experience.by_year), _TESTED),
    "burn": Topic("The final contracts on past seasons", _each(experience.burn), _COVER),
    "distribution": Topic("Losses with and without cover", _each(experience.distribution), _TESTED),
    "basis_risk": Topic("Basis risk", _each(experience.basis_risk), _TESTED),
    "curve": Topic("The payout curve", _each(formula.curves), _COVER),
    "drivers": Topic("Which weather drives it", _each(formula.drivers), "cover on the weather"),
    "zones": Topic(
        "By zone",
        lambda subject: zones.by_zone(subject.views, subject.atlas),
        "cover, and more than one zone",
    ),
    "premium": Topic("The premium's parts", _each(price.parts), _COVER),
    "index_distribution": Topic(
        "A distribution fitted to the index", _each(price.fitted_distributions), _COVER
    ),
    "climates": Topic("In other climates", _each(price.climates), "cover, and other climates"),
    "return_periods": Topic("Return periods", _each(price.return_periods), _COVER),
    "samples": Topic("Fitted years against test years", _each(evidence.samples), _TESTED),
}
"""Those that are a heading, prose and boxes."""

PLOTS = {
    "cuts": Topic("The designs compared", _cuts, _TESTED),
    **SECTIONS,
    "methods": Topic("Particular to the method", _methods, "a method with charts of its own"),
    "analyses": Topic("Analyses", _analyses, "an analysis, such as a bond"),
    "audit": Topic("Data audit", lambda subject: audit.audit(subject.result).boxes, "data"),
}
