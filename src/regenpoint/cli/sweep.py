from typing import Annotated

from regenpoint import InputError
from regenpoint.cli.flags import LoadedModel, Measures, Solving, Totals, assignments, flag
from regenpoint.cli.output import Plotted

MOST_ROWS_IN_JSON = 250_000


def command(
    *,
    model: LoadedModel,
    vary: Annotated[
        list[str],
        flag("NAME=GRID", "a,b,c or start:stop:count or start:stop:count:log. Repeatable."),
    ],
    at: Annotated[
        str | None, flag("GRID", "Give results at these times, not in the long run.")
    ] = None,
    totals: Totals,
    measures: Measures = None,
    output: Plotted,
    options: Solving,
) -> None:
    """The measures over grids of parameter values.

    \b
    Example:
      regenpoint sweep air-conditioning.yaml --vary lambda_b=0:0.1:51 --vary mu_b=0.04,0.08 \\
          --csv sweep.csv --plot sweep.svg
    """
    if output.table:
        raise InputError("a sweep has one table. Leave out --table")
    grids = assignments(vary, "--vary", "GRID")
    files = {"csv": output.csv, "xlsx": output.xlsx, "plot": output.plot}
    limit = {"most_rows": MOST_ROWS_IN_JSON} if output.as_json else {}
    output.print(
        model.sweep(grids, at=at, measure=measures, **{**totals, **files, **limit, **options})
    )
