"""How long a model that does not regenerate must run before it has forgotten its start."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise

import numpy as np

from regenpoint.methods.simulation.engine import SAME_INSTANT, Engine
from regenpoint.methods.simulation.intervals import REPLICATIONS
from regenpoint.methods.simulation.replications import Totals
from regenpoint.numerics.arrays import Bools
from regenpoint.numerics.periods import rational

_LEAST_LIVES, _MOST_LIVES = 12, 200  # means of a clock
_BEATS = 40
_FIXED = 1e-20  # a squared coefficient of variation


def drifting_calendars(engine: Engine) -> bool:
    """Whether the longest period is no multiple of some other."""
    periods = exact_periods(engine)
    return any(max(periods) % period for period in periods)


def exact_periods(engine: Engine) -> list[Fraction]:
    """Of the calendars. Each is the simplest multiple of an earlier one, to keep it in step."""
    exact: dict[float, Fraction] = {}
    for period in dict.fromkeys(engine.calendars):
        ratios = {known: rational(period / float(known)) for known in exact.values()}
        base = min(ratios, key=lambda one: sum(ratios[one].as_integer_ratio()), default=None)
        exact[period] = Fraction(period) if base is None else base * ratios[base]
    return [exact[period] for period in engine.calendars]


def least_run_length(
    engine: Engine, scope: Bools, pilot: Totals | None = None, random_phase: bool = False
) -> float:
    """For the closed class of these macrostates, of which a pilot run may have seen a little.

    A renewal process forgets its start within a few means, unless its law has a long tail or is
    nearly fixed. Nearly fixed durations that start together part after about 1/cv² of them.
    """
    slowest = engine.slowest_clock(scope)
    with np.errstate(all="ignore"):
        means = np.array([law.typical for law in engine.laws], dtype=float)
        cv2 = np.nan_to_num(np.array([law.variance for law in engine.laws]) / means**2, nan=np.inf)
        lives = np.clip(np.maximum(2 / cv2, 50 * cv2), _LEAST_LIVES, _MOST_LIVES)
    spans = lives * means
    if random_phase:  # then fixed times that keep to the calendars have no start to forget
        longest = max(engine.calendars)
        timed = (cv2 <= _FIXED) & (means <= longest)
        spans[timed] = np.minimum(spans[timed], _LEAST_LIVES * longest)
    lengths = list(spans[means <= slowest])
    if slowest not in means:
        lengths.append(_MOST_LIVES * slowest)
    prevalent, undisturbed = means >= slowest / 100, False
    if pilot is not None:
        lengths.append(4 * float(np.median(pilot.sums[:, 0, 0])))
        prevalent = pilot.draws * means > pilot.sums[:, 0, 0].sum() / 4
        undisturbed = pilot.events - pilot.draws.sum() < 4 * REPLICATIONS  # by events at a rate
    lengths += list(means[prevalent & (cv2 > _FIXED)] / cv2[prevalent & (cv2 > _FIXED)])
    if undisturbed and not random_phase:
        lengths += _beat_lengths(sorted(set(means[prevalent & (cv2 <= _FIXED)])))
    return float(max(lengths)) or 1.0


def _beat_lengths(fixed: list[float]) -> list[float]:
    """Cycles of nearly equal length pass through all their offsets once in a beat."""
    return [_BEATS * a * b / (b - a) for a, b in pairwise(fixed) if b - a > SAME_INSTANT * b]
