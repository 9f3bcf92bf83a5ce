"""The jumps of the outputs, found exactly so that only a continuous rest has to be inverted.

An output jumps where a period ends at a fixed time with positive probability. That takes an
unbroken run of atoms from time 0: periods whose own duration is an atom, and whose suspensions,
whenever they began, all lasted for atoms too.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from regenpoint.methods.regenerative.over_time.network import Network, StackFlows
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.delays import MOST_CELLS, SAME_INSTANT, Delayed, TooManyDelays
from regenpoint.numerics.laplace.filon import Complexes

MOST_ANCHORED = 250  # entries whose jumps are followed
_MOST_RAMPS = 10_000
_FLEETING = 1e6  # a rate times the horizon
_CELLS_AT_A_TIME = 1_000_000


class Jumps:
    """A sum of steps, and of ramps for the totals, both in time and as a transform."""

    def __init__(self, network: Network, nodes: Ints, first: float, last: float) -> None:
        """From the first of these entries, for times from ``first`` to ``last``.

        Raises ``TooManyDelays``.
        """
        # Later jumps are left in the rest only where they are too far off to disturb it.
        kernel, changes = atomic_steps(network, nodes, 8 * last)
        self.kernel, width = kernel, len(network.outputs.totalled)
        begun = Delayed.at_once(np.eye(1, len(nodes)), last * (1 + 2 * SAME_INSTANT))
        self.epochs = begun.repeated(replace(kernel, limit=begun.limit))
        latest = self.epochs.delays[-1] + changes.delays.max(initial=0)
        if len(self.epochs) > _MOST_RAMPS or latest < first / 4 or ends_fleetingly(network, last):
            # Ramps that have grown for long would cost more digits than their corners do.
            changes = changes.times(right=np.diag(np.repeat([1.0, 0.0], width)))
        self.changes = changes

    @property
    def microseconds(self) -> float:
        size: int = self.kernel.matrices.shape[1]
        return 1 + 0.05 * (len(self.kernel) + len(self.changes)) + 0.05 * size**2

    def transform(self, s: Complexes) -> Complexes:
        size = self.kernel.matrices.shape[1]
        step = max(
            1, _CELLS_AT_A_TIME // (len(self.changes) + self.changes.matrices[:1].size + size**2)
        )
        parts = []
        for at in range(0, len(s), step):
            some = s[at : at + step]
            system = np.eye(size) - self.kernel.transform(some).swapaxes(1, 2)
            visits = np.linalg.solve(system, np.eye(size, 1)[None])
            parts.append((visits * self.changes.transform(some)).sum(axis=1))
        steps, ramps = np.hsplit(np.concatenate(parts), 2)
        values: Complexes = (steps + ramps / s[:, None]) / s[:, None]
        return values

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """``[time, output]`` just after each time, and a bound on its rounding error."""
        epochs, masses = self.epochs.delays, self.epochs.matrices[:, 0]
        zero = np.zeros((1, masses.shape[1]))
        mass, moment = (
            np.vstack([zero, np.cumsum(part, axis=0, dtype=np.longdouble).astype(float)])
            for part in (masses, masses * epochs[:, None])
        )
        values = np.zeros((len(times), self.changes.matrices.shape[2] // 2))
        rounding = np.zeros_like(values)
        for delay, matrix in zip(self.changes.delays, self.changes.matrices, strict=True):
            steps, ramps = np.hsplit(matrix, 2)
            passed = np.searchsorted(epochs, times * (1 + SAME_INSTANT) - delay, side="right")
            since = (times - delay)[:, None] * mass[passed] - moment[passed]
            values += mass[passed] @ steps + since @ ramps
            sizes = mass[passed] @ np.abs(steps) + times[:, None] * (mass[passed] @ np.abs(ramps))
            rounding += 2e-16 * (10 + mass[passed].sum(axis=1, keepdims=True)) * sizes
        return values, rounding


def anchored_entries(network: Network, starts: list[int]) -> Ints:
    """The outermost entries of laws with atoms that a run of such laws reaches from the starts.

    The nearest come first. The search stops soon after it has found ``MOST_ANCHORED``.
    """
    holders = {
        entry: (stack, row)
        for stack in network.root.children
        if len(stack.law.atoms)
        for row, entry in enumerate(stack.entries.tolist())
    }
    found = [node for node in starts if node in holders]
    for node in found:
        if len(found) > MOST_ANCHORED:
            break
        stack, row = holders[node]
        rows, columns = stack.cells
        own = np.sort(columns[rows == row])
        ends = stack.exits[own[own < len(stack.exits)]].tolist()
        found += [end for end in ends if end in holders and end not in found]
    return np.array(found, dtype=np.intp)


def ends_fleetingly(network: Network, last: float) -> bool:
    """Whether an atom leads to a stay too brief to resolve. The corners at its ends then cancel."""
    root = network.root
    fixed = (stack for stack in root.children if len(stack.law.atoms))
    return any(
        (root.rates_out[root.column[stack.exits]] * last > _FLEETING).any() for stack in fixed
    )


def atomic_steps(
    network: Network, nodes: Ints, limit: float, nested: bool = True
) -> tuple[Delayed, Delayed]:
    """From each of these entries, by a period that ends on an atom: the next one, and the changes.

    The changes are the step of each output, and then the change in the slope of each. Periods
    that were suspended on the way count only if ``nested``.
    """
    root, outputs, graph = network.root, network.outputs, network.unfolding
    number = np.full(graph.size, len(nodes))
    number[nodes] = range(len(nodes))
    size, width = len(nodes), len(outputs.totalled)
    kernel = Delayed.at_once(np.zeros((size, size)), limit)
    changes = Delayed.at_once(np.zeros((size, 2 * width)), limit)
    for stack in root.children:
        starts = np.flatnonzero(number[stack.entries] < size)
        if not len(starts):
            continue
        exits = len(stack.exits)
        if len(stack.law.atoms) * size * len(stack.running) > MOST_CELLS:
            raise TooManyDelays
        branches = stack.sparse_completions[:, :exits]
        counts = stack.sparse_completions[:, exits + 1 :].toarray()
        change = branches @ outputs.by_node[stack.exits] - outputs.by_node[stack.running]
        ends = (_atomic_ends if nested else _unbroken_ends)(stack, starts, limit).times(
            left=_selection(number[stack.entries[starts]], size).T
        )
        kernel += ends.times(right=branches @ _selection(number[stack.exits], size))
        steps, ramps = counts + change * ~outputs.totalled, change * outputs.totalled
        changes += ends.times(right=np.hstack([steps, ramps]))
    return kernel, changes


def _atomic_ends(stack: StackFlows, starts: Ints, limit: float) -> Delayed:
    """From some of a stack's entries to the running node in which the period ends on an atom."""
    if not any(len(child.law.atoms) for child in stack.children):
        return _unbroken_ends(stack, starts, limit)
    held, size = len(stack.waiting), len(stack.running)
    rates = stack.flows[held:, : held + size]
    generator = Delayed.at_once(rates[:, held:] - np.diag(stack.exit_rates), limit)
    passages = Delayed.at_once(np.zeros((held, held + size)), limit)
    for child in stack.children:
        if len(child.law.atoms):
            branches = child.completions[:, : len(child.exits)]
            passages += _atomic_ends(child, np.arange(len(child.entries)), limit).times(
                _selection(stack.column[child.entries], held).T,
                branches @ _selection(stack.column[child.exits], held + size),
            )
    onward, back = (passages.times(right=part) for part in np.hsplit(np.eye(held + size), [held]))
    generator += Delayed.at_once(rates[:, :held], limit).repeated(onward) @ back
    ends = Delayed.at_once(np.zeros((len(starts), size)), limit)
    for atom, mass in zip(stack.law.atoms, stack.law.masses, strict=True):
        if atom <= limit:
            ends += generator.exponential(atom).rows(stack.starts[starts]).later(atom, mass)
    return ends


def _unbroken_ends(stack: StackFlows, starts: Ints, limit: float) -> Delayed:
    """The same for periods that are never suspended."""
    held, size, law = len(stack.waiting), len(stack.running), stack.law
    if stack.series:
        ends = stack.series.after(stack.starts[starts], law.atoms)
    else:
        generator = stack.flows[held:, held : held + size] - np.diag(stack.exit_rates)
        ends = np.array([linalg.expm(generator * atom)[stack.starts[starts]] for atom in law.atoms])
    return Delayed.of(law.atoms, ends * law.masses[:, None, None], limit)


def _selection(places: Ints, size: int) -> Floats:
    """A row for each place, with a 1 in that column if there is one."""
    selection: Floats = (places[:, None] == np.arange(size)).astype(float)
    return selection
