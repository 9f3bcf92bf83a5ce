import json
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
    table_text,
    write_text,
)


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
    Example:
      regenpoint examples centrifuge -o centrifuge.yaml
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
    else:
        write_text(output / source.name if output.is_dir() else output, text, overwrite=force)


def _list_examples(as_json: bool) -> None:
    models = {name: regenpoint.example(name) for name in regenpoint.examples()}
    header = ("name", "form", "title")
    rows = [(name, model.form, model.name or "") for name, model in models.items()]
    if as_json:
        listed = [dict(zip(header, row, strict=True)) for row in rows]
        print(json.dumps({"examples": listed}, indent=2))
    else:
        print(f"{table_text(header, rows)}\n\nCopy one out with: regenpoint examples NAME -o FILE")
