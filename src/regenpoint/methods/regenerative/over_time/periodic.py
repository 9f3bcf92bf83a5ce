"""A Markov chain with one fixed timer that always runs, such as a proof test.

With period T, generator Q and branches C at the tick, the shares at nT + r are

    v (exp(QT) C)^n exp(Qr)

Both powers come from squaring, so this is as exact as a Markov chain and a horizon of a million
periods costs what one does. An inversion would have to resolve every tooth of the saw.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from regenpoint.methods.markov.squaring import ROUNDING, Propagator, advance
from regenpoint.methods.markov.uniformized import ChainCurves, UniformizedChain
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.numerics.laplace.law_rule import SplitLaw
from regenpoint.process.process import FAILED, Process, reachable_states
from regenpoint.process.values import Values


def period_of(process: Process, values: Values, until_failure: bool) -> float | None:
    """The timer's period, if it is the only clock and nothing ever stops or restarts it."""
    weights, laws = values.point()
    live = reachable_states(process, weights > 0, until_failure=until_failure)
    live &= ~((process.status == FAILED) & until_failure)
    running = {process.clock_sets[index].running for index in np.unique(process.clock_set[live])}
    if [len(clocks) for clocks in running] != [1]:
        return None
    ((clock,),) = running
    for index in np.unique(process.event[live[process.source]]).tolist():
        event = process.events[index]
        if weights[index] > 0 and event.clock != clock and clock in event.restarts:
            return None
    law = SplitLaw.of(laws[clock])
    return float(law.atoms[0]) if len(law.atoms) == 1 and not law.parts else None


def by_periods(
    chain: UniformizedChain,
    period: float,
    times: Floats,
    states: bool,
    progress: Callable[[float], None],
) -> ChainCurves:
    assert chain.ticks is not None
    counts, rests = np.divmod(times, period)
    at_tick = period - rests <= SAME_INSTANT * times
    counts, rests = counts + at_tick, np.where(at_tick, 0.0, rests)
    shares = np.tile(chain.start(), (len(times), 1))
    totals = np.zeros((len(times), len(chain.rewards)))
    if counts.any():
        ends, earned = advance(chain, np.eye(chain.size), np.full(chain.size, period), progress)
        whole = Propagator(ends @ chain.ticks.branches, earned + ends @ chain.ticks.rewards.T)
        whole.repeat(shares, totals, counts, progress)
    shares, more = advance(chain, shares, rests, progress)
    errors = np.full(len(times), ROUNDING)
    return ChainCurves(shares @ chain.rewards.T, totals + more, errors, shares if states else None)
