"""A plant file made from a log."""

from __future__ import annotations

import json
from itertools import groupby
from pathlib import Path

from regenpoint.errors import InputError
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.estimates import Estimates, Value, identifier, uncertainty_entries
from regenpoint.fitting.groups import RowGroup
from regenpoint.model.measures import BUILT_IN, STATUSES

_CREW = "crew"
_RESERVED = (_CREW, "and", "or", "not", "at_least", "all", *STATUSES)
_RESERVED_MODES = ("switchover", "common_cause", "maintenance", "test")
_PREAMBLE = """\
# Failure rates and repair times fitted by 'regenpoint fit' to {source},
# from {since} to {until}.
#
# A log does not show how a plant is arranged. Check these assumptions:
# - every unit is needed (lower 'need' where there are spares, and choose 'standby');
# - one crew does one job at a time, and a job takes the whole downtime that was logged;
# - nothing else fails while the plant is stopped, and there are no planned stops.
format: 1
name: {name}
time_unit: {unit}
"""


def plant_text(analysis: FitAnalysis, warnings: list[str]) -> str:
    if analysis.window is None:
        raise InputError(
            "a plant needs failure rates, so give a log's --start, --end, --since and --until. "
            "To put durations into a model that exists, use --into and --fill"
        )
    writer = _PlantWriter(analysis, warnings)
    source = "".join(filter(str.isprintable, Path(analysis.source).name))
    since, until = analysis.window
    name = json.dumps(f"Plant fitted to {source}", ensure_ascii=False)
    preamble = _PREAMBLE.format(
        source=source, since=since, until=until, name=name, unit=analysis.time_unit
    )
    sections = {
        "parameters": writer.parameters,
        "equipment": writer.equipment,
        "crews": [f"{_CREW}: {{size: 1}}"],
        "uncertainty": [f"{k}: {text}" for k, text in uncertainty_entries(writer.values).items()],
    }
    blocks = (
        "".join([f"{key}:\n", *(f"  {x}\n" for x in lines)]) for key, lines in sections.items()
    )
    return "\n".join([preamble, *blocks])


class _PlantWriter:
    def __init__(self, analysis: FitAnalysis, warnings: list[str]) -> None:
        self.request = request = analysis._request
        self.estimates = Estimates(analysis, f" {analysis.time_unit}", warnings)
        self.parameters: list[str] = []
        self.equipment: list[str] = []
        self.values: dict[str, Value] = {}
        groups = []
        for group in analysis.groups or [analysis.overall]:
            if group.durations.n > group.durations.censored:
                groups.append(group)
            elif group.name:
                warnings.append(
                    f"{group.name}: left out of the plant, as no repair of it is complete"
                )
        if not groups:
            raise InputError("no repair in the window is complete, so there is no plant to write")
        names = list(_RESERVED)
        default = request.unit or "unit"
        for label, members in groupby(
            groups, lambda g: g.labels.get(request.partition or "", default)
        ):
            names.append(identifier(label, names))
            self._add_equipment(names[-1], list(members))

    def _add_equipment(self, name: str, modes: list[RowGroup]) -> None:
        assert modes[0].failure_rate is not None
        count = modes[0].failure_rate.units
        prefix = f"{name}_" if self.request.partition else ""
        self.equipment.append(f"{name}:")
        if count > 1:
            units = self._parameter(f"{prefix}units", Value(str(count), None, ""))
            need = self._parameter(f"{prefix}need", Value(str(count), None, ""))
            self.equipment += [f"  units: {units}", f"  need: {need}", "  standby: hot"]
        if not self.request.mode:
            self._add_mode(prefix, modes[0], "  ")
            return
        self.equipment.append("  modes:")
        taken = list(_RESERVED_MODES)
        for group in modes:
            taken.append(identifier(group.labels[self.request.mode], taken))
            self.equipment.append(f"    {taken[-1]}:")
            self._add_mode(f"{prefix}{taken[-1]}_", group, "      ")

    def _add_mode(self, prefix: str, group: RowGroup, indent: str) -> None:
        rate = self._parameter(f"{prefix}failure_rate", self.estimates.failure_rate(group))
        law = self.estimates.law(group)
        names = {k: self._parameter(f"{prefix}repair_{k}", v) for k, v in law.arguments.items()}
        self.equipment += [f"{indent}failure_rate: {rate}", f"{indent}repair: {law.call(names)}"]

    def _parameter(self, wanted: str, value: Value) -> str:
        name = identifier(wanted, [*self.values, *BUILT_IN])
        self.values[name] = value
        self.parameters.append(f"{name}: {value.number}")
        return name
