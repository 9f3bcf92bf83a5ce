"""Where a command's result goes. The names of files are checked before the work starts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from regenpoint import InputError
from regenpoint.cli.flags import Group, ModelPath, flag, switch
from regenpoint.cli.progress import clear_progress_bar
from regenpoint.frontend import require_picture, require_writable, write_text

AsJson = Annotated[bool, switch("--json", "Print one JSON object at full precision.")]
AllStates = Annotated[bool, switch("--states", "List every state, however many there are.")]
_Plot = Annotated[Path | None, flag("FILE", "Draw a figure: .svg, .png or .pdf.")]
_STANDARD_OUTPUT = Path("-")


@dataclass(frozen=True)
class Output:
    as_json: bool = False
    plot: Path | None = None
    csv: Path | None = None
    xlsx: Path | None = None
    table: str | None = None

    def deliver(self, result: Any, **drawn: Any) -> None:
        """As ``show``, with the plot. ``drawn`` are its arguments."""
        self.show(result)
        if self.plot is not None:
            result.plot(self.plot, **drawn)

    def show(self, result: Any, **shown: Any) -> None:
        """Write the tables and print the result."""
        clear_progress_bar()
        if self.csv is not None:
            result.to_csv(self.csv, table=self.table)
        if self.xlsx is not None:
            result.to_xlsx(self.xlsx)
        self.print(result, **shown)

    def print(self, result: Any, **shown: Any) -> None:
        """Print the result, unless its table went to a file."""
        clear_progress_bar()
        if self.as_json:
            print(result.to_json(**shown))
        elif not (self.csv or self.xlsx):
            print(result.to_text(**shown))


def _printed(
    context: typer.Context,
    csv: Annotated[Path | None, flag("FILE", "Write the table as CSV; - prints it.")] = None,
    table: Annotated[
        str | None, flag("NAME", "Another table than the main one, for --csv.")
    ] = None,
    xlsx: Annotated[Path | None, flag("FILE", "Write a workbook of all tables.")] = None,
    as_json: AsJson = False,
) -> Output:
    if as_json and csv == _STANDARD_OUTPUT:
        raise InputError("--json and --csv - would both print. Give the CSV a file's name")
    if table and not csv:
        raise InputError("--table chooses what --csv writes. Add --csv FILE")
    inputs = [context.params.get("path"), *context.params.get("paths", ())]
    for file in filter(None, (csv, xlsx)):
        for model in filter(None, inputs):
            require_writable(file, model=Path(model))
    return Output(as_json, None, csv, xlsx, table)


Printed = Annotated[Output, Group(_printed)]  # --json, --csv and --xlsx


def _plotted(*, output: Printed, plot: _Plot = None) -> Output:
    if plot is not None:
        require_picture(plot)
    return replace(output, plot=plot)


def _text_file(
    path: ModelPath,
    output: Annotated[
        Path | None, flag("FILE", "Write here instead of printing.", "-o", "--output")
    ] = None,
) -> Path | None:
    if output is None or output == _STANDARD_OUTPUT:
        return None
    require_writable(output, model=path)
    return output


def deliver_text(text: str, file: Path | None) -> None:
    clear_progress_bar()
    text = text.removesuffix("\n")
    if file is None:
        print(text)
    else:
        write_text(file, f"{text}\n")


Plotted = Annotated[Output, Group(_plotted)]  # and --plot
TextFile = Annotated[Path | None, Group(_text_file)]  # -o, for a result that is one text
