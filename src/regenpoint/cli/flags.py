"""The flags that commands share, declared once.

A ``FlagGroup`` stands for several flags. A command whose argument has such a type gets all the
flags of the group's function, and is called with what that function makes of them.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import regenpoint
from regenpoint import InputError
from regenpoint.cli.progress import progress_bar
from regenpoint.frontend import Place, shorten

if TYPE_CHECKING:
    from regenpoint import Model


@dataclass(frozen=True)
class FlagGroup:
    read: Callable[..., Any]


def ungrouped(command: Callable[..., Any]) -> Callable[..., Any]:
    """The same command with each group replaced by its flags, which is what Typer reads."""
    own = inspect.signature(command).parameters
    groups = {
        name: ungrouped(mark.read)
        for name, parameter in own.items()
        for mark in getattr(parameter.annotation, "__metadata__", ())
        if isinstance(mark, FlagGroup)
    }
    flags: dict[str, inspect.Parameter] = {}
    for name, parameter in own.items():
        flags |= inspect.signature(groups[name]).parameters if name in groups else {name: parameter}

    @wraps(command)
    def call(**given: Any) -> Any:
        read = {
            name: group(**{flag: given[flag] for flag in inspect.signature(group).parameters})
            for name, group in groups.items()
        }
        return command(**{name: (read if name in read else given)[name] for name in own})

    return with_flags(call, flags)


def with_flags(call: Callable[..., Any], flags: dict[str, inspect.Parameter]) -> Callable[..., Any]:
    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in flags.values()]
    call.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    call.__annotations__ = {name: each.annotation for name, each in flags.items()}
    return call


def flag(metavar: str, help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, **more)


def switch(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def assignments(texts: list[str] | None, flag: str, form: str = "VALUE") -> dict[str, str]:
    """The NAME=VALUE pairs of a repeatable flag."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            message = f"cannot read '{shorten(text)}'. Write {flag} NAME={form}"
            raise InputError(message, Place(flag))
        if name in pairs:
            raise InputError(f"'{name}' is given twice. Keep one", Place(flag))
        pairs[name] = value
    return pairs


ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file: a diagram or a plant.")
]
Settings = Annotated[
    list[str] | None,
    flag(
        "NAME=VALUE",
        "Replace a parameter, an activity's law, or a value such as pump.units. Repeatable.",
        "--set",
    ),
]
Measures = Annotated[list[str] | None, flag("M", "Only this measure. Repeatable.", "--measure")]
Draws = Annotated[int | None, flag("N", "Draws of the uncertain values. Default 10000, or fewer.")]
Level = Annotated[float, flag("P", "Level of the intervals.")]
Force = Annotated[bool, switch("--force", "Replace the output file if it exists.")]


def _model(path: ModelPath, settings: Settings = None) -> "Model":
    return regenpoint.load(path, set=assignments(settings, "--set"))


def _totals(
    discount: Annotated[
        str | None, flag("RATE", "Give present values, at a continuous rate such as 0.08/year.")
    ] = None,
    until_failure: Annotated[
        bool, switch("--until-failure", "End the totals with the first failure.")
    ] = False,
) -> dict[str, Any]:
    return locals()


Totals = Annotated[dict[str, Any], FlagGroup(_totals)]


def _horizon(
    *,
    at: Annotated[
        str | None, flag("TIME", "Take each measure's total up to this time, which may be inf.")
    ] = None,
    totals: Totals,
) -> dict[str, Any]:
    return {"at": at, **totals}


UpToTime = Annotated[dict[str, Any], FlagGroup(_horizon)]


def _simulating(
    seed: Annotated[int, flag("N", "Seed of the random numbers, if any.", min=0)] = 0,
    precision: Annotated[
        float, flag("P", "Relative 95% half-width at which a simulation stops.")
    ] = 0.01,
    budget: Annotated[
        str | None, flag("EVENTS", "Stop a simulation after this many.  [default: 5e8]")
    ] = None,
    jobs: Annotated[
        int | None,
        flag("N", "Use this many local cores. Default: all to simulate, one for a study.", min=1),
    ] = None,
    scheduler: Annotated[
        str | None, flag("ADDRESS", "Use the cluster of this Dask scheduler.")
    ] = None,
) -> dict[str, Any]:
    return {**locals(), "budget": _events(budget), "progress": progress_bar()}


def _events(budget: str | None) -> int | None:
    """A count as people write a large one: 2e9, 2_000_000_000 or 2,000,000,000."""
    if budget is None:
        return None
    first, *groups = budget.split(",")
    digits = first + "".join(groups) if all(len(group) == 3 for group in groups) else budget
    try:
        return int(float(digits))
    except (ValueError, OverflowError):
        message = f"cannot read '{shorten(budget)}'. Write a number of events, such as 2e9"
        raise InputError(message, Place("--budget")) from None


Simulating = Annotated[dict[str, Any], FlagGroup(_simulating)]


def _solving(
    *,
    method: Annotated[
        str | None,
        flag(
            "NAME",
            "decomposition, markov, regenerative, semi-markov, phases, numerical or simulation. "
            "Default: the most exact one that applies.",
        ),
    ] = None,
    options: Simulating,
) -> dict[str, Any]:
    return {"method": method, **options}


Solving = Annotated[dict[str, Any], FlagGroup(_solving)]
LoadedModel = Annotated["Model", FlagGroup(_model)]
