"""Builds decision diagrams with OxiDD, and copies them to arrays.

A variable with several outcomes is seen through some Boolean *features*, which lie next to one
another in the binary diagram. The copy has one step for each variable.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from operator import and_, or_
from pathlib import Path
from typing import Any

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import BooleanOperator, DDMemoryError

from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.numerics.decision import diagram
from regenpoint.numerics.decision.diagram import FALSE, TRUE, DecisionDiagram, stacked

CACHE_SIZE = 1 << 18
BINARY = np.array([[False], [True]])  # the table of a variable that is its own feature


@contextmanager
def node_limit() -> Iterator[None]:
    try:
        yield
    except DDMemoryError:
        raise diagram.too_many_nodes() from None


class DiagramBuilder:
    """``tables[variable][outcome, feature]`` says which features hold. Variable 0 is tested first.

    Use it inside ``node_limit``.
    """

    def __init__(self, tables: Sequence[Bools]) -> None:
        self._tables = tables
        self._first = list(accumulate((table.shape[1] for table in tables), initial=0))
        self._manager = BDDManager(diagram.MOST_NODES, CACHE_SIZE, 1)
        # Each feature has a twin on the next level, for ``in_cut_set``.
        self._manager.add_vars(2 * self._first[-1])
        self.true, self.false = self._manager.true(), self._manager.false()

    def feature(self, variable: int, feature: int) -> BDDFunction:
        return self._manager.var(2 * (self._first[variable] + feature))

    def at_least(self, least: int, inputs: Sequence[BDDFunction]) -> BDDFunction:
        # From the bottom up, each step adds nodes on top and leaves those below alone.
        ordered = sorted(inputs, key=lambda one: -(one.node_level() or 0))
        if least == len(inputs):
            return reduce(and_, ordered, self.true)
        if least == 1:
            return reduce(or_, ordered, self.false)
        enough = [self.true, *[self.false] * least]
        for seen, one in enumerate(ordered, 1):
            for count in range(min(seen, least), max(least - len(inputs) + seen - 1, 0), -1):
                enough[count] = one.ite(enough[count - 1], enough[count])
        return enough[least]

    def connected(
        self, links: Sequence[tuple[int, int]], inputs: Sequence[BDDFunction]
    ) -> BDDFunction:
        """Whether true links lead from node 0 to node 1.

        The other nodes are eliminated one by one, each replaced by the links that it makes between
        its neighbours. Those whose links lie lowest in the diagram go first.
        """
        out: dict[int, dict[int, BDDFunction]] = {node: {} for link in links for node in link}
        into: dict[int, set[int]] = {node: set() for node in out}

        def join(source: int, target: int, function: BDDFunction) -> None:
            if source not in (1, target) and target != 0:
                out[source][target] = out[source].get(target, self.false) | function
                into[target].add(source)

        top: dict[int, int] = {}
        for link, function in zip(links, inputs, strict=True):
            join(*link, function)
            if (level := function.node_level()) is not None:
                top.update({node: min(level, top.get(node, level)) for node in link})
        for node in sorted(out.keys() - {0, 1}, key=lambda n: -top.get(n, diagram.MOST_NODES)):
            for target in out[node]:
                into[target].remove(node)
            for source in into[node]:
                arriving = out[source].pop(node)
                for target, leaving in out[node].items():
                    join(source, target, arriving & leaving)
            out[node] = {}
        return out.get(0, {}).get(1, self.false)

    def in_cut_set(self, function: BDDFunction, feature: BDDFunction) -> BDDFunction:
        """Whether all of some minimal cut set with this feature are false, for a monotone function.

        That is so if the feature is false and, with some others made true, it would be critical.
        """
        twinned, twins, no_worse = self._twins
        mirrored, own = function.substitute(twinned), feature.substitute(twinned)
        if_true = mirrored.apply_exists(BooleanOperator.AND, own, own)
        critical = if_true & ~mirrored.forall(own)
        return critical.apply_exists(BooleanOperator.AND, no_worse, twins) & ~feature

    @cached_property
    def _twins(self) -> tuple[Any, BDDFunction, BDDFunction]:
        levels, var = range(2 * self._first[-1] - 2, -1, -2), self._manager.var
        return (
            BDDFunction.make_substitution([(level, var(level + 1)) for level in levels]),
            reduce(and_, (var(level + 1) for level in levels)),
            reduce(and_, (var(level).imp(var(level + 1)) for level in levels)),
        )

    def finish(self, functions: Sequence[BDDFunction]) -> DecisionDiagram:
        levels, below, roots = node_arrays(self._manager, functions)
        first = np.array(self._first)
        variable = np.searchsorted(first, levels // 2, side="right") - 1
        feature = levels // 2 - first[variable]
        is_entry = np.zeros(len(levels), dtype=bool)
        is_entry[below[variable[below] != variable[:, None]]] = True
        is_entry[roots] = is_entry[:2] = True
        entries, number = np.flatnonzero(is_entry), np.cumsum(is_entry) - 1
        owners = variable[entries]
        starts = [*(np.flatnonzero(np.diff(owners[1:])) + 2).tolist(), len(entries)]
        numbered, layers = number[below[entries]], []
        for start, stop in pairwise(starts):
            owner = int(owners[start])
            table = self._tables[owner].view(np.uint8)
            if table.shape[1] == 1:
                layers.append((owner, numbered[start:stop, table[:, 0]]))
                continue
            if (stop - start) * len(table) > 4 * diagram.MOST_NODES:
                raise diagram.too_many_nodes()
            at = np.repeat(entries[start:stop, None], len(table), axis=1)
            for tested in range(table.shape[1]):
                here = (variable[at] == owner) & (feature[at] == tested)
                at = np.where(here, below[at, table[:, tested]], at)
            layers.append((owner, number[at]))
        return stacked(layers, number[roots])


def node_arrays(manager: Any, functions: Sequence[Any]) -> tuple[Ints, Ints, Ints]:
    """Each node's level and its two children, false first; and the roots. The lowest come first.

    The terminals are 0 and 1, on a level below all. A file in the DDDMP format is the one way to
    get all nodes out of OxiDD without a call for each.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "diagram.dddmp"
        manager.export_dddmp(path, functions, ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    fields = {key: rest for key, *rest in map(bytes.split, head.splitlines())}
    number = np.zeros(int(fields[b".nnodes"][0]) + 1, dtype=np.intp)
    while body[:40].partition(b"\n")[0].endswith(b" 0 0"):
        line, _, body = body.partition(b"\n")
        node, name, *_ = line.split()
        number[int(node)] = TRUE if name in (b"T", b"B") else FALSE  # B: the base of a ZBDD
    rows = np.fromstring(body.partition(b".end")[0].strip(), dtype=np.intp, sep=" ").reshape(-1, 4)
    rows = rows[np.argsort(-rows[:, 1], kind="stable")]
    number[rows[:, 0]] = np.arange(2, len(rows) + 2)
    support = np.array(fields.get(b".ids", []), dtype=np.intp)
    return (
        np.concatenate([[manager.num_vars()] * 2, support[rows[:, 1]]]),
        np.concatenate([[[FALSE, FALSE], [TRUE, TRUE]], number[rows[:, [3, 2]]]]),
        number[np.array(fields[b".rootids"], dtype=np.intp)],
    )
