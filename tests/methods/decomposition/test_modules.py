"""Decomposed plants against closed forms, and against the same plants listed whole."""

import re
from collections import Counter
from math import comb, exp, factorial, fsum, gamma, prod

import numpy as np
import pytest
from scipy.integrate import quad
from support.decomposition import listed_whole, separable_plant, unit
from support.models import close

from regenpoint import InputError, Plant
from regenpoint.methods.decomposition import culprits, forms
from regenpoint.numerics.decision import diagram
from regenpoint.studies.solution import state_rows

SEEDS = [1, 2, 13, 14, 27, 30, 47, 51]
BRIDGE = [("in", "x"), ("in", "y"), ("x", "y"), ("x", "out"), ("y", "out")]


def pairs(count, repair="lognormal(mean={}, cv=1)", **keys):
    equipment = {
        f"u{n}": {"failure_rate": 1e-4 * (1 + n / 10), "repair": repair.format(8 + n)}
        for n in range(2 * count)
    }
    rule = " and ".join(f"(u{2 * n} or u{2 * n + 1})" for n in range(count))
    return Plant(equipment=equipment, works_when=rule, fail_while_stopped=True, **keys)


def time_by_label(solution):
    found = Counter()
    for _, _, share, label in state_rows(solution.time_in_state, None):
        found[frozenset(re.sub(r" #\d+|\d+ x ", "", label).split("; "))] += share
    return found


def out(n):
    return 1 / (1 + 1 / (1e-4 * (1 + n / 10) * (8 + n)))


@pytest.mark.parametrize("seed", SEEDS)
def test_long_run_is_that_of_the_whole(seed):
    plant = separable_plant(seed)
    whole, found = listed_whole(plant, plant.solve), plant.solve(method="decomposition")
    assert found.error is None
    for table in ("measures", "downtime_causes", "lost_production", "output_distribution"):
        expected = {k: v for k, v in getattr(whole, table).items() if v}
        assert {k: v for k, v in getattr(found, table).items() if v} == close(expected)
    for name, own in whole.systems.items():
        assert dict(found.systems[name]) == close(dict(own))
    assert time_by_label(found) == pytest.approx(time_by_label(whole), abs=1e-12)


def test_a_bridge_needs_only_its_means():
    links = [{"between": list(ends), "via": f"u{n}"} for n, ends in enumerate(BRIDGE)]
    wearing = {"life": "weibull(shape=2, mean=990)", "repair": "lognormal(mean=10, cv=1)"}
    found = Plant(
        equipment={f"u{n}": wearing for n in range(5)},
        systems={"bridge": {"connects": ["in", "out"], "links": links}},
        fail_while_stopped=True,
    ).solve(budget=100_000)
    q = 0.01
    assert found.method == "decomposition"
    assert found["unavailability"] == close(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)
    slope = 4 * q + 6 * q**2 - 20 * q**3 + 10 * q**4
    assert found.systems["bridge"]["failure_frequency"] == close(slope / 1000)
    assert found.error["unavailability"] == 0 < found.error["mtsf"]
    assert found.time_in_state["S0"] == close(0.99**5)


def test_a_tiny_unavailability_keeps_its_digits():
    found = Plant(
        equipment={f"u{n}": unit(1e-5 * (n + 1)) for n in range(20)},
        works_when=" and ".join(f"at_least(1, u{n}, u{n + 1}, u{n + 2}, u{n + 3})" for n in (0, 4))
        + " and ("
        + " or ".join(f"u{n}" for n in range(8, 20))
        + ")",
        fail_while_stopped=True,
    ).solve(measure=["unavailability", "failure_frequency"])
    assert found["unavailability"] == close((24 + 1680) * 1e-20)
    assert found["failure_frequency"] == close(4 * (24 + 1680) * 1e-20)


def test_causes_of_many_pairs_share_each_stop_equally():
    found, false = pairs(40).solve(), [out(2 * n) * out(2 * n + 1) for n in range(40)]
    assert found["availability"] == close(prod(1 - q for q in false))
    others = np.ones(1)
    for q in false[1:]:
        others = np.convolve(others, [1 - q, q])
    expected = false[0] * fsum(p / (2 * k + 2) for k, p in enumerate(others))
    assert found.downtime_causes["u0"] == close(expected)


def test_sampled_causes_are_within_their_error(monkeypatch):
    ring = " and ".join(f"(u{n} or u{(n + 1) % 14} or u{(n + 5) % 14})" for n in range(14))
    keys = {"equipment": {f"u{n}": unit(0.05 + n / 100) for n in range(14)}, "works_when": ring}
    exact = Plant(**keys, fail_while_stopped=True).solve(budget=100_000, method="decomposition")
    monkeypatch.setattr(culprits, "MOST_JOINT_STATES", 2_000)
    found = Plant(**keys, fail_while_stopped=True).solve(budget=100_000, method="decomposition")
    error = float(next(n for n in found.notes if "sampled" in n).split()[-1].rstrip("."))
    assert not any("sampled" in note for note in exact.notes)
    assert dict(found.downtime_causes) == pytest.approx(dict(exact.downtime_causes), abs=error)
    assert error < 0.05 * found["unavailability"]


@pytest.mark.parametrize("repair", ["exponential(mean={})", "erlang(k=3, mean={})"])
def test_mtsf_of_a_series_of_parts_is_that_of_the_whole(repair):
    plant = pairs(3, repair)
    method = "markov" if "exponential" in repair else "phases"
    expected = plant.solve(method=method, measure="mtsf")["mtsf"]
    found = plant.solve(method="decomposition", measure="mtsf")
    assert found.error is None and found["mtsf"] == close(expected)


def test_mtsf_with_general_repairs_is_exact_for_many_parts():
    """With fixed repairs far shorter than anything else, each pair fails at a constant rate."""
    found = pairs(30, "deterministic(1e-4 * {})").solve(measure="mtsf")
    rate = [1e-4 * (1 + n / 10) for n in range(60)]
    hazard = fsum(rate[n] * rate[n + 1] * 1e-4 * (17 + 2 * n) for n in range(0, 60, 2))
    assert found.error is None and found["mtsf"] == close(1 / hazard, 1e-5)


def test_mtsf_of_units_in_parallel_is_that_of_a_birth_and_death_chain():
    found = Plant(
        equipment={
            f"u{n}": {"failure_rate": 0.1, "repair": "exponential(mean=1)"} for n in range(20)
        },
        works_when=" or ".join(f"u{n}" for n in range(20)),
        fail_while_stopped=True,
    ).solve()
    weights = [comb(20, k) * 0.1**k for k in range(20)]
    steps = (fsum(weights[: k + 1]) / (weights[k] * (20 - k) * 0.1) for k in range(20))
    assert found.error is None and found["mtsf"] == close(fsum(steps))


@pytest.mark.parametrize("count", [8, 80])
def test_items_that_rest_in_series_need_only_their_means(count):
    lives, repairs = 1e4 + 50 * np.arange(count), 5.0 + np.arange(count)
    equipment = {
        f"u{n}": {"life": f"weibull(shape=2, mean={life})", "repair": f"lognormal(mean={r}, cv=1)"}
        for n, (life, r) in enumerate(zip(lives, repairs, strict=True))
    }
    measures = {"calls": "count(shop)", "work": "busy(u0, u1)", "stopped": "time(down, failed)"}
    crews = {"shop": {"arrival": "uniform(1, 3)"}}
    found = Plant(equipment=equipment, crews=crews, measures=measures).solve()
    available = 1 / (1 + ((repairs + 2) / lives).sum())
    assert found.error is None and found["stopped"] == close(1 - available)
    assert found["calls"] == close(found["failure_frequency"]) == available * (1 / lives).sum()
    assert found["work"] == close(available * (repairs / lives)[:2].sum())
    assert found.downtime_causes["u3"] == close(available * (repairs[3] + 2) / lives[3])
    assert found["mtsf"] == close((lives**-2).sum() ** -0.5)


def test_a_loss_system_needs_only_the_mean_repair():
    cart = {"units": 100, "need": 92, "standby": "hot", "failure_rate": 0.004}
    found = Plant(
        equipment={"cart": cart | {"repair": "weibull(shape=0.5, scale=2.5)"}},
        crews={"vendor": {"size": 100}},
    ).solve(measure="unavailability")
    weights = [comb(100, k) * 0.02**k for k in range(10)]
    assert found.error is None and found["unavailability"] == close(weights[-1] / fsum(weights))


def test_the_law_of_a_lead_time_drops_out_if_fitting_takes_no_time():
    found = Plant(
        equipment={"pump": {"failure_rate": 5e-4, "repair": 0, "uses": "seals"}},
        stocks={"seals": {"size": 5, "lead_time": "lognormal(mean=1000, cv=0.6)"}},
    ).solve(measure="unavailability")
    weights = [0.5**k / factorial(k) for k in range(7)]
    assert found.error is None and found["unavailability"] == close(weights[-1] / fsum(weights))


def test_minimal_repair_fails_at_the_hazard_rate():
    kiln = {"life": "weibull(shape=3, scale=2000)", "repair": "exponential(mean=10)"}
    kiln |= {
        "renews": "nothing",
        "maintenance": {"after_running": 3000, "time": "deterministic(48)"},
    }
    found = Plant(equipment={"kiln": kiln}).solve(measure=["availability", "failure_frequency"])
    cycle = 3000 + 48 + 10 * 1.5**3
    assert found.error is None
    assert dict(found.measures) == close(
        {"availability": 3000 / cycle, "failure_frequency": 1.5**3 / cycle}
    )


def test_competing_lives_of_hot_units_end_at_their_mean_rates():
    modes = {
        "wear": {"life": "weibull(shape=3, scale=500)", "repair": "lognormal(mean=40, cv=1)"},
        "trip": {"failure_rate": 1e-3, "repair": "deterministic(5)"},
    }
    group = {"units": 6, "need": 5, "standby": "hot", "modes": modes}
    found = Plant(equipment={"fan": group}, fail_while_stopped=True).solve(measure="availability")
    running = quad(lambda t: exp(-((t / 500) ** 3) - t / 1000), 0, 5000, epsrel=1e-12)[0]
    up = running / (running + 5 * running / 1000 + 40 * (1 - running / 1000))
    assert found.error is None and found["availability"] == close(up**6 + 6 * up**5 * (1 - up))


@pytest.mark.parametrize(
    "keys",
    [
        {"standby": "cold", "life": "weibull(shape=2, mean=100)"},
        {"standby": "hot", "life": "deterministic(100)", "repair": "deterministic(10)"},
    ],
)
def test_laws_are_not_dropped_where_they_matter(keys):
    plant = Plant(equipment={"a": {"units": 2, "repair": "lognormal(mean=10, cv=1)", **keys}})
    with pytest.raises(InputError, match="'decomposition' does not apply"):
        plant.solve(method="decomposition")


def test_units_with_fixed_cycles_are_not_independent():
    fixed = {"life": "deterministic(9)", "repair": "deterministic(1)"}
    plant = Plant(
        equipment={"a": fixed, "b": fixed, "c": unit(0.5)},
        works_when="a or b or c",
        fail_while_stopped=True,
    )
    assert plant.solve(method="decomposition", measure="unavailability")["unavailability"] == close(
        0.05
    )


def test_a_simulated_module_carries_its_error_and_the_rest_stay_exact():
    """One repairer who takes the last first and resumes has a product form, whatever the laws."""
    wearing = {"life": "weibull(shape=2, scale=100)", "repair": "lognormal(mean=10, cv=1)"}
    found = Plant(
        equipment={"w": {"units": 5, "need": 3, "standby": "hot", **wearing}, "x": unit(1e-6)},
        crews={
            "fitter": {"serves": ["w"], "order": "lcfs", "preempt": "resume"},
            "own": {"serves": ["x"]},
        },
        works_when="w or x",
        fail_while_stopped=True,
        measures={"work": "busy(x)"},
    ).solve(measure=["unavailability", "work"], precision=0.02, jobs=1)
    weights = [(0.1 / gamma(1.5)) ** k * factorial(5) / factorial(5 - k) for k in range(6)]
    expected, error = 1e-6 * fsum(weights[3:]) / fsum(weights), found.error["unavailability"]
    assert abs(found["unavailability"] - expected) < error < 0.03 * expected
    assert found.error["work"] == 0 and found["work"] == close(1e-6)


def test_output_of_unlike_units_is_their_convolution():
    sizes, demand = [5 + 7 * n % 40 for n in range(24)], [300, 420.5, 500]
    found = Plant(
        equipment={
            f"g{n}": unit(0.02 + n / 500) | {"output": size} for n, size in enumerate(sizes)
        },
        delivers=" + ".join(f"g{n}" for n in range(24)),
        demand=demand,
        fail_while_stopped=True,
    ).solve()
    shares = np.ones(1)
    for n, size in enumerate(sizes):
        shares = np.convolve(shares, [0.02 + n / 500, *[0] * (size - 1), 0.98 - n / 500])
    amounts = np.arange(len(shares))[:, None]
    assert found.error is None
    assert found["output"] == close(shares @ np.minimum(amounts, demand).mean(axis=1))
    assert found["shortfall_probability"] == close(shares @ (amounts < demand).mean(axis=1))
    assert found.output_distribution[400] == close(shares[400])
    assert fsum(found.lost_production.values()) == close(np.mean(demand) - found["output"], 1e-7)


def test_a_study_solves_only_the_module_that_changes(monkeypatch):
    equipment = {f"u{n}": unit(0.01 + n / 1000) for n in range(15)}
    equipment["u0"] = {"failure_rate": "rate", "repair": "lognormal(mean=1, cv=1)"}
    plant = Plant(equipment=equipment, parameters={"rate": 0.1}, fail_while_stopped=True)
    plant.solve(measure="availability")
    solved, exact = [], forms.Form._exact
    monkeypatch.setattr(
        forms.Form, "_exact", lambda *given: solved.append(given[1].shape[1]) or exact(*given)
    )
    rates = np.array([0.2, 0.3, 0.4])
    found = plant.sweep({"rate": rates.tolist()}, measure="availability")
    assert sum(solved) == 3
    assert found["availability"] == close(prod(0.99 - n / 1000 for n in range(1, 15)) / (1 + rates))


def test_a_diagram_past_its_limit_falls_back_to_simulation_and_says_so(monkeypatch):
    monkeypatch.setattr(diagram, "MOST_NODES", 300)
    found = Plant(
        equipment={f"u{n}": unit(0.5) for n in range(41)},
        works_when=f"at_least(21, {', '.join(f'u{n}' for n in range(41))})",
        fail_while_stopped=True,
    ).solve(measure="unavailability", precision=0.05, jobs=1)
    assert found.method == "simulation"
    assert "The decision diagram passes its limit of 300 nodes." in found.notes
    assert found["unavailability"] == pytest.approx(0.5, abs=2 * found.error["unavailability"])


def test_a_key_that_ties_the_plant_is_named():
    with pytest.raises(InputError, match="'restart_time' applies to the whole plant"):
        pairs(2, restart_time="deterministic(1)").solve(method="decomposition")


def test_a_simulated_module_keeps_its_causes_and_the_plant_its_states():
    wearing = {"standby": "hot", "life": "weibull(shape=2, mean=30)", "repair": "rayleigh(1)"}
    equipment = {
        "a": {"units": 4, "need": 3, **wearing},
        "b": {"units": 2, "standby": "cold", "failure_rate": 0.1, "repair": "deterministic(2)"},
    }
    crews = {"x": {"serves": ["a"]}, "y": {"serves": ["b"]}}
    found = Plant(equipment=equipment, crews=crews, fail_while_stopped=True).solve(precision=0.05)
    assert found.method == "decomposition" and set(found.downtime_causes) == {"a", "b"}
    assert fsum(found.downtime_causes.values()) == close(found["unavailability"])
    assert fsum(found.time_in_state.values()) == close(1)
