"""Models and expected values that many tests share."""

import json
from pathlib import Path

import numpy as np
import pytest

from regenpoint import Diagram

# Results to 11 digits from an independent solver, keyed by the names of the shipped examples.
EXPECTED = json.loads((Path(__file__).parents[1] / "data" / "expected.json").read_text())


def close(expected, rel=1e-9):
    """Relative closeness alone: pytest's default absolute slack would hide errors in 1e-24."""
    return pytest.approx(expected, rel=rel, abs=0)


def cold_standby(units, failure_rate, repair):
    """One unit runs, the others wait, one repairer. State n has n units out."""
    return Diagram(
        parameters={"lam": failure_rate},
        activities={"repair": repair},
        states={n: {"status": "up" if n < units else "failed"} for n in range(units + 1)},
        transitions=[{"from": n, "to": n + 1, "rate": "lam"} for n in range(units)]
        + [{"from": n, "to": n - 1, "after": "repair"} for n in range(1, units + 1)],
        measures={"workload": "busy(repair)", "repairs": "count(repair)"},
    )


def random_diagram(seed, laws, size=7, suspensions=True):
    """The keys of a diagram in which one activity at most runs in each state.

    ``laws`` maps activity names to laws. An activity is only ever suspended in favour of a later
    one, which it never interrupts in turn, so suspensions are nested.
    """
    rng = np.random.default_rng(seed)
    names = list(laws)
    statuses = ["up", *rng.choice(["up", "degraded", "down", "failed"], size - 2), "failed"]
    states, transitions = {}, []

    def effects():
        extra = {"count": ["marked"]} if rng.random() < 0.3 else {}
        return extra | ({"restart": [str(rng.choice(names))]} if rng.random() < 0.2 else {})

    for state in range(size):
        running = int(rng.integers(len(names) + 1))
        held = [name for name in names[:running] if suspensions and rng.random() < 0.7]
        states[f"S{state}"] = {"status": str(statuses[state]), "suspended": held}
        for target in [(state + 1) % size, *rng.integers(size, size=rng.integers(2))]:
            rate = round(float(rng.uniform(0.05, 0.6)), 3)
            transitions.append({"from": f"S{state}", "to": f"S{target}", "rate": rate} | effects())
        if running < len(names):
            first, second = rng.choice(size, 2, replace=False)
            branches = {f"S{first}": 0.75, f"S{second}": 0.25}
            transitions.append(
                {"from": f"S{state}", "to": branches, "after": names[running]} | effects()
            )
    transitions[0]["count"] = ["marked"]
    return {
        "activities": dict(laws),
        "states": states,
        "transitions": transitions,
        "measures": {
            "marks": "count(marked)",
            "work": f"busy({', '.join(names)})",
            "jobs": f"count({names[0]})",
            "profit": "10*time(up) + 4*time(degraded) - 3*work - marks - 1",
        },
    }
