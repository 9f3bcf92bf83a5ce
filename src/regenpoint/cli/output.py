"""Where a command's result goes. The names of files are checked before the work starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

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

    def deliver(self, result: Any, **drawn: Any) -> None:
        """Write the files and print the result. ``drawn`` are the arguments of its plot."""
        clear_progress_bar()
        if self.csv is not None:
            result.to_csv(self.csv)
        if self.xlsx is not None:
            result.to_xlsx(self.xlsx)
        self.show(result)
        if self.plot is not None:
            result.plot(self.plot, **drawn)

    def show(self, result: Any, **shown: Any) -> None:
        """Print the result, unless its table went to a file."""
        clear_progress_bar()
        if self.as_json:
            print(result.to_json(**shown))
        elif not (self.csv or self.xlsx):
            print(result.to_text(**shown))


def _printed(as_json: AsJson = False) -> Output:
    return Output(as_json)


def _plotted(plot: _Plot = None, as_json: AsJson = False) -> Output:
    if plot is not None:
        require_picture(plot)
    return Output(as_json, plot)


def _tabled(
    path: ModelPath,
    csv: Annotated[Path | None, flag("FILE", "Write CSV; - is standard output.")] = None,
    xlsx: Annotated[Path | None, flag("FILE", "Write a workbook.")] = None,
    plot: _Plot = None,
    as_json: AsJson = False,
) -> Output:
    _plotted(plot)
    if as_json and csv == _STANDARD_OUTPUT:
        raise InputError("--json and --csv - would both print. Give the CSV a file's name")
    for file in filter(None, (csv, xlsx)):
        require_writable(file, model=path)
    return Output(as_json, plot, csv, xlsx)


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


Printed = Annotated[Output, Group(_printed)]  # --json
Plotted = Annotated[Output, Group(_plotted)]  # and --plot
Tabled = Annotated[Output, Group(_tabled)]  # and --csv, --xlsx
TextFile = Annotated[Path | None, Group(_text_file)]  # -o, for a result that is one text
