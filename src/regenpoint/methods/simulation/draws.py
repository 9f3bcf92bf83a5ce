"""Durations drawn from laws."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from regenpoint.numerics import distributions as law
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.numerics.splitmix import STEP, scramble, uniform

_12 = np.uint64(12)

FIXED, GAMMA, WEIBULL, LOGNORMAL, INVERSE_GAUSSIAN, UNIFORM, TRIANGULAR = range(7)
NORMAL, LOGLOGISTIC, LOMAX, FRECHET = range(7, 11)
SHIFTED = 16  # added to the family of a law that has a delay, which is then its third parameter
_GENERATORS = {
    "gamma": GAMMA,
    "weibull": WEIBULL,
    "lognormal": LOGNORMAL,
    "normal": NORMAL,
    "inverse_gaussian": INVERSE_GAUSSIAN,
    "uniform": UNIFORM,
    "triangular": TRIANGULAR,
    "loglogistic": LOGLOGISTIC,
    "lomax": LOMAX,
    "frechet": FRECHET,
}


class LawTable(NamedTuple):
    """Law i is a mixture of rows ``offsets[i]`` to ``offsets[i + 1]``.

    A row holds its cumulative weight, its family and three parameters.
    """

    offsets: Ints
    rows: Floats


def law_table(laws: Sequence[law.Distribution]) -> LawTable:
    blocks = [np.array([row for row in _rows(one) if row[0] > 0], float) for one in laws]
    for block in blocks:
        block[:, 0] = np.cumsum(block[:, 0])
    offsets = np.cumsum([0, *map(len, blocks)], dtype=np.int64)
    return LawTable(offsets, np.concatenate([np.empty((0, 5)), *blocks]))


def _rows(one: law.Distribution) -> Iterator[tuple[Any, ...]]:
    for weight, part in one.parts():
        if isinstance(part, law.Discrete):
            yield from ((weight / len(part.values), FIXED, value, 0, 0) for value in part.values)
        else:
            generator, a, b, c, delay = part.variate()
            yield weight, _GENERATORS[generator] + SHIFTED * (delay > 0), a, b, c + delay


def has_full_support(one: law.Distribution) -> bool:
    """Whether a duration can be near any positive number."""
    return any(not part.corners for _, part in law.split(one)[2])


def _ziggurat(edge: float, tail: float, power: int) -> tuple[Floats, Floats]:
    """Widths and heights of 256 layers of equal area under exp(-x^p / p), from the base up.

    Marsaglia and Tsang (2000). The base has a box out to ``edge``, and the ``tail`` beyond it.
    """
    heights = [0.0, math.exp(-(edge**power) / power)]
    area = edge * heights[1] + tail
    widths = [area / heights[1], edge]
    while len(widths) < 256:
        heights.append(heights[-1] + area / widths[-1])
        widths.append((-power * math.log(heights[-1])) ** (1 / power))
    return np.array([*widths, 0.0]), np.array([*heights, 1.0])


_EXPONENTIAL_EDGE, _NORMAL_EDGE = 7.69711747013105, 3.654152885361009
_EXPONENTIAL_WIDTH, _EXPONENTIAL_HEIGHT = _ziggurat(
    _EXPONENTIAL_EDGE, math.exp(-_EXPONENTIAL_EDGE), 1
)
_NORMAL_WIDTH, _NORMAL_HEIGHT = _ziggurat(
    _NORMAL_EDGE, math.sqrt(math.pi / 2) * math.erfc(_NORMAL_EDGE / math.sqrt(2)), 2
)


@helper
def exponential(word: Any) -> Any:
    """The exponential variate, of mean 1, at this position of a stream."""
    while True:
        word = scramble(word)
        layer = np.int64(word) & 255
        x = (np.int64(word >> _12) + 0.5) * 2.0**-52 * _EXPONENTIAL_WIDTH[layer]
        if x < _EXPONENTIAL_WIDTH[layer + 1]:
            return x
        u = uniform(word + STEP)
        if layer == 0:
            return _EXPONENTIAL_EDGE - math.log(u)
        low, high = _EXPONENTIAL_HEIGHT[layer], _EXPONENTIAL_HEIGHT[layer + 1]
        if low + u * (high - low) < math.exp(-x):
            return x


@helper
def _normal(word: Any) -> Any:
    """The standard normal variate at this position of a stream."""
    while True:
        word = scramble(word)
        layer = np.int64(word) & 255
        x = ((np.int64(word) >> 12) + 0.5) * 2.0**-51 * _NORMAL_WIDTH[layer]
        if abs(x) < _NORMAL_WIDTH[layer + 1]:
            return x
        while layer == 0:
            word += STEP + STEP
            excess = -math.log(uniform(word)) / _NORMAL_EDGE
            if excess * excess < -2 * math.log(uniform(word + STEP)):
                return math.copysign(_NORMAL_EDGE + excess, x)
        low, high = _NORMAL_HEIGHT[layer], _NORMAL_HEIGHT[layer + 1]
        if low + uniform(word + STEP) * (high - low) < math.exp(-x * x / 2):
            return x


@subroutine
def _gamma(shape: float, word: Any) -> Any:
    """Marsaglia and Tsang (2000), by rejection from a cubed normal."""
    factor = 1.0
    if shape < 1:
        factor = math.exp(math.log(uniform(word)) / shape)
        word += STEP
        shape += 1
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        x, u = _normal(word), uniform(word + STEP)
        word += STEP + STEP
        root = 1 + spread * x
        cube, square = root * root * root, x * x
        if root > 0 and (
            u < 1 - 0.0331 * square * square
            or math.log(u) < square / 2 + centre * (1 - cube + math.log(cube))
        ):
            return factor * centre * cube


@helper
def pick_row(rows: Floats, first: int, end: int, column: int, word: Any) -> tuple[int, Any]:
    """One of these rows of a ``LawTable``, by a column of cumulative weights, and the next seed."""
    last = end - 1
    if first < last:
        u = uniform(word)
        word += STEP
        while first < last:
            middle = (first + last) >> 1
            if rows[middle, column] > u:
                last = middle
            else:
                first = middle + 1
    return first, word


@subroutine
def draw(row: Floats, word: Any) -> Any:
    """A duration from a row of a ``LawTable``, given a seed of its own."""
    if row[1] >= SHIFTED:
        return row[4] + _duration(row[1] - SHIFTED, row[2], row[3], 0.0, word)
    return _duration(row[1], row[2], row[3], row[4], word)


@subroutine
def _cut_normal(cut: float, word: Any) -> Any:
    """How far past ``cut`` a standard normal variate lies, given that it does (Robert, 1995)."""
    rate = (cut + math.sqrt(cut * cut + 4)) / 2
    while True:
        excess = _normal(word) - cut if cut < 0 else exponential(word) / rate
        if excess > 0 and (cut < 0 or (cut + excess - rate) ** 2 < 2 * exponential(word + STEP)):
            return excess
        word = scramble(word + STEP + STEP)


@subroutine
def _duration(family: float, a: float, b: float, c: float, word: Any) -> Any:
    if family == FIXED:
        return a
    if family == GAMMA:
        return b * (exponential(word) if a == 1 else _gamma(a, word))
    if family == LOGNORMAL:
        return math.exp(a + b * _normal(word))
    if family == WEIBULL:
        return b * math.exp(a * math.log(exponential(word)))
    if family == NORMAL:
        return b * _cut_normal(-a / b, word)
    u = uniform(word)
    if family == LOGLOGISTIC:
        return b * math.exp(a * math.log(u / (1 - u)))
    if family == LOMAX:
        return b * math.expm1(-a * math.log(u))
    if family == FRECHET:
        return b * math.exp(-a * math.log(-math.log(u)))
    if family == INVERSE_GAUSSIAN:
        # Michael, Schucany and Haas (1976). The larger root is free of cancellation.
        w = a * _normal(word + STEP) ** 2 / (2 * b)
        ratio = 1 + w + math.sqrt(w * (w + 2))
        return a / ratio if u * (1 + ratio) <= ratio else a * ratio
    if family == UNIFORM:
        return a + (b - a) * u
    if u * (c - a) < b - a:
        return a + math.sqrt(u * (c - a) * (b - a))
    return c - math.sqrt((1 - u) * (c - a) * (c - b))
