from pathlib import Path
from typing import Annotated

import typer

from regenpoint.cli.common import (
    AsJson,
    Method,
    ModelPath,
    Precision,
    Seed,
    Settings,
    assignments,
    open_model,
    show,
)
from regenpoint.cli.progress import progress_bar
from regenpoint.cli.study_flags import (
    Jobs,
    Measures,
    Plot,
    Scheduler,
    require_drawable,
    require_folder,
    vary_flag,
)
from regenpoint.errors import InputError, LimitError, Place


def command(
    path: ModelPath,
    vary: Annotated[
        list[str],
        vary_flag("GRID", "a,b,c or start:stop:count or start:stop:count:log. Repeatable."),
    ],
    at: Annotated[
        str | None,
        typer.Option(metavar="GRID", help="Give results at these times, not in the long run."),
    ] = None,
    measures: Measures = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write CSV; - is standard output.")
    ] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a workbook.")] = None,
    plot: Plot = None,
    settings: Settings = None,
    as_json: AsJson = False,
    method: Method = None,
    seed: Seed = 0,
    precision: Precision = 0.01,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """The measures over grids of parameter values.

    \b
    Example:
      regenpoint sweep air-conditioning.yaml --vary lambda_b=0:0.1:51 --vary mu_b=0.04,0.08 \\
          --csv sweep.csv --plot sweep.svg
    """
    from regenpoint.api.sweep_result import MOST_ROWS_KEPT, run
    from regenpoint.methods.choice import Options
    from regenpoint.studies.sweep import plan_sweep

    require_drawable(plot)
    description = open_model(path, settings)._description
    for file in filter(None, (csv, xlsx)):
        require_folder(file)
        if file.exists() and file.samefile(path):
            raise InputError("this is the model. Choose another name", Place(str(file)))
    if as_json and csv == Path("-"):
        raise InputError("--json and --csv - would both print. Give the CSV a file's name")
    options = Options(method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler)
    plan = plan_sweep(description, assignments(vary, "--vary", "GRID"), at, measures, options)
    if as_json and plan.rows > MOST_ROWS_KEPT and not (csv or xlsx):
        raise LimitError(f"--json takes {MOST_ROWS_KEPT:,} rows at most. Use --csv FILE for more")
    if plot is not None:
        plan.require_drawable()
    with progress_bar("Sweeping") as progress:
        result = run(plan, csv, xlsx, progress, keep=plot is not None)
    if as_json or not (csv or xlsx):
        show(result, as_json)
    if plot is not None:
        result.plot(plot, measure=plan.measures if measures else None)
