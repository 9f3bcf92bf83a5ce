"""``report`` and ``diagram``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Simulating, Solving, read_options, with_options
from regenpoint.errors import InputError, Place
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
        general: bool = False,
        blocks: bool = False,
        style: str | None = None,
        **options: Unpack[Simulating],
    ) -> Figure:
        """The state diagram, also saved to any ``output``: SVG, PNG, PDF, or TikZ in .tex.

        A large model gets a summary. With ``general``, the states marked as regenerating are those
        that do so whatever the laws are, as papers mark them. With ``blocks``, it is a plant's
        reliability block diagram instead, shaded by criticality. The ``style`` journal writes
        activities as densities, and bw is that in black and white, the default for TikZ.
        """
        from regenpoint.api.plotting import saved
        from regenpoint.formats.output import write_text
        from regenpoint.present.drawing.graph import drawn_graph
        from regenpoint.present.drawing.states import StatePicture
        from regenpoint.present.figures import picture_format
        from regenpoint.present.typeset import require_style

        read_options(options, Simulating)
        is_tikz = output is not None and Path(output).suffix.lower() in (".tex", ".tikz")
        style = require_style(style or ("bw" if is_tikz else None))
        if blocks and (is_tikz or style != "screen"):
            raise InputError("--style and TikZ are for the state diagram. Leave out --blocks")
        if output is not None and not is_tikz:
            picture_format(output)
        if blocks and general:
            raise InputError("--general marks states, and --blocks draws none. Choose one")
        if blocks:
            return saved(self._block_diagram(options), output)
        graph = drawn_graph(self._description, general=general, for_print=style != "screen")
        picture = StatePicture(graph, style=style)
        if output is not None and is_tikz:
            write_text(output, picture.tikz())
        return saved(picture.figure(), None if is_tikz else output)

    def _block_diagram(self, options: Simulating) -> Figure:
        from regenpoint.present.drawing.equipment import equipment_figure

        plant = self._description.system
        if not isinstance(plant, Plant) or any(
            g.links or g.formula for g in plant.works_when.gates
        ):
            message = "only a plant with no network and no 'delivers' is drawn as blocks"
            raise InputError(f"{message}. Leave out --blocks")
        groups = cast("Model", self).importance(**options).importance
        criticality = {name: measures["criticality"] for name, measures in groups.items()}
        return equipment_figure(plant, self._description.values, criticality)
