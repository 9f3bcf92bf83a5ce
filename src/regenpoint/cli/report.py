from pathlib import Path
from typing import Annotated, Any

from regenpoint import InputError
from regenpoint.cli.flags import (
    LoadedModel,
    Solving,
    assignments,
    flag,
)
from regenpoint.frontend import Place


def command(
    *,
    model: LoadedModel,
    output: Annotated[Path, flag("FILE", "An .html file.", "-o", "--output")],
    sweep: Annotated[
        list[str] | None, flag("NAME=GRID", "Add a sweep of this parameter. Repeatable.")
    ] = None,
    breakeven: Annotated[
        list[str] | None, flag("NAME=LOW:HIGH", "Add where --measure crosses 0. Repeatable.")
    ] = None,
    measure: Annotated[str | None, flag("M", "The measure of those two. Default: profit.")] = None,
    compare: Annotated[
        list[str] | None, flag("MODEL", "Add a comparison with this model. Repeatable.")
    ] = None,
    options: Solving,
) -> None:
    """Write one self-contained page with the results, pictures and the model's studies.

    \b
    Example:
      regenpoint report pump-station.yaml --sweep pumps=2,3,4 -o pumps.html
    """
    if breakeven and measure is None and "profit" not in model.measures:
        message = "the model has no measure 'profit'. Name another with --measure"
        raise InputError(message, Place("--breakeven"))
    chosen = {} if measure is None else {"measure": measure}
    studies: list[dict[str, Any]] = [
        {"sweep": {"vary": assignments([grid], "--sweep", "GRID"), **chosen}}
        for grid in sweep or ()
    ]
    for ends in breakeven or ():
        vary = assignments([ends], "--breakeven", "LOW:HIGH")
        studies.append({"breakeven": {"vary": vary, "measure": measure or "profit"}})
    studies += [{"compare": {"with": compare}}] if compare else []
    model.report(output, studies=studies, **options)
