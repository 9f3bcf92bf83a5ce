from typing import Annotated

from regenpoint.cli.flags import LoadedModel, Simulating, flag
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    limit: Annotated[int, flag("N", "How many of the likeliest sets to list.")] = 20,
    output: Plotted,
    options: Simulating,
) -> None:
    """The minimal cut sets of a plant: how many there are, and the likeliest.

    \b
    Example:
      regenpoint cutsets pump-station.yaml --limit 5
    """
    output.deliver(model.cutsets(limit=limit, **options))
