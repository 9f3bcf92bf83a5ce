from pathlib import Path
from typing import Annotated

import typer

from regenpoint import InputError
from regenpoint.cli.flags import LoadedModel, Solving, assignments, flag, switch
from regenpoint.cli.output import Printed


def command(
    *,
    model: LoadedModel,
    formulas: Annotated[
        Path | None, typer.Argument(metavar="[FORMULAS]", help="A file of 'name: formula' lines.")
    ] = None,
    formula: Annotated[
        list[str] | None, flag("NAME=FORMULA", "In place of the file. Repeatable.")
    ] = None,
    general: Annotated[
        bool, switch("--general", "The formulas are for any laws: try others too.")
    ] = False,
    points: Annotated[int, flag("N", "Random points to try.")] = 12,
    tolerance: Annotated[float, flag("E", "The relative error that still counts as right.")] = 1e-8,
    output: Printed,
    options: Solving,
) -> None:
    """Whether published formulas hold, and by how much they are off. Exit status 1 if any fails.

    \b
    Example:
      regenpoint check standby.yaml --formula 'mtsf=(2*lambda + alpha)/lambda^2'
    """
    if (formulas is None) == (not formula):
        raise InputError("give either a file of formulas, or --formula NAME=FORMULA")
    given = formulas or assignments(formula, "--formula", "FORMULA")
    result = model.check(given, general=general, points=points, tolerance=tolerance, **options)
    output.show(result)
    if not result.holds:
        raise typer.Exit(1)
