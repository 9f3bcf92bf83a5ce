from regenpoint.cli.flags import LoadedModel, Simulating
from regenpoint.cli.output import Plotted


def command(*, model: LoadedModel, output: Plotted, options: Simulating) -> None:
    """Which groups of a plant matter most: Birnbaum, criticality, RAW, RRW, Fussell-Vesely.

    \b
    Example:
      regenpoint importance pump-station.yaml --plot importance.svg
    """
    output.deliver(model.importance(**options))
