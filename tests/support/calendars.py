"""Models that are rich in fixed times."""

import numpy as np
from scipy import integrate

from regenpoint import Plant


def checked_pair(first, second, rate=1e-4, repair="exponential(mean=8)", **keys):
    """Two hidden units in parallel with these test intervals. One crew makes them one module."""
    unit = {"failure_rate": rate, "hidden": True, "repair": repair}
    return Plant(
        equipment={"a": unit | {"test_every": first}, "b": unit | {"test_every": second}},
        works_when="a or b",
        fail_while_stopped=True,
        **keys,
    )


def checked_unit_downtime(interval, rate=1e-4, mean_repair=8.0):
    """The long-run unavailability of one such unit, whose repair is short beside the interval."""
    mu = 1 / mean_repair
    fresh = np.exp(-rate * interval)
    repaired = mu / (mu - rate) * (fresh - np.exp(-mu * interval))
    up = repaired / (1 - fresh + repaired)  # just before a test

    def available(t):
        return up * np.exp(-rate * t) + (1 - up) * mu / (mu - rate) * (
            np.exp(-rate * t) - np.exp(-mu * t)
        )

    return 1 - integrate.quad(available, 0, interval, points=[40 * mean_repair])[0] / interval


def calendar_diagram(seed, phases=3, conditions=3):
    """The keys of a diagram whose fixed times start, pause and resume only when one of them ends.

    A state is a phase, which says what runs and what is suspended, and a condition that changes at
    random. Each completion leads to any phases and conditions.
    """
    rng = np.random.default_rng(seed)
    names = ["a", "b", "c"]
    states, transitions = {}, []

    def anywhere():
        return f"p{rng.integers(phases)}c{rng.integers(conditions)}"

    for phase in range(phases):
        running = [str(name) for name in rng.choice(names, 2 + (rng.random() < 0.3), replace=False)]
        held = [name for name in names if name not in running and rng.random() < 0.6]
        for condition in range(conditions):
            state = f"p{phase}c{condition}"
            status = "failed" if condition == conditions - 1 else "up"
            states[state] = {"status": status, "suspended": held}
            onward = f"p{phase}c{(condition + 1) % conditions}"
            transitions.append({"from": state, "to": onward, "rate": rng.uniform(0.05, 0.6)})
            for name in running:
                ends = {anywhere(), anywhere()}
                step = {"from": state, "to": dict.fromkeys(sorted(ends), 1 / len(ends))}
                step |= {"restart": [str(rng.choice(names))]} if rng.random() < 0.15 else {}
                step |= {"count": ["marked"]} if rng.random() < 0.3 else {}
                transitions.append(step | {"after": name})
    transitions[0]["count"] = ["marked"]
    return {
        "activities": {name: f"deterministic({rng.integers(1, 5)})" for name in names},
        "states": states,
        "transitions": transitions,
        "measures": {"marks": "count(marked)"},
    }


def serviced_plant(seed):
    """Two groups in series or in parallel, with fixed repairs, services and tests."""
    rng = np.random.default_rng(seed)

    def fixed(*values):
        return f"deterministic({rng.choice(values)})"

    equipment = {}
    for name in "ab":
        group = {
            "failure_rate": 0.02,
            "repair": str(rng.choice([fixed(2, 3), "exponential(rate=0.4)"])),
        }
        if rng.random() < 0.7:
            trigger = str(rng.choice(["after_running", "every"]))
            group["maintenance"] = {trigger: int(rng.choice([20, 30])), "time": fixed(1, 2)}
        else:
            group |= {"hidden": True, "test_every": int(rng.choice([10, 20]))}
        equipment[name] = group
    crew = {"order": ["b", "a"], "preempt": str(rng.choice(["none", "resume"]))}
    return Plant(
        equipment=equipment,
        works_when=str(rng.choice(["a and b", "a and b", "a or b"])),
        fail_while_stopped=bool(rng.random() < 0.3),
        **({"crews": {"fitter": crew}} if rng.random() < 0.5 else {}),
    )
