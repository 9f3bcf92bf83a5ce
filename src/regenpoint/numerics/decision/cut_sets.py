"""The minimal cut sets of a monotone function, held in a zero-suppressed diagram (Rauzy, 1993)."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from oxidd.zbdd import ZBDDManager

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.decision import diagram
from regenpoint.numerics.decision.builder import CACHE_SIZE, node_arrays, node_limit
from regenpoint.numerics.decision.diagram import FALSE, TRUE, DecisionDiagram


class MinimalCutSets:
    """The least sets of variables whose being false (outcome 0) makes the first root false."""

    def __init__(self, function: DecisionDiagram) -> None:
        manager = ZBDDManager(diagram.MOST_NODES, CACHE_SIZE, 1)
        with node_limit():
            manager.add_vars(max((layer.variable + 1 for layer in function.layers), default=0))
            sets = [manager.base(), manager.empty()]
            for variable, _, children in function.layers:
                node = manager.singleton(variable).make_node
                # A set that cuts without the variable is not minimal with it.
                sets += [node(sets[lo] - sets[hi], sets[hi]) for lo, hi in children.tolist()]
        levels, below, roots = node_arrays(manager, [sets[function.roots[0]]])
        self._variable: list[int] = levels.tolist()
        self._below: list[list[int]] = below.tolist()  # without the variable, and with it
        self._root = int(roots[0])

    def count(self) -> int:
        counts = [0, 1]
        for without, having in self._below[2:]:
            counts.append(counts[without] + counts[having])
        return counts[self._root]

    def likeliest(
        self, block: Sequence[int], joint: Callable[[tuple[int, ...]], Floats], weights: Floats
    ) -> Iterator[tuple[tuple[int, ...], float]]:
        """Each set with its probability, the largest first, by best-first search.

        ``joint`` gives the probability that some variables are all false, at points that are
        averaged with ``weights``. Only the variables of one ``block`` depend on one another.
        """
        variable, below = self._variable, self._below
        blocks = [-1, -1, *(block[v] for v in variable[2:])]
        alone = {v: joint((v,)) for v in set(variable[2:])}
        # Bounds on the factor that the rest of a set adds: if it has a member in the node's block
        # already, or if it has none.
        begun, fresh = np.zeros((2, len(variable), len(weights)))
        begun[TRUE] = fresh[TRUE] = 1

        def bound(node: int, last: int) -> Floats:
            found: Floats = (begun if blocks[node] == last else fresh)[node]
            return found

        for node in range(2, len(variable)):
            without, having = below[node]
            rest = bound(having, blocks[node])
            begun[node] = np.maximum(bound(without, blocks[node]), rest)
            fresh[node] = np.maximum(fresh[without], rest * alone[variable[node]])

        queue: list[tuple[float, int, tuple[int, ...]]] = []

        def push(node: int, members: tuple[int, ...]) -> None:
            if node != FALSE:
                most = joint(members) * bound(node, block[members[-1]] if members else -1)
                # Rounded, so that equal sets are finished one by one and not all begun.
                heapq.heappush(queue, (-float(f"{most @ weights:.11e}"), node, members))

        push(self._root, ())
        while queue:
            _, node, members = heapq.heappop(queue)
            if node == TRUE:
                yield members, float(joint(members) @ weights)
            else:
                push(below[node][0], members)
                push(below[node][1], (*members, variable[node]))
