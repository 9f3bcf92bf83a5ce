"""Logs of cumulative readings: each row is a unit's age or running hours at a failure."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.account import counted
from regenpoint.fitting.columns import ColumnReader
from regenpoint.fitting.episodes import repeated
from regenpoint.fitting.fleet import Fleet, find_fleet
from regenpoint.fitting.rates import Running
from regenpoint.numerics.arrays import Bools, Floats, Ints


def read_meters(reader: ColumnReader) -> tuple[Fleet, Running, Ints, str | None]:
    """The units, their running time, the row of each failure, and the unit of the readings."""
    request, account = reader.request, reader.account
    unit = reader.stated_unit(request.meter)
    reader.filter(request.filters)
    readings, unit = reader.durations(request.meter, unit)
    entries = np.nan_to_num(reader.ages(request.entry, unit)) if request.entry else 0 * readings
    account.settle(readings < entries, "dropped", "ends before it was first watched")
    no_failure = reader.censored()
    counts = reader.counts(kept_at_zero=account.open)
    fleet = find_fleet(reader.table, request, account.open.copy(), account)
    rows, count = account.open.copy(), len(fleet.names)
    if not rows.any():
        raise account.nothing_left()
    no_failure = rows & (no_failure if counts is None else no_failure | (counts == 0))
    planned = rows & ~no_failure & reader.matching(request.stops)
    failed = rows & ~no_failure & ~planned
    if not request.unit and np.count_nonzero(no_failure) > count:
        message = "several rows end an observation, so there are several units. Name their column"
        raise InputError(f"{message} with --unit", Place(account.name))
    reader.warn_of_repeats(failed)
    account.settle(failed, "used", "a failure")
    account.settle(planned, "used", "planned stop: no failure")
    account.settle(no_failure, "used", "ends the observation of its unit")

    def greatest(values: Floats, among: Bools) -> Floats:
        found = np.full(count, -np.inf)
        np.maximum.at(found, fleet.unit_of[among], values[among])
        return found

    begins, ends = -greatest(-entries, rows), greatest(readings, rows)
    _doubt_ends(reader, greatest(readings, no_failure), ends)
    failures = np.flatnonzero(failed)
    failures = failures[np.lexsort((readings[failures], fleet.unit_of[failures]))]
    each = np.arange(count)
    if counts is not None:
        # A last row that stands for several units adds the others, with no failure of their own.
        failures = failures[repeated(counts[failures])]
        each = np.append(each, repeated(np.maximum(greatest(counts, no_failure) - 1, 0)))
        names = fleet.names + [""] * (len(each) - count)
        fleet = replace(fleet, names=names, kind_of=fleet.kind_of[each])
    units = fleet.unit_of[failures]
    cut_short = greatest(readings, rows & ~failed) < ends
    ages = readings[failures] - begins[units]
    steps = np.diff(np.unique(np.append(0, readings[rows])))
    step = float(steps.min()) if len(steps) else None
    running = Running((ends - begins)[each], units, ages, begins[each], cut_short[each], step)
    return fleet, running, failures, unit


def _doubt_ends(reader: ColumnReader, stated: Floats, ends: Floats) -> None:
    if lacking := np.count_nonzero(np.isinf(stated)):
        reader.warnings.append(
            f"no row ends the observation of {counted(lacking, 'unit')}, so it ends at the last "
            "failure, and the rate is too high if they ran on. Add a row with each last reading, "
            "and name the failures with --observed"
        )
    if late := np.count_nonzero(np.isfinite(stated) & (stated < ends)):
        reader.warnings.append(
            f"{counted(late, 'unit')} failed after the row that ends the observation, and counted "
            "as watched until then. If a meter was replaced, add its old reading to the new ones"
        )
