"""Solves the model that ``fit`` wrote, and sets its figures beside those of the log."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable

from regenpoint.api.model import Model
from regenpoint.api.options import Solving
from regenpoint.errors import RegenpointError, RegenpointWarning, shorten
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.matching import PlantInLog
from regenpoint.fitting.observed import ModelCheck, availability_check, count_check
from regenpoint.model.description import Description
from regenpoint.model.plant.plant import Plant
from regenpoint.model.source import to_plain

MOST_SECONDS = 40  # of processor time, which a first compilation of the simulator counts towards
_EVENTS = 5_000_000
_PRECISION = 0.02


def checks_of(
    description: Description,
    analysis: FitAnalysis,
    cancel: Callable[[], bool] | None,
    notes: list[str],
) -> tuple[ModelCheck, ...]:
    timeline = analysis._timeline
    if timeline is None or not analysis._request.has_durations:
        return ()
    plant, uptime, counted = description.system, None, {}
    if isinstance(plant, Plant):
        match = PlantInLog(plant, timeline)
        uptime = match.uptime()
        whole = [n for n, k in match.kinds.items() if not match.sizes[k] % plant.groups[n].units]
        counted = {plant.groups[number].name: match.failures(number) for number in whole}
    elif len(timeline.fleet.names) == 1:
        widths, (working,) = timeline.working([0], less_planned=False)
        uptime = widths, working > 0
    wears = isinstance(plant, Plant) and any(
        mode.life and not mode.renews_by_default for mode in plant.modes
    )
    if (uptime is None and not counted) or (wears and timeline.service.ages.any()):
        notes.append("The model is not checked against the log, whose units are not just its own.")
        return ()
    span = (timeline.service.window[1] - timeline.service.window[0]) / timeline.scale
    terms = {f"logged_{number}": f"count('{name}')" for number, name in enumerate(counted)}
    try:
        means = _means(description, terms, span if wears else None, cancel)
    except RegenpointError as error:
        if cancel and cancel():
            raise
        notes.append(f"The model is not checked against the log: {shorten(error, 200)}.")
        return ()
    checks = [
        count_check(f"failures of {name}", means[term] * watched, seen)
        for term, (name, (seen, watched)) in zip(terms, counted.items(), strict=True)
    ]
    if uptime is not None:
        stops = means["stoppage_frequency"] * span
        checks.insert(0, availability_check(*uptime, 1 - means["unavailability"], stops))
    return tuple(checks)


def _means(
    description: Description,
    terms: dict[str, str],
    span: float | None,
    cancel: Callable[[], bool] | None,
) -> dict[str, float]:
    """In the long run, or from new over ``span`` for a plant that never settles."""
    data = to_plain(description.source)
    data = {**data, "measures": terms, "studies": None}
    names, deadline = (
        ["unavailability", "stoppage_frequency", *terms],
        time.process_time() + MOST_SECONDS,
    )
    model = Model(data)
    options: Solving = {
        "precision": _PRECISION,
        "budget": _EVENTS,
        "jobs": 1,
        "cancel": lambda: time.process_time() > deadline or bool(cancel and cancel()),
    }
    with warnings.catch_warnings(action="ignore", category=RegenpointWarning):
        if span is None:
            return dict(model.solve(measure=names, **options).measures)
        totals = model.transient(span, measure=names, **options).total
    return {name: float(totals[name][0]) / span for name in names}


def disagreement(checks: tuple[ModelCheck, ...], analysis: FitAnalysis) -> list[str]:
    gaps = [
        f"{c.figure} {c.model:.4g} where the log has {c.log:.4g}" for c in checks if not c.agrees
    ]
    if not gaps or analysis.observed is None:
        return []
    return [
        f"the model disagrees with the log beyond chance: {shorten('; '.join(gaps), 300)}. Check "
        "its 'need', its 'fail_while_stopped' and its crews: the log has up to "
        f"{analysis.observed.most_repairs_at_once} in repair at once. Failures may also come in "
        "bursts, or together"
    ]
