from typing import Annotated

from regenpoint.cli.flags import LoadedModel, Solving, UpToTime, assignments, flag
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    measure: Annotated[str, flag("M", "A measure, or an expression of some.")],
    vary: Annotated[
        list[str],
        flag("NAME=LOW:HIGH", "The range to search. Add NAME=GRID for a table of cut-offs."),
    ],
    target: Annotated[str, flag("X", "The level to meet.")] = "0",
    horizon: UpToTime,
    output: Plotted,
    options: Solving,
) -> None:
    """Every value of a parameter at which a measure crosses a target.

    \b
    Example:
      regenpoint breakeven air-conditioning.yaml --measure profit --vary K2=0:10000
    """
    ranges = assignments(vary, "--vary", "LOW:HIGH")
    output.deliver(model.breakeven(measure, ranges, target=target, **horizon, **options))
