"""The ``Crew`` column of an equipment list, which says what each crew serves."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from regenpoint.errors import InputError, Place, Problems
from regenpoint.formats.equipment_list.cells import plain_name
from regenpoint.formats.equipment_list.source_maps import as_spelled, inner_map, put
from regenpoint.model.source import Items, Map, Text


@dataclass(frozen=True)
class _ListedJob:
    """A row. ``prefix`` leads from the crew's system to the row's."""

    mode: str | None
    keys: Map
    crew: Map | None
    prefix: str
    place: Place


class CrewColumn:
    def __init__(self, top: Map, problems: Problems, warnings: list[str]) -> None:
        self.top, self.problems, self.warnings = top, problems, warnings
        self.jobs: dict[tuple[str, str], list[_ListedJob]] = defaultdict(list)
        self.sections: dict[int, Map] = {}

    def note(
        self,
        around: list[Map],
        part_of: str,
        group: str,
        mode: str | None,
        cells: dict[tuple[str, ...], Any],
        place: Place,
    ) -> None:
        """``cells`` has the crew's name under (), and its keys, as from ``Crew size``."""
        self.sections |= {id(section): section for section in around}
        keys = around[-1]["equipment"][group]
        crew, prefix = None, ""
        if cells and () not in cells:
            raise InputError(
                "the row describes a crew, but names none. Name it under 'Crew'", place
            )
        if cells:
            name = cells.pop(())
            if sized := re.fullmatch(
                r"(.+?) ?(?:\((\d+)(?: people| persons?)?\)| [x×] ?(\d+))", name
            ):
                name = sized[1]
                cells.setdefault(("size",), Text.at(sized[2] or sized[3], place))
            known = [crew for section in around for crew in section.get("crews", ())]
            name = as_spelled(Text.at(plain_name(name), place), known)
            depth = max((d for d, s in enumerate(around) if name in s.get("crews", ())), default=0)
            crews = inner_map(around[depth], "crews", place)
            if name.isdecimal() and name not in crews:
                self.warnings.append(
                    f"{place}: '{name}' was read as the name of a crew. The number of its people "
                    "goes under 'Crew size'"
                )
            crew = inner_map(crews, name, place)
            prefix = "".join(f"{part}." for part in part_of.split(".")[depth:] if part)
            for path, value in cells.items():
                put(crew, path, value)
        job = _ListedJob(mode, keys["modes"][mode] if mode else keys, crew, prefix, place)
        self.jobs[part_of, group].append(job)

    def assign(self) -> None:
        """A group that names one crew, in any of its rows, is wholly served by it."""
        crews = [crew for s in self.sections.values() for crew in s.get("crews", {}).values()]
        named = {id(job.crew) for jobs in self.jobs.values() for job in jobs}
        column_says_all = crews and all(id(c) in named and "serves" not in c for c in crews)
        for (_, group), jobs in self.jobs.items():
            own = {id(job.crew): job for job in jobs if job.crew is not None}
            if len(own) == 1:
                _serve(own.popitem()[1], group)
                continue
            usual = next((job for job in own.values() if job.mode is None), None)
            for job in jobs:
                served_by = usual if job.crew is None else job
                if served_by and job.mode:
                    _serve(served_by, f"{group}.{job.mode}")
                elif column_says_all and job.keys.get("repair", "0") not in ("0", "never"):
                    message = f"'{group}' has no crew, though other rows have one. Name its crew"
                    self.problems.add(message, job.place)


def _serve(job: _ListedJob, name: str) -> None:
    assert job.crew is not None
    served = job.crew.setdefault("serves", Items())
    served.place = served.place or job.place
    served.append(Text.at(job.prefix + name, job.place))
