from typing import Annotated

import typer

from regenpoint import InputError
from regenpoint.cli.flags import LoadedModel, Measures, Solving, switch
from regenpoint.cli.output import AllStates, Digits, Printed


def command(
    *,
    model: LoadedModel,
    measures: Measures = None,
    states: AllStates = False,
    digits: Digits = 6,
    verify: Annotated[
        bool, switch("--verify", "Simulate too, and show whether each measure agrees.")
    ] = False,
    output: Printed,
    options: Solving,
) -> None:
    """MTSF, availability and every other long-run measure.

    \b
    Example:
      regenpoint solve centrifuge.yaml --set 'repair=lognormal(mean=8, cv=0.5)'
    """
    if measures and states:
        raise InputError("--measure leaves out the states. Give it or --states, not both")
    result = (model.verify if verify else model.solve)(measure=measures, **options)
    output.show(result, states=states, digits=digits)
    if result.interrupted or not getattr(result, "agrees", True):
        raise typer.Exit(1)
