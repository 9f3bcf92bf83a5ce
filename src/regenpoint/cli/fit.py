from pathlib import Path
from typing import Annotated, Any

import typer

import regenpoint
from regenpoint.cli.flags import (
    FlagGroup,
    Force,
    Level,
    assignments,
    flag,
    switch,
)
from regenpoint.cli.output import (
    Plotted,
)
from regenpoint.cli.progress import progress_bar
from regenpoint.frontend import require_writable, survey


def _keywords(
    column: Annotated[str | None, flag("C", "The column of durations.")] = None,
    start: Annotated[str | None, flag("C", "The column of start times, or DATE+TIME.")] = None,
    end: Annotated[str | None, flag("C", "The column of end times.")] = None,
    state: Annotated[
        str | None, flag("C=DOWN,UP", "One row for going down and one for coming back.")
    ] = None,
    meter: Annotated[str | None, flag("C", "The unit's age or running hours at each row.")] = None,
    lives: Annotated[bool, switch("--lives", "The durations are times to failure.")] = False,
    count: Annotated[str | None, flag("C", "Each row stands for this many.")] = None,
    entry: Annotated[str | None, flag("C", "The age at which watching began.")] = None,
    after: Annotated[str | None, flag("C", "The last age at which it still worked.")] = None,
    before: Annotated[str | None, flag("C", "The age at which it was found failed.")] = None,
    censored: Annotated[
        str | None, flag("C[=A,B]", "The column that is true where it had not ended yet.")
    ] = None,
    observed: Annotated[
        str | None, flag("C[=A,B]", "The column that is true where it did end.")
    ] = None,
    where: Annotated[
        list[str] | None, flag("CONDITION", "Keep rows with C=A,B or C!=A or C>=X. Repeatable.")
    ] = None,
    by: Annotated[list[str] | None, flag("C", "Fit each value's rows apart. Repeatable.")] = None,
    unit: Annotated[str | None, flag("C", "The column that names the unit (machine).")] = None,
    mode: Annotated[str | None, flag("C", "The column with the type of failure.")] = None,
    equipment: Annotated[str | None, flag("C", "The column with the kind of unit.")] = None,
    since: Annotated[
        str | None, flag("TIME", "The start of the window, for failure rates.")
    ] = None,
    until: Annotated[str | None, flag("TIME", "Its end, where open events are censored.")] = None,
    in_service: Annotated[
        str | None, flag("C", "The date on which a unit entered service.")
    ] = None,
    retired: Annotated[str | None, flag("C", "The date on which it left.")] = None,
    units: Annotated[
        list[str] | None,
        flag("[KIND=]N|A,B", "All units watched, with those that never failed. Repeatable."),
    ] = None,
    planned: Annotated[
        list[str] | None, flag("CONDITION", "Rows that are downtime but no failure. Repeatable.")
    ] = None,
    keep_duplicates: Annotated[
        bool, switch("--keep-duplicates", "Equal rows are different events.")
    ] = False,
    zero_as: Annotated[str | None, flag("DURATION", "Use this for a duration of 0.")] = None,
    family: Annotated[
        list[str] | None, flag("NAME", "Fit only this law, or all. Repeatable.")
    ] = None,
    level: Level = 0.95,
    time_unit: Annotated[str | None, flag("UNIT", "The time unit of the results.")] = None,
    data_unit: Annotated[str | None, flag("UNIT", "That of bare numbers in the file.")] = None,
    date_order: Annotated[str | None, flag("dmy|mdy|ymd", "What 01/02/24 means.")] = None,
    time_zone: Annotated[str | None, flag("NAME", "Of local times, as Europe/Berlin.")] = None,
    decimal: Annotated[str | None, flag("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, flag("NAME", "The file's encoding, as cp1251.")] = None,
    sheet: Annotated[str | None, flag("NAME", "The sheet of a workbook.")] = None,
    output: Annotated[
        Path | None, flag("FILE", "Write a plant, or the filled model.", "--output", "-o")
    ] = None,
    into: Annotated[Path | None, flag("MODEL", "Fill this model, keeping its comments.")] = None,
    fill: Annotated[
        list[str] | None,
        flag("NAME=[GROUP:]WHAT", "With failure_rate, repair_rate, mean, law, ... Repeatable."),
    ] = None,
    rows: Annotated[Path | None, flag("FILE", "Write each row's fate as CSV.")] = None,
    force: Force = False,
) -> dict[str, Any]:
    """Each flag is the keyword of the same name."""
    return {**locals(), "fill": assignments(fill, "--fill"), "progress": progress_bar()}


def command(
    *,
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, JSON or spreadsheet file.")],
    keywords: Annotated[dict[str, Any], FlagGroup(_keywords)],
    destination: Plotted,
) -> None:
    """Laws and failure rates from repair times, life data or a maintenance log.

    With no flags, it says what the file seems to be, and prints the command to run.

    \b
    Examples:
      regenpoint fit repairs.csv --column hours --plot repairs.svg
      regenpoint fit log.xlsx --start down --end up --unit pump --mode cause \\
          --since 2023-01-01 --until 2025-01-01 -o plant.yaml
    """
    reading = {name: keywords[name] for name in ("encoding", "sheet")}
    asked = {name for name, value in keywords.items() if value} - {*reading, "level", "progress"}
    if not (asked or destination.plot):
        found = survey(path, **reading)
        if len(found.columns) > 1:
            destination.show(found)
            return
    if destination.plot is not None:
        others = (path, keywords["output"], keywords["rows"])
        require_writable(destination.plot, *others, overwrite=keywords["force"])
    destination.deliver(regenpoint.fit(path, **keywords))
    if (written := keywords["output"] or keywords["into"]) and not destination.as_json:
        print(f"\nWrote {written}.")
