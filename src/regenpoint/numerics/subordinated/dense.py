"""What a Markov chain does during one general duration T, for small dense chains in a batch.

For a generator Q that loses mass at the rates ``exit``, this gives

    ends  = E[exp(QT)]                            where the chain is when T ends
    times = E[integral of exp(Qt) over (0, T)]    how long it spends in each state until then

by uniformization: with q the fastest rate and P = I + Q/q, exp(Qt) is the sum of P^k weighted by
Poisson(qt) probabilities. Each quadrature time is split as qt = r + 16 n. The series gives the part
r, and repeated squaring the binary digits of n, so the cost grows with log(qt) only. Every number
is a sum of products of positive numbers, so each entry keeps its relative accuracy, however small.
Rows are rescaled after each squaring to conserve mass; otherwise rounding would grow like qt.

The cost is O((m + d) m^3) for m states and d set digits among the quadrature times.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.graph import strong_components
from regenpoint.numerics.poisson import poisson_table, sums_after
from regenpoint.numerics.quadrature import Integrand, rule
from regenpoint.numerics.squaring import doubled_and_rescaled

_STEP = 16.0
_LONGEST_SERIES = 64.0
_SHORT_SERIES = 6
_LEAST_REMAINDER = 1e-4
_ROUNDING = float(np.finfo(float).eps)
_MOST_NUMBERS = 1_200_000  # in one working array: more would not stay in the cache


def expected_transition(
    rates: Floats, exit: Floats, starts: Ints, law: Distribution, cycles: list[Ints]
) -> tuple[Floats, Floats, Floats]:
    """The rows ``starts`` of ``ends`` and ``times``, and by point an estimate of relative error.

    ``rates[point, i, j]`` has zeros on its diagonal. ``cycles`` comes from ``long_cycles``.
    """
    points, size = exit.shape
    outflow = rates.sum(axis=2) + exit
    fastest = outflow.max(axis=1)
    mean = law.mean + np.zeros(points)
    if not fastest.any():
        stay = np.broadcast_to(np.eye(size)[starts], (points, len(starts), size))
        return stay, stay * mean[:, None, None], np.zeros(points)
    fastest = np.where(fastest > 0, fastest, 1 / law.typical)
    slack = 1 - outflow / fastest[:, None]
    jumps = rates / fastest[:, None, None]
    # Rates that are equal but for the order of their sums must stay equal: the series then ends.
    jumps[:, np.arange(size), np.arange(size)] = np.where(slack < 4 * _ROUNDING, 0, slack)
    durations, weights = rule(law, Integrand(fastest, size + 1, _oscillation_bound(jumps, cycles)))
    with np.errstate(over="ignore"):
        events = np.minimum(durations * fastest, 1e300)
    leaks = exit / fastest[:, None]
    chunk = max(1, _MOST_NUMBERS // ((size + 80) * max(size * size, len(events))))
    parts = _short_series(jumps, starts, events, weights) or [
        _mixed_exponential(jumps[part], leaks[part], starts, events[:, part], weights[:, part])
        for part in (slice(first, first + chunk) for first in range(0, points, chunk))
    ]
    ends, steps = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
    lost_mass = np.abs(ends.sum(axis=2) + (steps @ leaks[:, :, None])[:, :, 0] - 1).max(axis=1)
    missed_mean = np.abs((durations * weights).sum(axis=0) / mean - 1)
    missed_mean[np.isinf(mean)] = 0  # other events end such a period, so only its body matters
    return ends, steps / fastest[:, None, None], lost_mass + missed_mean


def long_cycles(size: int, source: Ints, target: Ints) -> list[Ints]:
    """The sets of three or more states that reach one another, in which exp(Qt) may oscillate."""
    if size < 3:
        return []
    labels = strong_components(size, source, target)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 2)]


def _oscillation_bound(jumps: Floats, cycles: list[Ints]) -> float:
    """The largest |Im s| / Re s among the eigenvalues -s of Q."""
    largest = 0.0
    for states in cycles:
        bound = 1 / np.tan(np.pi / len(states))  # Dmitriev and Dynkin, 1945
        if len(states) > 8:
            roots = 1 - np.linalg.eigvals(jumps[:, states[:, None], states])
            bound = min(bound, np.max(np.abs(roots.imag) / np.maximum(roots.real, 1e-300)))
        largest = max(largest, float(bound))
    return largest


def _short_series(
    jumps: Floats, starts: Ints, events: Floats, weights: Floats
) -> list[tuple[Floats, Floats]]:
    """As ``_mixed_exponential``, if the powers of P soon stop changing, and else nothing.

    They do when each state is left at one rate or never, as in a cold standby. The last power then
    gets all the remaining mass, by a subtraction that is refused if it would lose digits.
    """
    powers = [np.broadcast_to(np.eye(jumps.shape[1])[starts], jumps[:, starts].shape)]
    while not np.array_equal(following := powers[-1] @ jumps, powers[-1]):
        if len(powers) == _SHORT_SERIES:
            return []
        powers.append(following)
    chances = poisson_table(len(powers), events, weights).sum(axis=1)
    beyond = 1 - chances.cumsum(axis=0)  # the chance of more than k events
    mean = (events * weights).sum(axis=0)
    chances[-1] += beyond[-1]
    beyond[-1] = mean - beyond[:-1].sum(axis=0)
    if not np.minimum(chances[-1], beyond[-1] / np.maximum(mean, 1)).min() > _LEAST_REMAINDER:
        return []
    return [(np.einsum("kp,kpij->pij", chances, powers), np.einsum("kp,kpij->pij", beyond, powers))]


def _mixed_exponential(
    jumps: Floats, leaks: Floats, starts: Ints, events: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Weighted sums of exp((P - I) x), and of its integral, over x in ``events[node, point]``."""
    points, size = leaks.shape
    most = float(events.max())
    reach = most if most <= _LONGEST_SERIES else _STEP
    count = size + int(reach + 9 * reach**0.5 + 13)
    powers = _powers(jumps, count)
    finite = powers.shape[1] < count
    rows = powers[:, :, starts].reshape(points, powers.shape[1], -1)
    shape = (points, len(starts), size)

    squares: list[tuple[Floats, Floats]] = []
    digits, remainder, settled = np.zeros_like(events), events, np.zeros(points)
    if most > _LONGEST_SERIES and not finite:
        squares = _squares(powers, leaks, int(np.log2(most / _STEP)) + 1)
        # Past the last square nothing changes any more, and time just accumulates.
        capped = np.minimum(events, _STEP * 2.0 ** len(squares))
        digits = np.floor(capped / _STEP)
        remainder = capped - _STEP * digits
        settled = (weights * (events - capped)).sum(axis=0)
        squares.append(doubled_and_rescaled(*squares[-1], leaks))

    firsts = _run_starts(digits)
    chances = _poisson_mixtures(remainder, weights, powers.shape[1], firsts)
    beyond = sums_after(chances.sum(axis=1))
    if finite:
        beyond += (weights * special.gammainc(powers.shape[1], remainder)).sum(axis=0)[:, None]
    steps = (beyond[:, None] @ rows).reshape(shape)
    ends = (chances @ rows).reshape(points, len(firsts), *shape[1:])
    digits = digits[firsts]
    for square, integral in squares:
        odd = np.fmod(digits, 2) == 1
        groups = np.flatnonzero(odd.any(axis=1))
        if len(groups):
            taken = odd[groups].T[:, :, None, None]
            moving = ends[:, groups] * taken
            steps += moving.sum(axis=1) @ integral
            moved = (moving.reshape(points, -1, size) @ square).reshape(moving.shape)
            ends[:, groups] = np.where(taken, moved, ends[:, groups])
        digits = np.floor(digits / 2)
        firsts = _run_starts(digits)
        if len(firsts) < len(digits):
            ends, digits = _summed_runs(ends, firsts), digits[firsts]
    if squares:
        steps += settled[:, None, None] * squares[-1][0][:, starts]
    return ends.sum(axis=1), steps


def _powers(jumps: Floats, count: int) -> Floats:
    """P^0 to P^(count - 1) as ``[point, k]``, or fewer if the others are 0."""
    size = jumps.shape[1]
    powers = np.empty((len(jumps), count * size, size))  # stacked, so that a leap is one product
    powers[:, :size] = np.eye(size)
    known, leap = size, jumps
    while known < count * size and leap.any():
        more = min(known, count * size - known)
        np.matmul(powers[:, :more], leap, out=powers[:, known : known + more])
        known, leap = known + more, leap @ leap
    return powers.reshape(len(jumps), count, size, size)[:, : known // size]


def _poisson_mixtures(means: Floats, weights: Floats, count: int, firsts: Ints) -> Floats:
    """``[point, group, k]``: the weighted Poisson probabilities of k, summed over each group."""
    table = poisson_table(count, means, weights)
    return np.ascontiguousarray(_summed_runs(table, firsts).transpose(2, 1, 0))


def _run_starts(digits: Floats) -> Ints:
    """Where each run of nodes with the same digits at every point begins."""
    return np.flatnonzero(np.append(True, (digits[1:] != digits[:-1]).any(axis=1)))


def _summed_runs(array: Floats, firsts: Ints) -> Floats:
    """Sums along axis 1 over runs. Most runs have one member, where ``reduceat`` is slow."""
    sums = array[:, firsts]
    stops = np.append(firsts[1:], array.shape[1])
    for run in np.flatnonzero(stops - firsts > 1).tolist():
        sums[:, run] = array[:, firsts[run] : stops[run]].sum(axis=1)
    return sums


def _squares(powers: Floats, leaks: Floats, levels: int) -> list[tuple[Floats, Floats]]:
    """exp((P - I) x) and its integral at x = 16, 32, 64..., until they no longer change."""
    points, count, size, _ = powers.shape
    chances = poisson_table(count, np.array([_STEP])).T
    both = np.concatenate([chances, sums_after(chances)]) @ powers.reshape(points, count, -1)
    first = both.reshape(points, 2, size, size)
    squares = [(first[:, 0], first[:, 1])]
    while len(squares) < levels and squares[-1][0].any():
        squares.append(doubled_and_rescaled(*squares[-1], leaks))
    if len(squares) == levels:
        limit = doubled_and_rescaled(*squares[-1], leaks)[0]
        # Compared with the very last, since a slow change is invisible from one square to the next.
        while len(squares) > 1 and (np.abs(squares[-1][0] - limit) <= 1e-14 * limit).all():
            squares.pop()
    return squares
