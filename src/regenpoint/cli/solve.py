from typing import Annotated

import typer

from regenpoint.cli.common import AsJson, Method, ModelPath, Precision, Seed, Settings, open_model
from regenpoint.cli.progress import progress_bar
from regenpoint.cli.simulation_flags import AllStates, Budget, Cores, events, show_states
from regenpoint.cli.study_flags import Scheduler


def command(
    path: ModelPath,
    settings: Settings = None,
    as_json: AsJson = False,
    all_states: AllStates = False,
    method: Method = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Simulate too, and show whether each measure agrees.")
    ] = False,
    seed: Seed = 0,
    precision: Precision = 0.01,
    budget: Budget = None,
    jobs: Cores = None,
    scheduler: Scheduler = None,
) -> None:
    """MTSF, availability and every other long-run measure.

    \b
    Example:
      regenpoint solve centrifuge.yaml --set 'repair=lognormal(mean=8, cv=0.5)'
    """
    from regenpoint.methods.choice import Options

    model = open_model(path, settings)
    with progress_bar("Simulating") as report:
        options = Options(
            method=method,
            seed=seed,
            precision=precision,
            jobs=jobs,
            scheduler=scheduler,
            budget=events(budget),
            progress=report,
        )
        checked = model._verify(options, interruptible=True) if verify else None
        result = checked or model._solve(options)
    show_states(result, as_json, all_states)
    if checked and (not checked.agrees or checked.simulation.stopped_by == "interrupt"):
        raise typer.Exit(1)
