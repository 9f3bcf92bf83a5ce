"""One general activity over a large chain, against distributions that are known in closed form."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from scipy.sparse import block_diag, csr_array, diags_array, random_array

from regenpoint.model.laws.gamma import Gamma
from regenpoint.model.laws.lognormal import Lognormal
from regenpoint.model.laws.uniform import Uniform
from regenpoint.model.laws.weibull import Weibull
from regenpoint.numerics.distributions import Discrete
from regenpoint.numerics.subordinated.counts import EventCounts
from regenpoint.numerics.subordinated.sparse import Subordinated


def births(rates):
    return csr_array(diags_array(np.asarray(rates, dtype=float), offsets=1))


def rows(rates, law, exit=0.0):
    size = rates.shape[0]
    ends, times, error = Subordinated(rates, np.full(size, exit), np.arange(size), law).rows()
    assert error < 1e-10
    return ends.toarray(), times.toarray()


def assert_digits(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-280)


def test_events_during_a_gamma_time_are_negative_binomial():
    counts = EventCounts(Gamma(0.25, 40.0), 3.0)
    exactly, more = counts.coefficients(0, 20_000)
    law = stats.nbinom(0.25, 1 / 121)
    assert_digits(exactly, law.pmf(np.arange(20_000)))
    assert_digits(more, law.sf(np.arange(20_000)))
    assert_digits(counts.left_from(0), [1, 30])


def test_events_during_a_uniform_time_follow_from_the_poisson_tails():
    exactly, _ = EventCounts(Uniform(0.0, 50.0), 2.0).coefficients(0, 500)
    assert_digits(exactly, stats.poisson(100).sf(np.arange(500)) / 100)


@pytest.mark.parametrize("count", [0, 7, 3000])
def test_events_during_a_lognormal_time_match_direct_integration(count):
    def density(u):
        return stats.norm.pdf(u, scale=2) * stats.poisson.pmf(count, np.exp(u))

    peak = np.log(count + 1) + np.array([-1, -0.2, 0, 0.2, 1])
    expected = integrate.quad(density, -20, 12, points=peak, epsabs=0, epsrel=1e-12, limit=200)[0]
    assert_digits(EventCounts(Lognormal(0.0, 2.0), 1.0).coefficients(count, count + 1)[0], expected)


def test_machines_that_fail_during_a_fixed_repair_are_binomial():
    ends, _ = rows(births(np.arange(700, 0, -1) / 10), Discrete((2.0,)))
    for start in (0, 333, 690):
        failures = stats.binom(700 - start, -np.expm1(-0.2))
        assert_digits(ends[start], failures.pmf(np.arange(701) - start))


def test_machines_that_fail_during_a_long_exponential_repair_race_it_one_by_one():
    rates = np.r_[np.arange(600.0, 0, -1), 0.0]
    ends, times = rows(births(rates[:-1]), Weibull(1.0, 2.0))
    for start in (0, 100, 590):
        left = rates[start:]
        expected = np.cumprod(np.r_[1, (left / (left + 0.5))[:-1]]) / (left + 0.5)
        assert_digits(times[start, start:], expected)
        assert_digits(ends[start, start:], expected / 2)


def test_many_small_pieces_are_solved_side_by_side():
    ends, _ = rows(csr_array(block_diag([births([3e-9, 2e-9, 1e-9])] * 100)), Discrete((1.0,)))
    assert_digits(ends, np.kron(np.eye(100), ends[:4, :4]))
    assert_digits(ends[0, :4], stats.binom(3, -np.expm1(-1e-9)).pmf(np.arange(4)))


@pytest.mark.parametrize("exit", [0.0, 0.3])
@pytest.mark.parametrize("shape", ["random", "both ways"])
def test_an_erlang_time_is_a_power_of_the_resolvent(shape, exit):
    rates = random_array((150, 150), density=0.03, rng=1).toarray()
    if shape == "both ways":
        rates = np.eye(150, k=1) + 2 * np.eye(150, k=-1)
    np.fill_diagonal(rates, 0)
    phase = linalg.inv(np.diag(1 + 20 * (rates.sum(axis=1) + exit)) - 20 * rates)
    ends, times = rows(csr_array(rates), Gamma(2.0, 20.0), exit)
    np.testing.assert_allclose(ends, phase @ phase, rtol=1e-10, atol=1e-15)
    np.testing.assert_allclose(times, 20 * (phase + phase @ phase), rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(
    ("size", "law", "transform"),
    [
        (244, Discrete((35_000.0,)), lambda s: np.exp(-35_000 * s)),  # a lap is one step of a grid
        (200, Gamma(2.0, 5000.0), lambda s: (1 + 5000 * s) ** -2),
    ],
    ids=["fixed", "gamma"],
)
def test_many_laps_of_a_one_way_ring_match_its_fourier_series(size, law, transform):
    states = np.arange(size)
    ring = csr_array((np.ones(size), (states, np.roll(states, -1))))
    ends, _, error = Subordinated(ring, np.zeros(size), np.array([0]), law).mixed_row(np.ones(1))
    assert error < 1e-10
    assert_digits(ends, np.fft.ifft(transform(-np.expm1(-2j * np.pi * states / size))).real)


def test_a_mixture_of_starts_gives_the_same_mixture_of_rows():
    chain = Subordinated(
        births(np.full(299, 2.0)), np.zeros(300), np.array([0, 5]), Discrete((3.0,))
    )
    ends, _, _ = chain.mixed_row(np.array([4.0, 1e-30]))
    arrivals, states = stats.poisson(6.0), np.arange(299)
    assert_digits(ends[:-1], 4 * arrivals.pmf(states) + 1e-30 * arrivals.pmf(states - 5))
