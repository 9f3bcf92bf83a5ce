"""``paper``."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Unpack, cast

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Solving, with_options
from regenpoint.errors import InputError, Place

if TYPE_CHECKING:
    from regenpoint.api.model import Model


class PaperCommand(ModelBase):
    @with_options
    def paper(
        self,
        output: File,
        *,
        general: bool = False,
        section: str | Iterable[str] | None = None,
        style: str = "bw",
        columns: int | None = None,
        force: bool = False,
        **options: Unpack[Solving],
    ) -> list[Path]:
        """Write the formulas, the state diagram and the model's studies into a folder.

        It returns the files, of which the first, paper.tex, compiles as it is. ``general`` and
        ``section`` are those of ``derive``. With ``columns`` the page is that of the standard
        article, in one column or two. Only ``force`` replaces files that are there.
        """
        from regenpoint.api.paper_builder import paper_files
        from regenpoint.formats.output import replacing, require_writable
        from regenpoint.present.typeset import require_style

        folder, style = Path(output), require_style(style)
        if columns not in (None, 1, 2):
            raise InputError("--columns is 1 or 2")
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file. Name a folder to write", Place(str(folder)))
        require_writable(folder / "paper.tex" if folder.exists() else folder, overwrite=force)
        files = paper_files(cast("Model", self), general, section, style, columns, dict(options))
        paths = [folder / name for name in files]
        for path in filter(Path.exists, paths):
            require_writable(path, overwrite=force)
        for path, content in zip(paths, files.values(), strict=True):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                message = f"cannot make this folder: {error.strerror}"
                raise InputError(message, Place(str(path.parent))) from None
            with replacing(path) as temporary:
                temporary.write_bytes(content)
        return paths
