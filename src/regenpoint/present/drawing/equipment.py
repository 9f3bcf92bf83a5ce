"""Draws a plant as a reliability block diagram: it works while a path leads from left to right.

Copies of a sub-plant are drawn once. In a plant too large to draw whole, the deepest parts become
one block each, and of a long row only the most critical parts are drawn.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

from matplotlib.figure import Figure

from regenpoint.errors import shorten
from regenpoint.model.expressions import Call, Chain, Expression, Name, Number, evaluate
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import Group
from regenpoint.model.plant.plant import Plant
from regenpoint.present.document import number, printable
from regenpoint.present.drawing.blocks import (
    BARE_WIRE,
    GAP,
    DrawnBlock,
    card,
    in_grid,
    in_parallel,
    in_series,
    titled,
    wire,
)
from regenpoint.present.drawing.canvas import canvas
from regenpoint.present.drawing.network import in_network, links_of
from regenpoint.present.drawing.style import INK
from regenpoint.studies.importance import ImportanceMeasures

_MARGIN, _WIDEST = 16.0, 660.0
_MOST_UNITS_DRAWN, _MOST_IN_PARALLEL, _MOST_LINKS = 10, 6, 30
_MOST_BLOCKS, _MOST_DETAILED, _MOST_DEPTH = 64, 14, 8

_Part = Gate | int


def equipment_figure(
    plant: Plant, parameters: Mapping[str, float], ranked: ImportanceMeasures | None = None
) -> Figure:
    """With ``ranked``, each group is shaded by its criticality."""
    drawing = _Drawing(plant, parameters, ranked)
    whole = drawing.block(plant.works_when, drawing.depth, _WIDEST)
    needed = set(plant.works_when.groups())
    others = [group for group in range(len(plant.groups)) if group not in needed]
    unneeded = drawing.blocks(others, 0, _WIDEST)
    aside = in_grid(unneeded, "not needed for the plant to work", _WIDEST) if others else None
    below = aside.height + GAP if aside else 0
    width = max(whole.width + 2 * GAP, aside.width if aside else 0) + 2 * _MARGIN
    with canvas(width, whole.height + below + 2 * _MARGIN) as axes:
        left, middle = (width - whole.width) / 2, _MARGIN + below + whole.height / 2
        for start, end in ((_MARGIN, left), (width - _MARGIN, left + whole.width)):
            wire(axes, (start, end), (middle, middle))
            axes.plot([start], [middle], "o", color=INK, markersize=5)
        whole.draw(axes, left, middle)
        if aside:
            aside.draw(axes, (width - aside.width) / 2, _MARGIN + aside.height / 2)
        figure: Figure = axes.figure
        return figure


class _Drawing:
    def __init__(
        self, plant: Plant, parameters: Mapping[str, float], ranked: ImportanceMeasures | None
    ) -> None:
        self.plant, self.parameters, self.ranked = plant, parameters, ranked
        self.drawn: set[int] = set()
        self.shown_inputs, self.count = cache(self._shown_inputs), cache(self._count)
        counts = {depth: self.count(plant.works_when, depth) for depth in range(1, _MOST_DEPTH + 1)}
        self.depth = max((d for d, count in counts.items() if count <= _MOST_BLOCKS), default=1)
        self.is_detailed = counts[self.depth] <= _MOST_DETAILED

    def _shown_inputs(self, gate: Gate) -> Sequence[_Part]:
        """All of them or, if they are the same part of different copies, the first."""
        if gate.links:
            return [link.part for link in links_of(gate)]
        if self.plant.copies and gate.formula is None:
            groups = [_groups(part) for part in gate.inputs]
            names = {tuple(self.plant.groups[g].names[-1] for g in some) for some in groups}
            if len(names) == 1 and len(set().union(*groups)) == sum(map(len, groups)) > 0:
                return gate.inputs[:1]
        return gate.inputs

    def _count(self, part: _Part, depth: int) -> int:
        part = _unwrapped(part)
        if isinstance(part, int) or depth == 0:
            return 1
        return sum(self.count(inner, depth - 1) for inner in self.shown_inputs(part))

    def block(self, part: _Part, depth: int, room: float) -> DrawnBlock:
        part = _unwrapped(part)
        if isinstance(part, int):
            return self._group(part)
        if not part.inputs:
            return BARE_WIRE
        inputs, name = self.shown_inputs(part), part.name and self.plant.shared_label(part.name)
        if depth == 0 or (len(inputs) > _MOST_LINKS and part.links):
            return self._summary(name or "a part of the rule", [part])
        titles = [shorten(name, 40)] if name else []
        is_copied = len(inputs) < len(part.inputs) and not part.links
        if is_copied:
            titles.append(f"{part.least} of {len(part.inputs)} copies must work; one is drawn")
        if part.ride_through is not None:
            mean = number(float(part.ride_through.bind(self.parameters).mean), 3)
            titles.append(f"has a reserve for {mean} {self.plant.time_unit or ''}".strip())
        if part.formula is not None:
            levels = sorted({min(self.plant.demand), max(self.plant.demand)})
            titles.append(f"output, for a demand of {' to '.join(number(d, 4) for d in levels)}")
        room -= GAP * bool(titles)
        if is_copied:
            inner = self.block(inputs[0], depth - 1, room)
        elif part.links:
            inner = in_network(links_of(part), [self.block(p, depth - 1, room / 2) for p in inputs])
        elif part.formula is not None:
            inner = self._output(part, depth - 1, room)
        else:
            inner = self._vote(part, depth - 1, room)
        return titled(inner, printable(": ".join(titles))) if titles else inner

    def blocks(self, parts: Sequence[_Part], depth: int, room: float) -> list[DrawnBlock]:
        """Of too many, the most critical, and one block for the rest."""
        if len(parts) <= _MOST_BLOCKS:
            return [self.block(part, depth, room) for part in parts]
        order = sorted(
            parts, key=lambda part: -max(map(self._criticality, _groups(part)), default=0)
        )
        first, rest = order[: _MOST_BLOCKS // 2], order[_MOST_BLOCKS // 2 :]
        return [*self.blocks(first, depth, room), self._summary(f"and {len(rest):,} more", rest)]

    def _vote(self, gate: Gate, depth: int, room: float) -> DrawnBlock:
        least, count = gate.least, len(gate.inputs)
        parts = self.blocks(gate.inputs, depth, room - (3 if least == count else 5) * GAP)
        if least == count:
            return in_series(parts, room)
        if count <= _MOST_IN_PARALLEL:
            return in_parallel(parts, f"{least} of {count}" * (least != 1))
        return in_grid(parts, f"at least {least} of these {count:,} must work", room)

    def _output(self, gate: Gate, depth: int, room: float) -> DrawnBlock:
        """A sum is in parallel, and a product or a bottleneck in series."""

        def flow(formula: Expression) -> DrawnBlock:
            if isinstance(formula, Name):
                return self.block(gate.inputs[int(formula.name)], depth, room - 5 * GAP)
            word, operands = _operation(formula)
            parts = [flow(operand) for operand in operands]
            if word in ("*", "min"):
                return in_series(parts, room)
            if len(parts) <= _MOST_IN_PARALLEL:
                return in_parallel(parts, word)
            return in_grid(parts, f"the {word} of these", room)

        assert gate.formula is not None
        if len(gate.inputs) <= _MOST_BLOCKS and _is_a_flow(gate.formula):
            return flow(gate.formula)
        return in_grid(self.blocks(gate.inputs, depth, room), "combined as 'delivers' says", room)

    def _criticality(self, group: int) -> float:
        value = (
            self.ranked.importance[self.plant.groups[group].name]["criticality"]
            if self.ranked
            else 0
        )
        return value if value > 0 else 0.0

    def _criticality_line(self, group: int) -> list[str]:
        name = self.plant.groups[group].name
        if self.ranked is None or not self.ranked.unavailability > 0:
            return []
        error = self.ranked.error[name]["criticality"] if self.ranked.error else 0
        value = f"{self._criticality(group):.1%}" + (f" ± {100 * error:.1f}" if error else "")
        return [f"criticality {value}"]

    def _summary(self, name: str, parts: Sequence[_Part]) -> DrawnBlock:
        groups = [*dict.fromkeys(group for part in parts for group in _groups(part))]
        lines, worst = [f"{len(groups):,} groups"], max(groups, key=self._criticality, default=None)
        if worst is None or not self._criticality(worst):
            return card(name, lines, 0.0)
        lines += [f"worst: {self.plant.groups[worst].names[-1]}", *self._criticality_line(worst)]
        return card(name, lines, self._criticality(worst))

    def _group(self, index: int) -> DrawnBlock:
        group = self.plant.groups[index]
        verb = "needs" if group.output is None else "runs"
        lines = [f"{verb} {group.need} of {group.units}"] if group.units > 1 else []
        if group.output is not None:
            lines.append(f"output {number(group.output, 4)}{' each' * (group.units > 1)}")
        lines += self._details(group) if self.is_detailed else []
        lines += ["the same one again"] * (index in self.drawn) + self._criticality_line(index)
        self.drawn.add(index)
        drawn = group if self.is_detailed and group.units <= _MOST_UNITS_DRAWN else None
        return card(group.names[-1], lines, self._criticality(index), drawn)

    def _details(self, group: Group) -> list[str]:
        plant, main, facts = self.plant, group.backs_up, []
        if main is not None:
            name = plant.groups[main].names[-1] if isinstance(main, int) else main.name
            facts.append(f"backs up {plant.shared_label(name)}" if name else "a backup")
        if group.can_be_idle:
            share = float(evaluate(group.standby, self.parameters))
            facts.append({0.0: "cold", 1.0: "hot"}.get(share, f"warm ({share:.3g})") + " standby")
        modes = [plant.modes[mode] for mode in group.modes]
        if len(modes) > 1:
            facts.append("modes: " + ", ".join(mode.name for mode in modes))
        crews = dict.fromkeys(plant.crews[m.crew].names[-1] for m in modes if m.crew is not None)
        return facts + ["crew: " + ", ".join(crews)] * bool(crews)


def _groups(part: _Part) -> list[int]:
    return [part] if isinstance(part, int) else list(part.groups())


def _unwrapped(part: _Part) -> _Part:
    """Without the gates that only pass on their one input."""
    while isinstance(part, Gate) and len(part.inputs) == part.least == 1:
        if part.name or part.ride_through or part.links or part.formula:
            break
        part = part.inputs[0]
    return part


def _operation(formula: Expression) -> tuple[str, Sequence[Expression]]:
    """Its name and its operands, less the numbers that only scale or cap the flow."""
    word, operands = "", list[Expression]()
    if isinstance(formula, Call) and formula.function in ("min", "max"):
        word, operands = formula.function, list(formula.arguments)
    elif isinstance(formula, Chain) and len(symbols := {symbol for symbol, _ in formula.rest}) == 1:
        word = {"+": "sum", "*": "*"}.get(symbols.pop(), "")
        operands = [formula.first, *(operand for _, operand in formula.rest)]
    if word in ("*", "min"):
        operands = [one for one in operands if not (isinstance(one, Number) and one.value > 0)]
    return word, operands


def _is_a_flow(formula: Expression) -> bool:
    word, operands = _operation(formula)
    return isinstance(formula, Name) or bool(word and operands and all(map(_is_a_flow, operands)))
