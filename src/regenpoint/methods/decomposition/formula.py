"""Whether a plant delivers anything, as gates: a sum is above 0 if any part is, and so on."""

from __future__ import annotations

from dataclasses import replace

from regenpoint.errors import SolverError
from regenpoint.model.expressions import Call, Chain, Expression, Name, evaluate, names_in
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.plant import Plant
from regenpoint.plant.modules import Node


def operation(node: Expression) -> tuple[str, list[Expression], float]:
    """A node of ``delivers`` as +, *, min or max of the operands that vary and of one constant."""
    symbol: str
    match node:
        case Call("min" | "max" as function, arguments):
            symbol = function
            fixed = [evaluate(part, {}) for part in arguments if not names_in(part)]
            constant = min(fixed, default=float("inf")) if symbol == "min" else max([0.0, *fixed])
            operands = list(arguments)
        case Chain(first, rest) if all(
            s in "+*" or (s == "/" and not names_in(p)) for s, p in rest
        ):
            symbol, operands = "+" if rest[0][0] == "+" else "*", [first, *(p for _, p in rest)]
            neutral = dict.fromkeys(names_in(node), float(symbol == "*"))
            parts = [Name(next(iter(neutral))) if names_in(p) else p for p in operands]
            joined = tuple((s, part) for (s, _), part in zip(rest, parts[1:], strict=True))
            constant = evaluate(Chain(parts[0], joined), neutral)
        case _:
            constant = -1.0
    if constant < 0:
        raise SolverError("'delivers' has more than sums, products, min and max of its groups")
    return symbol, [part for part in operands if names_in(part)], float(constant)


def has_output(plant: Plant, node: Node) -> bool:
    return isinstance(node, int) and plant.groups[node].output is not None


def _differs(plant: Plant, node: Node) -> bool:
    """Whether it can deliver something while it is false, or nothing while it is true."""
    if not isinstance(node, int) or (group := plant.groups[node]).output is None:
        return False
    partial = any(plant.modes[mode].capacity is not None for mode in group.modes)
    return group.need > 1 or group.backs_up is not None or partial or not group.output


def as_gates(plant: Plant, blaming: bool = False) -> Gate:
    """The plant's top gate, with formulas only in gates that ask whether one group delivers.

    With ``blaming``, a stop is still blamed on every false input of ``delivers``.
    """
    if plant.delivers is None:
        return plant.works_when
    assert plant.delivers.formula is not None
    inputs = [
        Gate(1, (node,), formula=Name("0")) if _differs(plant, node) else node
        for node in plant.delivers.inputs
    ]

    def positive(node: Expression) -> Node:
        if isinstance(node, Name):
            return inputs[int(node.name)]
        symbol, operands, constant = operation(node)
        parts = tuple(map(positive, operands))
        if symbol in ("+", "max"):
            return Gate(int(constant == 0), parts)
        return Gate(len(parts) + (constant == 0), parts)

    top = Gate(1, (positive(plant.delivers.formula),))
    if blaming:
        every = (top, *plant.delivers.inputs)
        top = Gate(1, (top, Gate(len(every), every)))
    new: dict[Node, Gate] = {plant.delivers: replace(top, ride_through=plant.delivers.ride_through)}
    for gate in plant.works_when.gates:
        if gate not in new and any(node in new for node in gate.inputs):
            new[gate] = replace(gate, inputs=tuple(new.get(node, node) for node in gate.inputs))
    return new[plant.works_when]
