from pathlib import Path
from typing import Annotated

from regenpoint.cli.derive import General, Sections
from regenpoint.cli.flags import LoadedModel, Solving, flag, switch
from regenpoint.cli.output import deliver_text


def command(
    *,
    model: LoadedModel,
    folder: Annotated[Path, flag("FOLDER", "Write here.", "-o", "--output")],
    general: General = False,
    sections: Sections = None,
    style: Annotated[str, flag("STYLE", "bw, or journal for colour.", "--style")] = "bw",
    columns: Annotated[
        int | None, flag("N", "Use the standard article's page, in 1 or 2 columns.", min=1, max=2)
    ] = None,
    force: Annotated[bool, switch("--force", "Replace the files that are there.")] = False,
    options: Solving,
) -> None:
    """Write a folder of LaTeX with the formulas, the state diagram and the model's studies.

    \b
    Example:
      regenpoint paper centrifuge.yaml --general -o centrifuge-paper
    """
    files = model.paper(
        folder,
        general=general,
        section=sections,
        style=style,
        columns=columns,
        force=force,
        **options,
    )
    deliver_text(f"Wrote {len(files)} files to {folder}. Run pdflatex paper.tex there.", None)
