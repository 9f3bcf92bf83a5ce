import csv
from itertools import permutations, product

import pytest
from support.models import close

from regenpoint import InputError, Plant, compare
from regenpoint.studies import search

MEANS = {"a": 4.0, "b": 0.5, "c": 2.0, "d": 1.0}


def shop(groups="abc", order="fcfs", preempt="resume"):
    """Machines that fail at one rate and share a fitter. The quickest repair should come first."""
    return Plant(
        parameters={"lam": 0.2},
        equipment={
            name: {"failure_rate": "lam", "repair": f"exponential(mean={MEANS[name]})"}
            for name in groups
        },
        works_when=" or ".join(groups),
        fail_while_stopped=True,
        crews={"fitter": {"order": order, "preempt": preempt}},
        measures={"repairs": " + ".join(f"count({name})" for name in groups)},
    )


def test_the_best_order_is_the_shortest_repair_first():
    """Smith (1978): with equal failure rates, that rule keeps the most machines running."""
    found = shop(order=list("abc")).optimize("fitter.order", maximize="repairs")
    assert found.best == {"fitter.order": ["b", "c", "a"]}
    assert (found.search, found.proved) == ("exhaustive", True)
    values = [shop(order=list(order)).solve()["repairs"] for order in permutations("abc")]
    assert found.value == close(max(values), 1e-12)
    assert {"lcfs"} <= {ranked.policy["fitter.order"] for ranked in found.policies}


def test_a_search_finds_it_where_the_lists_are_too_many_to_try(monkeypatch):
    monkeypatch.setattr(search, "_MOST_LISTS", 2)
    monkeypatch.setattr(search, "_MOST_COSTLY_LISTS", 2)
    found = shop("abcd", order=list("abcd")).optimize("fitter.order", maximize="repairs")
    assert found.best == {"fitter.order": ["b", "d", "c", "a"]}
    assert (found.search, found.proved) == ("local", False)
    assert "not proved best" in str(found)


def test_words_are_a_grid(tmp_path):
    orders = {"lcfs": "lcfs", "[c, b, a]": ["c", "b", "a"]}
    grids = {"fitter.order": "lcfs,[c, b, a]", "lam": [0.1, 0.3]}
    swept = shop(order="lcfs").sweep(grids, csv=tmp_path / "out.csv", measure="repairs")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["fitter.order"] for row in rows] == ["lcfs", "lcfs", "[c, b, a]", "[c, b, a]"]
    for row in rows:
        written = shop(order=orders[row["fitter.order"]]).set(lam=row["lam"])
        assert float(row["repairs"]) == close(written.solve()["repairs"], 1e-12)
    assert swept.plot().axes[0].get_xlabel() == "lam"


def test_standby_takes_words_and_shares(spares):
    def unavailability(share):
        return 0.04 * (1 + share) / (1 + 0.2 * (1 + share) + 0.04 * (1 + share))

    for grid, shares in (("cold,0.5,hot", (0, 0.5, 1)), ("0:1:3", (0, 0.5, 1))):
        swept = spares().sweep({"pump.standby": grid})
        assert swept["unavailability"].tolist() == close([*map(unavailability, shares)], 1e-12)
    found = compare(spares(), vary={"pump.standby": "hot,cold"}, measure="availability")
    assert found.winner == {"availability": "pump.standby = cold"}


def test_a_misspelt_word_is_not_passed_over_in_silence():
    found = shop(order="lcfs").optimize({"fitter.order": "lcfs,fifo2"}, maximize="repairs")
    assert "fifo2 was left out" in found.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'fitter'"):
        shop(order="lcfs").optimize("fiter.order", maximize="repairs")


def test_simulated_policies_that_are_alike_cannot_be_told_apart(spares):
    orders = {"fitter.order": ["fcfs", "lcfs"]}
    found = spares(n=3).optimize(
        orders, maximize="availability", method="simulation", precision=0.1
    )
    assert "cannot be told apart" in found.summary
    assert not found.proved


def best_by_value_iteration(rates, means, reward, discount):
    """One pre-emptive fitter, and machines that always run. A state is the set that is down."""
    states = list(product((0, 1), repeat=len(rates)))
    fastest = sum(rates) + 1 / min(means)
    values = dict.fromkeys(states, 0.0)
    for _ in range(4000):
        new = {}
        for state in states:
            rise = [
                values[(*state[:i], 1 - x, *state[i + 1 :])] - values[state]
                for i, x in enumerate(state)
            ]
            drift = sum(rate * up for rate, up, x in zip(rates, rise, state, strict=True) if not x)
            drift += max(
                (up / mean for mean, up, x in zip(means, rise, state, strict=True) if x), default=0
            )
            new[state] = (reward(state) + drift + fastest * values[state]) / (fastest + discount)
        gain, values = (new[states[0]] - values[states[0]]) * fastest, new
    return values[states[0]] if discount else gain


@pytest.mark.parametrize("discount", [0, 0.05])
def test_the_bound_is_that_of_the_decision_process(discount):
    rates, means = (0.3, 0.1, 0.2, 0.4), (1.0, 2.0, 1.5, 0.8)
    model = Plant(
        equipment={
            name: {"failure_rate": rate, "repair": f"exponential(mean={mean})"}
            for name, rate, mean in zip("abcd", rates, means, strict=True)
        },
        works_when="(a or b) and (c or d)",
        fail_while_stopped=True,
        crews={"fitter": {"preempt": "resume"}},
    )
    horizon = {"discount": discount} if discount else {}
    objective = "total_availability" if discount else "availability"
    found = model.optimize("fitter.order", maximize=objective, **horizon)
    truth = best_by_value_iteration(
        rates, means, lambda s: not (all(s[:2]) or all(s[2:])), discount
    )
    assert found.bound.value == close(truth, 1e-9)
    assert found.bound.gap == close(truth - found.value, 1e-6)
    assert found.bound.gap > 1e-3 * truth


@pytest.mark.parametrize("preempt", ["resume", "none"])
def test_no_policy_beats_the_shortest_repair_first(preempt):
    found = shop(preempt=preempt).optimize("fitter.order", maximize="repairs")
    assert (found.bound.value, found.bound.gap) == (close(found.value, 1e-12), 0)
    assert "No policy does better" in found.summary


def test_a_bound_on_the_mtsf_and_the_reason_for_none():
    found = shop().optimize("fitter.order", maximize="mtsf")
    assert found.value <= found.bound.value < 1.1 * found.value
    general = shop("ab").set({"a.repair": "deterministic(4)"})
    assert "not every duration" in general.optimize("fitter.order", maximize="repairs").notes[-1]
