"""All families fitted to one sample, ranked by AIC, with what its user should know."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from regenpoint.fitting.families import FAMILIES
from regenpoint.fitting.likelihood import Interval, NoMaximumError, estimate
from regenpoint.fitting.sample import Sample
from regenpoint.frozen import FrozenDict
from regenpoint.model import laws
from regenpoint.model.expressions import number_text
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution

FEW = 10  # complete durations, below which AIC cannot tell laws apart
_BAND = 1.358  # the 95% point of Kolmogorov's distribution
_MOST_CURVE_POINTS = 20_000


@dataclass(frozen=True)
class LawFit:
    """One family at its maximum likelihood. ``ks`` is its largest gap to the Kaplan-Meier curve."""

    family: str
    parameters: Mapping[str, Interval]
    correlation: float
    loglik: float
    aic: float
    ks: float
    mean: float

    @property
    def law(self) -> str:
        """A call that a model file accepts."""
        return call(self.family, {k: number_text(p.value) for k, p in self.parameters.items()})

    @property
    def bounded(self) -> bool:
        ends = (p.low > 0 and p.high < math.inf for p in self.parameters.values())
        return all(ends) and self.mean < math.inf


@dataclass(frozen=True, repr=False)
class Ranking:
    """``n`` counts censored durations too; ``mean`` is that of those known exactly."""

    n: int
    censored: int
    mean: float
    fits: tuple[LawFit, ...]
    not_fitted: Mapping[str, str]
    _sample: Sample = field(compare=False)

    def __repr__(self) -> str:
        return f"<{self.n:,} durations: {self.fits[0].law if self.fits else 'no fit'}>"


def call(family: str, arguments: Mapping[str, str]) -> str:
    return f"{family}({', '.join(f'{name}={text}' for name, text in arguments.items())})"


def distribution(family: str, parameters: Mapping[str, Interval]) -> Distribution:
    return laws.FAMILIES[family].build(**{k: np.float64(p.value) for k, p in parameters.items()})


def survival_from(law: Distribution, start: float, times: Floats) -> Floats:
    """A law's survival among those that reach the age ``start``, as a curve has it."""
    shares: Floats = law.sf(times) / (law.sf(start) if start else 1.0)
    return shares


def rank(sample: Sample, families: Sequence[str], level: float) -> Ranking:
    fits, not_fitted = [], {}
    done = sample.complete
    for family in families:
        if not sample.ended.count:
            not_fitted[family] = "no duration is complete"
        elif not sample.total > 0:
            not_fitted[family] = "none was watched for any time"
        elif len(FAMILIES[family].arguments) > 1 and _all_equal(sample):
            not_fitted[family] = "two arguments need at least two different complete durations"
        else:
            try:
                fits.append(_fit(family, sample, level))
            except NoMaximumError as runaway:
                not_fitted[family] = f"the data give no finite best value for its {runaway}"
    # An Erlang law that is the gamma law to rounding is the simpler of the two.
    fits.sort(key=lambda fit: round(fit.aic, 7))
    mean = done.total / done.count if done.count else math.nan
    return Ranking(
        sample.size, sample.censored.count, mean, tuple(fits), FrozenDict(not_fitted), sample
    )


def _all_equal(sample: Sample) -> bool:
    return bool(sample.ended.logs[-1] - sample.ended.logs[0] < 1e-6)


def _fit(family: str, sample: Sample, level: float) -> LawFit:
    found = estimate(family, sample, level)
    parameters = {name: found.arguments[name] for name in _written_order(family)}
    with np.errstate(all="ignore"):
        law = distribution(family, parameters)
        mean, gap = float(law.mean), _largest_gap(law, sample)
    has_mean = 1e-300 < mean < 1e300 or laws.FAMILIES[family].power_tail
    if not (has_mean and all(1e-300 < p.value < 1e300 for p in parameters.values())):
        raise NoMaximumError("mean")
    aic = 2 * len(parameters) - 2 * found.loglik
    return LawFit(family, FrozenDict(parameters), found.correlation, found.loglik, aic, gap, mean)


def _written_order(family: str) -> tuple[str, ...]:
    """A family's fitted arguments in the order in which model files list them."""
    fitted = set(FAMILIES[family].arguments)
    return next(names for names in laws.FAMILIES[family].spellings if set(names) == fitted)


def _largest_gap(law: Distribution, sample: Sample) -> float:
    """The Kolmogorov-Smirnov distance; for a long curve, at 20,000 of its steps."""
    curve = sample.curve
    if curve.greenwood is None:
        later = curve.times >= curve.start
        gaps = survival_from(law, curve.start, curve.times[later]) - curve.survival[later]
        return float(np.abs(gaps).max())
    drops = -np.diff(curve.survival, prepend=1.0)
    marks = np.floor((1 - curve.survival) * _MOST_CURVE_POINTS)
    steps = np.flatnonzero(np.diff(marks, prepend=-1))
    fitted = survival_from(law, curve.start, np.append(curve.times[steps], sample.longest))
    gaps, at_end = fitted[:-1] - curve.survival[steps], abs(fitted[-1] - curve.survival[-1])
    return float(max(np.abs(gaps).max(), np.abs(gaps - drops[steps]).max(), at_end))


def cautions(ranking: Ranking, level: float, unit: str) -> Iterator[str]:
    """What thin or awkward data mean for the fits. ``unit`` follows a number: " h", or nothing."""
    sample = ranking._sample
    done = sample.ended
    if not sample.total > 0:
        yield "there is no duration to fit"
        return
    if not done.count:
        bound = -math.log1p(-level) / sample.total
        yield (
            f"no law can be fitted, since every duration is censored. With no end seen in "
            f"{sample.total:.6g}{unit}, a constant rate is below {bound:.3g} and its mean time "
            f"above {1 / bound:.4g}{unit} (one-sided, {100 * level:g}% confidence)"
        )
        return
    if _all_equal(sample) and sample.intervals.count:
        yield "all ends lie in one interval, so the data cannot show a shape"
    elif _all_equal(sample):
        value = f"{done.values[0]:.6g}"
        seen = "there is one complete duration"
        if done.count > 1:
            seen = f"all {done.count:,} complete durations are {value}{unit}"
        fixed = done.count > 1 and sample.longest <= done.values[-1]
        yield (
            f"{seen}, so only laws with one argument can be fitted, and their ranking means nothing"
            + f". If the time is fixed, write deterministic({value})" * bool(fixed)
        )
    elif done.count < FEW:
        yield f"{done.count} complete durations are too few to tell the laws apart"
    elif len(done.values) < min(FEW, (done.count + 1) / 3) and not sample.intervals.count:
        yield (
            f"{done.count:,} complete durations take only {len(done.values)} different values. "
            "If they were rounded, the shapes are rough; if found at inspections, give --after "
            "and --before"
        )
    elif ranking.fits and sample.is_plain and _fits_badly(ranking.fits[0], sample):
        best = ranking.fits[0]
        yield (
            f"even the best law, {best.family}, fits badly: it is up to {best.ks:.2f} away from "
            "the Kaplan-Meier curve. Look at --plot; the rows may mix kinds of work"
        )
    if ranking.fits:
        yield from _cautions_on_mean(ranking.fits[0], sample, unit)


def loses_the_mean(fit: LawFit, sample: Sample) -> bool:
    """Whether the data show their mean, and the law's is far from it."""
    shown = sample.is_plain and bool(sample.curve.survival[-1] <= 0.05)
    return shown and not 0.8 < fit.mean / sample.area < 1.25


def _cautions_on_mean(best: LawFit, sample: Sample, unit: str) -> Iterator[str]:
    if math.isinf(best.mean):
        yield f"the {best.family} fit has a shape of at most 1, and so no finite mean"
    elif (unseen := sample.curve.survival[-1]) > 0.25:
        yield (
            f"about {unseen:.0%} last beyond the longest duration seen, "
            f"{sample.longest:.6g}{unit}, so each law's mean is an extrapolation"
        )
    elif loses_the_mean(best, sample):
        yield (
            f"the mean of the {best.family} fit is {best.mean:.4g}{unit}, but the data give "
            f"{sample.area:.4g}{unit}. Availability depends mostly on the mean, which gamma keeps"
        )


def _fits_badly(fit: LawFit, sample: Sample) -> bool:
    """Whether the law leaves Hall and Wellner's 95% band, and by enough to matter.

    Gaps are taken to the middle of each step, so that rounding alone does not count. The band is
    made for a law that was not fitted to the data, so it seldom complains without cause.
    """
    curve = sample.curve
    assert curve.greenwood is not None
    before = np.append(1.0, curve.survival[:-1])
    width = before * (1 + sample.size * np.append(0.0, curve.greenwood[:-1]))
    with np.errstate(all="ignore"):
        law = distribution(fit.family, fit.parameters)
        gaps = np.abs(law.sf(curve.times) - (before + curve.survival) / 2)
    return bool(np.any(gaps > np.maximum(_BAND * width / math.sqrt(sample.size), 0.05)))
