"""The model as tables that are edited like a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from nicegui import ui

from regenpoint import InputError
from regenpoint.workbench import tables
from regenpoint.workbench.columns import COLUMNS, EditorSection
from regenpoint.workbench.pages.editors import NOT_READABLE
from regenpoint.workbench.pages.parts import (
    Page,
    box,
    button,
    heading,
    menu_item,
    notices,
    refusals_shown,
)
from regenpoint.workbench.session import OpenModel

_MOST_ROWS_UNSCROLLED = 18
_GRID = {
    "rowHeight": 32,
    "headerHeight": 32,
    "stopEditingWhenCellsLoseFocus": True,
    "enterNavigatesVerticallyAfterEdit": True,
    "enableBrowserTooltips": True,
    "animateRows": False,
    "scrollbarWidth": 12,  # one that floats would cover the last row
    ":getRowId": "p => String(p.data.index)",
    "defaultColDef": {
        "sortable": False,
        "suppressMovable": True,
        "cellDataType": False,
        ":editable": "p => p.data.editable.includes(p.colDef.field)",
        ":tooltipValueGetter": "p => p.data.marks[p.colDef.field] ?? p.value",
        "cellClassRules": {
            ":bad-cell": "p => p.colDef.field in p.data.marks",
            ":fixed-cell": "p => !p.data.editable.includes(p.colDef.field)",
            ":mode-cell": "p => p.colDef.field == 'name' && p.data.is_mode",
        },
    },
}


def table_editor(page: Page, model: OpenModel) -> None:
    draft = model.draft
    sections: list[EditorSection] = []

    def find_sections() -> None:
        sections[:] = tables.sections(draft.entries) if draft.entries else []

    page.watch(lambda: draft.text, find_sections)

    @page.live(lambda: tuple(sections))
    def _() -> None:
        if not sections:
            notices([NOT_READABLE], "warning")
            return
        is_plant = sections[0].key == "equipment"
        with box("fields"):
            _setting(page, model, "name", "Name", "").classes("wide")
            _setting(page, model, "time_unit", "Time unit", "h")
        if not is_plant:
            ui.label("The states and transitions of a diagram are edited under Text.").classes(
                "muted"
            )
        for section in sections:
            _Table(page, model, section)
            if section.key == "equipment":
                _setting(
                    page,
                    model,
                    "works_when",
                    "The plant works when",
                    "all of it works; or write: (a or b) and c",
                )


def _setting(page: Page, model: OpenModel, key: str, label: str, hint: str) -> ui.input:
    def written() -> str:
        return tables.value_at(model.draft.entries or {}, (key,))

    def change() -> None:
        if field.value != written():
            with refusals_shown():
                model.edit(tables.with_cell(model.draft.text, (), key, field.value or ""))

    def is_bad() -> bool:
        entry = (model.draft.entries or {}).get((key,))
        return any(entry and p.place and p.place.line == entry.line for p in model.problems)

    field = ui.input(label, placeholder=hint).props("outlined dense stack-label")
    field.on("blur", change).on("keydown.enter", change)
    page.watch(written, lambda: field.set_value(written()))
    page.toggle(field, "bad-field", is_bad)
    return field


class _Table:
    def __init__(self, page: Page, model: OpenModel, section: EditorSection) -> None:
        self.page, self.model, self.section = page, model, section
        self.rows: list[tables.Row] = []
        self.columns: list[str] = []
        self.grid: ui.aggrid | None = None
        self.focused: int | None = None
        self.edits = 0
        self.sent: object = None
        with box(f"table {section.key}-table"):
            with box("table-bar"):
                heading(section.key.replace("_", " ").capitalize())
                self._buttons()
            self.holder = box("contents")
            page.watch(self._state, self._show)

    def _state(self) -> object:
        model = self.model
        is_shown = model.tabs["editor"] == "Table"
        return is_shown and (model.draft.text, model.problems, set(model.columns), self.edits)

    def _buttons(self) -> None:
        def add(label: str, icon: str, change: Callable[[str], str]) -> ui.button:
            return button(label, lambda: self._edit(change), icon, "flat dense size=13px")

        add(f"Add {self.section.noun}", "add", lambda text: tables.with_row(text, self.section))
        if self.section.key == "equipment":
            add("Add failure mode", "add", self._with_mode)
        remove = add(
            "Remove row", "remove", lambda text: tables.without_row(text, self._chosen().path)
        )
        self.page.watch(lambda: bool(self.rows), lambda: remove.set_visibility(bool(self.rows)))
        rare = [
            key for key in self.section.columns if not COLUMNS[key].is_usual and key != "system"
        ]
        if rare:
            with (
                button("Columns", look="flat dense size=13px icon-right=arrow_drop_down"),
                ui.menu(),
            ):
                for key in rare:
                    menu_item(COLUMNS[key].title, lambda key=key: self._add_column(key))

    def _add_column(self, key: str) -> None:
        self.model.columns.add(key)
        self.page.update()
        if self.grid:
            self.grid.run_grid_method("ensureColumnVisible", key)

    def _chosen(self) -> tables.Row:
        if self.focused is None or self.focused >= len(self.rows):
            raise InputError("click a row first")
        return self.rows[self.focused]

    def _with_mode(self, text: str) -> str:
        row = self._chosen()
        return tables.with_mode(text, row.path[:-2] if row.is_mode else row.path)

    def _edit(self, change: Callable[[str], str]) -> None:
        self.edits += 1  # so that a cell whose edit is refused shows its old value again
        with refusals_shown():
            self.model.edit(change(self.model.draft.text))
        self.page.update()

    def _cell_changed(self, event: Any) -> None:
        cell = event.args
        path, value = self.rows[cell["rowIndex"]].path, str(cell.get("newValue") or "")
        self._edit(lambda text: tables.with_cell(text, path, cell["colId"], value))

    def _focus(self, event: Any) -> None:
        self.focused = event.args.get("rowIndex")

    def _show(self) -> None:
        found = self.model.draft.entries
        if not (found and self._state()):
            return
        was = _layout(self.rows), self.columns
        self.rows = tables.rows(found, self.section)
        self.columns = tables.shown_columns(self.section, self.rows, self.model.columns)
        marks = tables.marks(found, self.rows, self.model.problems)
        data = [
            {
                **row.cells,
                "index": index,
                "is_mode": row.is_mode,
                "marks": marks.get(row.path, {}),
                "editable": row.editable,
            }
            for index, row in enumerate(self.rows)
        ]
        if self.grid is None or was[0] != _layout(self.rows):
            with self.holder.clear():
                self.grid = self._new_grid(data) if data else None
            self.sent = data, self.edits
            return
        if was[1] != self.columns:
            self.grid.run_grid_method("setGridOption", "columnDefs", self._column_definitions())
        if self.sent != (data, self.edits):
            self.grid.run_grid_method("setGridOption", "rowData", data)
        self.sent = data, self.edits

    def _new_grid(self, data: list[dict[str, Any]]) -> ui.aggrid:
        layout = _layout(self.rows)
        options = {
            **_GRID,
            "domLayout": layout,
            "columnDefs": self._column_definitions(),
            "rowData": data,
        }
        grid = ui.aggrid(options, auto_size_columns=False).classes(f"grid {layout}")
        grid.on("cellValueChanged", self._cell_changed, ["rowIndex", "colId", "newValue"])
        return grid.on("cellFocused", self._focus, ["rowIndex"])

    def _column_definitions(self) -> list[dict[str, Any]]:
        return [
            {
                "field": key,
                "headerName": COLUMNS[key].title,
                "headerTooltip": COLUMNS[key].help,
                "initialWidth": COLUMNS[key].width,
                **({"pinned": "left"} if key in ("system", "name") else {}),
                **({"flex": 1, "minWidth": COLUMNS[key].width} if key == self.columns[-1] else {}),
            }
            for key in self.columns
        ]


def _layout(rows: list[tables.Row]) -> str | None:
    """A long table scrolls by itself, so that only the rows in view are drawn."""
    return None if not rows else "normal" if len(rows) > _MOST_ROWS_UNSCROLLED else "autoHeight"
