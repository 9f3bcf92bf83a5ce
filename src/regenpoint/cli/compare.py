from pathlib import Path
from typing import Annotated

import typer

import regenpoint
from regenpoint.cli.flags import (
    Draws,
    Measures,
    Settings,
    Solving,
    UpToTime,
    assignments,
    flag,
    switch,
)
from regenpoint.cli.output import Plotted


def command(
    *,
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="MODEL ...", help="The designs, or one model with --vary."),
    ],
    measures: Measures = None,
    vary: Annotated[
        list[str] | None,
        flag(
            "NAME=LOW:HIGH",
            "Find where in this range the winner changes. For one model: the designs, as NAME=A,B.",
        ),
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
    horizon: UpToTime,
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
        dict(zip(_labels(paths), map(regenpoint.load, paths), strict=True)),
        measure=measures,
        maximize=maximize,
        minimize=minimize,
        vary=assignments(vary, "--vary", "LOW:HIGH"),
        uncertainty=uncertainty,
        draws=draws,
        set=assignments(settings, "--set"),
        **horizon,
        **options,
    )
    output.deliver(result, measure=measures)


def _labels(paths: list[Path]) -> list[str]:
    """The shortest form of the file names that tells them apart."""
    for labels in ([path.stem for path in paths], [str(path) for path in paths]):
        if len(set(labels)) == len(labels):
            return labels
    return [f"{path.stem} ({number})" for number, path in enumerate(paths, 1)]
