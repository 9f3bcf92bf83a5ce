"""``export``."""

from __future__ import annotations

from numbers import Integral

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File
from regenpoint.api.result import warn
from regenpoint.errors import InputError, shorten, suggest
from regenpoint.model.source import to_plain

CHAIN_FORMATS = ("prism", "jani", "drn")
FORMATS = (*CHAIN_FORMATS, "dot", "diagram", "plant", "xlsx")
USUAL_PHASES, MOST_PHASES = 20, 10_000


class ExportCommand(ModelBase):
    def export(
        self,
        to: str,
        output: File | None = None,
        *,
        approximate: bool = False,
        phases: int | None = None,
    ) -> str:
        """The model as text in another format, also written to ``output`` if that is given.

        ``to`` is prism, jani, drn, dot, diagram, plant or xlsx. The first three hold Markov chains,
        and refuse a law that is not made of exponential phases. With ``approximate``, such a law is
        replaced by one that is, of Erlang order ``phases`` at most (20 by default). A workbook
        needs ``output``, and has no text.
        """
        from regenpoint.formats.output import write_text

        if to not in FORMATS:
            raise InputError(f"unknown format '{shorten(to)}'.{suggest(str(to), FORMATS)}")
        if phases is not None and not (isinstance(phases, Integral) and 1 <= phases <= MOST_PHASES):
            raise InputError(f"phases must be a whole number from 1 to {MOST_PHASES:,}")
        if phases is not None and not approximate:
            raise InputError("--phases sets the size of an approximation. Add --approximate")
        if approximate and to not in CHAIN_FORMATS:
            raise InputError(f"the format {to} keeps every law. Leave out --approximate")
        if to in ("plant", "xlsx") and self.form != "plant":
            raise InputError("this model is a diagram, and lists no equipment. Give --to diagram")
        if to == "xlsx":
            self._write_workbook(output)
            return ""
        if to == "plant":
            text = self._as_plant()
        elif to in CHAIN_FORMATS:
            text = self._as_chain(to, (phases or USUAL_PHASES) if approximate else None)
        else:
            text = self._as_diagram(to)
        if output is not None:
            write_text(output, text)
        return text

    def _write_workbook(self, output: File | None) -> None:
        from regenpoint.formats.equipment_list.writer import plant_sheets
        from regenpoint.formats.tables import write_workbook

        if output is None:
            raise InputError("a workbook cannot be printed. Name it with -o FILE")
        write_workbook(output, plant_sheets(self._description.source))

    def _as_plant(self) -> str:
        from regenpoint.formats.yaml_writer import plant_text

        if self._text is not None and not self._changes:
            return self._text
        return plant_text(to_plain(self._description.source))

    def _as_chain(self, to: str, most_phases: int | None) -> str:
        from regenpoint.formats.exchange.chain import chain_of
        from regenpoint.formats.exchange.drn_writer import drn_text
        from regenpoint.formats.exchange.jani import jani_text
        from regenpoint.formats.exchange.prism import prism_text

        chain = chain_of(self._description, most_phases)
        text = {"prism": prism_text, "jani": jani_text, "drn": drn_text}[to](chain)
        warn(chain.approximations)
        return text

    def _as_diagram(self, to: str) -> str:
        if to == "dot":
            from regenpoint.present.state_diagram import dot_source

            return dot_source(self._description)
        from regenpoint.formats.diagram_yaml import diagram_text

        return diagram_text(self._description)
