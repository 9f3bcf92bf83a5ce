"""A plant file made from a log."""

from __future__ import annotations

import json
from itertools import groupby
from pathlib import Path

from regenpoint.errors import InputError
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.estimates import (
    WEAR_WRITTEN,
    Estimates,
    LawValues,
    Value,
    identifier,
    uncertainty_entries,
)
from regenpoint.fitting.groups import RowGroup
from regenpoint.model.measures import BUILT_IN, STATUSES

_CREW = "crew"
_RESERVED = (_CREW, "and", "or", "not", "at_least", "all", *STATUSES)
_RESERVED_MODES = ("switchover", "common_cause", "maintenance", "test")
_PREAMBLE = """\
# Failure rates and repair times fitted by 'regenpoint fit' to {source},
# {period}.
#
# A log does not show how a plant is arranged. Check these assumptions:
# - every unit is needed (lower 'need' where there are spares, and choose 'standby');
# - {repairs};
# - {stops} while the plant is stopped, and there are no planned stops.
format: 1
name: {name}
"""


def plant_text(analysis: FitAnalysis, warnings: list[str]) -> str:
    if analysis.overall.failure_rate is None:
        raise InputError(
            "a plant needs failure rates, so give a log's --start, --end, --since and --until. "
            "To put durations into a model that exists, use --into"
        )
    writer = _PlantWriter(analysis, warnings)
    source = "".join(filter(str.isprintable, Path(analysis.source).name))
    name = json.dumps(f"Plant fitted to {source}", ensure_ascii=False)
    at_once = max(analysis.observed.most_repairs_at_once, 1) if analysis.observed else 0
    repairs = "the crew can do the log's most repairs at once, and a job takes all its downtime"
    if not at_once:
        repairs = "repairs take no time, since the log has none: give each a law"
        warnings.append("the log has no repair times, so 'repair: 0' is written. Give each a law")
    preamble = _PREAMBLE.format(
        source=source,
        period=f"from {' to '.join(analysis.window)}" if analysis.window else "by meter readings",
        repairs=repairs,
        stops="units fail" if at_once > 1 else "nothing else fails",
        name=name,
    )
    preamble += f"time_unit: {analysis.time_unit}\n" * bool(analysis.time_unit)
    preamble += "fail_while_stopped: true\n" * (at_once > 1)
    sections = {
        "parameters": writer.parameters,
        "equipment": writer.equipment,
        "crews": [f"{_CREW}: {{size: {at_once}}}"] * bool(at_once),
        "uncertainty": [f"{k}: {text}" for k, text in uncertainty_entries(writer.values).items()],
    }
    blocks = (
        "".join([f"{key}:\n", *(f"  {x}\n" for x in lines)])
        for key, lines in sections.items()
        if lines
    )
    return "\n".join([preamble, *blocks])


class _PlantWriter:
    def __init__(self, analysis: FitAnalysis, warnings: list[str]) -> None:
        self.request = request = analysis._request
        self.estimates = Estimates(analysis, f" {analysis.time_unit or ''}".rstrip(), warnings)
        self.warnings = warnings
        self.parameters: list[str] = []
        self.equipment: list[str] = []
        self.values: dict[str, Value] = {}
        groups = []
        for group in analysis.groups or [analysis.overall]:
            if group.durations.n > group.durations.censored or not request.has_durations:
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
        if any(group.wears for group in modes):
            self.equipment.append("  renews: nothing")
            self.warnings.append(f"{name}: {WEAR_WRITTEN}")
        if self.request.mode not in modes[0].labels:
            self._add_mode(prefix, modes[0], "  ")
            return
        self.equipment.append("  modes:")
        taken = list(_RESERVED_MODES)
        for group in modes:
            taken.append(identifier(group.labels[self.request.mode or ""], taken))
            self.equipment.append(f"    {taken[-1]}:")
            self._add_mode(f"{prefix}{taken[-1]}_", group, "      ")

    def _add_mode(self, prefix: str, group: RowGroup, indent: str) -> None:
        if group.wears:
            failure = f"life: {self._call(f'{prefix}life', self.estimates.power_law(group))}"
        else:
            rate = self._parameter(f"{prefix}failure_rate", self.estimates.failure_rate(group))
            failure = f"failure_rate: {rate}"
        repair = "0"
        if self.request.has_durations:
            repair = self._call(f"{prefix}repair", self.estimates.law(group))
        self.equipment += [f"{indent}{failure}", f"{indent}repair: {repair}"]

    def _call(self, stem: str, law: LawValues) -> str:
        return law.call({k: self._parameter(f"{stem}_{k}", v) for k, v in law.arguments.items()})

    def _parameter(self, wanted: str, value: Value) -> str:
        name = identifier(wanted, [*self.values, *BUILT_IN])
        self.values[name] = value
        self.parameters.append(f"{name}: {value.number}")
        return name
