"""All that the user is working on. It outlives every page, so that a reload loses nothing."""

from __future__ import annotations

import asyncio
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from regenpoint import InputError
from regenpoint.frontend import Place, Problem, example_path
from regenpoint.workbench import tasks
from regenpoint.workbench.calls import CommandCall
from regenpoint.workbench.columns import BLANK_PLANT
from regenpoint.workbench.computation import Computation
from regenpoint.workbench.draft import Draft
from regenpoint.workbench.folder import MODEL_SUFFIXES, TABLE_SUFFIXES, Folder
from regenpoint.workbench.forms import StudyForm, Values
from regenpoint.workbench.log import Log
from regenpoint.workbench.tasks import LiveAnswer, ModelText, StudyView
from regenpoint.workbench.worker import Worker

_MODEL_KEY = re.compile(rb'"(equipment|states|systems)"\s*:\s*\{')  # JSON may be a log too
_WARM_UP_AFTER = 3.0  # seconds
_MOST_OPEN = 20  # models that have no edits to lose


class OpenModel:
    """A draft, with what has been computed from it and chosen for it."""

    def __init__(self, session: ModelSession, draft: Draft, notes: tuple[str, ...]) -> None:
        self.draft, self.notes, self._session = draft, notes, session
        self.answer = Computation[LiveAnswer](session.for_answers, self._answered)
        self.diagram = Computation[str](session.for_diagrams, session.changed)
        self.studies = defaultdict[str, Computation[StudyView]](session.new_computation)
        self.forms = defaultdict[str, Values](dict)
        self.baseline: LiveAnswer | None = None
        self.sliders: list[str] | None = None
        self.columns: set[str] = set()
        self.tabs = {"editor": "Table", "results": "Answer", "study": "sweep"}
        self.shows_blocks = True
        self._drawn: tuple[Any, ...] = ()

    @property
    def source(self) -> ModelText:
        return ModelText(self.draft.name, self.draft.text)

    @property
    def has_blocks(self) -> bool:
        return ("states",) not in (self.draft.entries or {("states",)})

    @property
    def diagram_call(self) -> CommandCall:
        return CommandCall(
            "diagram", {"states": True} if self.has_blocks and not self.shows_blocks else {}
        )

    @property
    def problems(self) -> tuple[Problem, ...]:
        return self.answer.problems

    def is_current(self, computation: Computation[Any]) -> bool:
        return bool(computation.basis) and computation.basis[0].text == self.draft.text

    def edit(self, text: str, gesture: object = None) -> None:
        if text != self.draft.text:
            self.draft.edit(text, gesture)
            self.solve()

    def undo(self) -> None:
        self.draft.undo()
        self.solve()

    def redo(self) -> None:
        self.draft.redo()
        self.solve()

    def reload(self) -> None:
        self.draft.reload(self._session.folder)
        self.solve()

    def save(self, name: str) -> None:
        self.draft.save(self._session.folder, name)
        self._session.changed()

    def solve(self) -> None:
        self.diagram.cancel()
        self._drawn = ()
        self.answer.start(tasks.answer, self.source)
        self._session.changed()

    def dismiss(self, note: str) -> None:
        """Forget something that was said when the model was read or filled."""
        self.notes = tuple(other for other in self.notes if other != note)
        self._session.changed()

    def show_blocks(self, wanted: bool) -> None:
        self.shows_blocks = wanted
        self._answered()

    def keep_baseline(self) -> None:
        self.baseline = self.answer.result
        self._session.changed()

    def drop_baseline(self) -> None:
        self.baseline = None
        self._session.changed()

    def run(self, form: StudyForm) -> None:
        call = form.call(self.forms[form.command])
        self.studies[form.command].start(tasks.study, self.source, call)
        self._session.changed()

    def fillable(self) -> list[str]:
        """The names of the values that a fit can replace."""
        found = self.draft.entries or {}
        laws = [
            ".".join([*path[1:-1:2], path[-1]])
            for path in found
            if path[:1] == ("equipment",) and path[-1] in ("failure_rate", "life", "repair")
        ]
        return [
            *(
                path[1]
                for path in found
                if len(path) == 2 and path[0] in ("parameters", "activities")
            ),
            *laws,
        ]

    def cancel(self) -> None:
        self.answer.cancel()
        self.diagram.cancel()
        for computation in self.studies.values():
            computation.cancel()

    def _answered(self) -> None:
        wanted = (self.source, self.diagram_call)
        if self.is_current(self.answer) and self._drawn != wanted:
            self._drawn = wanted
            self.diagram.start(tasks.diagram, *wanted)
        self._session.changed()


class ModelSession:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        # Apart, so that neither a drawing nor a long study holds up the answer to an edit.
        self._workers = [Worker(folder.root, niceness) for niceness in (0, 2, 6, 3)]
        self.for_answers, for_errands, self.for_diagrams, self.for_studies = self._workers
        self.listeners: list[Callable[[], None]] = []
        self.models: list[OpenModel] = []  # the one in front comes first
        self.log: Log | None = None
        self.fit: Computation[StudyView] = self.new_computation()
        self.errand = Computation[Any](for_errands, self.changed)  # a file to read or to make

    def new_computation(self) -> Computation[StudyView]:
        return Computation(self.for_studies, self.changed)

    def changed(self) -> None:
        for listener in list(self.listeners):
            listener()

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def show(self, model: OpenModel) -> None:
        """Bring a model to the front. Those behind it keep their edits."""
        others = [other for other in self.models if other is not model]
        for other in others:
            other.cancel()
        kept = [m for n, m in enumerate(others) if n < _MOST_OPEN or m.draft.is_edited]
        self.models = [model, *kept]
        model.solve()

    def open_blank(self) -> None:
        self._open_new(ModelText("plant", BLANK_PLANT))

    async def open_example(self, name: str) -> OpenModel | Log:
        path = example_path(name)
        return await self.open(path.name, path.read_bytes())

    async def open(self, name: str, data: bytes, *, on_disk: bool = False) -> OpenModel | Log:
        """A model, an equipment list or a log. Only a model in the folder is saved in place."""
        suffix = Path(name).suffix.lower()
        if suffix in (*MODEL_SUFFIXES, ".drn") or (suffix == ".json" and _MODEL_KEY.search(data)):
            in_place = on_disk and name.lower().endswith(MODEL_SUFFIXES)
            draft = Draft.read(
                name if in_place else self.folder.free_name(name), data, on_disk=in_place
            )
            same = (m for m in self.models if in_place and m.draft.name == name)
            self.show(
                next((m for m in same if m.draft.on_disk == data), OpenModel(self, draft, ()))
            )
            return self.models[0]
        if suffix not in (*TABLE_SUFFIXES, ".txt"):
            message = "this is no model or table. Open a .yaml, .csv or .xlsx file"
            raise InputError(message, Place(name))
        return await self.open_table(name, data, {})

    async def open_table(self, name: str, data: bytes, reading: Values) -> OpenModel | Log:
        """``reading`` may name the sheet and the encoding."""
        found = await self.errand.run(tasks.opened_table, name, data, reading)
        if isinstance(found, ModelText):
            return self._open_new(found)
        self.fit.cancel()
        self.log, self.fit = found, self.new_computation()
        assert isinstance(found, Log)
        return found

    def fit_log(self) -> None:
        assert self.log is not None
        self.fit.start(tasks.fit, self.log, self.log.call())
        self.changed()

    async def apply_fit(self, into: OpenModel | None) -> None:
        """Fill a model, as one step that can be undone, or else make a plant."""
        assert self.log is not None
        call, source = self.fit.basis[1], into and into.source
        if into and self.log.fills:
            call = replace(call, keywords={**call.keywords, "fill": dict(self.log.fills)})
        made = await self.errand.run(tasks.fitted_model, self.log, call, source)
        if into is None:
            self._open_new(made)
        elif into.source != source:
            raise InputError("the model was edited meanwhile. Apply the fit again")
        else:
            into.notes = made.warnings
            into.edit(made.text)

    async def warm_up(self) -> None:
        """Start the other workers once the first page is out of the way."""
        await asyncio.sleep(_WARM_UP_AFTER)
        for worker in self._workers:
            worker.start()

    def _open_new(self, source: ModelText) -> OpenModel:
        self.show(
            OpenModel(self, Draft(self.folder.free_name(source.name), source.text), source.warnings)
        )
        return self.models[0]
