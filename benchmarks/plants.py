"""Plants: a large group of identical units, a long list of states, and one too large to list."""

import json
import tempfile
import time
from math import comb, prod
from pathlib import Path

import mpmath
from harness import REGENPOINT, Row, run, warm

from regenpoint import LimitError, Plant
from regenpoint.plant.lister import compile_plant

LOOMS, LOOM_RATE = 200, 0.004


def unlike_units(count, most_out, **crew):
    """Unit i fails at 0.001(1 + i/n), and its repair takes a mean of 10/(1 + i/2n)."""
    equipment = {
        f"u{i}": {
            "failure_rate": 0.001 * (1 + i / count),
            "repair": f"lognormal(mean={10 / (1 + i / (2 * count))}, cv=0.5)",
        }
        for i in range(count)
    }
    return {
        "equipment": equipment,
        "crews": {"fitter": crew},
        "works_when": f"at_least({count - most_out}, {', '.join(equipment)})",
        "fail_while_stopped": True,
    }


def solved(keys, repeats):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.yaml"
        path.write_text(json.dumps(keys))
        return run([*REGENPOINT, "solve", path, "--json"], repeats)


def takacs_workload():
    with mpmath.workdps(50):
        rate = mpmath.mpf(LOOM_RATE)
        terms = (
            comb(LOOMS - 1, k) * prod(mpmath.expm1(i * rate) for i in range(1, k + 1))
            for k in range(LOOMS)
        )
        return float(1 - 1 / (1 + LOOMS * rate * sum(terms)))


def looms():
    loom = {"units": LOOMS, "standby": "hot", "failure_rate": LOOM_RATE}
    keys = {
        "equipment": {"loom": {**loom, "repair": "deterministic(1)"}},
        "crews": {"weaver": {}},
        "measures": {"workload": "busy(weaver)"},
    }
    done = solved(keys, 3)
    error = abs(done.json["measures"]["workload"] / takacs_workload() - 1)
    met = done.seconds < 1.5 and error < 1e-9
    name = "solve: 200 looms, fixed repair time"
    return Row(name, done.seconds, done.megabytes, error, target="about 1 s", met=met)


def forty_units():
    done = solved(unlike_units(40, 2), 1)
    share = done.json["error"]["unavailability"] / done.json["measures"]["unavailability"]
    return Row(
        "solve: 40 unlike units on one crew",
        done.seconds,
        done.megabytes,
        target="1% in 30 s",
        met=done.seconds < 30 and share <= 0.01,
        note=f"{done.json['method']}, to {share:.2%}",
    )


def refusal(name, keys, ask):
    start = time.perf_counter()
    try:
        ask(Plant(**keys))
    except LimitError:
        seconds = time.perf_counter() - start
        return Row(f"refuse {name}", seconds, target="seconds", met=seconds < 10)
    raise RuntimeError(f"{name} was not refused")


def refusals():
    def exactly(plant):
        plant.solve(method="regenerative")

    forty = unlike_units(40, 2)
    yield refusal("to export 40 unlike units", forty, lambda plant: plant.export("diagram"))
    yield refusal("an exact method for 40 unlike units", forty, exactly)
    loom = {"units": LOOMS, "standby": "hot", "failure_rate": LOOM_RATE, "common_cause": 0.001}
    keys = {"equipment": {"loom": {**loom, "repair": "deterministic(1)"}}, "crews": {"weaver": {}}}
    yield refusal("an exact method for 200 looms with a common cause", keys, exactly)
    # No estimate foresees this one: it is listed as far as the limit.
    keys["equipment"]["loom"]["need"] = 5
    yield refusal("the same, with 5 needed", keys, exactly)


def listing():
    description = Plant(**unlike_units(8, 2))._description
    seconds = warm(lambda: compile_plant(description.system, description.measures.terms), 1)
    return Row("list 109,601 states by the rules for any plant", seconds)


def rows():
    yield looms()
    yield forty_units()
    yield from refusals()
    yield listing()
