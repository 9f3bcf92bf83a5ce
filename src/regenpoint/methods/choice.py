"""The one place where a method is chosen.

Methods are listed from the most exact down, and the first that does not refuse is used. Each is
imported only when its turn comes, so that a small model starts quickly.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from typing import Any, Generic, TypeVar

from regenpoint.errors import InputError, LimitError, Place, SolverError, shorten, suggest
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.cautions import cautions
from regenpoint.methods.compiler import process_of
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.process import Process
from regenpoint.process.values import Values, bind

Result = TypeVar("Result", Answer, Trajectory)
_MOST_SMALL_STATES = 2000
_MOST_HURRIED_STATES = 10_000


@dataclass(frozen=True)
class Options:
    """How to solve. With ``exact_only``, ``SolverError`` is raised if no exact method succeeds.

    The fields from ``seed`` to ``budget`` matter only if the answer is simulated.
    """

    method: str | None = None
    seed: int = 0
    precision: float = 0.01
    jobs: int | None = None
    scheduler: str | None = None
    budget: int | None = None  # events for each point
    exact_only: bool = False
    progress: Callable[[float], None] | None = None  # of a long-run simulation, from 0 to 1
    hurried: bool = False  # over time: simulate what would take minutes to compute


@dataclass(frozen=True, eq=False)
class _Task:
    description: Description
    parameters: Mapping[str, Numeric]
    options: Options

    @cached_property
    def _compiled(self) -> Process | LimitError:
        """Finding that a plant is too large takes seconds, so that outcome is kept too."""
        try:
            return process_of(self.description)
        except LimitError as error:
            return error

    @property
    def listed(self) -> bool:
        return isinstance(self._compiled, Process)

    @property
    def process(self) -> Process:
        if isinstance(self._compiled, LimitError):
            raise self._compiled
        return self._compiled

    @cached_property
    def values(self) -> Values:
        return bind(self.process, self.parameters)


@dataclass(frozen=True)
class _Method(Generic[Result]):
    """``refusal`` says in a sentence why the method does not apply, or gives ``None``."""

    name: str
    refusal: Callable[[_Task], str | None]
    solve: Callable[..., Result]
    exact: bool = True
    # Whether to use it unasked. A method that is only faster at times need not say why not.
    pays: Callable[[_Task], bool] = lambda _: True


def long_run(
    description: Description, parameters: Mapping[str, Numeric], options: Options
) -> Answer:
    """Solve at a batch of valid points, all with the description's own structural values.

    ``parameters`` has every parameter, each a float or an array with one entry for each point.
    """
    return _choose(_LONG_RUN, _Task(description, parameters, options))


def over_time(
    description: Description,
    parameters: Mapping[str, Numeric],
    times: Floats,
    options: Options,
    *,
    tolerance: float | None = None,
    states: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Trajectory:
    """Results at these times, at one valid point. ``states`` asks for each state's probability."""
    task = _Task(description, parameters, options)
    return _choose(_OVER_TIME, task, times, tolerance=tolerance, states=states, progress=progress)


def require_method(name: str | None) -> str | None:
    """The method of this name, in any case. ``None`` and "auto" leave the choice open."""
    spelled = "auto" if name is None else str(name).strip().lower().replace("_", "-")
    if spelled not in ("auto", *METHODS):
        fix = suggest(spelled, METHODS)
        raise InputError(f"unknown method '{shorten(name)}'.{fix}", Place("--method"))
    return None if spelled == "auto" else spelled


def _choose(
    methods: Sequence[_Method[Result]], task: _Task, *arguments: Any, **keywords: Any
) -> Result:
    asked = require_method(task.options.method)
    reasons: list[str] = []
    for method in methods:
        if asked not in (None, method.name) or (task.options.exact_only and not method.exact):
            continue
        if not (asked or method.pays(task)):
            continue
        if reason := _refusal(method, task, forced=asked is not None):
            if asked:
                raise InputError(
                    _inapplicable(method, reason, methods, task), task.description.place
                )
            reasons.append(reason)
            continue
        try:
            result: Result = method.solve(task, *arguments, **keywords)
        except SolverError as error:
            if asked or method is methods[-1]:
                raise
            reasons.append(str(error))
            continue
        except LimitError as error:
            # Over time, a limit met this late is on the size of the output, whatever the method.
            if asked or method is methods[-1] or methods is not _LONG_RUN:
                raise
            reasons.append(_cause(error))
            continue
        why: tuple[str, ...] = () if method.exact else tuple(dict.fromkeys(map(_sentence, reasons)))
        warnings = (*_cautions(task), *result.warnings)
        return replace(result, notes=(*why, *result.notes), warnings=warnings)
    raise SolverError(" ".join(map(_sentence, reasons)))


def _refusal(method: _Method[Any], task: _Task, forced: bool) -> str | None:
    try:
        return method.refusal(task)
    except LimitError as error:
        if forced:
            raise
        return _cause(error)


def _cause(error: LimitError) -> str:
    """Without the advice that follows, since the next method is tried."""
    return error.problems[0].message.split(". ")[0]


def _cautions(task: _Task) -> tuple[str, ...]:
    return cautions(task.description, task.process, task.values) if task.listed else ()


def _inapplicable(
    refused: _Method[Any], reason: str, methods: Sequence[_Method[Any]], task: _Task
) -> str:
    usable = [method.name for method in methods if _refusal(method, task, forced=False) is None]
    return (
        f"the method '{refused.name}' does not apply. {_sentence(reason)} "
        f"Leave out --method, or choose from: {', '.join(dict.fromkeys(usable))}"
    )


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))


_HOMES = {
    "markov": "methods.markov.long_run",
    "transient": "methods.regenerative.over_time",
    "phases": "process.phases",
    "by_phases": "methods.phases",
    "patching": "methods.fallback",
}


def _module(name: str) -> Any:
    return import_module(f"regenpoint.{_HOMES.get(name, 'methods.' + name)}")


def _on_process(name: str, module: str, exact: bool = True) -> Any:
    """A method whose module has ``refusal(process, values)`` and a solver of the same arguments."""

    def refusal(task: _Task) -> Any:
        return _module(module).refusal(task.process, task.values)

    def solve(task: _Task, *arguments: Any, **keywords: Any) -> Any:
        return _module(module).solve(task.process, task.values, *arguments, **keywords)

    return _Method(name, refusal, solve, exact)


def _simulate(task: _Task) -> Any:
    return _module("simulation").long_run(task.description, task.parameters, task.options)


def _simulate_over_time(
    task: _Task, times: Floats, tolerance: float | None, **keywords: Any
) -> Any:
    simulate = _module("simulation").over_time
    return simulate(task.description, task.parameters, times, task.options, **keywords)


def _is_large(process: Process) -> bool:
    """The regenerative method solves small Markov chains too, and a whole batch at once."""
    return process.size > _MOST_SMALL_STATES


def _no_phases(task: _Task) -> Any:
    return _module("phases").refusal(task.process, task.parameters)


def _by_phases(task: _Task) -> Any:
    def solve(process: Process, values: Values) -> Any:
        return _module("markov" if _is_large(process) else "regenerative").solve(process, values)

    return _module("by_phases").long_run(task.process, task.parameters, solve)


def _by_phases_over_time(task: _Task, times: Floats, **keywords: Any) -> Any:
    solve = partial(_module("transient").solve, times=times, **keywords)
    return _module("by_phases").over_time(task.process, task.parameters, solve)


def _by_races(task: _Task, times: Floats, **keywords: Any) -> Any:
    found = _module("concurrent.over_time").solve(task.process, task.values, times, **keywords)
    if asked := require_method(task.options.method):
        return replace(found, method=asked)
    patching = _module("patching")
    brief = replace(
        task, options=replace(task.options, budget=task.options.budget or patching.BUDGET)
    )
    return patching.patched(found, partial(_simulate_over_time, brief, **keywords))


def _is_large_markov(task: _Task) -> bool:
    return task.listed and not task.process.clocks and _is_large(task.process)


def _phases_are_faster(task: _Task) -> bool:
    """Over time, a large chain of phases costs less than the transform of a large model."""
    general = task.listed and bool(task.process.clocks)
    return general and _is_large(task.process) and _no_phases(task) is None


def _not_inverted(task: _Task) -> Any:
    hurried = task.options.hurried and require_method(task.options.method) is None
    if hurried and task.process.clocks and task.process.size > _MOST_HURRIED_STATES:
        return f"with general laws, curves for {task.process.size:,} states could take minutes"
    return _module("transient").refusal(task.process, task.values)


def _not_markov(task: _Task) -> Any:
    return _module("markov").refusal(task.process, task.values)


_LONG_RUN: tuple[_Method[Answer], ...] = (
    replace(_on_process("markov", "markov"), pays=_is_large_markov),
    _on_process("regenerative", "regenerative"),
    _on_process("semi-markov", "concurrent.semi_markov"),
    _Method("phases", _no_phases, _by_phases),
    _on_process("numerical", "concurrent.numerical", exact=False),
    _Method("simulation", lambda _: None, _simulate, exact=False),
)
_INVERSION = replace(_on_process("regenerative", "transient"), refusal=_not_inverted)
_OVER_TIME: tuple[_Method[Trajectory], ...] = (
    replace(_on_process("markov", "transient"), refusal=_not_markov, pays=lambda _: False),
    replace(_INVERSION, pays=lambda task: not _phases_are_faster(task)),
    _Method("phases", _no_phases, _by_phases_over_time),
    replace(_INVERSION, pays=_phases_are_faster),
    replace(_on_process("semi-markov", "concurrent.semi_markov"), solve=_by_races),
    replace(_on_process("numerical", "concurrent.numerical", exact=False), solve=_by_races),
    _Method("simulation", lambda _: None, _simulate_over_time, exact=False),
)
METHODS = tuple(method.name for method in _LONG_RUN)
