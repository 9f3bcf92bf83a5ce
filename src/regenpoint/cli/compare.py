from pathlib import Path
from typing import Annotated

import typer

import regenpoint
from regenpoint import InputError
from regenpoint.cli.flags import (
    Draws,
    Measures,
    Settings,
    Solving,
    assignments,
    flag,
    switch,
)
from regenpoint.cli.output import (
    Plotted,
)
from regenpoint.frontend import Place, suggest


def command(
    *,
    paths: Annotated[list[Path], typer.Argument(metavar="MODEL MODEL ...", help="The designs.")],
    measures: Measures = None,
    vary: Annotated[
        list[str] | None, flag("NAME=LOW:HIGH", "Find where in this range the winner changes.")
    ] = None,
    maximize: Annotated[
        list[str] | None, flag("M", "More of this measure is better. Repeatable.")
    ] = None,
    minimize: Annotated[
        list[str] | None, flag("M", "Less of this measure is better. Repeatable.")
    ] = None,
    uncertainty: Annotated[
        bool, switch("--uncertainty", "Give the probability that each design wins.")
    ] = False,
    draws: Draws = None,
    settings: Settings = None,
    output: Plotted,
    options: Solving,
) -> None:
    """Designs side by side, with the winner for each measure.

    --set changes every design that has the name.

    \b
    Example:
      regenpoint compare compressor-fcfs.yaml compressor-priority.yaml
    """
    result = regenpoint.compare(
        dict(zip(_labels(paths), _open_all(paths, settings), strict=True)),
        measure=measures,
        maximize=maximize,
        minimize=minimize,
        vary=assignments(vary, "--vary", "LOW:HIGH"),
        uncertainty=uncertainty,
        draws=draws,
        **options,
    )
    output.deliver(result, measure=measures)


def _labels(paths: list[Path]) -> list[str]:
    """The shortest form of the file names that tells them apart."""
    for labels in ([path.stem for path in paths], [str(path) for path in paths]):
        if len(set(labels)) == len(labels):
            return labels
    return [f"{path.stem} ({number})" for number, path in enumerate(paths, 1)]


def _open_all(paths: list[Path], settings: list[str] | None) -> list["regenpoint.Model"]:
    changes, models, known = assignments(settings, "--set"), [], []
    for path in paths:
        model = regenpoint.load(path)
        names = [*model.parameters, *model.activities]
        own = {name: value for name, value in changes.items() if name in names}
        models.append(regenpoint.load(path, set=own) if own else model)
        known += names
    for name in changes.keys() - set(known):
        fix = suggest(name, dict.fromkeys(known))
        raise InputError(f"no design has a parameter or activity '{name}'.{fix}", Place("--set"))
    return models
