"""`report.html`: one page that needs no other file, and runs no script.

The modules make boxes of charts and tables, and `sections` lists them. The templates hold the
order and the prose. What is particular to a method is in `by_method` and `analyses`.
"""

from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.presentation.decision import decide
from hedgerow.presentation.pages import page_template
from hedgerow.presentation.report import audit, by_method, evidence, opening
from hedgerow.presentation.report.analyses import analysed
from hedgerow.presentation.report.sections import SECTIONS, Subject
from hedgerow.wording.zones import with_names


def report_html(result: Findings) -> str:
    """The page. The same result gives the same text."""
    subject = Subject(result, list(result._terms_by_design()), in_report=True)
    views = subject.views
    tested = [view for view in views if view.tested]
    years = {view.contract.cover_year for view in views}
    names = subject.zone_names
    decision = decide(result) if views else None
    first = decision.subject if decision else None
    unit = next((view.unit for view in views if not view.contract.underlying), None)
    return page_template("report", "report.html").render(
        product=views[0].contract.product if views else None,
        unit=unit or result.summary["unit"],
        decision=decision,
        offers=opening.offers(views),
        concerns=opening.shared_concerns(views, first),
        zone_terms=opening.zone_terms(views, first),
        seen=[view.name for view in tested if view.contract.saw_test_years],
        summary=result.summary,
        cover_years=" or ".join(map(str, sorted(years or [result.summary["cover_year"]]))),
        views=views,
        tested=bool(tested),
        atlas=subject.atlas,
        comparison=evidence.comparison(tested),
        cuts=evidence.cuts(tested),
        drawn={name: (each.title, list(each.draw(subject))) for name, each in SECTIONS.items()},
        method_sections=by_method.sections(views),
        analyses=result.analyses,
        analysed={name: analysed(answer) for name, answer in result.analyses.items()},
        suspects=[with_names(text, names) for text in result.summary["suspects"]],
        audit=audit.audit(result),
    )
