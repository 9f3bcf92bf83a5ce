"""Models, loaded from a file or built in code."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from regenpoint.api.check import CheckCommand
from regenpoint.api.derivation import DeriveCommand
from regenpoint.api.export import ExportCommand
from regenpoint.api.importance import ImportanceCommands
from regenpoint.api.paper import PaperCommand
from regenpoint.api.report import ReportCommands
from regenpoint.api.result import warn
from regenpoint.api.risk import RiskCommand
from regenpoint.api.simulation import SimulationCommands
from regenpoint.api.studies import StudyCommands
from regenpoint.api.transient import TransientCommand
from regenpoint.api.uncertainty import UncertaintyCommand
from regenpoint.errors import Place
from regenpoint.formats.examples import example_path, example_paths
from regenpoint.formats.model_file import ModelFile, parse_model, read_model
from regenpoint.model.description import describe
from regenpoint.model.source import to_source


class Model(
    TransientCommand,
    SimulationCommands,
    RiskCommand,
    ImportanceCommands,
    StudyCommands,
    UncertaintyCommand,
    DeriveCommand,
    CheckCommand,
    PaperCommand,
    ExportCommand,
    ReportCommands,
):
    """A checked, immutable model, with a method for each command.

    ``Model(data)`` takes the keys of a model file as a dict. See also ``load``, ``Diagram`` and
    ``Plant``.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._description = describe(to_source(data))

    def __repr__(self) -> str:
        return f"<regenpoint model {self.name!r}>" if self.name else "<regenpoint model>"


class Diagram(Model):
    """A state diagram built in code. Each argument is the file's key of the same name."""

    def __init__(
        self,
        *,
        states: Mapping[Any, Any],
        transitions: Iterable[Mapping[str, Any]] = (),
        **keys: Any,
    ) -> None:
        super().__init__(_given({**keys, "states": states, "transitions": transitions}))


class Plant(Model):
    """A plant built in code. Each argument is the file's key of the same name."""

    def __init__(self, *, equipment: Mapping[str, Any] | None = None, **keys: Any) -> None:
        super().__init__(_given({**keys, "equipment": equipment}))


def load(path: str | os.PathLike[str], *, set: Mapping[str, object] | None = None) -> Model:
    """Read a model file. ``set`` replaces values as ``Model.set`` does."""
    return _model_of(read_model(Path(path), set, Place("--set")), set or {})


def loads(text: str, *, name: str = "<text>") -> Model:
    """Read a model from the text of a model file. Messages call the file ``name``."""
    return _model_of(ModelFile(parse_model(text, name), text), {})


def example(name: str) -> Model:
    """One of the models that ship with the package."""
    return load(example_path(name))


def examples() -> list[str]:
    """The names of the models that ship with the package."""
    return list(example_paths())


def _model_of(file: ModelFile, changes: Mapping[str, object]) -> Model:
    warn(file.warnings)
    model = Model.__new__(Model)
    model._description, model._text, model._changes = file.description, file.text, dict(changes)
    return model


def _given(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}
