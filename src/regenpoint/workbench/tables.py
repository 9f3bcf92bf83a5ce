"""A model's text as tables. Editing a cell changes its value and leaves the rest of the text."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from regenpoint import InputError
from regenpoint.frontend import Entry, Problem, entries, remove_key, rename_key, scalar, set_value
from regenpoint.workbench.columns import COLUMNS, NEW_MODE, SECTIONS, EditorSection
from regenpoint.workbench.draft import Keys

Entries = Mapping[Keys, Entry]
NESTED = "(see the text)"
_MTBF = re.compile(r"1\s*/\s*(?:\(([^()]+)\)|([\d.]+(?:e[-+]?\d+)?))")
_MEAN = re.compile(r"(?:\w+\((?:[^()]*,)?\s*mean\s*=|deterministic\()\s*([^(),=]+)(?:,[^()]*)?\)")
_STORED_AS = {"mtbf": "failure_rate", "mttr": "repair"}
_OF_A_MODE = ("failure_rate", "life", "repair", "capacity", "online", "worsens", "hidden")
_PROSE = ("name", "label", "title")


@dataclass(frozen=True)
class Row:
    path: Keys
    cells: dict[str, str]  # only those that the row can have

    @property
    def is_mode(self) -> bool:
        return self.path[-2] == "modes" and len(self.path) >= 4

    @property
    def editable(self) -> list[str]:
        cells = {key: self.cells.get(_STORED_AS.get(key, key)) for key in self.cells}
        return [key for key, stored in cells.items() if stored != NESTED and key != "system"]


def sections(found: Entries) -> list[EditorSection]:
    """Those that this model has or may gain."""
    is_diagram = ("states",) in found
    return [
        s for s in SECTIONS if (s.key,) in found or (s.in_diagram if is_diagram else s.in_plant)
    ]


def rows(found: Entries, section: EditorSection) -> list[Row]:
    children = _children(found)
    paths = list(children.get((section.key,), ()))
    if section.key == "equipment":
        parts = [path for path in found if path[-1:] == ("equipment",) and path[0] == "systems"]
        groups = paths + [group for part in parts for group in children.get(part, ())]
        paths = [row for group in groups for row in (group, *children.get((*group, "modes"), ()))]
    serving = _serving(found) if section.key == "equipment" else {}
    return [_row(found, section, path, serving) for path in paths]


def shown_columns(
    section: EditorSection, table: Sequence[Row], asked: Collection[str]
) -> list[str]:
    used = {key for row in table for key, value in row.cells.items() if value}
    return [key for key in section.columns if key in {*used, *asked} or COLUMNS[key].is_usual]


def value_at(found: Entries, path: Keys) -> str:
    """As a cell shows it: a list has commas, and a map is left to the text."""
    entry = found.get(path)
    if entry is None or entry.kind != "list":
        return "" if entry is None else NESTED if entry.kind == "map" else entry.value
    items = (found.get((*path, str(index))) for index in count())
    return ", ".join(item.value for item in iter(items.__next__, None))


def with_cell(text: str, path: Keys, column: str, value: str) -> str:
    """The text with a cell as the user typed it. An empty cell removes its key."""
    found, value = entries(text), " ".join(value.split())
    if path and path not in found:
        raise InputError("this row is no longer in the model")
    if column == "name" and path:
        return _renamed(text, path, value)
    if column == "crew":
        return _with_crew(text, ".".join(path[1::2]), value)
    if column == "value":
        return set_value(text, path, scalar(value or "0"))
    key = (*path, _STORED_AS.get(column, column))
    if not value:
        return remove_key(text, key) if key in found else text
    if column == "mtbf":
        value = f"1/({value})"
    elif column == "mttr" and value not in ("0", "never"):
        law = value_at(found, key)
        mean = _MEAN.fullmatch(law)
        around = (law[: mean.start(1)], law[mean.end(1) :]) if mean else ("exponential(mean=", ")")
        value = value.join(around)
    is_list = column in ("serves", "hits") or (column == "order" and "," in value)
    return set_value(text, key, _listed(value.split(",")) if is_list else scalar(value))


def with_row(text: str, section: EditorSection) -> str:
    found = entries(text)
    return set_value(text, _free(found, (section.key,), section.noun), section.new_row)


def with_mode(text: str, group: Keys) -> str:
    """One more way to fail. A group that has had only one gets that as its first mode."""
    found = entries(text)
    if (*group, "modes") not in found:
        own = {key: value_at(found, (*group, key)) for key in _OF_A_MODE if (*group, key) in found}
        if NESTED in own.values():
            raise InputError(f"the failure of '{group[-1]}' has parts. Add its modes in the text")
        first = ", ".join(f"{key}: {scalar(value)}" for key, value in own.items())
        text = set_value(text, (*group, "modes", "failure"), f"{{{first}}}")
        for key in own:
            text = remove_key(text, (*group, key))
    return set_value(text, _free(entries(text), (*group, "modes"), "mode"), NEW_MODE)


def without_row(text: str, path: Keys) -> str:
    if path not in entries(text):
        raise InputError("this row is no longer in the model")
    if path[0] == "equipment":
        text = _unlisted(text, ".".join(path[1::2]), ("serves", "order"))
    is_last = len(_children(entries(text))[path[:-1]]) == 1
    return remove_key(text, path[:-1] if is_last else path)


def marks(
    found: Entries, table: Sequence[Row], problems: Sequence[Problem]
) -> dict[Keys, dict[str, str]]:
    """The cells that problems are about, each with its message. A line may hold several cells."""
    marked: dict[Keys, dict[str, str]] = {}
    for problem in problems:
        line, message = problem.place and problem.place.line, problem.message
        for row in table:
            keys = {column: _STORED_AS.get(column, column) for column in row.cells}
            paths = {c: row.path if c == "value" else (*row.path, key) for c, key in keys.items()}
            here = [c for c, path in paths.items() if path in found and found[path].line == line]
            is_own_line = found[row.path].line == line
            words = {c: keys[c].replace("_", "[_ ]") for c in (keys if is_own_line else here)}
            named = [c for c, word in words.items() if re.search(rf"\b{word}\b", message)]
            filled = [c for c in named if row.cells[c]] or named
            for column in filled or (["name"] if is_own_line and len(here) != 1 else here):
                marked.setdefault(row.path, {})[column] = message
    return marked


def _row(found: Entries, section: EditorSection, path: Keys, serving: Mapping[str, str]) -> Row:
    row = Row(path, {key: value_at(found, (*path, key)) for key in section.columns})
    cells = row.cells
    cells["name"] = path[-1]
    if "value" in cells:
        cells["value"] = value_at(found, path)
        if cells["value"] != NESTED:  # a key beside it would replace it
            return Row(path, {key: cells[key] for key in ("name", "value")})
    if section.key == "equipment":
        mtbf, mean = _MTBF.fullmatch(cells["failure_rate"]), _MEAN.fullmatch(cells["repair"])
        if mtbf:
            cells["mtbf"], cells["failure_rate"] = mtbf[1] or mtbf[2], ""
        cells["mttr"] = mean[1].strip() if mean else ""
        cells["system"] = ".".join(path[1 : path.index("equipment") : 2])
        cells["crew"] = serving.get(".".join(path[1::2])) or serving.get(
            path[1], serving.get("", "")
        )
        absent = ["crew"] * bool(cells["system"])
        if row.is_mode:
            absent += [key for key in cells if COLUMNS[key].is_of_group]
        elif (*path, "modes") in found:
            absent += [*_OF_A_MODE, *_STORED_AS]
        for key in absent:
            cells.pop(key, None)
    return row


def _children(found: Entries) -> dict[Keys, list[Keys]]:
    children: dict[Keys, list[Keys]] = {}
    for path in filter(None, found):
        if found[path[:-1]].kind == "map":
            children.setdefault(path[:-1], []).append(path)
    return children


def _free(found: Entries, parent: Keys, noun: str) -> Keys:
    return next(path for n in count(1) if (path := (*parent, f"{noun}_{n}")) not in found)


def _listed(names: Sequence[str]) -> str:
    return f"[{', '.join(scalar(name.strip()) for name in names if name.strip())}]"


def _renamed(text: str, path: Keys, name: str) -> str:
    """Values that mention the old name follow, unless something else has that name too."""
    if not name:
        raise InputError("a row needs a name")
    text, old = rename_key(text, path, name), path[-1]
    found = entries(text)
    if path[-2] == "modes" and len(path) >= 4:
        old, name = f"{path[-3]}.{old}", f"{path[-3]}.{name}"
    elif any(len(other) == 2 and other[1] == old for other in found):
        return text
    mention = re.compile(rf"(?<![\w.]){re.escape(old)}(?!\w|\s*[(=])")
    for keys, entry in reversed(found.items()):
        if entry.value and keys[-1] not in _PROSE and mention.search(entry.value):
            value = scalar(mention.sub(lambda _: name, entry.value))
            text = text[: entry.start] + value + text[entry.end :]
    return text


def _serving(found: Entries) -> dict[str, str]:
    """The crew of each group or mode that a crew lists. That of "" serves everything."""
    crews = _children(found).get(("crews",), ())
    return {n: crew[1] for crew in crews for n in value_at(found, (*crew, "serves")).split(", ")}


def _unlisted(text: str, name: str, keys: Sequence[str]) -> str:
    """The crews' lists without this group or mode."""
    found = entries(text)
    for crew in _children(found).get(("crews",), ()):
        for path in ((*crew, key) for key in keys):
            names = value_at(found, path).split(", ")
            kept = [other for other in names if not f"{other}.".startswith(f"{name}.")]
            if kept != names:
                text = set_value(text, path, _listed(kept))
        if (*crew, "serves") in found and not value_at(entries(text), (*crew, "serves")):
            text = without_row(text, crew)
    return text


def _is_job(found: Entries, path: Keys) -> bool:
    """Whether this key of a group gives its crew work, as its modes do."""
    return path[-1] in ("common_cause", "maintenance") or (
        path[-1] == "switchover" and (*path, "repair") in found
    )


def _with_crew(text: str, job: str, crew: str) -> str:
    """A first crew serves everything. With more, each lists what it serves."""
    found = entries(text)
    serving, children = _serving(found), _children(found)
    if not crew:
        raise InputError("every repair needs a crew. For none at all, remove the rows under Crews")
    if not serving:
        return set_value(text, ("crews", crew), "{size: 1}")
    group = job.partition(".")[0]
    if everything := serving.pop("", None):
        serving = {path[1]: everything for path in children[("equipment",)]} | serving
    if job != group and (whole := serving.pop(group, None)):
        others = [path for path in children["equipment", group] if _is_job(found, path)]
        modes = (*children["equipment", group, "modes"], *others)
        serving |= {f"{group}.{mode[-1]}": whole for mode in modes}
    serving = {n: c for n, c in serving.items() if not n.startswith(f"{job}.")} | {job: crew}
    for name in dict.fromkeys([*serving.values(), *(path[1] for path in children[("crews",)])]):
        jobs = [each for each, by in serving.items() if by == name]
        if not jobs:
            text = remove_key(text, ("crews", name))
        elif value_at(found, ("crews", name, "serves")) != ", ".join(jobs):
            text = set_value(text, ("crews", name, "serves"), _listed(jobs))
    return text
