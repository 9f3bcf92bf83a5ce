"""Large Markov chains over time, by uniformization that stops once the chain has settled.

The shares at t are the sum of Poisson(k; qt) v_k, where v_k is the vector after k jumps. Every term
is positive, so rare states keep their digits. The chain has *settled* when a jump only scales the
states that do not absorb, by 1 - d, where d is the share absorbed. (With no absorbing states d is 0
and that is the steady state.) The rest of the sum then has a closed form, so a long horizon costs
no more than the settling time. If no share grows by more than a factor 1 + g beyond that scaling,
none can have grown by more than (1 + g)^k after k more jumps, which bounds the error. Each jump
costs one pass over the transitions, and a few vectors are all that is stored.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.poisson import MOST_TABLE_MEAN, poisson, poisson_table
from regenpoint.numerics.transient.uniformized import ChainCurves, UniformizedChain

_CHECK_EVERY = 10
_ROUNDING = 4e-15  # a smaller drift is the noise of one jump
_LONGEST_DRIFT = 1e8  # jumps for which that noise is taken to be real


@dataclass(frozen=True, eq=False)
class _Settled:
    """After j more jumps the shares are live r^j + absorbed + flow (1 - r^j)/d, with r = 1 - d."""

    parts: Floats  # live, absorbed, flow
    decay: float
    drift: float


def by_uniformization(
    chain: UniformizedChain,
    times: Floats,
    states: bool,
    tolerance: float,
    most_jumps: float,
    progress: Callable[[float], None],
) -> ChainCurves | None:
    """``None`` if the chain has neither settled nor reached the horizon within ``most_jumps``."""
    means = chain.speed * times
    needed = _window(float(means.max()))[1]
    occupancy = np.zeros((len(times), chain.size)) if states else None
    shares, rates = chain.start(), []
    for jump in range(needed + 1):
        after = chain.step(shares)
        if jump % _CHECK_EVERY == 0 or jump == needed:
            settled = _settling(chain, shares, after)
            ahead = min(needed - jump, 1 / max(settled.decay, 1e-300))
            if settled.drift <= _ROUNDING or settled.drift * ahead <= tolerance:
                break
            if jump > most_jumps:
                return None
            progress(max(jump / needed, math.log(settled.drift + _ROUNDING) / math.log(_ROUNDING)))
        rates.append(chain.rewards @ shares)
        if occupancy is not None:
            weights = poisson(np.array(jump), means)
            for index in np.flatnonzero(weights > 1e-30).tolist():
                occupancy[index] += weights[index] * shares
        shares = after

    known = len(rates)
    now = np.array(rates).reshape(known, len(chain.rewards))
    before = np.vstack([np.zeros(len(chain.rewards)), np.cumsum(now, axis=0)])
    later = settled.parts @ chain.rewards.T
    values, totals = np.empty((2, len(times), len(chain.rewards)))
    for index, mean in enumerate(means.tolist()):
        counts, weights, at_end, summed = _split_weights(mean, known, settled.decay)
        values[index] = weights @ now[counts] + at_end @ later
        totals[index] = weights @ before[counts] + at_end[1] * before[-1] + summed @ later
        if occupancy is not None:
            occupancy[index] += at_end @ settled.parts
    beyond = np.clip(means + 8 * np.sqrt(means) - known, 0, min(ahead, _LONGEST_DRIFT))
    errors = 1e-12 + 2e-14 * np.minimum(means, known) + 2 * settled.drift * beyond
    return ChainCurves(values, totals / chain.speed, errors, occupancy)


def _window(mean: float) -> tuple[int, int]:
    """The counts outside which a Poisson law has no weight that matters."""
    spread = math.sqrt(mean)
    return int(max(0, mean - 40 * spread)), int(mean + 9 * spread + 30)


def _settling(chain: UniformizedChain, shares: Floats, after: Floats) -> _Settled:
    parts = np.zeros((3, chain.size))
    live, absorbed, flow = parts
    live[:], gone = shares, chain.absorbing
    absorbed[gone], live[gone] = shares[gone], 0
    mass = live.sum()
    if mass < 1e-200:
        return _Settled(parts, 0.0, 0.0)
    if len(gone):
        flow[gone] = (chain.arrivals @ live)[gone]
    decay = float(flow.sum() / mass)
    change = after - (1 - decay) * live
    change[gone] = 0
    earned = chain.rewards @ live
    at_ends = chain.rewards[:, gone]
    held, inflows = parts[1:, gone] @ at_ends.T
    # A reward or an end that nothing has reached yet makes every state matter, however rare.
    rarest = min([mass, *earned[chain.earns_while_live], *inflows[at_ends.any(axis=1)]])
    growth = (change / (live + max(1e-3 * rarest / chain.size, 1e-290))).max()
    shift = np.abs(chain.rewards @ change) / np.maximum(earned, 1e-290)
    drift = max(growth, shift.max())
    if len(gone):
        # A rare state that drains into an end makes no other grow, so watch the inflow itself,
        # unless it is nothing beside what the end holds.
        inflow_change = at_ends @ (chain.arrivals @ np.abs(change))[gone]
        inflow_drift = np.minimum(
            inflow_change / np.maximum(inflows, 1e-290), inflows / np.maximum(held, 1e-290)
        )
        drift = max(drift, inflow_drift.max())
    return _Settled(parts, decay, float(drift))


def _split_weights(mean: float, known: int, decay: float) -> tuple[Ints, Floats, Floats, Floats]:
    """The known counts and their weights; then the weights of the settled parts, and their sums."""
    log_ratio = math.log1p(-decay)
    if mean > 2 * known + 200:
        counts, weights = np.zeros(0, dtype=int), np.zeros(0)
        more = np.array([mean - known])
        exponent, pairs, chances = (
            np.array([mean * decay + known * log_ratio]),
            more**2 + known,
            np.ones(1),
        )
    else:
        counts = np.arange(*_window(mean))
        if mean < MOST_TABLE_MEAN:  # then the window starts at 0
            weights = poisson_table(len(counts), np.array([mean]))[:, 0]
        else:
            weights = poisson(counts, np.array(mean))
        weights /= weights.sum()
        early = max(known - int(counts[0]), 0)
        more, chances = counts[early:] - float(known), weights[early:]
        counts, weights = counts[:early], weights[:early]
        exponent, pairs = -more * log_ratio, more * (more - 1)
    # For j more jumps: r^j, its sum below j, and the sum of those sums.
    first = -np.expm1(-exponent) / decay if decay else more
    slow = exponent < 1e-5
    second = np.where(slow, pairs / 2 * (1 - exponent / 3), (more - first) / max(decay, 1e-100))
    at_end = np.array([np.exp(-exponent), np.ones_like(more), first]) @ chances
    return counts, weights, at_end, np.array([first, more, second]) @ chances
