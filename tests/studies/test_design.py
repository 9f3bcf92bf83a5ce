import math
from itertools import product

import numpy as np
import pytest
from support.models import close

from regenpoint import Plant
from regenpoint.numerics.knapsack import best_within, pareto_frontier
from regenpoint.studies import optimize

RATES, PRICES = (0.02, 0.05, 0.01, 0.08, 0.03), (7, 3, 11, 2, 5)
COUNTS = {f"g{n}.units": (1, 4) for n in range(5)}
COST = " + ".join(f"{price}*g{n}.units" for n, price in enumerate(PRICES))
DESIGNS = list(product(range(1, 5), repeat=5))


def line(fail_while_stopped=True, stages=5):
    """Stages in series, each of units in parallel that are repaired independently."""
    group = {"standby": "hot", "repair": "exponential(mean=2)"}
    return Plant(
        equipment={
            f"g{n}": {**group, "units": 2, "failure_rate": r} for n, r in enumerate(RATES[:stages])
        },
        fail_while_stopped=fail_while_stopped,
    )


def availability(units):
    return math.prod(1 - (2 * r / (1 + 2 * r)) ** n for r, n in zip(RATES, units, strict=True))


def cost(units):
    return int(np.dot(PRICES, units))


def test_the_most_available_design_within_a_budget_is_proved():
    found = line().optimize(COUNTS, maximize="availability", require=f"{COST} <= 70")
    best = max((units for units in DESIGNS if cost(units) <= 70), key=availability)
    assert tuple(found.best.values()) == best
    assert (found.search, found.proved) == ("knapsack", True)
    assert found.value == close(availability(best), 1e-12)
    assert found.binding
    for budget, value in zip(found.frontier.level, found.frontier.value, strict=True):
        within = (units for units in DESIGNS if cost(units) <= round(budget))
        assert value == close(max(map(availability, within)), 1e-12)
    assert found.plot().axes[0].get_ylabel() == "unavailability"


def test_a_strict_limit_rules_out_the_design_that_just_meets_it():
    found = line().optimize(COUNTS, maximize="availability", require=f"{COST} < 56")
    best = max((units for units in DESIGNS if cost(units) < 56), key=availability)
    assert (tuple(found.best.values()), found.proved) == (best, True)


def test_the_cheapest_design_that_is_available_enough():
    found = line().optimize(COUNTS, minimize=COST, require="availability >= 0.995")
    assert found.proved
    assert found.value == min(cost(units) for units in DESIGNS if availability(units) >= 0.995)
    assert not line().optimize(COUNTS, minimize=COST, require="unavailability < 1e-9").feasible


def test_two_limits():
    weight = " + ".join(COUNTS)
    found = line().optimize(
        COUNTS, maximize="availability", require=[f"{COST} <= 70", f"{weight} <= 12"]
    )
    allowed = (units for units in DESIGNS if cost(units) <= 70 and sum(units) <= 12)
    assert found.proved
    assert found.value == close(max(map(availability, allowed)), 1e-12)


@pytest.mark.parametrize("objective", ["availability", "2000*availability - 7*g0.units - g1.units"])
def test_a_design_that_is_not_a_sum_over_parts_is_not_called_proved(monkeypatch, objective):
    counts = dict.fromkeys(list(COUNTS)[:3], (1, 3))
    arguments = {"maximize": objective, "require": "7*g0.units + 3*g1.units + 11*g2.units <= 42"}
    tried_all = line(False, 3).optimize(counts, **arguments)
    monkeypatch.setattr(optimize, "_MANY_DESIGNS", 1)
    monkeypatch.setattr(optimize, "MOST_COMBINATIONS", 1)
    found = line(False, 3).optimize(counts, **arguments)
    assert (found.best, found.search, found.proved) == (tried_all.best, "local", False)
    assert found.tried < tried_all.tried


@pytest.mark.parametrize("seed", range(5))
def test_both_knapsack_solvers_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    tables = [rng.random((rng.integers(1, 5), 2)) ** [8, 1] for _ in range(6)]
    totals = np.array([sum(rows) for rows in product(*tables)])
    limit = np.median(totals[:, 1])
    least = totals[totals[:, 1] <= limit, 0].min()
    frontier, chosen, complete = pareto_frontier(tables)
    for options in (chosen[frontier[:, 1] <= limit][-1], best_within(tables, np.array([limit]))):
        assert sum(t[option, 0] for t, option in zip(tables, options, strict=True)) == close(least)
    assert complete
