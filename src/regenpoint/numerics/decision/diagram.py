"""A multi-valued decision diagram as arrays, and its arithmetic for independent variables.

A *variable* has a few *outcomes*. ``shares[variable]`` has their probabilities, with shape
(outcome, point), and every result has a column for each point. Sums have positive terms only, so
that a small probability keeps its digits, except where a docstring says otherwise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.numerics.arrays import Bools, Floats, Ints

FALSE, TRUE = 0, 1  # the terminal nodes
MOST_NODES = 1 << 23
_CANCELLATION = 1e-5  # a difference below this share of its operands has too few digits left
_MOST_RECOMPUTED = 5_000


def too_many_nodes() -> LimitError:
    return LimitError(f"the decision diagram passes its limit of {MOST_NODES:,} nodes")


class Layer(NamedTuple):
    """The nodes that test one variable. ``children[node, outcome]`` lie in earlier layers."""

    variable: int
    nodes: slice
    children: Ints


class Passages(NamedTuple):
    """The ways in which one variable changes its outcome, with their ``rate[passage, point]``."""

    source: Ints
    target: Ints
    rate: Floats


@dataclass(frozen=True, eq=False)
class DecisionDiagram:
    """Boolean functions, one for each root. The layers run from the terminals up."""

    layers: tuple[Layer, ...]
    roots: Ints

    @property
    def size(self) -> int:
        return self.layers[-1].nodes.stop if self.layers else 2

    @cached_property
    def layer_of(self) -> Ints:
        """By node, and -1 for the terminals."""
        sizes = [2, *(len(layer.children) for layer in self.layers)]
        return np.repeat(np.arange(-1, len(self.layers)), sizes)

    def probability(
        self, shares: Sequence[Floats], terminal: int, gains: Sequence[Floats] | None = None
    ) -> Floats:
        """From each node, the probability to end at this terminal.

        ``gains`` has an amount for each layer's nodes, and adds the mean of those met on the way.
        """
        values = np.zeros((self.size, shares[0].shape[1]))
        values[terminal] = gains is None
        for place, (variable, nodes, children) in enumerate(self.layers):
            np.einsum("nop,op->np", values[children], shares[variable], out=values[nodes])
            if gains is not None:
                values[nodes] += gains[place]
        return values

    def reach(self, shares: Sequence[Floats], root: int) -> Floats:
        """The probability that the path from a root leads through each node."""
        reach = np.zeros((self.size, shares[0].shape[1]))
        reach[root] = 1
        for variable, nodes, children in reversed(self.layers):
            np.add.at(reach, children, reach[nodes, None] * shares[variable])
        return reach

    def conditional(self, shares: Sequence[Floats], root: int) -> list[Floats]:
        """By variable, the probability that a root is false given each of its outcomes."""
        false, reach = self.probability(shares, FALSE), self.reach(shares, root)
        found = [np.broadcast_to(false[root], share.shape) for share in shares]
        arriving = np.zeros((len(self.layers) + 1, false.shape[1]))  # by layer, the terminals first
        arriving[self.layer_of[root] + 1] = false[root]
        for place, (variable, nodes, children) in reversed(list(enumerate(self.layers))):
            through = reach[nodes, None] * false[children]
            found[variable] = through.sum(axis=0) + arriving[: place + 1].sum(axis=0)
            np.add.at(arriving, self.layer_of[children] + 1, through * shares[variable])
        return found

    def frequency(
        self, shares: Sequence[Floats], passages: Sequence[Passages], falling: Sequence[Bools]
    ) -> Floats:
        """From each node, the rate of passing from true to false, one variable at a time.

        ``falling`` marks, by variable, the passages that can make no node true.
        """
        falls = zip(self.layers, self._falls(shares, passages, falling, False), strict=True)
        gains = [
            np.einsum("nkp,kp->np", own, passages[layer.variable].rate) for layer, own in falls
        ]
        return self.probability(shares, FALSE, gains)

    def decisive(
        self, shares: Sequence[Floats], root: int, passages: Sequence[Passages]
    ) -> list[Floats]:
        """By variable, the probability that each passage, all falling, makes a root false."""
        reach, falling = (
            self.reach(shares, root),
            [np.ones(len(own.source), bool) for own in passages],
        )
        found = [np.zeros((len(own.source), reach.shape[1])) for own in passages]
        for layer, own in zip(
            self.layers, self._falls(shares, passages, falling, True), strict=True
        ):
            found[layer.variable] = np.einsum("nkp,np->kp", own, reach[layer.nodes])
        return found

    def _falls(
        self,
        shares: Sequence[Floats],
        passages: Sequence[Passages],
        falling: Sequence[Bools],
        every_digit: bool,
    ) -> list[Floats]:
        """By layer, ``[node, passage, point]``: the probability that the passage makes it false."""
        before, after, nested = [], [], []
        for variable, _, children in self.layers:
            before.append(children[:, passages[variable].source])
            after.append(children[:, passages[variable].target])
            nested.append(falling[variable][None].repeat(len(children), axis=0))
        if not self.layers:
            return []
        first, second = np.concatenate(before, axis=None), np.concatenate(after, axis=None)
        known = np.concatenate(nested, axis=None)
        falls = self.true_and_false(shares, first, second, known, every_digit=every_digit)
        ends = pairwise(accumulate((own.size for own in before), initial=0))
        return [
            falls[a:b].reshape(*own.shape, falls.shape[1])
            for (a, b), own in zip(ends, before, strict=True)
        ]

    def true_and_false(
        self,
        shares: Sequence[Floats],
        first: Ints,
        second: Ints,
        nested: Bools,
        *,
        every_digit: bool = False,
    ) -> Floats:
        """For pairs of nodes, the probability that the first is true and the second false.

        Where the second implies the first (``nested``) that is a difference. With ``every_digit``,
        the differences that cancel are found as sums too, unless they are very many.
        """
        true, false = self.probability(shares, TRUE), self.probability(shares, FALSE)
        larger = np.minimum(false[second], true[first])
        found: Floats = np.maximum(larger - np.minimum(false[first], true[second]), 0.0)
        distinct = (first != second) & (first != FALSE) & (second != TRUE)
        summed = distinct & ~nested & (first != TRUE) & (second != FALSE)
        if every_digit:
            cancelled = distinct & (found < _CANCELLATION * larger).any(axis=1)
            summed |= cancelled & (cancelled.sum() <= _MOST_RECOMPUTED)
        if summed.any():
            pairs = self._pairs(first[summed], second[summed], {})
            found[summed] = pairs.probability(shares, TRUE)[pairs.roots]
        return found

    def joint_jump(self, shares: Sequence[Floats], jumps: Mapping[int, Passages]) -> Floats:
        """By root, the probability to pass from true to false when variables jump at one instant.

        The rates of ``jumps`` are probabilities, and include those of keeping the outcome.
        """
        pairs = self._pairs(self.roots, self.roots, jumps)
        joint = [jumps[v].rate if v in jumps else share for v, share in enumerate(shares)]
        found: Floats = pairs.probability(joint, TRUE)[pairs.roots]
        return found

    def _pairs(self, first: Ints, second: Ints, jumps: Mapping[int, Passages]) -> DecisionDiagram:
        """The diagram of "first and not second", where the second sees the outcomes after jumps."""
        size = self.size
        jumping = [layer.nodes.start for layer in self.layers if layer.variable in jumps]
        steady = min(jumping, default=size)  # the nodes below this do not depend on any jump
        pending: dict[int, list[Ints]] = {}

        def note(one: Ints, other: Ints) -> Ints:
            codes = one.astype(np.int64) * size + other
            codes[(one == FALSE) | (other == TRUE) | ((one == other) & (one < steady))] = -2
            codes[(one == TRUE) & (other == FALSE)] = -1
            places = np.where(codes < 0, -1, self.layer_of[np.maximum(one, other)])
            for place in set(places.ravel().tolist()) - {-1}:
                pending.setdefault(place, []).append(codes[places == place])
            return codes

        roots, found, count = note(first, second), [], 0
        for place, layer in reversed(list(enumerate(self.layers))):
            if place in pending:
                variable = layer.variable
                codes = np.unique(np.concatenate(pending.pop(place)))
                if (count := count + len(codes)) > MOST_NODES:
                    raise too_many_nodes()
                one, other = (stepped(side, layer) for side in np.divmod(codes, size))
                if variable in jumps:
                    one, other = one[:, jumps[variable].source], other[:, jumps[variable].target]
                found.append((variable, codes, note(one, other)))
        found.reverse()
        listed = np.concatenate([[-2, -1], *(codes for _, codes, _ in found)])
        order = np.argsort(listed)
        ranked = listed[order]
        layers = [(v, order[np.searchsorted(ranked, below)]) for v, _, below in found]
        return stacked(layers, order[np.searchsorted(ranked, roots)])


def stepped(at: Ints, layer: Layer) -> Ints:
    """Where each outcome leads from these nodes. One that lies below the layer stays."""
    _, nodes, children = layer
    inside = at >= nodes.start
    return np.where(inside[:, None], children[np.where(inside, at - nodes.start, 0)], at[:, None])


def stacked(layers: Sequence[tuple[int, Ints]], roots: Ints) -> DecisionDiagram:
    """From each layer's variable and children, with the nodes numbered from the terminals up."""
    numbered, first = [], 2
    for variable, children in layers:
        numbered.append(Layer(variable, slice(first, first + len(children)), children))
        first += len(children)
    return DecisionDiagram(tuple(numbered), roots)
