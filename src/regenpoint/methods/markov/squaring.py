"""Small Markov chains over time, by repeated squaring.

exp(Qh) comes from uniformization, a sum of positive terms, and exp(2Qh) is its square. The totals
double as C(2h) = C(h) + exp(Qh) C(h). Nothing is ever subtracted and rows are held to sum to 1, so
the smallest probabilities keep their digits however stiff the chain. A time is reached by its
binary digits, so the cost is O(n^3 log(qt)) for all times together.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from regenpoint.methods.markov.uniformized import ChainCurves, UniformizedChain, poisson
from regenpoint.numerics.arrays import Floats

ROUNDING = 1e-12  # relative
_FIRST_JUMPS = 16  # the mean number of jumps within the shortest power, at most
_HALVINGS = 6
_TERMS = 16
_UNDERFLOW = 1e-150  # products of smaller numbers are slow, and mean nothing here
_TIMES_AT_A_TIME = 4096


@dataclass(frozen=True, eq=False)
class Propagator:
    """From each state, where a fixed span of time leads and what is earned on the way."""

    power: Floats
    earned: Floats  # [state, reward]

    def doubled(self) -> Propagator:
        power = self.power @ self.power
        power[power < _UNDERFLOW] = 0
        power /= power.sum(axis=1, keepdims=True)
        return Propagator(power, self.earned + self.power @ self.earned)

    def repeat(
        self, shares: Floats, totals: Floats, counts: Floats, progress: Callable[[float], None]
    ) -> None:
        """Take each row of the shares and totals through its count of passages, in place."""
        passage, levels = self, int(np.frexp(counts.max())[1])
        for level in range(levels):
            passage = passage.doubled() if level else passage
            counts, odd = np.divmod(counts, 2)
            some = np.flatnonzero(odd)
            totals[some] += shares[some] @ passage.earned
            shares[some] = shares[some] @ passage.power
            progress(level / levels)


def products_needed(chain: UniformizedChain, horizon: float) -> float:
    return _HALVINGS + 3 + float(np.log2(1 + chain.speed * horizon / _FIRST_JUMPS))


def by_squaring(
    chain: UniformizedChain, times: Floats, states: bool, progress: Callable[[float], None]
) -> ChainCurves:
    step = _first_step(chain)
    counts, rests = np.divmod(times, step)
    shares, totals = _short_times(chain, rests)
    if counts.any():
        _passage(chain, step).repeat(shares, totals, counts, progress)
    values = shares @ chain.rewards.T
    return ChainCurves(values, totals, np.full(len(times), ROUNDING), shares if states else None)


def advance(
    chain: UniformizedChain, starts: Floats, times: Floats, progress: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """The shares and totals at each time, from its own row of starting shares."""
    step = _first_step(chain) / 2**_HALVINGS
    counts, rests = np.divmod(times, step)
    visits, means = starts.T, chain.speed * rests
    shares, totals = np.zeros(visits.shape), np.zeros((len(chain.rewards), len(times)))
    for jumps in range(2 * _TERMS):
        shares += poisson(np.array(jumps), means) * visits
        totals += special.gammainc(jumps + 1, means) / chain.speed * (chain.rewards @ visits)
        visits = chain.arrivals @ visits + chain.stays[:, None] * visits
    Propagator(*_short_step(chain, step)).repeat(shares.T, totals.T, counts, progress)
    return shares.T, totals.T


def _first_step(chain: UniformizedChain) -> float:
    return float(2.0 ** np.floor(np.log2(_FIRST_JUMPS / chain.speed)))


def _passage(chain: UniformizedChain, step: float) -> Propagator:
    passage = Propagator(*_short_step(chain, step / 2**_HALVINGS))
    for _ in range(_HALVINGS):
        passage = passage.doubled()
    return passage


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
        weights = poisson(np.arange(len(table)), chain.speed * times[part, None])
        shares[part], totals[part] = weights @ table, weights[:, 1:] @ before
    return shares, totals


def _short_step(chain: UniformizedChain, step: float) -> tuple[Floats, Floats]:
    """exp(Q step) and the rewards earned meanwhile, by Horner's rule."""
    mean, diagonal = chain.speed * step, np.diag_indices(chain.size)
    power, earned = np.zeros((chain.size, chain.size)), np.zeros(chain.rewards.T.shape)
    for jumps in range(_TERMS, -1, -1):
        power = chain.moves @ power + chain.stays[:, None] * power
        power[diagonal] += poisson(np.array(jumps), np.array(mean))
        earned = chain.moves @ earned + chain.stays[:, None] * earned
        earned += special.gammainc(jumps + 1, mean) / chain.speed * chain.rewards.T
    return power, earned
