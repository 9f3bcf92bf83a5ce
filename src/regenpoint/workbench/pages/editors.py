"""The model as text and as sliders, and its problems."""

from __future__ import annotations

from typing import Any

from nicegui import ui

from regenpoint.workbench.pages.parts import Page, box, button, notices, refusals_shown
from regenpoint.workbench.session import OpenModel
from regenpoint.workbench.sliders import WrittenNumber, numbers_in

NOT_READABLE = "The text cannot be read just now. Mend it under Text, or undo."
_FIRST_SLIDERS = 4


def problem_list(page: Page, model: OpenModel) -> None:
    @page.live(lambda: model.problems, "problems")
    def _() -> None:
        places = ((p.place and p.place.line, p.message) for p in model.problems)
        notices((f"Line {line}: {text}" if line else text for line, text in places), "problem")


def text_editor(page: Page, model: OpenModel) -> None:
    draft = model.draft

    def typed(event: Any) -> None:
        with refusals_shown():
            model.edit(event.value, gesture="typing")

    def marks() -> list[dict[str, Any]]:
        lines = {p.place.line: p.message for p in model.problems if p.place and p.place.line}
        return [
            {"kind": "line", "line": line, "class": "bad-line", "attributes": {"title": message}}
            for line, message in lines.items()
            if line <= draft.text.count("\n") + 1
        ]

    editor = ui.codemirror(
        draft.text,
        language="YAML",
        indent="  ",
        line_wrapping=True,
        on_change=typed,
        decorations=marks(),
    )
    page.watch(lambda: draft.text, lambda: editor.set_value(draft.text))
    # Not as a property: that would send the text too, and undo what was typed meanwhile.
    page.watch(lambda: model.problems, lambda: editor.run_method("setDecorations", marks()))


def slider_editor(page: Page, model: OpenModel) -> None:
    draft = model.draft
    numbers: dict[str, WrittenNumber] = {}

    def read() -> None:
        numbers.clear()
        numbers.update(numbers_in(draft.text, draft.entries or {}))

    def choose(labels: list[str]) -> None:
        model.sliders = labels
        page.update()

    page.watch(lambda: draft.text, read)
    if model.sliders is None and numbers:
        model.sliders = list(numbers)[:_FIRST_SLIDERS]

    @page.live(lambda: (list(numbers), model.sliders, draft.entries is None))
    def _() -> None:
        if draft.entries is None:
            notices([NOT_READABLE], "warning")
            return
        shown = [label for label in model.sliders or () if label in numbers]
        ui.label("A slider changes its number in the model. Undo takes it back.").classes("muted")
        for label in shown:
            with box("slider"):
                _slider(page, model, numbers, label)
                others = [other for other in shown if other != label]
                close = button(
                    "",
                    lambda others=others: choose(others),
                    "close",
                    "flat dense size=sm color=grey-7",
                )
                close.props('aria-label="Remove the slider"')
        rest = [label for label in numbers if label not in shown]
        more = ui.select(rest, label="Add a slider for", with_input=True)
        more.props("outlined dense options-dense").on_value_change(
            lambda event: choose([*shown, event.value])
        )


def _slider(page: Page, model: OpenModel, numbers: dict[str, WrittenNumber], label: str) -> None:
    def change(value: float | None) -> None:
        if value is not None and label in numbers and value != numbers[label].value:
            model.edit(numbers[label].replaced(model.draft.text, value), gesture=label)

    number = numbers[label]
    low, high, step = number.scale()
    ui.label(label).classes("title")
    with box("written"):
        exact = ui.number(value=number.value, min=0, step=step).props("outlined dense debounce=400")
        unit = ui.label().classes("muted unit")
    slider = ui.slider(min=low, max=high, step=step, value=number.value)
    slider.props["aria-label"] = exact.props["aria-label"] = label
    for control in (slider, exact):
        control.on_value_change(lambda event: change(event.value))

    def follow() -> None:
        if (now := numbers.get(label)) is None:
            return
        if not slider.props["min"] <= now.value <= slider.props["max"]:
            slider.props.update(zip(("min", "max", "step"), now.scale(), strict=True))
        unit.set_text(now.unit)
        slider.set_value(now.value)
        exact.set_value(now.value)

    page.watch(lambda: numbers.get(label), follow)
