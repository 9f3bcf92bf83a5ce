"""Where a command's result goes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from regenpoint import InputError
from regenpoint.cli.files import STANDARD_OUTPUT
from regenpoint.cli.flags import FlagGroup, assignments, flag, switch
from regenpoint.cli.progress import clear_progress_bar
from regenpoint.frontend import require_picture, require_style, write_text

AsJson = Annotated[bool, switch("--json", "Print one JSON object at full precision.")]
AllStates = Annotated[bool, switch("--states", "List the share of time in every state.")]
Digits = Annotated[int, flag("N", "Significant digits to show; 17 is all.", min=1, max=17)]
Style = Annotated[
    str | None,
    flag("STYLE", "screen, journal (symbols, no title) or bw (also black and white).", "--style"),
]
_Plot = Annotated[Path | None, flag("FILE", "Draw a figure: .svg, .png or .pdf.")]


@dataclass(frozen=True)
class Output:
    as_json: bool = False
    plot: Path | None = None
    csv: Path | None = None
    xlsx: Path | None = None
    table: str | None = None
    look: Mapping[str, Any] = field(default_factory=dict)  # the style and labels of the plot

    def deliver(self, result: Any, **drawn: Any) -> None:
        """As ``show``, with the plot. ``drawn`` are its arguments."""
        self.show(result)
        if self.plot is not None:
            result.plot(self.plot, **drawn, **self.look)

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
            print(result.to_json(**{key: value for key, value in shown.items() if key != "digits"}))
        elif not (self.csv or self.xlsx):
            print(result.to_text(**shown))


def _printed(
    csv: Annotated[Path | None, flag("FILE", "Write the table as CSV; - prints it.")] = None,
    table: Annotated[
        str | None, flag("NAME", "Another table than the main one, for --csv.")
    ] = None,
    xlsx: Annotated[Path | None, flag("FILE", "Write a workbook of all tables.")] = None,
    as_json: AsJson = False,
) -> Output:
    if as_json and csv == STANDARD_OUTPUT:
        raise InputError("--json and --csv - would both print. Give the CSV a file's name")
    if table and not csv:
        raise InputError("--table chooses what --csv writes. Add --csv FILE")
    return Output(as_json, None, csv, xlsx, table)


Printed = Annotated[Output, FlagGroup(_printed)]  # --json, --csv and --xlsx


def _plotted(
    *,
    output: Printed,
    plot: _Plot = None,
    style: Style = None,
    labels: Annotated[
        list[str] | None,
        flag(
            "NAME=TEXT",
            "Your own label for a name, for time or for the title. Repeatable.",
            "--label",
        ),
    ] = None,
) -> Output:
    if plot is not None:
        require_picture(plot)
    elif style or labels:
        raise InputError("--style and --label are for a figure. Add --plot FILE")
    look = {"style": require_style(style), "labels": assignments(labels, "--label", "TEXT")}
    return replace(output, plot=plot, look=look)


def _text_file(
    output: Annotated[
        Path | None, flag("FILE", "Write here instead of printing.", "-o", "--output")
    ] = None,
) -> Path | None:
    return None if output == STANDARD_OUTPUT else output


def deliver_text(text: str, file: Path | None) -> None:
    clear_progress_bar()
    text = text.removesuffix("\n")
    if file is None:
        print(text)
    else:
        write_text(file, f"{text}\n")


Plotted = Annotated[Output, FlagGroup(_plotted)]  # and --plot
TextFile = Annotated[Path | None, FlagGroup(_text_file)]  # -o, for a result that is one text
