from typing import Annotated

import typer

from regenpoint.cli.flags import LoadedModel, Simulating, flag
from regenpoint.cli.output import AllStates, Digits, Printed


def command(
    *,
    model: LoadedModel,
    at: Annotated[
        str | None, flag("GRID", "Also give results at these times: a,b,c or start:stop:count.")
    ] = None,
    states: AllStates = False,
    digits: Digits = 6,
    output: Printed,
    options: Simulating,
) -> None:
    """Every measure by simulation, with 95% intervals.

    The same seed gives the same output on any number of cores. Ctrl-C prints the estimate so far.

    \b
    Example:
      regenpoint simulate centrifuge.yaml --seed 1 --precision 0.005 --at 0:1000:5
    """
    result = model.simulate(at, **options)
    output.show(result, states=states, digits=digits)
    if result.interrupted:
        raise typer.Exit(1)
