from typing import Annotated

from regenpoint.cli.flags import LoadedModel, Measures, Solving, flag
from regenpoint.cli.output import Plotted


def command(
    *,
    model: LoadedModel,
    measures: Measures = None,
    parameter: Annotated[
        list[str] | None, flag("NAME", "Change only this one. Repeatable.")
    ] = None,
    output: Plotted,
    options: Solving,
) -> None:
    """Which parameters matter most: derivatives and elasticities, ranked.

    \b
    Example:
      regenpoint sensitivity pump-station.yaml --measure unavailability --plot tornado.svg
    """
    result = model.sensitivity(measure=measures, parameter=parameter, **options)
    output.deliver(result, measure=measures)
