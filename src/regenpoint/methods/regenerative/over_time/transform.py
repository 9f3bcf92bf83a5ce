"""The Laplace transform of the outputs, on a Bromwich contour.

Counted in the time x for which a clock has run, the nodes of its clock stack form a Markov chain
(the subordinated chain), and each suspension is a jump that multiplies by the transform of its
length. With the generator Q(s) that is left when the waiting nodes are removed, a period that
starts in row v gives

    v E[exp(-sT) exp(Q(s) T)] completions  +  v int exp(-sx) S(x) exp(Q(s) x) dx outflows(s)

which is the row of its entry node in the parent stack. The empty stack then gives the Markov
renewal equations.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.regenerative.over_time.balance import Balance
from regenpoint.methods.regenerative.over_time.integrals import PeriodIntegrals
from regenpoint.methods.regenerative.over_time.network import TOO_MANY_STATES, Network, StackFlows
from regenpoint.methods.regenerative.over_time.series import SeriesPeriod
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.filon import POINTS, Complexes
from regenpoint.numerics.laplace.panels import Interpolated, Panels

_FORGOTTEN = 40  # what comes later than this over the damping has no weight
_MOST_MICROSECONDS = 1e5
_MOST_STORED = 1.5e8
_CELLS_AT_A_TIME = 600_000
_SERIES_CELLS_AT_A_TIME = 8_000_000


class OutputTransform:
    """Call it with panels of frequencies w for the outputs at s = damping + i w."""

    def __init__(self, network: Network, damping: float, origin: float) -> None:
        """Durations are followed until the damping has put them out of sight from ``origin``."""
        self.network, self.damping = network, damping
        root, limit = network.root, origin + _FORGOTTEN / damping
        self.periods = {
            stack: SeriesPeriod(stack.series, stack.law, damping, limit)
            if stack.series
            else PeriodIntegrals(stack, damping, limit)
            for stack in network.stacks
        }
        self._work = 0.0
        self.rows: dict[StackFlows, Interpolated] = {}  # each stack's cells
        stored = sum(period.stored for period in self.periods.values())
        microseconds = sum(period.microseconds for period in self.periods.values())
        if microseconds > _MOST_MICROSECONDS or stored > _MOST_STORED:
            raise SolverError(TOO_MANY_STATES)
        for stack in network.stacks:
            self.rows[stack] = Interpolated(partial(self._rows, stack))
        self.balance = None if root.is_reduced else self._new_balance()

    @property
    def doubt(self) -> Floats:
        """How far each output may be off at frequency 0, beyond rounding."""
        divisors = np.where(self.network.outputs.totalled, self.damping, 1.0)
        return (self.balance.doubt if self.balance else 0.0) / divisors

    @property
    def work(self) -> float:
        """In microseconds, by a model of the cost."""
        return self._work + (self.balance.work if self.balance else 0)

    def __call__(self, panels: Panels) -> Complexes:
        if self.balance:
            values = np.array(list(self._balanced(self.balance, panels)))
        else:
            root = self.network.root
            cells = max([root.reduction.cells, *(period.cells for period in self.periods.values())])
            step = max(1, _CELLS_AT_A_TIME // cells // POINTS)
            parts = [panels[at : at + step] for at in range(0, len(panels), step)]
            values = np.concatenate([self._reduced(root, part)[:, 0, 1:] for part in parts])
            self._work += len(values) * (1 + root.reduction.microseconds)
        values[:, self.network.outputs.totalled] /= self._s(panels)[:, None]
        return values.reshape(len(panels), POINTS, -1)

    def _s(self, panels: Panels) -> Complexes:
        return self.damping + 1j * panels.frequencies.ravel()

    def _rows(self, stack: StackFlows, panels: Panels) -> Complexes:
        period, s = self.periods[stack], self._s(panels)
        if isinstance(period, SeriesPeriod):
            self._work += len(s) * period.microseconds
            return period.rows(s).reshape(len(panels), POINTS, -1)
        flows = self._reduced(stack, panels) if len(stack.waiting) else None
        rows = np.empty((len(s), len(stack.cells[0])), dtype=complex)
        fast = s.imag >= period.fast_from
        for some, way in ((fast, period.by_resolvent), (~fast, period.by_quadrature)):
            if some.any():
                rows[some] = way(s[some], None if flows is None else flows[some])
        self._work += (~fast).sum() * period.microseconds + fast.sum() * period.fast_microseconds
        return rows.reshape(len(panels), POINTS, -1)

    def _reduced(self, stack: StackFlows, panels: Panels) -> Complexes:
        reduction, s = stack.reduction, self._s(panels)
        table = np.zeros((reduction.size, len(s)), dtype=complex)
        table[1:] = stack.constants[:, None]
        for child, slots in zip(stack.children, stack.child_slots, strict=True):
            table[slots] = self.rows[child](panels).reshape(len(s), -1).T
        self._work += 0.5 * len(s) * len(stack.children)
        return reduction.run(table, s)

    def _new_balance(self) -> Balance:
        root = self.network.root
        free = root.sparse_flows[:-1].tocoo()
        rows, columns = map(np.concatenate, zip(free.coords, *root.child_cells, strict=True))
        initial = int(root.column[self.network.unfolding.initial])
        at_zero = np.concatenate([free.data, *(self.rows[c].at_zero for c in root.children)])
        return Balance(rows, columns, at_zero + 0j, free.shape, initial, self.damping)

    def _balanced(self, balance: Balance, panels: Panels) -> Iterator[Complexes]:
        step = max(4, _SERIES_CELLS_AT_A_TIME // balance.cells)
        constants = self.network.root.sparse_flows[:-1].data
        for panel in (panels[at : at + 1] for at in range(len(panels))):
            streams = [self._in_turn(child, panel, step) for child in self.network.root.children]
            for s, *cells in zip(self._s(panel).tolist(), *streams, strict=True):
                yield balance.outputs(s, np.concatenate([constants, *cells]))

    def _in_turn(self, stack: StackFlows, panel: Panels, step: int) -> Iterator[Complexes]:
        """A stack's cells at each frequency. Those of a series are too many to hold for all."""
        period, s = self.periods[stack], self._s(panel)
        if isinstance(period, SeriesPeriod):
            self._work += POINTS * period.microseconds
            for at in range(0, POINTS, step):
                yield from period.rows(s[at : at + step])
        else:
            yield from self.rows[stack](panel)[0]
