"""The families that are fitted: log density and log survival, in a model file's arguments.

Every argument is positive. Functions take the durations ``t``, their logarithms, and then the
arguments in order. The last argument sets the scale; a first of two sets the shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Floats

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class FitFamily:
    """``start`` guesses the arguments from a mean and a coefficient of variation."""

    arguments: tuple[str, ...]
    log_density: Callable[..., Any]
    log_survival: Callable[..., Any]
    start: Callable[[float, float], tuple[float, ...]]


def _gamma_density(t: Floats, log_t: Floats, shape: float, mean: float) -> Any:
    # Written about the mean, and with Stirling's series, so that a large shape cancels nothing.
    if shape > 1e3:
        constant = np.log(shape) / 2 - _LOG_ROOT_TWO_PI - (1 - 1 / (30 * shape**2)) / (12 * shape)
    else:
        constant = shape * np.log(shape) - shape - special.gammaln(shape)
    distance = log_t - np.log(mean)
    return shape * (distance - np.expm1(distance)) - log_t + constant


def _gamma_survival(t: Floats, log_t: Floats, shape: float, mean: float) -> Any:
    x = t * (shape / mean)
    early = x < max(shape, 1.1) * (shape > 1e-3)  # there the lower function is exact, and faster
    result = np.empty_like(x)
    result[early] = np.log1p(-special.gammainc(shape, x[early]))
    result[~early] = np.log(special.gammaincc(shape, x[~early]))
    far = result < -600
    if far.any():  # past underflow: the density over the hazard, by its continued fraction
        gap = x[far] + 1 - shape
        hazard = (gap + (shape - 1) / (gap + 2 + 2 * (shape - 2) / (gap + 4))) / t[far]
        result[far] = _gamma_density(t[far], log_t[far], shape, mean) - np.log(hazard)
    return result


def _weibull_density(t: Floats, log_t: Floats, shape: float, scale: float) -> Any:
    power = shape * (log_t - np.log(scale))
    return np.log(shape) - log_t + power - np.exp(power)


def _weibull_survival(t: Floats, log_t: Floats, shape: float, scale: float) -> Any:
    return -np.exp(shape * (log_t - np.log(scale)))


def _lognormal_score(log_t: Floats, cv: float, mean: float) -> tuple[Any, Any]:
    sigma = np.sqrt(np.log1p(cv * cv))
    return (log_t - np.log(mean)) / sigma + sigma / 2, sigma


def _lognormal_density(t: Floats, log_t: Floats, cv: float, mean: float) -> Any:
    score, sigma = _lognormal_score(log_t, cv, mean)
    return -score * score / 2 - log_t - (np.log(sigma) + _LOG_ROOT_TWO_PI)


def _lognormal_survival(t: Floats, log_t: Floats, cv: float, mean: float) -> Any:
    return special.log_ndtr(-_lognormal_score(log_t, cv, mean)[0])


def _inverse_gaussian_density(t: Floats, log_t: Floats, shape: float, mean: float) -> Any:
    exponent = shape * np.square(t / mean - 1) / (2 * t)
    return (np.log(shape) / 2 - _LOG_ROOT_TWO_PI) - 1.5 * log_t - exponent


def _inverse_gaussian_survival(t: Floats, log_t: Floats, shape: float, mean: float) -> Any:
    # Phi(-a) - exp(2 shape/mean) Phi(-b), as Phi(-a) times one minus a ratio that cannot overflow.
    root = np.sqrt(shape / (2 * t))
    a, b = root * (t / mean - 1), root * (t / mean + 1)
    return special.log_ndtr(-a * np.sqrt(2)) + np.log1p(-special.erfcx(b) / special.erfcx(a))


def _lindley_start(mean: float, cv: float) -> tuple[float]:
    return (
        4 / (mean - 1 + math.hypot(mean - 1, math.sqrt(8 * mean))) if mean > 1e-6 else 1 / mean,
    )


def _normal_density(t: Floats, log_t: Floats, sd: float, mean: float) -> Any:
    constant = np.log(sd) + _LOG_ROOT_TWO_PI + special.log_ndtr(mean / sd)
    return -np.square((t - mean) / sd) / 2 - constant


def _normal_survival(t: Floats, log_t: Floats, sd: float, mean: float) -> Any:
    return special.log_ndtr((mean - t) / sd) - special.log_ndtr(mean / sd)


def _loglogistic_survival(t: Floats, log_t: Floats, shape: float, scale: float) -> Any:
    return -np.logaddexp(0, shape * (log_t - np.log(scale)))


def _loglogistic_density(t: Floats, log_t: Floats, shape: float, scale: float) -> Any:
    power = shape * (log_t - np.log(scale))
    return np.log(shape) - log_t + power - 2 * np.logaddexp(0, power)


def _frechet_density(t: Floats, log_t: Floats, shape: float, scale: float) -> Any:
    power = shape * (np.log(scale) - log_t)
    return np.log(shape) - log_t + power - np.exp(power)


def _frechet_survival(t: Floats, log_t: Floats, shape: float, scale: float) -> Any:
    x = np.exp(shape * (np.log(scale) - log_t))
    return np.where(x > 1, np.log1p(-np.exp(-x)), np.log(-np.expm1(-x)))


FAMILIES = {
    "exponential": FitFamily(
        ("rate",),
        lambda t, log_t, rate: np.log(rate) - rate * t,
        lambda t, log_t, rate: -rate * t,
        lambda mean, cv: (1 / mean,),
    ),
    "erlang": FitFamily(
        ("k", "mean"), _gamma_density, _gamma_survival, lambda mean, cv: (cv**-2, mean)
    ),
    "gamma": FitFamily(
        ("shape", "mean"), _gamma_density, _gamma_survival, lambda mean, cv: (cv**-2, mean)
    ),
    "weibull": FitFamily(
        ("shape", "scale"), _weibull_density, _weibull_survival, lambda mean, cv: (1 / cv, mean)
    ),
    "lognormal": FitFamily(
        ("cv", "mean"), _lognormal_density, _lognormal_survival, lambda mean, cv: (cv, mean)
    ),
    "inverse_gaussian": FitFamily(
        ("shape", "mean"),
        _inverse_gaussian_density,
        _inverse_gaussian_survival,
        lambda mean, cv: (mean / cv**2, mean),
    ),
    "rayleigh": FitFamily(
        ("scale",),
        lambda t, log_t, scale: _weibull_density(t, log_t, 2.0, scale * np.sqrt(2)),
        lambda t, log_t, scale: -np.square(t / scale) / 2,
        lambda mean, cv: (mean,),
    ),
    "lindley": FitFamily(
        ("theta",),
        lambda t, log_t, theta: 2 * np.log(theta) - np.log1p(theta) + np.log1p(t) - theta * t,
        lambda t, log_t, theta: np.log1p(theta * t / (1 + theta)) - theta * t,
        _lindley_start,
    ),
}
USUAL_FAMILIES = tuple(FAMILIES)  # the others are fitted when they are asked for
FAMILIES |= {
    "normal": FitFamily(
        ("sd", "mean"), _normal_density, _normal_survival, lambda mean, cv: (cv * mean, mean)
    ),
    "loglogistic": FitFamily(
        ("shape", "scale"),
        _loglogistic_density,
        _loglogistic_survival,
        lambda mean, cv: (1.8 / cv, mean),
    ),
    "lomax": FitFamily(
        ("shape", "scale"),
        lambda t, log_t, shape, scale: np.log(shape / scale) - (shape + 1) * np.log1p(t / scale),
        lambda t, log_t, shape, scale: -shape * np.log1p(t / scale),
        lambda mean, cv: (2.0, mean),
    ),
    "frechet": FitFamily(
        ("shape", "scale"), _frechet_density, _frechet_survival, lambda mean, cv: (1 / cv, mean)
    ),
}
