from typing import Annotated

from regenpoint.cli.flags import Draws, Level, LoadedModel, Solving, flag
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    probability: Annotated[
        list[str] | None, flag("STATEMENT", "Such as 'profit > 0'. Repeatable.")
    ] = None,
    measure: Annotated[
        list[str] | None, flag("NAME", "Show what causes this one's spread. Repeatable.")
    ] = None,
    draws: Draws = None,
    level: Level = 0.95,
    output: Plotted,
    options: Solving,
) -> None:
    """Intervals for every measure, and which parameter deserves more data.

    The model's 'uncertainty' key says how well each parameter is known; 'fit' writes it.
    A parameter given with --set counts as exact.

    \b
    Example:
      regenpoint uncertainty pumps.yaml --probability 'profit > 0'
    """
    result = model.uncertainty(
        probability=probability, measure=measure, draws=draws, level=level, **options
    )
    output.deliver(result)
