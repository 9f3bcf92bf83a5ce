"""Tells whether two formulas are the same function, without expanding either.

Both are evaluated modulo a large prime, with a hash for each name and for each value of a
function. Different rational functions of degree d agree with a chance of about d / 2^127.
"""

from __future__ import annotations

from fractions import Fraction
from hashlib import blake2b

from regenpoint.symbolic.algebra import divide
from regenpoint.symbolic.formula import (
    Cases,
    Constant,
    Formula,
    Function,
    Integral,
    LawFunction,
    LawTransform,
    MatrixEntry,
    Product,
    Sum,
    Symbol,
    TypedDecimal,
    UserName,
    parts,
)

_PRIME = 2**127 - 1


def same(first: Formula, second: Formula) -> bool:
    return fingerprint(first) == fingerprint(second)


def fingerprint(formula: Formula) -> int:
    match formula:
        case Constant(value) | TypedDecimal(value):
            return _residue(value)
        case UserName(name):
            return _hashed("name", name)
        case Symbol(role, definition):
            if formula.fingerprint is None:
                formula.fingerprint = (
                    fingerprint(definition) if definition else _hashed(role, formula.primes)
                )
            return formula.fingerprint
        case Sum(terms):
            return sum(map(fingerprint, terms)) % _PRIME
        case Product(coefficient, factors):
            whole = _residue(coefficient)
            for base, exponent in factors:
                residue = fingerprint(base)
                whole = whole * pow(residue, exponent, _PRIME) % _PRIME if residue else 0
            return whole
        case Function(function, arguments):
            return _hashed(function, *map(fingerprint, arguments))
        case LawTransform(activity, argument, order):
            return _hashed("transform", activity, fingerprint(argument), order)
        case LawFunction(kind, activity, argument, rank):
            return _hashed(kind, activity, fingerprint(argument), rank)
        case Integral(_, variable):
            return _hashed("integral", fingerprint(variable), *map(fingerprint, parts(formula)))
        case MatrixEntry(activity, matrix, row, column, is_time):
            return _hashed("entry", activity, fingerprint(matrix), row, column, is_time)
        case Cases(difference, gap):
            return fingerprint(divide(difference, gap))


def _residue(value: Fraction) -> int:
    return value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME


def _hashed(*key: object) -> int:
    return int.from_bytes(blake2b(repr(key).encode(), digest_size=16).digest()) % _PRIME
