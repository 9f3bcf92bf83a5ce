"""``report`` and ``diagram``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Simulating, Solving, read_options, with_options
from regenpoint.api.result import warn
from regenpoint.errors import InputError, LimitError, Place, SolverError
from regenpoint.methods.options import Options
from regenpoint.model.plant.plant import Plant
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

    @with_options
    def diagram(
        self,
        output: File | None = None,
        *,
        states: bool = False,
        general: bool = False,
        style: str | None = None,
        **options: Unpack[Simulating],
    ) -> Figure:
        """A picture of the model, also saved to any ``output``: SVG, PNG, PDF, or TikZ in .tex.

        A plant gets its reliability block diagram, shaded by criticality, unless ``states``,
        ``general``, ``style`` or TikZ asks for its state diagram. A large model gets a summary.

        With ``general``, the states marked as regenerating are those that do so whatever the laws
        are, as papers mark them. The ``style`` journal writes activities as densities, and bw is
        that in black and white, the default for TikZ.
        """
        from regenpoint.api.plotting import saved
        from regenpoint.formats.output import write_text
        from regenpoint.present.drawing.graph import drawn_graph
        from regenpoint.present.drawing.states import StatePicture
        from regenpoint.present.figures import picture_format
        from regenpoint.present.typeset import require_style

        read, plant = read_options(options, Simulating), self._description.system
        is_tikz = output is not None and Path(output).suffix.lower() in (".tex", ".tikz")
        if output is not None and not is_tikz:
            picture_format(output)
        if isinstance(plant, Plant) and not (states or general or style or is_tikz):
            return saved(self._block_diagram(plant, read), output)
        style = require_style(style or ("bw" if is_tikz else None))
        graph = drawn_graph(self._description, general=general, for_print=style != "screen")
        picture = StatePicture(graph, style=style)
        if output is not None and is_tikz:
            write_text(output, picture.tikz())
        return saved(picture.figure(), None if is_tikz else output)

    def _block_diagram(self, plant: Plant, options: Options) -> Figure:
        from regenpoint.present.drawing.equipment import equipment_figure
        from regenpoint.studies.importance import brief_truths, importance

        description, ranked = self._description, None
        try:
            ranked = importance(description, brief_truths(description, options))
        except (LimitError, SolverError) as error:
            warn([f"the blocks are not shaded, since their criticality was not found: {error}"])
        return equipment_figure(plant, description.values, ranked)
