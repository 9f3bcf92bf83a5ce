"""95% intervals from independent replications.

An *estimate* is an array whose last axis holds the value from all replications, and then the value
with each replication left out in turn. Arithmetic on estimates gives an estimate, so the interval
of any function of them, with all its correlations, follows by the jackknife.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution

REPLICATIONS = 64
UNSEEN = 3.0  # what was never seen has, with 95% confidence, a mean count below -ln(0.05)
FEW_EPISODES = 0.2  # a relative half-width that a hundred or so would give
_STUDENT = 1.99834  # the 97.5% point of Student's law with REPLICATIONS - 1 degrees of freedom
_NORMAL = 1.95996
_FAR = 5.0  # standard errors
_MOST_LEVERAGE = 0.9
_TAIL_GRID = np.geomspace(1, 1e30, 1500)


def pooled(sums: Floats) -> Floats:
    """The estimate of a total, from sums whose first axis runs over the replications."""
    total = sums.sum(axis=0, keepdims=True)
    return np.moveaxis(np.concatenate([total, total - sums]), 0, -1)


def regressed(sums: Floats, controls: Floats) -> Floats:
    """``pooled`` for ``sums[replication, column]``, less what control variates explain.

    Each column of ``controls`` has mean 0, so the intercept of a regression on them estimates the
    mean of the sums. It is fitted anew without each replication, so the jackknife counts the noise
    of the slopes too. A control whose mean is far from 0 has missed its rare terms, and is not
    used.
    """
    spread = controls.std(axis=0)
    usable = np.abs(controls.mean(axis=0)) < _FAR * spread / math.sqrt(REPLICATIONS)
    design = np.column_stack([np.ones(REPLICATIONS), controls[:, usable] / spread[usable]])
    inverse = np.linalg.pinv(design, 1e-6)
    hat = np.einsum("rk,ks->rs", design, inverse)
    if not usable.any() or hat.diagonal().max() > _MOST_LEVERAGE:
        return pooled(sums)
    mean = np.einsum("r,rc->c", inverse[0], sums)
    residuals = sums - np.einsum("rs,sc->rc", hat, sums)
    others = mean - (inverse[0] / (1 - hat.diagonal()))[:, None] * residuals
    totals: Floats = np.vstack([REPLICATIONS * mean, (REPLICATIONS - 1) * others]).T
    return np.maximum(totals, 0)


def half_width(replicates: Floats) -> Floats:
    """The 95% half-width, from the values with each replication left out, along the last axis.

    It is (t + |g| (2t² + 1) / (6 √n)) s, for n replications, Student's point t, the jackknife's
    standard error s and the replications' skewness g. The second term is the first of the Edgeworth
    expansion: it widens the interval when a few rare events or long durations make up most of a
    value.
    """
    with np.errstate(all="ignore"):
        deviation = replicates - replicates.mean(axis=-1, keepdims=True)
        size = np.abs(deviation).max(axis=-1)
        scaled = deviation / size[..., None]
        variance = np.mean(scaled * scaled, axis=-1)
        skewness = np.abs(np.mean(scaled * scaled * scaled, axis=-1)) / variance**1.5
        factor = _STUDENT + skewness * (2 * _STUDENT**2 + 1) / (6 * math.sqrt(REPLICATIONS))
        width = factor * size * np.sqrt((REPLICATIONS - 1) * variance)
    constant = (replicates == replicates[..., :1]).all(axis=-1)
    return np.where(constant, 0.0, np.where(np.isfinite(width), width, np.inf))


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's, and 0 if either varies by rounding alone."""
    if not all(np.ptp(values) > 1e-9 * np.abs(values).max() for values in (first, second)):
        return 0.0
    ranks = [np.sign(values[:, None] - values).sum(axis=1) for values in (first, second)]
    return float(np.corrcoef(ranks)[0, 1])


def share_half_width(count: Floats, trials: float) -> Floats:
    """The longer side of Wilson's interval for a probability. It is never 0."""
    share, extra = count / trials, _NORMAL**2 / trials
    radius = np.sqrt(extra * share * (1 - share) + extra**2 / 4)
    longer: Floats = (radius + extra * np.abs(0.5 - share)) / (1 + extra)
    return longer


def unseen_tails(laws: Sequence[Distribution], draws: Floats, time: float) -> float:
    """The share by which a run of this length may fall short of its laws' heavy tails.

    Of n draws, hardly any pass the point q with P(T > q) = 3/n, so no spread among replications can
    show E[(T - q)+]. The law itself does. It counts against the rest of the mean, or against
    ``time`` if the law is drawn too seldom to matter. A sum falls short by no more than its worst
    part.
    """
    share = worst = 0.0
    for law, count in zip(laws, draws, strict=True):
        with np.errstate(all="ignore"):
            mean = float(law.mean)
            if not count or law.variance <= 2 * mean * mean:
                continue
            survival = law.sf(mean * _TAIL_GRID)
        missed = float(np.trapezoid(np.where(survival * count < UNSEEN, survival, 0), _TAIL_GRID))
        missed /= max(1 - missed, 1e-3)
        share += missed * (min(1, count * mean / time) if time > 0 else 1)
        worst = max(worst, missed)
    return min(share, worst)


def relative(error: float, value: float) -> float:
    """An error as a share of its value. An exact 0 or infinity has none."""
    if error == 0:
        return 0.0
    return error / abs(value) if value and math.isfinite(value) else math.inf
