"""A form for each study, with its plot and its table below."""

from __future__ import annotations

from pathlib import Path

from nicegui import ui

from regenpoint.workbench.forms import STUDIES, StudyForm, choices, range_around, suggested
from regenpoint.workbench.pages.parts import (
    Page,
    box,
    button,
    inputs,
    notices,
    progress,
    refusals_shown,
    reproduction,
    study_view,
)
from regenpoint.workbench.session import OpenModel


def studies_view(page: Page, model: OpenModel) -> None:
    def choose(command: str) -> None:
        model.tabs["study"] = command
        page.update()

    @page.live(lambda: model.tabs["study"])
    def _() -> None:
        with box("chips"):
            for form in STUDIES:
                look = "unelevated" if form.command == model.tabs["study"] else "outline"
                button(
                    form.title, lambda form=form: choose(form.command), look=f"{look} rounded dense"
                )
        study_form(page, model, next(f for f in STUDIES if f.command == model.tabs["study"]))


def study_form(page: Page, model: OpenModel, form: StudyForm) -> None:
    study, values, draft = model.studies[form.command], model.forms[form.command], model.draft

    def run() -> None:
        with refusals_shown():
            model.run(form)

    ui.label(form.question).classes("question")

    @page.live(lambda: model.answer.result and choices(model.answer.result))
    def _() -> None:
        answer = model.answer.result
        if answer is None:
            ui.label("This needs a model that has been solved.").classes("muted")
            return
        usual = suggested(form, answer, values)
        values.clear()
        values.update(usual)

        def changed(key: str) -> None:
            numbers = (model.answer.result or answer).numbers
            if key == "vary" and values[key] in numbers:
                for name, value in range_around(numbers, values[key]).items():
                    if name in controls:
                        controls[name].set_value(value)

        with box("fields").on("keydown.ctrl.enter", run):
            controls = inputs(form.fields, values, choices(answer), changed)
            button("Run", run, "play_arrow", "unelevated")

    progress(page, study, "Computing")

    @page.live(lambda: (study.problems, bool(study.result), model.is_current(study)))
    def _() -> None:
        notices(study.problems, "problem")
        if study.result and not model.is_current(study):
            notices(["Out of date: the model has changed since. Run it again."], "warning")

    with box("study") as shown:

        @page.live(lambda: id(study.result))
        def _() -> None:
            if study.result:
                study_view(page, study.result, f"{Path(draft.name).stem}-{form.command}")

        @page.live(lambda: (study.basis[1:], draft.name, draft.is_saved))
        def _() -> None:
            if study.result:
                reproduction(study.basis[1:], draft.name, draft.is_saved)

    page.toggle(
        shown, "out-of-date", lambda: study.problems or study.is_long or not model.is_current(study)
    )
