"""Writes a chain in the PRISM language: one module, whose one variable is the state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from regenpoint.formats.exchange.chain import ExportedChain
from regenpoint.formats.exchange.names import comment
from regenpoint.model import expressions
from regenpoint.model.expressions import Call, Expression, Name, Negation, Number, Power

_LONGEST_DISJUNCTION = 8


def prism_text(chain: ExportedChain) -> str:
    chain.require_small("PRISM")
    sections = [
        [comment(note) for note in chain.notes()],
        ["ctmc"],
        list(_constants(chain)),
        list(_module(chain)),
        [
            f'label "{name}" = {_among(np.flatnonzero(holds).tolist())};'
            for name, holds in chain.labels.items()
        ],
        *(list(_rewards(chain, name)) for name in chain.rewards),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _constants(chain: ExportedChain) -> Iterator[str]:
    for name, identifier in chain.constants.items():
        value = _written(chain.description.parameters.expressions[name], chain.constants)
        line, remark = f"const double {identifier} = {value};", chain.remark(name)
        yield f"{line} {comment(remark)}" if remark else line


def _module(chain: ExportedChain) -> Iterator[str]:
    @cache
    def rate(event: int) -> str:
        text = _operand(chain.process.events[event].weight, chain.constants)
        # Where an update begins, Storm reads a name such as true_rate as the keyword.
        return f"({text})" if text.startswith("true") else text

    yield "module plant"
    yield f"  state : [0..{max(len(chain.states) - 1, 1)}] init {chain.initial};"
    for state in range(len(chain.states)):
        yield f"\n  {comment(chain.title(state))}"
        moves = chain.moves(state)
        updates = [f"{rate(e)} : (state'={to})" for e, to in moves if chain.weights[e] > 0]
        yield f"  [] state={state} -> {' + '.join(updates) or '1.0 : true'};"
        # A command must not have a rate of 0, but its constant may be changed later.
        for event, target in moves:
            if chain.weights[event] <= 0:
                yield f"  [] state={state} & {rate(event)}>0 -> {rate(event)} : (state'={target});"
    yield "endmodule"


def _rewards(chain: ExportedChain, name: str) -> Iterator[str]:
    term = chain.rewards[name]
    earning: dict[Expression, list[int]] = {}
    for state in range(len(chain.states)):
        if (amount := chain.earnings(term, state)) is not None:
            earning.setdefault(amount, []).append(state)
    if str(term) != name:
        yield comment(str(term))
    yield f'rewards "{name}"'
    for amount, states in earning.items():
        yield f"  {_among(states)} : {_written(amount, chain.constants)};"
    if not earning:
        yield "  true : 0.0;"
    yield "endrewards"


def _among(states: Sequence[int]) -> str:
    tests = []
    for _, run in groupby(enumerate(states), lambda pair: pair[1] - pair[0]):
        first, *rest = (state for _, state in run)
        tests.append(f"(state>={first} & state<={rest[-1]})" if rest else f"state={first}")
    # Parsers recurse on each |, so a long list becomes a shallow tree.
    while len(tests) > _LONGEST_DISJUNCTION:
        starts = range(0, len(tests), _LONGEST_DISJUNCTION)
        tests = [f"({' | '.join(tests[at : at + _LONGEST_DISJUNCTION])})" for at in starts]
    return " | ".join(tests) or "false"


def _written(expression: Expression, names: Mapping[str, str]) -> str:
    """Every number is a double, since powers of integers have other rules."""
    inner = [_written(operand, names) for operand in expressions.operands(expression)]
    match expression:
        case Number(value):
            return repr(float(value))
        case Name(name):
            return names[name]
        case Negation(operand):
            return f"-{_operand(operand, names)}"
        case Power():
            return f"pow({inner[0]}, {inner[1]})"
        case Call(function):
            special = {
                "exp": f"pow({math.e!r}, {inner[0]})",
                "log": f"log({inner[0]}, {math.e!r})",
                "sqrt": f"pow({inner[0]}, 0.5)",
                "abs": f"max({inner[0]}, -({inner[0]}))",
            }
            return special.get(function, f"{function}({', '.join(inner)})")
    assert isinstance(expression, expressions.Chain)
    text = _operand(expression.first, names, within=expression.rest[0][0])
    for sign, operand in expression.rest:
        text += (f" {sign} " if sign in "+-" else sign) + _operand(operand, names, within=sign)
    return text


def _operand(expression: Expression, names: Mapping[str, str], within: str = "*") -> str:
    text = _written(expression, names)
    if isinstance(expression, expressions.Chain):
        binds_tighter = expression.rest[0][0] in "*/" and within != "/"
        return text if binds_tighter else f"({text})"
    return f"({text})" if text.startswith("-") else text
