"""Decision diagrams against the enumeration of all outcomes."""

from itertools import combinations, product

import numpy as np
import pytest

from regenpoint.errors import LimitError
from regenpoint.model.plant.gates import Gate
from regenpoint.numerics.decision import diagram
from regenpoint.numerics.decision.builder import DiagramBuilder, node_limit
from regenpoint.numerics.decision.cut_sets import MinimalCutSets
from regenpoint.numerics.decision.diagram import FALSE, TRUE, Passages
from regenpoint.numerics.decision.ordering import narrow_order

BINARY = np.array([[False], [True]])


def random_function(random, builder, features):
    """A function of the features as a diagram, and as a gate."""
    built, gates = list(features), list(range(len(features)))
    for _ in range(6):
        chosen = random.choice(len(built), random.integers(2, 6), replace=False).tolist()
        inputs, parts = [built[n] for n in chosen], tuple(gates[n] for n in chosen)
        if random.random() < 0.3:
            chosen_links = [tuple(random.choice(4, 2, replace=False).tolist()) for _ in chosen]
            links = (*chosen_links, *(link[::-1] for link in chosen_links))
            built.append(builder.connected(links, inputs * 2))
            gates.append(Gate(1, parts * 2, links=links))
        else:
            least = int(random.integers(1, len(chosen) + 1))
            built.append(builder.at_least(least, inputs))
            gates.append(Gate(least, parts))
    return built[-1], gates[-1]


@pytest.mark.parametrize("seed", range(25))
def test_arithmetic_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    tables = [random.random((3, width)) < 0.6 for width in (1, 3, 2, 2)]
    builder = DiagramBuilder(tables)
    features = [builder.feature(v, f) for v, t in enumerate(tables) for f in range(t.shape[1])]
    function, gate = random_function(random, builder, features)
    built = builder.finish([function])
    shares = [random.dirichlet(np.ones(3))[:, None] for _ in tables]
    source, target = np.divmod(np.arange(9), 3)
    moves = [Passages(source, target, random.dirichlet(np.ones(9))[:, None]) for _ in tables]
    holds = {
        at: gate.holds(np.concatenate([t[o] for t, o in zip(tables, at, strict=True)]))
        for at in product(range(3), repeat=4)
    }

    def chance(at, but=()):
        return np.prod([shares[v][o, 0] for v, o in enumerate(at) if v not in but])

    def falls(*moving):
        return sum(
            chance(at, moving) * np.prod([moves[v].rate[3 * at[v] + to[v], 0] for v in moving])
            for at, to in product(holds, holds)
            if holds[at] > holds[to] and all(at[v] == to[v] or v in moving for v in range(4))
        )

    root = built.roots[0]
    assert built.probability(shares, TRUE)[root] == pytest.approx(
        sum(map(chance, filter(holds.get, holds)))
    )
    assert built.frequency(shares, moves, [np.zeros(9, bool)] * 4)[root] == pytest.approx(
        sum(map(falls, range(4)))
    )
    assert built.joint_jump(shares, {1: moves[1], 3: moves[3]})[0] == pytest.approx(falls(1, 3))
    for v, given in enumerate(built.conditional(shares, root)):
        false = [
            [chance(at, [v]) for at in holds if at[v] == o and not holds[at]] for o in range(3)
        ]
        assert given[:, 0] == pytest.approx([sum(some) for some in false])


@pytest.mark.parametrize("seed", range(25))
def test_cut_sets_match_enumeration(seed):
    random = np.random.default_rng(seed)
    builder = DiagramBuilder([BINARY] * 7)
    features = [builder.feature(v, 0) for v in range(7)]
    function, gate = random_function(random, builder, features)
    minimal = []
    for size in range(8):
        for lost in combinations(range(7), size):
            cuts = not gate.holds([v not in lost for v in range(7)])
            if cuts and not any(set(other) <= set(lost) for other in minimal):
                minimal.append(lost)
    false = random.random(7)
    sets = MinimalCutSets(builder.finish([function]))
    found = list(sets.likeliest(range(7), lambda s: false[list(s)].prod(keepdims=True), np.ones(1)))
    assert sets.count() == len(minimal)
    assert [s for s, _ in found] == sorted(minimal, key=lambda s: -false[list(s)].prod())

    involved = builder.finish([builder.in_cut_set(function, feature) for feature in features])
    shares = [np.array([[q], [1 - q]]) for q in false]
    for v, value in enumerate(involved.probability(shares, TRUE)[involved.roots, 0]):
        expected = sum(
            np.where(at, 1 - false, false).prod()
            for at in product([False, True], repeat=7)
            if any(v in s and not any(at[member] for member in s) for s in minimal)
        )
        assert value == pytest.approx(expected)


def test_a_small_difference_keeps_its_digits():
    builder = DiagramBuilder([BINARY] * 3)
    a, b, c = (builder.feature(v, 0) for v in range(3))
    built = builder.finish([c, (a | b) & c])
    shares = [np.array([[q], [1 - q]]) for q in (1e-8, 1e-8, 0.5)]
    first, second = built.roots[:, None]
    found = built.true_and_false(shares, first, second, np.array([True]), every_digit=True)
    assert found[0, 0] == pytest.approx(0.5e-16, rel=1e-12, abs=0)
    assert built.probability(shares, FALSE)[second] == pytest.approx(0.5)


def test_parallel_branches_are_ordered_one_after_another():
    paths = [[0, *range(10 * n, 10 * n + 5), 1] for n in range(1, 21)]
    links = [(path[step], path[step + 1]) for step in range(6) for path in paths]
    builder = DiagramBuilder([BINARY] * len(links))
    place = np.argsort(narrow_order(links)).tolist()
    built = builder.finish([builder.connected(links, [builder.feature(v, 0) for v in place])])
    false = built.probability([np.full((2, 1), 0.5)] * len(links), FALSE)[built.roots[0], 0]
    assert false == pytest.approx((1 - 0.5**6) ** 20)
    assert built.size < 5_000


def test_the_node_limit_is_a_limit_error(monkeypatch):
    monkeypatch.setattr(diagram, "MOST_NODES", 500)
    builder = DiagramBuilder([BINARY] * 100)
    with pytest.raises(LimitError, match="500 nodes"), node_limit():
        builder.at_least(50, [builder.feature(v, 0) for v in range(100)])
