"""Evaluates the JSON of ``derive`` as a user's script would, with transforms from mpmath."""

import operator
import re
from functools import cache

import mpmath
import numpy as np
from scipy import integrate

from regenpoint.model import expressions
from regenpoint.model.parser import Scope, parse_expression

mp = mpmath.mp.clone()
mp.dps = 60
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FUNCTIONS = {"exp": mp.exp, "sqrt": mp.sqrt, "log": mp.log, "abs": abs, "max": max}
_FUNCTIONS |= {"min": min, "Gamma": mp.gamma, "erfc": mp.erfc}


def gamma(shape, mean):
    rate = mp.mpf(shape) / mean
    return f"gamma(shape={shape}, mean={mean})", (
        lambda s, k: (-1) ** k * mp.rf(shape, k) * rate**shape / (rate + s) ** (mp.mpf(shape) + k)
    )


def fixed(value):
    return f"deterministic({value})", lambda s, k: (-mp.mpf(value)) ** k * mp.exp(-s * value)


def weibull(shape, scale):
    @cache
    def lst(s, k):
        def integrand(u):
            t = scale * u ** (1 / mp.mpf(shape))
            return (-t) ** k * mp.exp(-s * t - u)

        with mp.workdps(25):
            return mp.quad(integrand, [0, 1, 100])

    return f"weibull(shape={shape}, scale={scale})", lst


def values(section, parameters, transforms=None, s=None):
    """Every entry, each read by the parser of model files with only earlier names in scope."""
    known = {name: mp.mpf(repr(float(value))) for name, value in parameters.items()}
    entries = [*section["definitions"].items(), *section["formulas"].items()]
    if s is not None:
        transform = section["reliability_transform"]
        assert transform["variable"] not in known
        entries += [(transform["variable"], repr(s)), *transform["definitions"].items()]
        entries.append(("R*", transform["formula"]))
    called = []

    def as_min(match):
        called.append(transforms[match[1].strip("'")])
        return f"lst({len(called) - 1},"

    for name, text in entries:
        assert name not in known
        expression = parse_expression(
            re.sub(r"lst\(([^,]+),", as_min, text),
            Scope(known, "h", functions=[*_FUNCTIONS, "lst"]),
        )
        known[name] = _value(expression, known, called)
    return {name: float(value) for name, value in known.items()}


def with_integrals(section, parameters, laws):
    """The same for formulas with integrals, by SciPy's quadrature and SciPy's ``laws``."""
    known = {name: float(value) for name, value in parameters.items()}
    functions = {"exp": np.exp, "sqrt": np.sqrt}

    def value(node, scope):
        match node:
            case expressions.Call("integral", (body, variable, low, high)):
                end = min(value(high, scope), 200)
                return integrate.quad(
                    lambda x: value(body, scope | {variable.name: x}),
                    value(low, scope),
                    end,
                    epsabs=0,
                    epsrel=1e-9,
                )[0]
            case expressions.Call("pdf" | "cdf" | "sf", (activity, time)):
                return getattr(laws[activity.name], node.function)(value(time, scope))
            case expressions.Call("lst", (activity, s, order)):
                law, rate, k = laws[activity.name], value(s, scope), value(order, scope)
                return integrate.quad(
                    lambda t: (-t) ** k * np.exp(-rate * t) * law.pdf(t), 0, np.inf
                )[0]
        inner = [value(operand, scope) for operand in expressions.operands(node)]
        if isinstance(node, expressions.Call):
            return functions[node.function](*inner)
        return float(_combined(node, [mp.mpf(x) for x in inner], scope))

    for name, text in (section["definitions"] | section["formulas"]).items():
        names = [*known, *laws, "t", "u", "u_alt1"]
        scope = Scope(names, functions=["integral", "pdf", "cdf", "sf", "lst"])
        known[name] = value(parse_expression(text, scope), known)
    return known


def _value(node, known, transforms):
    inner = [_value(operand, known, transforms) for operand in expressions.operands(node)]
    match node:
        case expressions.Call("lst"):
            return transforms[int(inner[0])](inner[1], int(inner[2]))
        case expressions.Call(function):
            return _FUNCTIONS[function](*inner)
    return _combined(node, inner, known)


def _combined(node, inner, known):
    match node:
        case expressions.Number(value, dimension):
            assert dimension == 0
            return mp.mpf(repr(value))
        case expressions.Name(name):
            return known[name]
        case expressions.Negation():
            return -inner[0]
        case expressions.Power():
            return inner[0] ** inner[1]
    result = inner[0]
    for (sign, _), operand in zip(node.rest, inner[1:], strict=True):
        if sign == "/" and operand == 0:
            result *= mp.inf
        else:
            result = _OPERATORS[sign](result, operand)
    return result
