"""Large chains against reversible ones, whose weights are known by construction."""

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array, triu

from regenpoint.numerics.stationary import gauss_seidel as sweeps
from regenpoint.numerics.stationary.frontal import cautious_plan, eliminate, plan_for
from regenpoint.numerics.stationary.iteration import by_cycles, by_sweeps
from regenpoint.numerics.stationary.solver import stationary


def reversible(one, other, log_weights, speeds=1.0):
    """Metropolis rates between these pairs, and the weights that they balance."""
    rise = log_weights[other] - log_weights[one]
    rates = np.r_[speeds * np.exp(np.minimum(rise, 0)), speeds * np.exp(np.minimum(-rise, 0))]
    return csr_array((rates, (np.r_[one, other], np.r_[other, one]))), log_weights


def lattice(shape, log_weight):
    """``log_weight`` is a function of the sum of a state's coordinates."""
    states = np.arange(np.prod(shape)).reshape(shape)
    along = [np.moveaxis(states, axis, 0) for axis in range(len(shape))]
    one, other = (np.concatenate([a[part].ravel() for a in along]) for part in np.s_[:-1, 1:])
    return reversible(one, other, log_weight(np.indices(shape).sum(axis=0).ravel()))


def random_graph(size, speeds, spread=1.0):
    rng = np.random.default_rng(size)
    one = np.r_[np.arange(size), rng.integers(size, size=2 * size)]
    other = np.r_[np.roll(np.arange(size), 1), rng.integers(size, size=2 * size)]
    return reversible(one, other, spread * rng.random(size), speeds(one, other, rng))


def five_loose_parts(size):
    return random_graph(size, lambda a, b, _: np.where(5 * a // size == 5 * b // size, 1, 1e-14))


def true_error(weights, log_weights):
    expected = np.exp(log_weights - log_weights.max())
    expected /= expected.sum()
    return np.max(np.abs(weights / weights.sum() - expected) / np.maximum(expected, 1e-280))


CHAINS = {
    "flat line": lambda: lattice((5000,), np.sin),
    "falling line": lambda: lattice((5000,), lambda x: -4.0 * x),
    "rising line": lambda: lattice((5000,), lambda x: 4.0 * x),
    "line with a barrier past floating point": lambda: lattice((5000,), lambda x: abs(x - 2499.25)),
    "flat grid": lambda: lattice((70, 70), np.sin),
    "steep grid": lambda: lattice((70, 70), lambda x: -9.0 * x),
    "grid with a barrier past floating point": lambda: lattice(
        (70, 70), lambda x: 15 * abs(x - 69.125)
    ),
    "star": lambda: reversible(np.zeros(999, int), np.arange(1, 1000), np.sin(np.arange(1000))),
    "cube": lambda: lattice((15, 15, 15), np.sin),
    "hypercube": lambda: lattice((2,) * 13, lambda x: -20.0 * x),
    "random graph": lambda: random_graph(5000, lambda *_: 1.0),
    "stiff random graph": lambda: random_graph(
        2000, lambda a, _, rng: 10 ** rng.uniform(-8, 0, len(a)), spread=30
    ),
    "loosely coupled parts": lambda: five_loose_parts(2000),
}


@pytest.mark.parametrize("shape", CHAINS)
def test_every_weight_keeps_its_digits(shape):
    rates, log_weights = CHAINS[shape]()
    weights, error = stationary(rates)
    assert true_error(weights, log_weights) < 2e-10
    assert error < 1e-9


@pytest.mark.parametrize("shape", CHAINS)
def test_sweeps_never_claim_more_than_they_reach(shape):
    rates, log_weights = CHAINS[shape]()
    weights, error = by_sweeps(csr_array(triu(rates, 1) + triu(rates.T, 1).T))
    assert error == 1.0 or true_error(weights, log_weights) <= error + 1e-13


@pytest.mark.parametrize(
    "chain",
    [lambda: five_loose_parts(4000), lambda: lattice((60, 60), np.sin)],
    ids=["loose", "slow"],
)
def test_multilevel_cycles_solve_what_sweeps_cannot(chain):
    rates, log_weights = chain()
    rates = csr_array(triu(rates, 1) + triu(rates.T, 1).T)
    weights, error = by_cycles(rates)
    assert true_error(weights, log_weights) <= error < 1e-9


def test_a_one_way_ring_stays_longest_where_it_is_slowest():
    speeds = 10 ** np.random.default_rng(0).uniform(-12, 12, 5000)
    states = np.arange(5000)
    weights, _ = stationary(csr_array((speeds, (states, np.roll(states, -1)))))
    assert true_error(weights, -np.log(speeds)) < 1e-12


@pytest.mark.parametrize("planner", [plan_for, cautious_plan])
def test_a_line_whose_every_state_can_fall_to_the_first_is_geometric(planner):
    states = np.arange(1, 700)
    ends = np.r_[states - 1, states], np.r_[states, 0 * states]
    rates = csr_array((np.r_[np.full(699, 3.0), np.ones(699)], ends))
    log_weights = np.arange(700) * np.log(3 / 4)
    log_weights[-1] += np.log(4)  # the last state has no way up
    weights, _ = eliminate(rates, planner(rates).order)
    assert true_error(weights.floats(), log_weights) < 1e-12


@pytest.mark.parametrize("follow", [sweeps.follow_by_product, sweeps.follow_by_solver])
def test_a_flow_is_followed_through_every_later_state(follow):
    moves = csr_array(triu(random_array((60, 60), density=0.2, rng=0), 1))
    flow = np.ones(60)
    follow(moves, flow)
    expected = np.linalg.solve(np.eye(60) - moves.toarray().T, np.ones(60))
    np.testing.assert_allclose(flow, expected, rtol=1e-12)
