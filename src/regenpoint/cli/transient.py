from typing import Annotated

import typer

from regenpoint.cli.flags import LoadedModel, Solving, Totals, flag, switch
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    at: Annotated[
        str | None, flag("GRID", "Times: a,b,c or start:stop:count, with :log if wanted.")
    ] = None,
    totals: Totals,
    states: Annotated[bool, switch("--states", "Add the probability of each state.")] = False,
    measure: Annotated[
        list[str] | None,
        flag("M", "Show only this probability, or this measure's total. Repeatable."),
    ] = None,
    tolerance: Annotated[
        float | None,
        flag("E", "Error allowed in a probability. Default 1e-6, or 1e-4 if a law is not smooth."),
    ] = None,
    output: Plotted,
    options: Solving,
) -> None:
    """Reliability R(t), availability A(t), and totals over (0, t) such as profit.

    \b
    Example:
      regenpoint transient air-conditioning.yaml --at 0:200:21 \\
          --measure reliability,profit --plot over-time.svg
    """
    result = model.transient(
        at, measure=measure, states=states, tolerance=tolerance, **totals, **options
    )
    output.deliver(result)
    if result.interrupted:
        raise typer.Exit(1)
