from typing import Annotated

from regenpoint import InputError
from regenpoint.cli.flags import LoadedModel, Measures, Solving, Totals, assignments, flag, switch
from regenpoint.cli.output import Plotted, deliver_text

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
    latex: Annotated[bool, switch("--latex", "Print LaTeX tables of rows by columns.")] = False,
    digits: Annotated[int, flag("N", "Significant digits in them.", min=1, max=15)] = 6,
    columns: Annotated[int, flag("N", "The journal's columns, for them.", min=1, max=2)] = 2,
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
    if latex and (output.as_json or str(output.csv) == "-"):
        raise InputError("--latex prints its tables, as --json and --csv - do. Choose one")
    grids = assignments(vary, "--vary", "GRID")
    files = {"csv": output.csv, "xlsx": output.xlsx, "plot": output.plot, **output.look}
    limit = {"most_rows": MOST_ROWS_IN_JSON} if output.as_json else {}
    result = model.sweep(grids, at=at, measure=measures, **{**totals, **files, **limit, **options})
    if latex:
        deliver_text(result.latex(digits=digits, columns=columns), None)
    else:
        output.print(result)
