"""The pieces that pages share. Users' text goes into labels, or is escaped and then sanitized."""

from __future__ import annotations

import base64
import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from nicegui import ui

from regenpoint import Cancelled, RegenpointError
from regenpoint.workbench import tasks
from regenpoint.workbench.calls import CommandCall
from regenpoint.workbench.computation import Computation
from regenpoint.workbench.forms import Field, Values
from regenpoint.workbench.session import ModelSession

_Draw = Callable[[], object]
_UNSEEN = object()


class Page:
    """Keeps one browser tab in step with the session."""

    def __init__(self, session: ModelSession) -> None:
        self.session = session
        self._watches: list[_Draw] = []
        session.listeners.append(self.update)
        ui.context.client.on_delete(lambda: session.listeners.remove(self.update))
        ui.timer(0.2, self.update)  # for progress

    def update(self) -> None:
        for watch in list(self._watches):
            watch()

    def watch(self, state: Callable[[], object], apply: _Draw) -> None:
        """Call ``apply`` now, and whenever ``state`` gives something new."""
        seen, owner = _UNSEEN, ui.context.slot.parent
        anchor = ui.element("template")  # deleted with the part of the page that asked

        def check() -> None:
            nonlocal seen
            if anchor.is_deleted:
                if check in self._watches:
                    self._watches.remove(check)
            elif (now := state()) != seen:
                seen = now
                with owner:
                    apply()

        self._watches.append(check)
        check()

    def live(
        self, state: Callable[[], object], classes: str = "contents"
    ) -> Callable[[_Draw], None]:
        """Decorates a function that draws a region, which is redrawn when the state changes."""

        def register(draw: _Draw) -> None:
            region = box(classes)

            def redraw() -> None:
                with region.clear():
                    draw()

            self.watch(state, redraw)

        return register

    def toggle(self, element: ui.element, name: str, state: Callable[[], object]) -> None:
        """Give an element a class while the state is true."""
        self.watch(
            lambda: bool(state()),
            lambda: element.classes(add=name) if state() else element.classes(remove=name),
        )

    async def download(self, task: Callable[..., tasks.Download], *arguments: Any) -> None:
        with refusals_shown():
            made = await self.session.errand.run(task, *arguments)
            ui.download.content(made.data, made.name)


def box(classes: str, tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def heading(text: str, level: int = 3) -> None:
    ui.label(text).classes(f"heading-{level}").props(f"role=heading aria-level={level}")


def button(
    text: str, action: Callable[..., Any] | None = None, icon: str | None = None, look: str = "flat"
) -> ui.button:
    return ui.button(text, on_click=action, icon=icon).props(f"no-caps {look}")


def menu_item(text: str, action: Callable[..., Any]) -> None:
    ui.menu_item(text, action).props("role=menuitem")


@contextmanager
def folded(title: str, *, is_open: bool = False) -> Iterator[None]:
    with box("folded", "details").props("open" * is_open):
        with ui.element("summary"):
            ui.label(title)
        yield


@contextmanager
def top_bar() -> Iterator[None]:
    with box("top-bar", "header"):
        with ui.link(target="/start").classes("brand").props('title="Open another file"'):
            ui.element("img").props('src="/static/icon.svg" alt=""')
            ui.label("regenpoint")
        yield


@contextmanager
def refusals_shown() -> Iterator[None]:
    try:
        yield
    except Cancelled:
        pass
    except RegenpointError as error:
        ui.notify(str(error), type="negative", multi_line=True, close_button="OK", timeout=15_000)


def notices(messages: Iterable[object], kind: str) -> None:
    """``kind`` is "warning" or "problem"."""
    for message in map(str, messages):
        ui.label(message).classes(f"notice {kind}").props("role=alert" * (kind == "problem"))


def progress(page: Page, computation: Computation[Any], doing: str) -> None:
    @page.live(lambda: computation.is_long)
    def _() -> None:
        if not computation.is_long:
            return
        with box("progress"):
            ui.label(doing)
            bar = ui.linear_progress(show_value=False, size="6px").props("rounded")
            button("Cancel", computation.cancel, look="flat dense")

        def advance() -> None:
            bar.set_value(computation.progress or 0)
            bar.props(remove="indeterminate") if computation.progress else bar.props(
                "indeterminate"
            )

        page.watch(lambda: computation.progress, advance)


def picture(svg: str, description: str) -> None:
    """As an image, so that nothing in it can run. A click shows it at full size."""
    image = box("picture", "img")
    image.props["src"] = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    image.props["alt"] = description


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], classes: str = "") -> None:
    """As one element, which the browser draws much faster than one for each cell."""
    head = "".join(f"<th>{html.escape(cell)}</th>" for cell in header)
    body = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows)
    lines = "".join(f"<tr>{cells}</tr>" for cells in (head, *body))
    ui.html(f'<table class="text-table {classes}">{lines}</table>').classes("scrolls")


def reproduction(calls: Sequence[CommandCall], file: str, is_saved: bool = True) -> None:
    with box("reproduce"):
        heading("To reproduce it" + ("" if is_saved else ", save the model and run"), 4)
        for text in (*(c.command_line(file) for c in calls), *(c.python(file) for c in calls)):
            with box("code-line"):
                ui.label(text)
                copy = ui.button(
                    icon="content_copy", on_click=lambda text=text: ui.clipboard.write(text)
                )
                copy.props('flat dense size=sm color=grey-7 aria-label="Copy"')


def inputs(
    fields: Iterable[Field],
    values: Values,
    choices: Mapping[str, Sequence[str]],
    changed: Callable[[str], None] = lambda key: None,
) -> dict[str, Any]:
    """A control for each field, which writes to ``values``."""
    controls: dict[str, Any] = {}
    for field in fields:
        value = values.get(field.key)
        control: Any
        if field.kind == "switch":
            control = ui.switch(field.label, value=bool(value)).classes("wide")
        elif field.kind == "text":
            control = ui.input(field.label, value=value or "", placeholder=field.hint or None)
            control.classes("long" * bool(field.hint))
        else:
            offered = list(choices[field.kind])
            takes_text = field.kind == "columns"  # such as date+time, or status=open
            offered += [value] if takes_text and value and value not in offered else []
            control = ui.select(
                offered,
                label=field.label,
                value=value if field.is_multiple or value in offered else None,
                multiple=field.is_multiple,
                clearable=field.is_optional,
                with_input=takes_text or (len(offered) > 12 and not field.is_multiple),
                new_value_mode="add-unique" if takes_text else None,
            ).classes("choice")
        if field.kind != "switch":
            control.props("outlined dense stack-label options-dense")

        def store(event: Any, key: str = field.key) -> None:
            values[key] = event.value
            changed(key)

        controls[field.key] = control.on_value_change(store)
    return controls


def study_view(page: Page, view: tasks.StudyView, name: str) -> None:
    notices(view.warnings, "warning")
    ui.html(view.lead).classes("document lead")
    for chart in view.charts:
        ui.echart(chart, renderer="svg").classes("chart")
    if view.picture:
        picture(view.picture, "The plot of the results")
    ui.html(view.html).classes("document")
    if view.table:
        with box("actions"):
            for title, suffix in (("Table as CSV", "csv"), ("Table as a workbook", "xlsx")):
                file = f"{name}.{suffix}"
                button(
                    title,
                    lambda file=file: page.download(tasks.table, view.table, file),
                    "download",
                    "flat dense",
                )
