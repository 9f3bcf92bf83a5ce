from typing import Annotated

from regenpoint.cli.flags import LoadedModel, Solving, UpToTime, assignments, flag
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    vary: Annotated[
        list[str],
        flag("NAME=LOW:HIGH", "A range, a grid to choose from, or CREW.order alone. Repeatable."),
    ],
    maximize: Annotated[str | None, flag("M", "The measure to make highest.")] = None,
    minimize: Annotated[str | None, flag("M", "The measure to make lowest.")] = None,
    require: Annotated[
        list[str] | None, flag("COMPARISON", "What must hold at the best point. Repeatable.")
    ] = None,
    horizon: UpToTime,
    output: Plotted,
    options: Solving,
) -> None:
    """The best values of parameters, whole numbers too, subject to requirements.

    \b
    Example:
      regenpoint optimize pump-station.yaml --maximize profit --vary pumps=2:5 \\
          --require 'availability >= 0.999'
    """
    orders = [text.strip() for text in vary if text.strip().endswith(".order") and "=" not in text]
    given = [text for text in vary if text.strip() not in orders]
    ranges = dict.fromkeys(orders) | assignments(given, "--vary", "LOW:HIGH")
    output.deliver(
        model.optimize(
            ranges, maximize=maximize, minimize=minimize, require=require, **horizon, **options
        )
    )
