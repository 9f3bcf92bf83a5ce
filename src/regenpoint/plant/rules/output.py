"""What the plant delivers. Its formula is a list of steps for a stack."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

from regenpoint.model.expressions import Call, Chain, Expression, Name, Negation, Number, Power
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import new_delivery
from regenpoint.model.plant.plant import OUTPUT, ROUNDING, SHORTFALL
from regenpoint.model.plant.production import Delivery, Gain
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.records import (
    DELIVERS,
    ENOUGH,
    FULL,
    NONE,
    RUNNING,
    TRUE,
    UNFAILED,
    UNPAUSED,
    World,
)
from regenpoint.plant.rules.structure import FORMULA, is_resting, unsettle
from regenpoint.plant.rules.tables import Tables

_OPERATIONS = (
    "input",
    "number",
    "+",
    "-",
    "*",
    "/",
    "^",
    "min",
    "max",
    "exp",
    "log",
    "sqrt",
    "abs",
)
INPUT, NUMBER, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, EXP, LOG, SQRT, ABS = range(13)
BANDS = 20  # a simulation rounds each delivery down to so many steps below that of a new plant


def add_output(t: Tables, numbers: Mapping[Gate | int, int]) -> None:
    plant, w, head = t.plant, t.world, t.head
    for gate in plant.gates:
        if gate.formula is not None:
            node, first = w.nodes[numbers[gate]], len(w.steps)
            for operation, value in _steps(gate.formula):
                t.add(
                    "steps",
                    operation=_OPERATIONS.index(operation),
                    operand=int(value) * (operation == "input"),
                    number=value,
                )
            node.kind, node.steps_from, node.steps_to = FORMULA, first, len(w.steps)
            depths = accumulate(
                1 if s.operation <= NUMBER else -(s.operation <= MAX) for s in w.steps[first:]
            )
            t.need_work(max(depths))
            unsettle(w, numbers[gate])
    for group, row in zip(plant.groups, w.groups, strict=False):
        row.has_output, row.output = int(group.output is not None), group.output or 0.0
    if plant.delivers is not None:
        levels = sorted(plant.demand)
        for level, below in zip([*levels, math.inf], accumulate(levels, initial=0.0), strict=True):
            t.add("demands", level=level, below=below)
        head.delivers, head.demands = numbers[plant.delivers], len(levels)
        head.new_delivery = new_delivery(plant.delivers, plant.groups)
        head.output_column, head.shortfall_column = t.column_of(OUTPUT), t.column_of(SHORTFALL)
        bands = [t.cause(Delivery(head.new_delivery * band / BANDS)) for band in range(BANDS + 1)]
        gains = [t.cause(Gain(part)) for part in plant.delivers.inputs]
        head.band_column, head.gain_column = bands[0], gains[0]


def _steps(formula: Expression) -> Iterator[tuple[str, float]]:
    match formula:
        case Name(name):
            yield "input", float(name)
        case Number(value):
            yield "number", value
        case Negation(operand):
            yield from _steps(Chain(Number(0.0), (("-", operand),)))
        case Power(base, exponent):
            yield from _steps(Chain(base, (("^", exponent),)))
        case Call("min" | "max" as function, (first, *rest)):
            yield from _steps(Chain(first, tuple((function, operand) for operand in rest)))
        case Call(function, (argument,)):
            yield from (*_steps(argument), (function, 0.0))
        case Chain(first, pairs):
            yield from _steps(first)
            for symbol, operand in pairs:
                yield from (*_steps(operand), (symbol, 0.0))


@helper
def running_capacity(w: World, group: Any) -> Any:
    total = float(group.running - group.limping)
    for number in range(group.units_from, group.units_to if group.limping else 0):
        unit = w.units[number]
        if unit.role == RUNNING and w.modes[unit.fault].partial:
            total += unit.count * w.modes[unit.fault].capacity
    return total


@helper
def _amount(w: World, node: Any, condition: int) -> Any:
    """What an input delivers, or would under one of the other conditions, or as new with TRUE."""
    if node.group == NONE or not w.groups[node.group].has_output:
        return 1.0 if node.truth & condition or condition == TRUE else 0.0
    group = w.groups[node.group]
    units = running_capacity(w, group) + group.starting * (condition == ENOUGH)
    if condition == UNFAILED:
        units = float(min(group.need, group.running + group.starting + group.idle + group.paused))
    elif condition == UNPAUSED:
        units = float(min(group.need, group.size - group.paused))
    elif condition == TRUE and not is_resting(w, group):
        units = float(group.need)
    return units * group.output


@subroutine
def _evaluate(w: World, node: Any, condition: int, renewed: int) -> Any:
    """With the input at the place ``renewed``, if any, as new."""
    top = -1
    w.head[0].scanned += node.steps_to - node.steps_from
    for place in range(node.steps_from, node.steps_to):
        step = w.steps[place]
        if step.operation <= NUMBER:
            top += 1
            w.work[top].value = step.number
            if step.operation == INPUT:
                part = w.nodes[w.lists[node.inputs_from + step.operand]]
                w.work[top].value = _amount(w, part, TRUE if step.operand == renewed else condition)
        else:
            last = w.work[top].value
            top -= step.operation <= MAX
            w.work[top].value = _apply(step.operation, w.work[top].value, last)
    value = w.work[0].value
    return value if value > ROUNDING * w.head[0].new_delivery else 0.0


@helper
def _apply(operation: int, a: float, b: float) -> Any:
    if operation <= MULTIPLY:
        return a + b if operation == ADD else a - b if operation == SUBTRACT else a * b
    if operation <= POWER:
        return math.pow(a, b) if operation == POWER else a / b if b else a * math.inf
    if operation <= MAX:
        return min(a, b) if operation == MIN else max(a, b)
    if operation == LOG:
        return math.log(a) if a > 0 else -math.inf
    return math.exp(a) if operation == EXP else math.sqrt(abs(a)) if operation == SQRT else abs(a)


@subroutine
def formula_truth(w: World, node: Any) -> Any:
    """It is full if it meets the largest demand."""
    head = w.head[0]
    node.delivery = _evaluate(w, node, DELIVERS, NONE)
    if node.delivery > 0:
        meets = head.demands == 0 or _supply(w, node.delivery)[1] == 0
        return TRUE if meets else TRUE - FULL
    truth = 0
    for condition in (ENOUGH, UNFAILED, UNPAUSED):
        truth += condition * (_evaluate(w, node, condition, NONE) > 0)
    return truth


@subroutine
def _supply(w: World, delivery: float) -> tuple[float, float]:
    """The mean of the lesser of delivery and demand, and the share of demands that are higher."""
    levels = w.head[0].demands
    met, end = 0, levels
    while met < end:
        middle = (met + end) >> 1
        if w.demands[middle].level <= delivery * (1 + ROUNDING):
            met = middle + 1
        else:
            end = middle
    return (w.demands[met].below + (levels - met) * delivery) / levels, (levels - met) / levels


@subroutine
def earn_output(w: World, time: float, rewards: Any, available: bool) -> None:
    """While the plant's own reserve is in use, that meets the largest demand."""
    head = w.head[0]
    node, reserve = w.nodes[head.delivers], w.nodes[head.top].reserve
    delivery = node.delivery if available else 0.0
    if available and reserve != NONE and w.clocks[reserve].running:
        delivery = w.demands[head.demands - 1].level
    output, shortfall = _supply(w, delivery)
    if head.output_column != NONE:
        rewards[head.output_column] += time * output
    if head.shortfall_column != NONE:
        rewards[head.shortfall_column] += time * shortfall
    rewards[head.delivery_column] += time * delivery
    rewards[head.band_column + min(int(BANDS * delivery / head.new_delivery + 1e-9), BANDS)] += time
    for place in range(node.inputs_to - node.inputs_from if available and shortfall > 0 else 0):
        part = w.nodes[w.lists[node.inputs_from + place]]
        if _amount(w, part, DELIVERS) < _amount(w, part, TRUE):
            gain = _supply(w, _evaluate(w, node, DELIVERS, place))[0] - output
            rewards[head.gain_column + place] += time * max(gain, 0.0)
