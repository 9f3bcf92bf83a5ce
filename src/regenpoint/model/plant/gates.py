"""The structure function of a plant: gates over groups, which form a graph without cycles.

A gate may be the input of many others and they may nest thousands deep, so gates are compared by
identity and nothing here recurses.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from regenpoint.model.expressions import Expression, evaluate
from regenpoint.model.laws import Law

SOURCE, SINK = 0, 1  # the ends of a network

_Node = TypeVar("_Node", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Gate:
    """True while at least ``least`` inputs are. An input is a group or another gate.

    A network has ``links``: for each input, the nodes that it leads from and to. It is true while
    true inputs lead from ``SOURCE`` to ``SINK``. The gate of ``delivers`` has a ``formula``, in
    which the name "0" stands for what the first input delivers, and so on. It is true while that is
    above 0. Neither of these two uses ``least``.
    """

    least: int
    inputs: tuple[Gate | int, ...] = field(repr=False)
    name: str | None = None  # of a system
    ride_through: Law | None = None  # how long it stays true after its condition fails
    links: tuple[tuple[int, int], ...] = ()
    formula: Expression | None = None

    def delivery(self, inputs: Sequence[float]) -> float:
        """The value of ``formula``, given what each input delivers."""
        assert self.formula is not None
        return float(evaluate(self.formula, {str(n): value for n, value in enumerate(inputs)}))

    def passes(self, inputs: Sequence[bool]) -> bool:
        """Whether its condition holds, given the truth of each input."""
        if self.links:
            closed = (link for link, true in zip(self.links, inputs, strict=True) if true)
            return SINK in reachable(closed, [SOURCE])
        if self.formula is not None:
            return self.delivery([float(true) for true in inputs]) > 0
        return sum(inputs) >= self.least

    @cached_property
    def gates(self) -> tuple[Gate, ...]:
        """This gate and all below it, each once and after its inputs."""
        return gates_under([self])

    def groups(self) -> Iterator[int]:
        """The groups below it, each once, from left to right."""
        return (part for part in postorder([self], inputs_of) if isinstance(part, int))

    def holds(self, truth: Sequence[bool]) -> bool:
        """Whether it is true, given the truth of each group, with no reserve in use."""
        return self._truths(truth)[self]

    def culprits(self, truth: Sequence[bool]) -> Iterator[int]:
        """The false groups that make this gate false, through false gates only."""
        gates = self._truths(truth)

        def false_inputs(part: Gate | int) -> list[Gate | int]:
            return [
                i for i in inputs_of(part) if not (gates[i] if isinstance(i, Gate) else truth[i])
            ]

        return (part for part in postorder([self], false_inputs) if isinstance(part, int))

    def _truths(self, truth: Sequence[bool]) -> dict[Gate, bool]:
        found: dict[Gate, bool] = {}
        for gate in self.gates:
            inputs = [found[i] if isinstance(i, Gate) else truth[i] for i in gate.inputs]
            found[gate] = gate.passes(inputs)
        return found


def inputs_of(part: Gate | int) -> tuple[Gate | int, ...]:
    return part.inputs if isinstance(part, Gate) else ()


def gates_under(roots: Iterable[Gate | int]) -> tuple[Gate, ...]:
    """The gates among and below these, each once and after its inputs."""
    return tuple(part for part in postorder(roots, inputs_of) if isinstance(part, Gate))


def postorder(roots: Iterable[Any], below: Callable[[_Node], Iterable[_Node]]) -> list[_Node]:
    """Every node among and below the roots, once, and after those below it unless in a cycle."""
    order: list[_Node] = []
    seen: set[_Node] = set()
    path: list[_Node] = []
    pending = [iter(roots)]
    while pending:
        for node in pending[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                pending.append(iter(below(node)))
                break
        else:
            pending.pop()
            if path:
                order.append(path.pop())
    return order


def reachable(steps: Iterable[tuple[int, int]], starts: Iterable[int]) -> set[int]:
    following: dict[int, list[int]] = {}
    for source, target in steps:
        following.setdefault(source, []).append(target)
    return set(postorder(starts, lambda node: following.get(node, ())))
