"""Random plants over all keys hold each way to solve a plant to the independent reference.

For a longer run, give a range of seeds: ``PLANT_SEEDS=1000:3000 pytest -s THIS_FILE``.
"""

import math
import os
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache

import pytest
import yaml
from references.plant import exact, simulated
from support.random_plants import FEATURES, PLAIN_FEATURES, random_keys
from support.simulation import unit_by_unit

import regenpoint
from regenpoint.errors import InputError, SolverError
from regenpoint.methods.choice import METHODS, Options, long_run
from regenpoint.methods.method import Priority, Task
from regenpoint.plant.lister import compile_plant
from regenpoint.plant.packed import packed_process
from regenpoint.studies.solution import summarise

MOST_STATES = 250
TYING = ("backup", "restart", "turnaround", "never", "ride through", "common causes")
SEPARABLE = tuple(feature for feature in FEATURES if feature not in TYING)
ALWAYS = ("time(up)", "time(degraded)", "time(down)", "time(failed)")


def seeds(usual):
    return range(*map(int, os.environ.get("PLANT_SEEDS", f"0:{usual}").split(":")))


def keys_of(seed, features):
    keys = random_keys(seed, features, calendars=seed % 3 > 0 or features[0] == "shifts")
    if features == SEPARABLE:
        keys["fail_while_stopped"] = True
        if len(keys.get("crews", ())) == 1:
            del keys["crews"]
    return keys


@cache
def solved(seed, features=FEATURES):
    """A random plant as a dict and as a model, and its exact results. ``None`` if it is large."""
    keys = keys_of(seed, features)
    expected = exact(keys, MOST_STATES)
    return expected and (keys, model_of(keys, expected), expected)


def terms_of(expected):
    return sorted({*ALWAYS, *(name for name in expected if name.endswith(")"))})


def model_of(keys, expected):
    terms = [t for t in terms_of(expected) if ".arrival" not in t or expected[t]]
    return regenpoint.Model(keys | {"measures": {f"m{n}": term for n, term in enumerate(terms)}})


def results(model, result):
    """The value and the error of everything in a result, by the names that the reference uses."""
    terms, errors = model._description.source["measures"], result.error or {}
    names = {"mtsf", "unavailability", "failure_frequency", "stoppage_frequency", "capacity"}
    names |= {"output", "shortfall_probability", *terms}
    found = {
        str(terms.get(name, name)): (value, errors.get(name, 0))
        for name, value in result.measures.items()
        if name in names
    }
    for system, own in result.systems.items():
        for name, value in own.items():
            found[f"{name} {system}"] = (
                value,
                (errors and result.systems_error[system][name]) or 0,
            )
    if not errors and "output" not in found:
        found |= {f"cause {name}": (share, 0) for name, share in result.downtime_causes.items()}
    return found


def differences(found, expected, errors=None):
    """What differs by more than rounding and, if simulated, by more than five standard errors."""
    wrong = {}
    for name, (value, error) in found.items():
        noise = 5 * math.hypot(error / 2, errors[name] if errors else 0)
        if not math.isclose(value, expected[name], rel_tol=1e-8, abs_tol=noise + 1e-12):
            wrong[name] = f"{value:.10g} for {expected[name]:.10g}"
    return wrong


def on_process(model, process):
    """The exact answer from these very states, or ``None`` if no exact method can give one."""
    description = model._description
    task = Task(description, description.values, Options(jobs=1), given_process=process)
    for method in METHODS:
        if method.exact and method.name != "decomposition":
            with suppress(SolverError):
                if method.priority(task) is not Priority.NEVER and not method.refusal(task):
                    return summarise(description, replace(method.long_run(task), process=process))
    return None


def simulate(model):
    return unit_by_unit(model, precision=0.03, budget=2e6)


def hold(cases, least_share):
    """Each case is a seed, a plant and its differences, which are ``None`` if it was left out."""
    outcomes, reports = Counter(), []
    for seed, keys, wrong in cases:
        outcomes["left out" if wrong is None else "wrong" if wrong else "right"] += 1
        if wrong:
            text = yaml.safe_dump(keys, default_flow_style=None, sort_keys=False, width=200)
            reports.append(f"seed {seed}: {wrong}\n{text}")
    print(dict(outcomes))
    assert not reports, "\n".join(sorted(reports, key=len)[:5])
    assert outcomes["right"] >= least_share * outcomes.total()


def compared(seed, solve, features=FEATURES):
    keys, model, expected = solved(seed, features) or (None, None, None)
    result = model and solve(model)
    return seed, keys, result and differences(results(model, result), expected)


def listed(model):
    description = model._description
    return on_process(model, compile_plant(description.system, description.measures.terms))


@pytest.mark.parametrize(("features", "count"), [(FEATURES, 87), (("copies",) * 3, 16)])
def test_listed_states_give_the_results_of_the_reference(features, count):
    hold((compared(seed, listed, features) for seed in seeds(count)), least_share=0.4)


def test_decomposition_gives_them_where_it_is_exact():
    def decomposed(model):
        description = model._description
        options = Options(method="decomposition", exact_only=True, jobs=1)
        with suppress(SolverError, InputError):
            return summarise(description, long_run(description, description.values, options))
        return None

    hold((compared(seed, decomposed, SEPARABLE) for seed in seeds(23)), least_share=0.25)


def packed(model):
    description = model._description
    return packed_process(description.system, description.measures.terms, fewest=0)


@pytest.mark.parametrize("feature", FEATURES)
def test_packed_states_give_them_too_or_are_refused(feature):
    """Each feature stands alone, so that no other one is the reason for a refusal."""

    def case(seed):
        if packed(regenpoint.Model(keys_of(seed, (feature,) * 3))) is None:
            return seed, None, None
        return compared(seed, lambda model: on_process(model, packed(model)), (feature,) * 3)

    hold(map(case, seeds(8)), least_share=0.2 * (feature in PLAIN_FEATURES))


@pytest.mark.parametrize(("features", "count"), [(FEATURES, 58), (("preemption",) * 3, 6)])
def test_the_simulator_gives_them_within_its_error(features, count):
    hold((compared(seed, simulate, features) for seed in seeds(count)), least_share=0.4)


def test_with_general_laws_the_simulator_agrees_with_a_plain_simulation():
    def case(seed):
        features = ("renews", "life", "maintenance", "stock") if seed % 2 else FEATURES
        keys = random_keys(seed, features, general=True)
        expected, errors = simulated(keys, hours=30_000)
        model = model_of(keys, expected)
        found = results(model, simulate(model))
        # What is seen less than a few dozen times has no reliable standard error.
        common = {name: own for name, own in found.items() if expected[name] > 8 * errors[name]}
        return seed, keys, differences(common, expected, errors)

    hold(map(case, seeds(6)), least_share=1)
