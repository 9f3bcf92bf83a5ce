import json
import warnings
from pathlib import Path
from typing import Annotated

import typer

import regenpoint
from regenpoint import InputError
from regenpoint.cli.flags import (
    Force,
    flag,
)
from regenpoint.cli.output import (
    AsJson,
)
from regenpoint.frontend import (
    example_path,
    require_writable,
    table_text,
    write_text,
)

_TEMPLATE = "A template for your own list: copy it to a .csv or .xlsx file"


def command(
    *,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="An example's name.")] = None,
    output: Annotated[
        Path | None, flag("FILE", "Copy it here instead of printing it.", "-o", "--output")
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """List the example models, or copy one out.

    \b
    Examples:
      regenpoint examples centrifuge -o centrifuge.yaml
      regenpoint examples equipment-list -o plant.xlsx
    """
    if name is None:
        if output is not None:
            raise InputError(
                "name the example to copy, as in: regenpoint examples centrifuge -o FILE"
            )
        _list_examples(as_json)
        return
    source = example_path(name)
    text = source.read_text(encoding="utf-8")
    if output is None:
        print(text, end="")
        return
    output = output / source.name if output.is_dir() else output
    form = {".xlsx": "xlsx", ".yaml": "plant", ".yml": "plant"}.get(output.suffix.lower())
    if form and (form == "xlsx" or source.suffix != ".yaml"):
        require_writable(output, overwrite=force)
        _quietly(name).export(form, output)
    else:
        write_text(output, text, overwrite=force)


def _quietly(name: str) -> "regenpoint.Model":
    with warnings.catch_warnings(action="ignore", category=regenpoint.RegenpointWarning):
        return regenpoint.example(name)


def _list_examples(as_json: bool) -> None:
    models = {name: _quietly(name) for name in regenpoint.examples()}
    header = ("name", "form", "title")
    rows = [(name, model.form, model.name or _TEMPLATE) for name, model in models.items()]
    if as_json:
        listed = [dict(zip(header, row, strict=True)) for row in rows]
        print(json.dumps({"examples": listed}, indent=2))
    else:
        print(f"{table_text(header, rows)}\n\nCopy one out with: regenpoint examples NAME -o FILE")
