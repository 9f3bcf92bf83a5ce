"""``report`` and ``diagram``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Solving, with_options
from regenpoint.errors import InputError, Place
from regenpoint.model.reader import Reader
from regenpoint.model.source import to_source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regenpoint.api.model import Model


class ReportCommands(ModelBase):
    @with_options
    def report(
        self,
        output: File | None = None,
        *,
        studies: Iterable[Mapping[str, Any]] = (),
        **options: Unpack[Solving],
    ) -> str:
        """One self-contained HTML page, also written to ``output`` if that is given.

        ``studies`` are added to those that the model lists, and have the same keys.
        """
        from regenpoint.api.report_builder import build_report
        from regenpoint.formats.output import replacing
        from regenpoint.model.studies import read_studies

        reader = Reader()
        extra = read_studies(reader, to_source(studies))
        reader.problems.raise_any()
        model = cast("Model", self)
        if output is None:
            return build_report(model, extra, options)
        if Path(output).suffix.lower() not in (".html", ".htm"):
            raise InputError("a report's name must end in .html", Place(str(output)))
        with replacing(output) as temporary:
            page = build_report(model, extra, options)
            temporary.write_text(page, encoding="utf-8")
        return page

    def diagram(self, output: File | None = None, *, general: bool = False) -> Figure:
        """The state diagram, also saved to ``output`` (SVG, PNG or PDF) if that is given.

        A large model gets a summary. With ``general``, the states marked as regenerating are those
        that do so whatever the laws are, as papers mark them.
        """
        from regenpoint.present.drawing.graph import drawn_graph
        from regenpoint.present.drawing.states import state_figure
        from regenpoint.present.figures import picture_format, save_figure

        if output is not None:
            picture_format(output)
        figure = state_figure(drawn_graph(self._description, general=general))
        if output is not None:
            save_figure(figure, output)
        return figure
