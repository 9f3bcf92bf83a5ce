from typing import Annotated

import typer

from regenpoint.cli.common import AsJson, ModelPath, Precision, Seed, Settings, open_model
from regenpoint.cli.progress import progress_bar
from regenpoint.cli.simulation_flags import AllStates, Budget, Cores, events, show_states
from regenpoint.cli.study_flags import Scheduler


def command(
    path: ModelPath,
    settings: Settings = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="GRID", help="Also give results at these times: a,b,c or start:stop:count."
        ),
    ] = None,
    as_json: AsJson = False,
    all_states: AllStates = False,
    seed: Seed = 0,
    precision: Precision = 0.01,
    budget: Budget = None,
    jobs: Cores = None,
    scheduler: Scheduler = None,
) -> None:
    """Every measure by simulation, with 95% intervals.

    The same seed gives the same output on any number of cores. Ctrl-C prints the estimate so far.

    \b
    Example:
      regenpoint simulate centrifuge.yaml --seed 1 --precision 0.005 --at 0:1000:5
    """
    from regenpoint.methods.choice import Options

    model = open_model(path, settings)
    with progress_bar("Simulating") as report:
        options = Options(
            seed=seed,
            precision=precision,
            jobs=jobs,
            scheduler=scheduler,
            budget=events(budget),
            progress=report,
        )
        result = model._simulate(at, options, interruptible=True)
    show_states(result, as_json, all_states)
    if result.stopped_by == "interrupt":
        raise typer.Exit(1)
