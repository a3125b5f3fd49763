"""The parts of the page, as HTML. The templates escape all of the user's text."""

from collections.abc import Callable
from itertools import groupby
from typing import TypedDict

from hedgerow.display import TextRows, percent
from hedgerow.models.designs.phases.term_sheet import TermSheet
from hedgerow.pipelines.explore.editor import TermEditor
from hedgerow.pipelines.explore.trials import Trial
from hedgerow.presentation.explore import figures
from hedgerow.presentation.explore.figures import Tally, tally
from hedgerow.presentation.explore.resulting_terms import rate_text, terms_by_zone, terms_in_zone
from hedgerow.presentation.pages import page_template
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.wording.money import Money
from hedgerow.wording.readings import in_words
from hedgerow.wording.zones import with_names, zone_names


class FieldStates(TypedDict):
    """What changes around the fields while the user types in them."""

    faults: dict[str, str]
    by_zone: list[str]
    replaced: list[str]
    phases: list[str]


def caution_html(editor: TermEditor) -> str:
    years = editor.loaded.test_years
    why_marked = editor.loaded.why_marked(editor.terms.keys) if editor.trial else ""
    return _render("caution.html", years=years, hidden=editor.hidden, why_marked=why_marked)


def terms_html(editor: TermEditor, name: str, zone: str) -> str:
    """The fields, with the values that hold in `zone`. `name` is the design's, as chosen."""
    rows = [
        [list(row) for _, row in groupby(g.terms, lambda term: term.row)] for g in editor.groups
    ]
    return _render(
        "terms.html", editor=editor, name=name, zone=zone, rows=rows, words=_phase_words(editor)
    )


def field_states(editor: TermEditor) -> FieldStates:
    by_zone = [t.id for group in editor.groups for t in group.terms if editor.terms.is_by_zone(t)]
    return {
        "faults": editor.faults,
        "by_zone": by_zone,
        "replaced": editor.terms.replaced,
        "phases": _phase_words(editor),
    }


def _phase_words(editor: TermEditor) -> list[str]:
    """Each phase's index and the way that it pays, to be read against the paper."""
    sheet = editor.loaded.design(editor.terms.keys)
    assert isinstance(sheet, TermSheet)
    settled = {r.name: r for r in editor.trial.contract.weather.readings} if editor.trial else {}
    words = []
    for phase in sheet.phase:
        reading = settled.get(sheet.reading_name(sheet.leg_names(phase)[0]))
        index = f"{in_words(reading)}. " if reading else ""
        cover = f", within the cover {phase.cover}" if phase.cover else ""
        words.append(f"{index}Pays when {'high' if phase.sign > 0 else 'low'}{cover}.")
    return words


def figures_html(editor: TermEditor, zone: str) -> str:
    trial = editor.trial
    if trial is None:
        return _render("figures.html", editor=editor)
    names = zone_names(trial.contract)
    return _render(
        "figures.html",
        editor=editor,
        zone=zone,
        name=names[zone],
        warnings=[with_names(text, names) for text in trial.warnings],
        terms=terms_in_zone(trial.contract, zone),
        unit=figures.unit_of(trial),
        own=tally(trial, zone),
        table=_comparison(editor, trial, zone),
        chart=figures.yearly_chart(trial, zone, editor.loaded.test_years),
    )


def zones_html(editor: TermEditor) -> str:
    return _render("table.html", table=editor.trial and terms_by_zone(editor.trial.contract))


def seasons_html(editor: TermEditor, zone: str) -> str:
    return _render("table.html", table=editor.trial and figures.yearly_table(editor.trial, zone))


def map_html(editor: TermEditor, atlas: Atlas | None, zone: str) -> str:
    if atlas is None or editor.trial is None:
        return ""
    keys, drawing = figures.frequency_map(editor.trial, atlas)
    zones = list(atlas.outlines)
    return _render("map.html", atlas=atlas, keys=keys, drawing=drawing, zones=zones, zone=zone)


def _comparison(editor: TermEditor, trial: Trial, zone: str) -> TextRows:
    headed = [(zone_names(trial.contract)[zone], tally(trial, zone))]
    if editor.first is not None and editor.terms.changed != editor.terms.start:
        headed.append(("Before changes", tally(editor.first, zone)))
    if editor.loaded.test_years and not editor.hidden:
        headed.append(("Its test years", tally(trial, zone, editor.loaded.test_years)))
    if len(editor.loaded.zones) > 1:
        headed.append(("All zones", tally(trial)))
    money = Money.of(trial.contract).figure
    lines: dict[str, Callable[[Tally], str]] = {
        "Sum insured": lambda t: money(t.sum_insured),
        "Premium": lambda t: money(t.premium),
        "Premium rate": lambda t: rate_text(t.rate),
        "Expected payout": lambda t: money(t.burn_cost),
        "Chance of a payout": lambda t: percent(t.frequency),
        "Mean past payout": lambda t: money(t.mean_payout),
        "Seasons paid": lambda t: f"{t.paid:,} of {t.seasons:,} ({t.paid / t.seasons:.0%})",
    }
    if editor.loaded.study.has_losses:
        lines["Bad years missed"] = lambda t: f"{len(t.missed):,} of {t.bad:,}"
        lines["Paid in other years"] = lambda t: f"{t.false_alarms:,}"
    if any(t and money(t.most) != money(t.sum_insured) for _, t in headed):
        lines["Most paid"] = lambda t: money(t.most)
    return [
        ["", *(heading for heading, _ in headed)],
        *([name, *(text(t) if t else "n/a" for _, t in headed)] for name, text in lines.items()),
    ]


def _render(template: str, **values: object) -> str:
    return page_template("explore", template).render(values)
