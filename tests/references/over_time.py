"""Small models whose results over time are known without the solver."""

import itertools

import numpy as np
from scipy import integrate, linalg, special

from regenpoint import Diagram


def one_unit(failure_rate, repair):
    return Diagram(
        activities={"repair": repair},
        states={"working": {"status": "up"}, "broken": {"status": "failed"}},
        transitions=[
            {"from": "working", "to": "broken", "rate": failure_rate},
            {"from": "broken", "to": "working", "after": "repair"},
        ],
        measures={"repairs": "count(repair)"},
    )


def one_unit_curves(failure_rate, times, average):
    """Availability, up time and repairs, as sums over the number n of finished repairs.

    ``average(n, t, g)`` is E[g(t - S); S <= t] for the total length S of n repairs.
    """

    def at(t):
        total = np.zeros(3)
        for n in range(10**6):

            def given(running, n=n):
                mean = failure_rate * running
                working = np.exp(special.xlogy(n, mean) - mean - special.gammaln(n + 1))
                repaired = special.gammainc(n, mean) if n else 0 * mean
                return np.array([working, special.gammainc(n + 1, mean) / failure_rate, repaired])

            term = average(n, t, given) if n else given(t)
            total += term
            if n and term[2] < 1e-15:
                break
        return total

    return np.array([at(t) for t in times]).T


def listed_repairs(values):
    """``average`` for repairs that take each of these times with equal chance."""
    sums = [{0.0: 1.0}]

    def average(n, t, given):
        while len(sums) <= n:
            longer = {}
            for (length, chance), value in itertools.product(sums[-1].items(), values):
                key = round(length + value, 12)
                longer[key] = longer.get(key, 0) + chance / len(values)
            sums.append(longer)
        lengths, chances = np.array(list(sums[n].items())).T
        return given(np.maximum(t - lengths, 0)) @ (chances * (lengths <= t))

    return average


def gamma_repairs(shape, mean):
    """``average`` for gamma repairs, by the tanh-sinh rule over the quantiles of their sum."""
    steps = np.linspace(-3.2, 3.2, 513)
    shares = special.expit(np.pi * np.sinh(steps))
    weights = np.pi * np.cosh(steps) * shares * (1 - shares) * (steps[1] - steps[0])

    def average(n, t, given):
        mass = special.gammainc(n * shape, t * shape / mean)
        lengths = special.gammaincinv(n * shape, mass * shares) * mean / shape
        return mass * given(np.maximum(t - lengths, 0)) @ weights

    return average


def repaired_once(failure_rate, repair):
    """A unit that fails once, and never again after its repair."""
    return Diagram(
        activities={"repair": repair},
        states={"new": {"status": "up"}, "out": {"status": "failed"}, "done": {"status": "up"}},
        transitions=[
            {"from": "new", "to": "out", "rate": failure_rate},
            {"from": "out", "to": "done", "after": "repair"},
        ],
    )


def repaired_once_unavailability(failure_rate, survival, corners, t):
    edges = sorted({0, t, *(x for x in corners if x < t)})
    return sum(
        integrate.quad(
            lambda x: failure_rate * np.exp(-failure_rate * (t - x)) * survival(x),
            low,
            high,
            epsabs=1e-13,
            epsrel=1e-13,
            limit=200,
        )[0]
        for low, high in itertools.pairwise(edges)
    )


def proof_tested(failure_rate, interval):
    """A hidden failure is found and mended, in no time, by a test at fixed intervals."""
    return Diagram(
        activities={"timer": interval},
        states={"sound": {"status": "up"}, "hidden": {"status": "failed"}},
        transitions=[
            {"from": "sound", "to": "hidden", "rate": failure_rate},
            {"from": "sound", "to": "sound", "after": "timer"},
            {"from": "hidden", "to": "sound", "after": "timer"},
        ],
        measures={"tests": "count(timer)"},
    )


def interrupted_job(job, rate, pause):
    """A job that is suspended for a pause, at a constant rate. It 'fails' when it is done."""
    return Diagram(
        activities={"job": job, "pause": pause},
        states={
            "working": {"status": "up"},
            "paused": {"status": "down", "suspended": ["job"]},
            "done": {"status": "failed"},
        },
        transitions=[
            {"from": "working", "to": "done", "after": "job"},
            {"from": "working", "to": "paused", "rate": rate},
            {"from": "paused", "to": "working", "after": "pause"},
        ],
    )


def by_phases(keys, phases, times):
    """Reliability, state probabilities and the count of 'marked', for a ``random_diagram``.

    ``phases`` gives each activity's number of Erlang phases and its mean. A state of the chain is
    a state of the diagram with the phase of every activity.
    """
    names = list(phases)

    def running(state):
        return {t["after"] for t in keys["transitions"] if t["from"] == state and "after" in t}

    def arrival(transition, target, stages):
        kept = running(target) | set(keys["states"][target]["suspended"])
        kept -= {transition.get("after"), *transition.get("restart", ())}
        return target, tuple(k * (name in kept) for name, k in zip(names, stages, strict=True))

    nodes, edges = [(next(iter(keys["states"])), (0,) * len(names))], []
    for source, (state, stages) in enumerate(nodes):
        for transition in (t for t in keys["transitions"] if t["from"] == state):
            to, rate = transition["to"], transition.get("rate")
            branches = to if isinstance(to, dict) else {to: 1}
            ends = [(arrival(transition, s, stages), p) for s, p in branches.items()]
            marked = "count" in transition
            if rate is None:
                index, (count, mean) = names.index(transition["after"]), phases[transition["after"]]
                rate = count / mean
                if stages[index] < count - 1:
                    later = tuple(k + (i == index) for i, k in enumerate(stages))
                    ends, marked = [((state, later), 1)], False
            for node, chance in ends:
                nodes += [node] * (node not in nodes)
                edges.append((source, nodes.index(node), rate * chance, marked))
    size = len(nodes)
    generator = np.zeros((size + 1, size + 1))
    for source, target, rate, marked in edges:
        generator[source, target] += rate
        generator[source, source] -= rate
        generator[source, size] += rate * marked
    working = [i for i, (s, _) in enumerate(nodes) if keys["states"][s]["status"] != "failed"]
    rows = np.array([linalg.expm(generator * t)[0] for t in times])
    reliability = [linalg.expm(generator[np.ix_(working, working)] * t)[0].sum() for t in times]
    states = {s: rows[:, :size] @ [state == s for state, _ in nodes] for s in keys["states"]}
    return np.array(reliability), states, rows[:, size]


def on_a_lattice(keys, cdfs, times, coarsest, levels=5):
    """As ``by_phases``, for two bounded laws, by steps in time and in each activity's age.

    ``cdfs`` gives each activity's cdf and its longest duration. Times and corners are multiples of
    ``coarsest``, so the error is a power series in the step, and halving extrapolates it away.
    """
    table = [_stepped(keys, cdfs, times, coarsest / 2**level) for level in range(levels)]
    for order in range(1, levels):
        table = [(2**order * b - a) / (2**order - 1) for a, b in itertools.pairwise(table)]
    reliability, marks, *states = table[0].T
    return reliability, dict(zip(keys["states"], states, strict=True)), marks


def _stepped(keys, cdfs, times, step):
    names, states = list(cdfs), keys["states"]
    hazards = []
    for cdf, longest in cdfs.values():
        left = 1 - cdf(step * (np.arange(round(longest / step) + 1) + 1e-12))
        hazards.append(np.append(0, 1 - left[1:] / left[:-1]))
    timed = [t for t in keys["transitions"] if "rate" in t]
    ending = {t["from"]: t for t in keys["transitions"] if "after" in t}

    def move(transition, mass, shares):
        """``mass[0]`` is of all paths, and ``mass[1]`` of those that never failed."""
        to = transition["to"]
        for target, chance in (to if isinstance(to, dict) else {to: 1}).items():
            kept = {ending.get(target, {}).get("after"), *states[target].get("suspended", ())}
            kept -= {transition.get("after"), *transition.get("restart", ())}
            lost = tuple(1 + axis for axis, name in enumerate(names) if name not in kept)
            arriving = chance * mass.sum(axis=lost, keepdims=True)
            arriving[1] *= states[target]["status"] != "failed"
            shares[target][tuple(map(slice, arriving.shape))] += arriving
        return mass[0].sum() * ("count" in transition)

    shares = {}
    for name, state in states.items():
        held = {ending.get(name, {}).get("after"), *state.get("suspended", ())}
        ages = [len(h) if n in held else 1 for n, h in zip(names, hazards, strict=True)]
        shares[name] = np.zeros((2, *ages))
    next(iter(shares.values()))[:, 0, 0] = 1
    rows, marks = [], 0.0
    for _ in range(round(max(times) / step) + 1):
        sound = sum(share[1].sum() for share in shares.values())
        rows.append([sound, marks, *(share[0].sum() for share in shares.values())])
        for transition, mass in [(t, t["rate"] * step * shares[t["from"]]) for t in timed]:
            shares[transition["from"]] -= mass
            marks += move(transition, mass, shares)
        done = []
        for state, transition in ending.items():
            axis = names.index(transition["after"])
            older = np.roll(shares[state], 1, axis=1 + axis)
            done.append((transition, older * np.expand_dims(hazards[axis], 1 - axis)))
            shares[state] = older - done[-1][1]
        marks += sum(move(transition, mass, shares) for transition, mass in done)
    return np.array(rows)[np.rint(np.asarray(times) / step).astype(int)]
