"""Small Markov chains over time, by repeated squaring.

exp(Qh) comes from uniformization, a sum of positive terms, and exp(2Qh) is its square. The totals
double as C(2h) = C(h) + exp(Qh) C(h). Nothing is ever subtracted and rows are held to sum to 1, so
the smallest probabilities keep their digits however stiff the chain. A time is reached by its
binary digits, so the cost is O(n^3 log(qt)) for all times together.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.numerics.poisson import poisson_table
from regenpoint.numerics.squaring import doubled_and_rescaled, repeat
from regenpoint.numerics.transient.uniformized import ChainCurves, UniformizedChain

_ROUNDING = 1e-12  # relative
_FIRST_JUMPS = 16  # the mean number of jumps within the shortest power, at most
_HALVINGS = 6
_TERMS = 16
_UNDERFLOW = 1e-150  # products of smaller numbers are slow, and mean nothing here
_TIMES_AT_A_TIME = 4096

_doubled = partial(doubled_and_rescaled, floor=_UNDERFLOW)


def products_needed(chain: UniformizedChain, horizon: float) -> float:
    return _HALVINGS + 3 + float(np.log2(1 + chain.speed * horizon / _FIRST_JUMPS))


def by_squaring(
    chain: UniformizedChain, times: Floats, states: bool, progress: Callable[[float], None]
) -> ChainCurves:
    step = _first_step(chain)
    counts, rests = np.divmod(times, step)
    shares, totals = _short_times(chain, rests)
    if counts.any():
        span = _short_step(chain, step / 2**_HALVINGS)
        for _ in range(_HALVINGS):
            span = _doubled(*span)
        shares, more = repeat(*span, shares, counts, _doubled, progress)
        totals += more
    values = shares @ chain.rewards.T
    return ChainCurves(values, totals, np.full(len(times), _ROUNDING), shares if states else None)


def by_periods(
    chain: UniformizedChain,
    period: float,
    times: Floats,
    states: bool,
    progress: Callable[[float], None],
) -> ChainCurves:
    """For a chain with one fixed timer that always runs, such as a proof test.

    With period T and branches C when it ends, the shares at nT + r are v (exp(QT) C)^n exp(Qr).
    Both powers come from squaring, so a horizon of a million periods costs little more than one.
    """
    assert chain.ticks is not None
    counts, rests = np.divmod(times, period)
    at_tick = period - rests <= SAME_INSTANT * times
    counts, rests = counts + at_tick, np.where(at_tick, 0.0, rests)
    shares = np.tile(chain.start(), (len(times), 1))
    totals = np.zeros((len(times), len(chain.rewards)))
    if counts.any():
        ends, earned = _advance(chain, np.eye(chain.size), np.full(chain.size, period), progress)
        whole = ends @ chain.ticks.branches, earned + ends @ chain.ticks.rewards.T
        shares, totals = repeat(*whole, shares, counts, _doubled, progress)
    shares, more = _advance(chain, shares, rests, progress)
    errors = np.full(len(times), _ROUNDING)
    return ChainCurves(shares @ chain.rewards.T, totals + more, errors, shares if states else None)


def _advance(
    chain: UniformizedChain, starts: Floats, times: Floats, progress: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """The shares and totals at each time, from its own row of starting shares."""
    step = _first_step(chain) / 2**_HALVINGS
    counts, rests = np.divmod(times, step)
    visits, means = starts.T, chain.speed * rests
    shares, totals = np.zeros(visits.shape), np.zeros((len(chain.rewards), len(times)))
    for jumps, chances in enumerate(poisson_table(2 * _TERMS, means)):
        shares += chances * visits
        totals += special.gammainc(jumps + 1, means) / chain.speed * (chain.rewards @ visits)
        visits = chain.arrivals @ visits + chain.stays[:, None] * visits
    shares, more = repeat(*_short_step(chain, step), shares.T, counts, _doubled, progress)
    return shares, totals.T + more


def _first_step(chain: UniformizedChain) -> float:
    return float(2.0 ** np.floor(np.log2(_FIRST_JUMPS / chain.speed)))


def _short_times(chain: UniformizedChain, times: Floats) -> tuple[Floats, Floats]:
    visits = [chain.start()]
    for _ in range(5 * _FIRST_JUMPS + min(chain.size, 200)):
        visits.append(chain.step(visits[-1]))
    table = np.array(visits)
    rates = table @ chain.rewards.T
    before = (np.cumsum(rates, axis=0)[:-1]) / chain.speed
    shares, totals = np.empty((len(times), chain.size)), np.empty((len(times), len(chain.rewards)))
    for at in range(0, len(times), _TIMES_AT_A_TIME):
        part = slice(at, at + _TIMES_AT_A_TIME)
        weights = poisson_table(len(table), chain.speed * times[part]).T
        shares[part], totals[part] = weights @ table, weights[:, 1:] @ before
    return shares, totals


def _short_step(chain: UniformizedChain, step: float) -> tuple[Floats, Floats]:
    """exp(Q step) and the rewards earned meanwhile, by Horner's rule."""
    mean, diagonal = chain.speed * step, np.diag_indices(chain.size)
    power, earned = np.zeros((chain.size, chain.size)), np.zeros(chain.rewards.T.shape)
    chances = poisson_table(_TERMS + 1, np.array([mean]))[:, 0]
    for jumps in range(_TERMS, -1, -1):
        power = chain.moves @ power + chain.stays[:, None] * power
        power[diagonal] += chances[jumps]
        earned = chain.moves @ earned + chain.stays[:, None] * earned
        earned += special.gammainc(jumps + 1, mean) / chain.speed * chain.rewards.T
    return power, earned
