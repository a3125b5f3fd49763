"""The parts of the page, as HTML. The templates escape all of the user's text."""

from collections.abc import Callable
from functools import cache
from itertools import groupby
from typing import TypedDict

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from hedgerow.models.designs.phases.term_sheet import TermSheet
from hedgerow.models.exhibits.panels import TextRows, amounts_like, in_words
from hedgerow.pipelines.explore import figures
from hedgerow.pipelines.explore.desk import Desk
from hedgerow.pipelines.explore.figures import Tally, tally
from hedgerow.pipelines.explore.workbench import Trial, Workbench
from hedgerow.pipelines.report.atlas import Atlas


class FieldStates(TypedDict):
    """What changes around the fields while the user types in them."""

    faults: dict[str, str]
    by_zone: list[str]
    phases: list[str]


def caution_html(bench: Workbench, hidden: bool) -> str:
    return _render("caution.html", bench=bench, hidden=hidden)


def terms_html(desk: Desk, name: str, zone: str) -> str:
    """The fields, with the values that hold in `zone`. `name` is the design's, as chosen."""
    rows = [[list(row) for _, row in groupby(g.terms, lambda term: term.row)] for g in desk.groups]
    return _render(
        "terms.html", desk=desk, name=name, zone=zone, rows=rows, words=_phase_words(desk)
    )


def field_states(desk: Desk) -> FieldStates:
    by_zone = [t.id for group in desk.groups for t in group.terms if desk.terms.is_by_zone(t)]
    return {"faults": desk.faults, "by_zone": by_zone, "phases": _phase_words(desk)}


def _phase_words(desk: Desk) -> list[str]:
    """Each phase's index and the way that it pays, to be read against the paper."""
    sheet = desk.bench.design(desk.terms.keys)
    assert isinstance(sheet, TermSheet)
    settled = {r.name: r for r in desk.trial.contract.weather.readings} if desk.trial else {}
    words = []
    for phase in sheet.phase:
        reading = settled.get(sheet.reading_name(sheet.leg_names(phase)[0]))
        index = f"{in_words(reading)}. " if reading else ""
        cover = f", within the cover {phase.cover}" if phase.cover else ""
        words.append(f"{index}Pays when {'high' if phase.sign > 0 else 'low'}{cover}.")
    return words


def figures_html(desk: Desk, zone: str) -> str:
    trial = desk.trial
    if trial is None:
        return _render("figures.html", desk=desk)
    return _render(
        "figures.html",
        desk=desk,
        zone=zone,
        unit=figures.unit_of(trial),
        own=tally(trial, zone),
        table=_comparison(desk, trial, zone),
        chart=figures.yearly_chart(trial, zone, desk.bench.test_years),
    )


def seasons_html(desk: Desk, zone: str) -> str:
    return _render("seasons.html", table=desk.trial and figures.yearly_table(desk.trial, zone))


def map_html(desk: Desk, atlas: Atlas | None, zone: str) -> str:
    if atlas is None or desk.trial is None:
        return ""
    keys, drawing = figures.frequency_map(desk.trial, atlas)
    zones = list(atlas.outlines)
    return _render("map.html", atlas=atlas, keys=keys, drawing=drawing, zones=zones, zone=zone)


def _comparison(desk: Desk, trial: Trial, zone: str) -> TextRows:
    headed = [(zone, tally(trial, zone))]
    if desk.first is not None and desk.terms.changed != desk.terms.start:
        headed.append(("Before changes", tally(desk.first, zone)))
    if desk.bench.test_years and not desk.hidden:
        headed.append(("Its test years", tally(trial, zone, desk.bench.test_years)))
    if len(desk.bench.zones) > 1:
        headed.append(("All zones", tally(trial)))
    money = amounts_like([each.premium or 0.0 for _, each in headed if each])
    lines: dict[str, Callable[[Tally], str]] = {
        "Premium": lambda t: money(t.premium),
        "Expected payout": lambda t: money(t.burn_cost),
        "Mean past payout": lambda t: money(t.mean_payout),
        "Seasons paid": lambda t: f"{t.paid:,} of {t.seasons:,} ({t.paid / t.seasons:.0%})",
    }
    if desk.bench.study.has_losses:
        lines["Bad years missed"] = lambda t: f"{len(t.missed):,} of {t.bad:,}"
        lines["Paid in other years"] = lambda t: f"{t.false_alarms:,}"
    lines["Sum insured"] = lambda t: money(t.sum_insured)
    if any(t and money(t.most) != money(t.sum_insured) for _, t in headed):
        lines["Most paid"] = lambda t: money(t.most)
    return [
        ["", *(heading for heading, _ in headed)],
        *([name, *(text(t) if t else "n/a" for _, t in headed)] for name, text in lines.items()),
    ]


def _render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values)


@cache
def _templates() -> Environment:
    packages = "hedgerow.pipelines.explore", "hedgerow.pipelines.report"
    return Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in packages]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
