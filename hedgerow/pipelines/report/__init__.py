"""`report.html`: one page that needs no other file, and runs no script.

The modules make panels of charts and tables, and `sections` lists them. The templates hold the
order and the prose. A method's own panels and prose are in its own module.
"""

from hedgerow.pipelines.evaluation.results import Result
from hedgerow.pipelines.pages import page_template
from hedgerow.pipelines.report import audit, by_method, evidence
from hedgerow.pipelines.report.sections import SECTIONS, Subject


def report_html(result: Result) -> str:
    """The page. The same result gives the same text."""
    subject = Subject(result, list(result._terms_by_design()), in_report=True)
    views = subject.views
    tested = [view for view in views if view.tested]
    years = {view.contract.cover_year for view in views}
    return page_template(__name__, "report.html").render(
        summary=result.summary,
        cover_years=" or ".join(map(str, sorted(years or [result.summary["cover_year"]]))),
        views=views,
        tested=bool(tested),
        atlas=subject.atlas,
        comparison=evidence.comparison(views),
        cuts=evidence.cuts(tested),
        drawn={name: (each.title, list(each.draw(subject))) for name, each in SECTIONS.items()},
        method_sections=by_method.sections(views),
        analyses=result.analyses,
        analysed={name: by_method.analysed(answer) for name, answer in result.analyses.items()},
        audit=audit.audit(result),
    )
