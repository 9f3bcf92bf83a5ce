"""How fast an output may still oscillate late in the horizon.

An inversion that stops at some frequency cannot see an oscillation far above it, and would report
the mean in silence. Such an oscillation needs a cycle of nodes that is short beside t and that the
process repeats with little loss of phase. The gain of each step is bounded from above, and a cycle
whose gain is below 0.3 has died out, to 1e-8, within its 16 rounds or more.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from regenpoint.methods.regenerative.over_time.network import StackFlows
from regenpoint.methods.regenerative.over_time.transform import OutputTransform
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.laplace.corners import common_step
from regenpoint.numerics.laplace.law_rule import SplitLaw

_LEAST_GAIN = 0.3
_MOST_SEARCHED = 1_000  # nodes; among more, any may recur
_FINEST_LATTICE = 1e-3  # of a cycle's length


def oscillation_frequency(transform: OutputTransform, first: float) -> float:
    """A frequency above the fundamental of any oscillation left at time ``first`` or later."""
    network = transform.network
    graph, timed = network.unfolding, ~network.completes
    source, target, rates = graph.source[timed], graph.target[timed], network.weight[timed]
    exit_rates = np.bincount(source, rates, graph.size)
    # Among n states, a mode of frequency w decays at least as fast as exp(-w t tan(pi/n)).
    highest = 3 * min(float(exit_rates.max()), 6 * graph.size / first)

    speed = 16 / first
    stacks = network.stacks
    if all(_quick_share(stack.law, speed, narrow=True) < _LEAST_GAIN for stack in stacks):
        return highest
    searched = graph.size <= _MOST_SEARCHED
    kernels = [_kernel(transform, stack) for stack in stacks] if searched else []

    def recurring(speed: float) -> list[StackFlows]:
        edges = [(source, target, rates / np.hypot(exit_rates[source], speed))]
        for stack, kernel in zip(stacks, kernels, strict=True):
            early = stack.exit_rates.max() / math.hypot(stack.exit_rates.max(), speed)
            bound = min(1 - 1e-9, _quick_share(stack.law, speed) + early)
            rows, columns = np.nonzero(kernel)
            shrink = bound / np.maximum(kernel.sum(axis=1), bound)
            edges.append(
                (stack.entries[rows], stack.exits[columns], kernel[rows, columns] * shrink[rows])
            )
        starts, ends, gains = map(np.concatenate, zip(*edges, strict=True))
        recurs = _recurring(
            graph.size, starts, ends, gains, np.concatenate([f.entries for f in stacks])
        )
        return [stack for stack in stacks if recurs[stack.entries].any()]

    while laws := [
        stack.law
        for stack in (recurring(speed) if searched else stacks)
        if _quick_share(stack.law, speed, narrow=True) >= _LEAST_GAIN
    ]:
        highest = max(highest, 24 * speed, 16 / _lattice(laws))
        speed *= 2
    return highest


def _kernel(transform: OutputTransform, stack: StackFlows) -> Floats:
    """``[entry, exit]``, at frequency 0."""
    table = np.zeros((len(stack.entries), stack.sparse_completions.shape[1]))
    table[stack.cells] = np.abs(transform.rows[stack].at_zero)
    return table[:, : len(stack.exits)]


def _quick_share(law: SplitLaw, speed: float, narrow: bool = False) -> float:
    """A bound on E[exp(-speed T)]. ``narrow`` leaves out parts as broad as an exponential law."""
    soon = 1.5 / speed
    share = law.masses[law.atoms <= soon].sum() + sum(
        weight * part.cdf(soon)
        for weight, part in law.parts
        if not narrow or part.variance < (0.9 * part.mean) ** 2
    )
    return float(share + (1 - share) * math.exp(-1.5))


def _recurring(size: int, source: Ints, target: Ints, gains: Floats, nodes: Ints) -> Bools:
    """Which of these nodes are returned to with a gain that sustains an oscillation."""
    matrix = csc_array((gains * (1 - 1e-12), (source, target)), shape=(size, size))
    own = (nodes, np.arange(len(nodes)))
    units = np.zeros((size, len(nodes)))
    units[own] = 1
    recurs = np.zeros(size, dtype=bool)
    visits = splu(eye_array(size, format="csc") - matrix).solve(units)[own]
    recurs[nodes] = np.abs(visits) >= 1 / (1 - _LEAST_GAIN)
    return recurs


def _lattice(laws: list[SplitLaw]) -> float:
    """The common step of all sharp durations, which is the period of cycles of unequal length."""
    sharp = [float(atom) for law in laws for atom in law.atoms]
    sharp += [p.mean for law in laws for _, p in law.parts if p.variance < (0.05 * p.mean) ** 2]
    if not sharp:
        return math.inf
    finest = _FINEST_LATTICE * max(sharp)
    return max(common_step(sharp, 1e-6 * finest), finest)
