from typing import Annotated

import typer

from regenpoint.cli.flags import LoadedModel, Solving, flag
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    over: Annotated[str, flag("T", "The horizon, such as '1 year'.")],
    measure: Annotated[
        list[str] | None,
        flag("M", "A measure with a total. Repeatable. Default: unavailability, for downtime."),
    ] = None,
    percentiles: Annotated[
        str, flag("LIST", "90 gives the total that is not exceeded with chance 0.9.")
    ] = "10,50,90",
    above: Annotated[str | None, flag("X", "Also give the chance that a total exceeds X.")] = None,
    output: Plotted,
    options: Solving,
) -> None:
    """A bad year: the distribution of downtime, failures or profit over a horizon.

    \b
    Example:
      regenpoint risk pump-station.yaml --over '1 year' --above '48 h' --plot risk.svg
    """
    result = model.risk(over, measure=measure, percentiles=percentiles, above=above, **options)
    output.deliver(result)
    if result.interrupted:
        raise typer.Exit(1)
