"""The answer that follows every edit."""

from __future__ import annotations

from functools import partial

from nicegui import ui

from regenpoint.workbench.baseline import gain, measure_rows
from regenpoint.workbench.calls import CommandCall
from regenpoint.workbench.pages.parts import (
    Page,
    box,
    button,
    folded,
    heading,
    notices,
    picture,
    progress,
    reproduction,
    text_table,
)
from regenpoint.workbench.session import OpenModel
from regenpoint.workbench.tasks import SYSTEM_COLUMNS, LiveAnswer

_MOST_CAUSES = 8


def answer_view(page: Page, model: OpenModel) -> None:
    answer, draft = model.answer, model.draft

    def is_stale() -> bool:
        """An answer that is about to be replaced is not marked, or it would flicker."""
        return not model.is_current(answer) and (
            answer.is_long or not answer.is_running or bool(answer.problems)
        )

    progress(page, answer, "Solving")

    @page.live(lambda: (is_stale(), bool(answer.result), bool(answer.problems), answer.is_running))
    def _() -> None:
        if answer.problems:
            text = "Out of date: this is the last answer before the model had a problem."
            notices(
                [text if answer.result else "The answer appears once the model is mended."],
                "warning",
            )
        elif is_stale() and not answer.is_running:
            with box("notice warning"):
                ui.label(
                    "Out of date: solving was cancelled."
                    if answer.result
                    else "Solving was cancelled."
                )
                button("Solve", model.solve, look="flat dense")
        elif is_stale() and answer.result:
            notices(["Out of date: the new answer is on its way."], "warning")

    with box("answer") as whole:

        @page.live(lambda: (answer.result, model.baseline, model.notes))
        def _() -> None:
            if answer.result:
                _headline(model, answer.result)
                notices(answer.result.warnings, "warning")
                for note in model.notes:
                    with box("notice warning"):
                        ui.label(note)
                        button("OK", partial(model.dismiss, note), look="flat dense")
                _causes(answer.result)

        with box("diagram") as figure:
            _diagram(page, model)

        @page.live(lambda: (answer.result, model.baseline))
        def _() -> None:
            if answer.result:
                _measures(answer.result, model.baseline)

        with folded("Assumptions", is_open=True):

            @page.live(lambda: answer.result and answer.result.assumptions)
            def _() -> None:
                for sentence in answer.result.assumptions if answer.result else ():
                    ui.label(sentence).classes("bullet")

        @page.live(lambda: (draft.name, draft.is_saved, model.diagram_call))
        def _() -> None:
            drawing = CommandCall(
                "diagram", {**model.diagram_call.keywords, "output": "diagram.svg"}
            )
            reproduction([CommandCall("solve"), drawing], draft.name, draft.is_saved)

    page.toggle(whole, "out-of-date", is_stale)
    page.toggle(whole, "hidden", lambda: answer.result is None)
    page.toggle(whole, "no-assumptions", lambda: not (answer.result and answer.result.assumptions))
    page.toggle(figure, "out-of-date", lambda: not (model.is_current(model.diagram) or is_stale()))


def _headline(model: OpenModel, answer: LiveAnswer) -> None:
    baseline = model.baseline
    before = {meaning: value for value, meaning in baseline.figures} if baseline else {}
    ui.label(answer.sentence).classes("sentence")
    with box("tiles"):
        for value, meaning in answer.figures:
            with box("tile"):
                ui.label(value).classes("value")
                ui.label(meaning)
                if before.get(meaning, value) != value:
                    ui.label(f"was {before[meaning]}").classes("was")
    with box("baseline kept" if baseline else "baseline"):
        if baseline:
            ui.label(gain(answer, baseline))
            button("Drop it", model.drop_baseline, look="flat dense")
        button("Keep this as a baseline", model.keep_baseline, "push_pin", "flat dense")


def _causes(answer: LiveAnswer) -> None:
    causes, whole = list(answer.causes.items()), sum(answer.causes.values())
    if len(causes) > _MOST_CAUSES:
        causes, rest = causes[: _MOST_CAUSES - 1], causes[_MOST_CAUSES - 1 :]
        causes.append((f"{len(rest)} others", sum(share for _, share in rest)))
    if causes:
        heading("Causes of downtime")
    with box("causes"):
        for name, share in causes:
            ui.label(name)
            with box("track"):
                box("bar").style(f"width: {share / whole:.1%}")
            ui.label(f"{share / whole:.1%}").classes("share")


def _diagram(page: Page, model: OpenModel) -> None:
    drawing = model.diagram
    with box("table-bar"):
        heading("Diagram")
        kinds = {True: "Blocks", False: "States"}
        kind = ui.toggle(
            kinds, value=model.shows_blocks, on_change=lambda e: model.show_blocks(e.value)
        )
        kind.props("no-caps dense unelevated size=13px padding='0 10px'")
    page.toggle(kind, "hidden", lambda: not model.has_blocks)
    progress(page, drawing, "Drawing")

    @page.live(lambda: (drawing.result, drawing.problems))
    def _() -> None:
        notices(drawing.problems, "warning")
        if drawing.result and not drawing.problems:
            picture(drawing.result, "The diagram of the model")


def _measures(answer: LiveAnswer, baseline: LiveAnswer | None) -> None:
    heading("Measures")
    rows = [(r.name, r.value, r.baseline, r.change) for r in measure_rows(answer, baseline)]
    header = ("measure", "now", "baseline", "change") if baseline else ("measure", "value")
    text_table(header, [row[: len(header)] for row in rows], "numbers")
    if answer.systems:
        text_table(SYSTEM_COLUMNS, answer.systems, "numbers")
    unit = f"The time unit is {answer.time_unit}. " * bool(answer.time_unit)
    ui.label(unit + answer.method).classes("muted")
