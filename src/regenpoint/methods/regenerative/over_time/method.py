"""Results over time for a process in which one general activity runs at a time.

They come from inverting the transform of the Markov renewal equations. The Markov method takes over
if no clock can start, or if the only clock is a fixed timer that always runs, since an inversion
would have to resolve each of its periods.
"""

from __future__ import annotations

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.curves import MOST_PROBABILITIES, CurveRequest, Curves, trajectory
from regenpoint.methods.markov.over_time import markov_curves
from regenpoint.methods.method import TransientTask
from regenpoint.methods.regenerative.over_time.network import Network, Outputs
from regenpoint.methods.regenerative.over_time.renewal import renewal_curves
from regenpoint.numerics.laplace.law_rule import SplitLaw
from regenpoint.process.clock_stacks import NotRegenerative
from regenpoint.process.process import FAILED, Process, reachable_states
from regenpoint.process.unfolding import ENTRY, SINK, Unfolding, unfold
from regenpoint.process.values import Values

MOST_GENERAL_NODES = 250_000


def refusal(process: Process, values: Values) -> str | None:
    try:
        unfolding = _unfolding(process, values, until_failure=False)
    except NotRegenerative as reason:
        return str(reason)
    if unfolding is not None and unfolding.size > MOST_GENERAL_NODES:
        return (
            f"with general laws, results over time are computed for up to {MOST_GENERAL_NODES:,} "
            f"states, counting each way to be in one, and this model has {unfolding.size:,}"
        )
    return None


def solve(task: TransientTask, process: Process, values: Values) -> Trajectory:
    """At the first point of ``values``."""
    whole, stopped = (_unfolding(process, values, until) for until in (False, True))

    def curves(request: CurveRequest) -> Curves:
        unfolding = stopped if request.until_failure else whole
        if unfolding is None:
            return markov_curves(process, values, request)
        fits = (unfolding.role != ENTRY).sum() * len(request.times) <= MOST_PROBABILITIES
        if fits and (period := _timer_period(process, values, request.until_failure)):
            return markov_curves(process, values, request, period)
        outputs = _outputs(process, unfolding, request)
        return _inverted(
            Network(process, values, unfolding, outputs, request.times[-1] or 1.0), request
        )

    cornered = whole is not None and any(SplitLaw.of(law).corners for law in values.point()[1])
    method = "markov" if whole is None else "regenerative"
    return trajectory(method, process, curves, task, cornered)


def _unfolding(process: Process, values: Values, until_failure: bool) -> Unfolding | None:
    """``None`` if no clock can start."""
    if not process.clocks:
        return None
    unfolding = unfold(process, values.weights[0] > 0, until_failure=until_failure)
    return unfolding if (unfolding.role == ENTRY).any() else None


def _timer_period(process: Process, values: Values, until_failure: bool) -> float | None:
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


def _outputs(process: Process, unfolding: Unfolding, request: CurveRequest) -> Outputs:
    """The first is unreliability or unavailability. Its complement is left to ``_inverted``."""
    if request.until_failure:
        failed = (unfolding.role == SINK).astype(float)[:, None]
        return Outputs(failed, np.zeros((len(process.events), 1)), np.zeros(1, dtype=bool))
    by_state = [reward[unfolding.state] for reward in process.rewards_by_state.values()]
    by_event = list(process.rewards_by_event.values())
    first, last = 1 + len(by_state), 1 + len(by_state) + len(by_event)
    width = last + request.states * process.size
    if request.states and unfolding.size * width > MOST_PROBABILITIES:
        raise SolverError(
            f"with general laws, the probabilities of {process.size:,} states are too many to "
            "compute over time"
        )
    outputs = Outputs(
        np.zeros((unfolding.size, width)),
        np.zeros((len(process.events), width)),
        np.isin(np.arange(width), range(1, last)),
    )
    outputs.by_node[:, :first] = np.transpose([by_state[1], *by_state])
    outputs.by_event[:, first:last] = np.transpose(by_event)
    if request.states:
        outputs.by_node[np.arange(unfolding.size), last + unfolding.state] = 1
    return outputs


def _inverted(network: Network, request: CurveRequest) -> Curves:
    times, outputs, unfolding = request.times, network.outputs, network.unfolding
    later = renewal_curves(network, times[times > 0], request.accuracy, request.progress)
    at_zero = ((int(times[0] == 0), 0), (0, 0))
    columns = [0, *range(len(outputs.totalled))]
    values, errors = (np.pad(part[:, columns], at_zero) for part in (later.values, later.errors))
    missed = np.pad(later.missed, at_zero)
    values[times == 0, 1:] = outputs.by_node[unfolding.initial] * ~outputs.totalled
    values[:, 0] = 1 - values[:, 1]
    return Curves(values, errors, missed)
