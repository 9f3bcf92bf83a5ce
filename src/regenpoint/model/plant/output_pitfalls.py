"""Warnings for a ``delivers`` that counts systems and copies otherwise than they are described."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from regenpoint.model.expressions import Chain, Expression, Name, operands, walk
from regenpoint.model.plant.wording import Wording, listed

_MOST_SYSTEMS = 20  # that are searched, since each search may cover the whole plant


class OutputPitfalls(Wording):
    def systems_left_out(self) -> Iterator[str]:
        """A group delivers whether or not the system that it belongs to is true."""
        plant = self.plant
        if plant.delivers is None:
            return
        needed = set(plant.works_when.groups())
        for name, gate in list(self.unused_systems.items())[:_MOST_SYSTEMS]:
            sources = [g for g in gate.groups() if plant.groups[g].output is not None]
            ignored = [g for g in gate.groups() if g not in needed]
            if sources and ignored:
                fix = f"multiply it by {name} in 'delivers'"
                if self.has_copies(gate):
                    fix = _for_each_copy(name)
                yield (
                    f"the output of {listed(map(self.part, sources))} goes on while "
                    f"{listed(map(self.part, ignored), ' or ')} is out, since 'delivers' does not "
                    f"use the system {name}. If it stops then, {fix}"
                )
            if self.has_copies(gate) and 1 < gate.least < len(gate.inputs):
                yield (
                    f"the plant goes on delivering with fewer than the {gate.least} copies that "
                    f"{name} needs. If it stops then, name {name} in 'works_when'; if not, remove "
                    "its 'need'"
                )

    def products_of_copies(self) -> Iterator[str]:
        """Each name is summed over the copies before the names are multiplied."""
        delivers = self.plant.delivers
        for node in walk(delivers.formula) if delivers and delivers.formula else ():
            if isinstance(node, Chain) and all(symbol == "*" for symbol, _ in node.rest):
                sums = [name for factor in operands(node) if (name := self._summed(factor))]
                for system, count in Counter(name.rpartition(".")[0] for name in sums).items():
                    if count > 1:
                        own = listed(name for name in sums if name.startswith(f"{system}."))
                        yield (
                            f"'delivers' adds up {own} over all copies first, and then multiplies "
                            f"those sums. To multiply within each copy, {_for_each_copy(system)}"
                        )

    def _summed(self, factor: Expression) -> str | None:
        """The part of a sub-plant of which this is the sum over the copies, if it is one."""
        assert self.plant.delivers is not None
        terms = [term.name for term in operands(factor) if isinstance(term, Name)]
        if not isinstance(factor, Chain) or len(terms) <= len(factor.rest):
            return None
        names = {self.part(self.plant.delivers.inputs[int(term)]) for term in set(terms)}
        return names.pop() if len(names) == 1 < len(set(terms)) else None


def _for_each_copy(system: str) -> str:
    return (
        f"give {system} a system of its own, as in 'systems: {{running: motor and pump}}', and "
        f"write its size in place of 'output', as in 'delivers: 50 * {system}.running'"
    )
