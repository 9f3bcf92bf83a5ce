"""Where a function of one parameter is above zero, where below, and where it crosses.

Each change of sign in a scan is narrowed by Brent's method to the last digit. It is a crossing only
if the function's step over the final bracket is far smaller than over a wider one: at a jump the
step stays, and at a pole it grows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import Axis
from regenpoint.studies.scan import Curve, Resolution, Scan, scan

TOLERANCE = 1e-9
ABOVE, BELOW, EQUAL, UNDEFINED = "above", "below", "equal", "undefined"


@dataclass(frozen=True)
class Crossing:
    """For a whole-number parameter, ``value`` is the first that reaches the other side.

    ``error`` is absolute, and 0 when the value is right to 1e-9 of itself.
    """

    value: float
    direction: str  # "rising" or "falling"
    error: float = 0.0


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    side: str


@dataclass(eq=False)
class SignChart:
    """At ``touches`` zero is reached, and at ``jumps`` passed, with no crossing."""

    samples: Scan
    crossings: list[Crossing] = field(default_factory=list)
    touches: list[float] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)


@dataclass(frozen=True)
class _SignRun:
    """Samples in a row on one side."""

    side: str
    first: int
    last: int


def sign_chart(curve: Curve, axis: Axis, resolution: Resolution) -> SignChart:
    if axis.values is not None:
        return _chart_of_whole_numbers(Scan(axis.values, curve(axis.values)))
    samples = scan(curve, axis.low, axis.high, resolution)
    found, runs, x = SignChart(samples), _runs(samples), samples.x
    edges = [axis.low]
    sides: list[str] = []
    for index, run in enumerate(runs):
        before, after = _neighbours(runs, index)
        if run.side != EQUAL:
            sides.append(run.side)
            if after and after.side != run.side and run.side != UNDEFINED:
                edges.append(_narrow(curve, found, run, after, resolution.rough))
            elif index + 1 < len(runs) and runs[index + 1].side != EQUAL:
                pair = x[run.last : run.last + 2]
                edges.append(float(pair[int(run.side == UNDEFINED)]) if pair.all() else 0.0)
        elif _is_flat(samples, run) or not (before or after):
            edges += [float(x[run.first])] * (index > 0)
            edges += [float(x[run.last])] * (index + 1 < len(runs))
            sides.append(EQUAL)
            if before and after and before.side != after.side:
                found.crossings.append(Crossing(float(x[run.first]), _direction(before, after)))
        elif before and after and before.side != after.side:
            edges.append(_narrow(curve, found, before, after, resolution.rough))
        else:
            place = _meeting(found, run, before, after)
            edges += [place] * (0 < index < len(runs) - 1)
    for start, end, side in zip(edges, [*edges[1:], axis.high], sides, strict=True):
        if found.stretches and found.stretches[-1].side == side:
            start = found.stretches.pop().start
        found.stretches.append(Stretch(start, end, side))
    found.touches = sorted([*found.touches, *_grazes(samples)])
    return found


def _chart_of_whole_numbers(samples: Scan) -> SignChart:
    found, runs, x = SignChart(samples), _runs(samples), samples.x.tolist()
    for index, run in enumerate(runs):
        found.stretches.append(Stretch(x[run.first], x[run.last], run.side))
        before, after = _neighbours(runs, index)
        if run.side == EQUAL and (before or after):
            if before and after and before.side == after.side:
                found.touches.append(x[run.first])
            elif (before and after) or not samples.found.error[run.first]:
                error = (run.last - run.first + 1.0) * bool(samples.found.error[run.first])
                found.crossings.append(Crossing(x[run.first], _direction(before, after), error))
        elif after and run.side in (ABOVE, BELOW):
            found.crossings.append(Crossing(x[after.first], _direction(run, after)))
    return found


def _runs(samples: Scan) -> list[_SignRun]:
    names = {1.0: ABOVE, -1.0: BELOW, 0.0: EQUAL}
    runs, first = [], 0
    for side, group in groupby(names.get(sign, UNDEFINED) for sign in samples.signs.tolist()):
        count = len(list(group))
        runs.append(_SignRun(side, first, first + count - 1))
        first += count
    return runs


def _neighbours(runs: list[_SignRun], index: int) -> tuple[_SignRun | None, _SignRun | None]:
    """The runs on either side, if they are above or below."""
    before, after = (
        runs[i] if 0 <= i < len(runs) and runs[i].side in (ABOVE, BELOW) else None
        for i in (index - 1, index + 1)
    )
    return before, after


def _direction(before: _SignRun | None, after: _SignRun | None) -> str:
    rises = after.side == ABOVE if after else before is not None and before.side == BELOW
    return "rising" if rises else "falling"


def _is_flat(samples: Scan, run: _SignRun) -> bool:
    """Whether the function is zero over a stretch, and not merely passing through its noise."""
    x, inside = samples.x, slice(run.first, run.last + 1)
    if x[run.last] - x[run.first] <= 1e-3 * (x[-1] - x[0]):
        return False
    at_an_end = run.first == 0 or run.last == len(x) - 1
    return not samples.found.value[inside].any() or at_an_end


def _meeting(
    found: SignChart, run: _SignRun, before: _SignRun | None, after: _SignRun | None
) -> float:
    """Record a zero that has the same side on both hands, or a side on one hand only."""
    x, sizes = found.samples.x, np.abs(found.samples.found.value)
    if before and after:
        nearest = run.first + int(np.argmin(sizes[run.first : run.last + 1]))
        if sizes[nearest] < max(sizes[before.last], sizes[after.first]):  # else noise at a pole
            found.touches.append(float(x[nearest]))
        return float(x[nearest])
    end = run.first if after else run.last
    if found.samples.found.error[end]:
        found.touches.append(float(x[end]))
    else:
        # Unless it is exactly 0, rounding hides where in this run the function meets zero.
        clear = after.first if after else before.last if before else end
        error = found.samples.found.noise[end] * abs(x[clear] - x[end]) / sizes[clear]
        hidden = sizes[run.first : run.last + 1].any() and error > TOLERANCE * abs(x[end])
        direction = _direction(before, after)
        found.crossings.append(Crossing(float(x[end]), direction, float(error) if hidden else 0.0))
    return float(x[end])


def _grazes(samples: Scan) -> list[float]:
    """Tangents of a function with no noise, whose samples come close to zero but never hit it."""
    x, signs, sizes = samples.x, samples.signs, np.abs(samples.found.value)
    inner = sizes[1:-1]
    dips = (inner < sizes[:-2]) & (inner <= sizes[2:]) & (signs[1:-1] != 0)
    dips &= (signs[:-2] == signs[1:-1]) & (signs[1:-1] == signs[2:])
    return [
        float(x[i])
        for i in np.flatnonzero(dips) + 1
        if sizes[i] <= 1e-6 * np.interp(x[i] * np.array([0.999, 1.001]), x, sizes).min()
    ]


def _narrow(
    curve: Curve, found: SignChart, before: _SignRun, after: _SignRun, rough: bool
) -> float:
    """Locate and record the change of sign between two runs."""
    from scipy.optimize import brentq

    low, high = found.samples.x[[before.last, after.first]].tolist()
    seen = found.samples

    def value_at(x: float) -> float:
        nonlocal seen
        if x not in seen.x:
            seen = seen.with_more(np.array([x]), curve(np.array([x])))
        at = np.searchsorted(seen.x, x)
        value = float(seen.found.value[at])
        settled = math.isnan(value) or abs(value) < 0.1 * seen.found.error[at]
        return 0.0 if settled else max(-1e300, min(value, 1e300))

    precision = 1e-3 * (high - low) if rough else max(1e-30 * (high - low), 1e-300)
    root = float(brentq(value_at, low, high, xtol=precision, rtol=1e-15, maxiter=300, disp=False))
    value_at(root)
    at = int(np.searchsorted(seen.x, root))
    span = float(np.abs(found.samples.found.value[[before.last, after.first]]).sum())
    size, noise = abs(seen.found.value[at]), seen.found.noise[at]
    slack = 3 * noise + (0.01 * span if rough and span < math.inf else 0.0)
    within_error = (rough or seen.found.error[at]) and size <= min(slack, span)
    if not within_error and (rough or not _is_continuous(curve, seen, at)):
        found.jumps.append(root if abs(root) > 10 * precision or rough else 0.0)
        return root
    with np.errstate(invalid="ignore"):
        clear = np.abs(seen.found.value) > seen.found.noise
    left, right = np.flatnonzero(clear[:at]), at + 1 + np.flatnonzero(clear[at + 1 :])
    ends = [left[-1] if len(left) else at, right[0] if len(right) else at]
    slope = abs(float(np.diff(seen.found.value[ends])[0] / np.diff(seen.x[ends])[0]))
    # The noise is a cautious bound. A hundredth of it is what rounding does in practice.
    doubt = 0.99 * seen.found.error[at] + 0.01 * noise + (size if within_error else 0.0)
    error = float(doubt / slope) if slope else high - low
    small = error <= TOLERANCE * (abs(root) or high - low)
    found.crossings.append(Crossing(root, _direction(before, after), 0.0 if small else error))
    return root


def _is_continuous(curve: Curve, seen: Scan, at: int) -> bool:
    x, value = seen.x, seen.found.value
    size = abs(value[at])
    if not np.isfinite(size):
        return False
    if size == 0:
        return True
    other = at + 1 if at + 1 < len(x) and value[at + 1] * value[at] <= 0 else at - 1
    reach = max(1e-6 * abs(x[at]), 1e4 * abs(x[other] - x[at]))
    around: Floats = np.clip(x[at] + np.array([-reach, reach]), x[0], x[-1])
    wide, tight = np.abs(curve(around).value), size + abs(value[other])
    step = wide[np.isfinite(wide)].sum()
    # At a pole the noise is as large as the value, so it is no excuse there.
    rounding = seen.found.noise - seen.found.error
    noise = np.median(rounding) if tight > 10 * step else rounding[at]
    return bool(tight <= max(0.1 * step, 100 * noise))
