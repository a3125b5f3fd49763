"""Lay out the page, and pass what the user does to a `TermEditor`."""

import shlex
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from htmltools import HTML, Tag, TagList, tags
from shiny import App, Inputs, Outputs, Session, reactive, render, req, ui

from hedgerow.errors import HedgerowError, InputError
from hedgerow.pipelines.explore.editor import TermEditor
from hedgerow.pipelines.explore.starts import Start, starts
from hedgerow.pipelines.explore.trials import LoadedStudy
from hedgerow.presentation.explore import views
from hedgerow.presentation.report.atlas import Atlas
from hedgerow.wording.zones import zone_names

_SCOPES = {"shared": "The zones that share it", "zone": "This zone only", "all": "Every zone"}
Starts = dict[str, Callable[[bool], Start]]


def build_app(loaded: LoadedStudy) -> App:
    """Raises an `InputError` where the first design cannot be priced as it is."""
    designs, atlas = starts(loaded), Atlas.of(loaded.inputs.panel)
    first = TermEditor(loaded, next(iter(designs.values())), hidden=True)
    if first.trial is None:
        raise InputError(f"{loaded.source.place}: {first.failure}")
    names = zone_names(first.trial.contract)

    def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        _serve(loaded, designs, atlas, inputs, session)

    static = {"/static": Path(__file__).resolve().parent / "static"}
    return App(lambda _: _layout(loaded, list(designs), names, atlas), server, static_assets=static)


def _layout(
    loaded: LoadedStudy, designs: list[str], names: dict[str, str], atlas: Atlas | None
) -> TagList:
    report_style = files("hedgerow.presentation.report") / "templates" / "report.css"
    head = ui.head_content(
        tags.title(f"{loaded.study.name}: try terms"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.link(rel="icon", href="data:,"),
        tags.style(HTML(report_style.read_text(encoding="utf-8"))),
        tags.link(rel="stylesheet", href="static/explore.css"),
        tags.script(src="static/explore.js", defer=True),
    )
    controls = tags.div(
        ui.input_select("design", "Design", designs),
        ui.input_select("zone", "Zone", {zone: names[zone] for zone in loaded.zones}),
        ui.input_select("scope", "Change a number in", _SCOPES),
        tags.div(
            ui.input_checkbox("shown", "Show the test years", loaded.has_shown_test_years),
            hidden=not loaded.test_years,
        ),
        ui.input_action_button("restart", "Start again"),
        ui.input_action_button("save", "Save as a design"),
        class_="controls",
    )
    by_zone = tags.details(tags.summary("Zone by zone"), ui.output_ui("by_zone"))
    seasons = tags.details(tags.summary("Year by year"), ui.output_ui("seasons"))
    return TagList(
        head,
        tags.h1(loaded.study.name),
        ui.output_ui("caution"),
        controls,
        tags.div(ui.output_ui("saved"), role="status"),
        tags.svg(HTML(f"<defs>{atlas.definitions}</defs>"), class_="outlines") if atlas else None,
        tags.main(
            tags.div(ui.output_ui("zones"), ui.output_ui("terms")),
            tags.div(ui.output_ui("figures"), by_zone, seasons, class_="results"),
        ),
    )


def _serve(
    loaded: LoadedStudy, designs: Starts, atlas: Atlas | None, inputs: Inputs, session: Session
) -> None:
    editors: dict[str, TermEditor] = {}
    changes, restarts, outcome = reactive.value(0), reactive.value(0), reactive.value(tags.span())

    @reactive.calc
    def editor() -> TermEditor:
        name, hidden = inputs.design(), not inputs.shown()
        if name not in editors:
            editors[name] = TermEditor(loaded, designs[name], hidden)
        if not hidden or loaded.has_shown_test_years:
            editors[name].show_test_years()
        return editors[name]

    @reactive.calc
    def redrawn() -> TermEditor:
        """The editor, whenever its fields are filled in afresh and so lose what was impossible."""
        restarts(), inputs.zone()
        editor().forget_faults()
        return editor()

    @reactive.calc
    def current() -> TermEditor:
        changes()
        return redrawn()

    @reactive.effect
    @reactive.event(inputs.edit)
    async def edit() -> None:
        typed, here = inputs.edit(), redrawn()
        req(typed["design"] == inputs.design())
        here.change(typed["term"], typed["text"], typed["zone"], inputs.scope())
        changes.set(changes() + 1)
        outcome.set(tags.span())
        await session.send_custom_message("fields", dict(views.field_states(here)))

    @reactive.effect
    @reactive.event(inputs.restart)
    def restart() -> None:
        try:
            editor().restart()
        except HedgerowError as error:
            outcome.set(tags.p(str(error), class_="fault"))
            return
        outcome.set(tags.span())
        restarts.set(restarts() + 1)

    @reactive.effect
    @reactive.event(inputs.save)
    def save() -> None:
        try:
            path = editor().save()
        except HedgerowError as error:
            outcome.set(tags.p(str(error), class_="fault"))
            return
        region = ["--region", loaded.region] if loaded.region else []
        command = shlex.join(["hedgerow", "run", str(path), *region, "--out", path.stem])
        outcome.set(tags.p("Saved. To run it: ", tags.code(command), class_="saved"))

    @render.ui
    def saved() -> Tag:
        return outcome()

    @render.ui
    def caution() -> HTML:
        return HTML(views.caution_html(current()))

    @render.ui
    def terms() -> HTML:
        return HTML(views.terms_html(redrawn(), inputs.design(), inputs.zone()))

    @render.ui
    def figures() -> HTML:
        return HTML(views.figures_html(current(), inputs.zone()))

    @render.ui
    def by_zone() -> HTML:
        return HTML(views.zones_html(current()))

    @render.ui
    def seasons() -> HTML:
        return HTML(views.seasons_html(current(), inputs.zone()))

    @render.ui
    def zones() -> HTML:
        return HTML(views.map_html(current(), atlas, inputs.zone()))
