"""Diagrams whose fixed times are whole numbers and start only at whole times, step by step.

An extended state is a state with the age of each activity that has begun. This follows the clock
rule of the manual, and shares nothing with the product.
"""

import numpy as np
from scipy.linalg import expm


class WholeSteps:
    """``keys`` are those of a diagram. ``results`` has downtime, failures and marks by step."""

    def __init__(self, keys, until_failure=False):
        self._states, self._transitions = keys["states"], keys["transitions"]
        self._lengths = {name: int(law[14:-1]) for name, law in keys["activities"].items()}
        self._stops = until_failure
        self.nodes, rows = [self._entered(next(iter(self._states)), {}, {})], []
        for node in self.nodes:
            rows.append(self._step(node))
            self.nodes += [new for new in rows[-1][0] if new not in self.nodes]
        self.kernel = np.array([[row.get(node, 0.0) for node in self.nodes] for row, _ in rows])
        self.results = np.array([earned for _, earned in rows])
        self.stopped = np.array([not self._is_up(state) for state, _ in self.nodes])

    def _is_up(self, state):
        return self._states[state]["status"] == "up"

    def _leaving(self, state):
        stuck = self._stops and not self._is_up(state)
        return [] if stuck else [t for t in self._transitions if t["from"] == state]

    def _running(self, state):
        return {t["after"] for t in self._leaving(state) if "after" in t}

    def _entered(self, state, ages, transition):
        held = self._running(state) | set(self._states[state].get("suspended", ()))
        lost = {transition.get("after"), *transition.get("restart", ())}
        return state, tuple((name, ages.get(name, 0) * (name not in lost)) for name in sorted(held))

    def _branches(self, node, transition):
        to = transition["to"]
        for target, chance in (to if isinstance(to, dict) else {to: 1.0}).items():
            fails = self._is_up(node[0]) and not self._is_up(target)
            earned = np.array([0.0, fails, "count" in transition])
            yield self._entered(target, dict(node[1]), transition), chance, earned

    def _step(self, start):
        inside, moves = [start], []
        for node in inside:
            for transition in (t for t in self._leaving(node[0]) if "rate" in t):
                for new, chance, earned in self._branches(node, transition):
                    inside += [new] * (new not in inside)
                    moves.append((node, new, transition["rate"] * chance, earned))
        size = len(inside)
        generator = np.zeros((size + 3, size + 3))
        generator[:size, size] = [not self._is_up(state) for state, _ in inside]
        for old, new, rate, earned in moves:
            row = generator[inside.index(old)]
            row[inside.index(new)] += rate
            row[inside.index(old)] -= rate
            row[size:] += rate * earned
        after, later = expm(generator)[0], {}
        total = after[size:].copy()
        for (state, ages), chance in zip(inside, after, strict=False):
            older = tuple((name, age + (name in self._running(state))) for name, age in ages)
            self._complete((state, older), chance, later, total)
        return later, total

    def _complete(self, node, chance, later, total):
        ages, running = dict(node[1]), self._running(node[0])
        due = [n for n, length in self._lengths.items() if n in running and ages[n] == length]
        if not due:
            later[node] = later.get(node, 0.0) + chance
        for transition in self._leaving(node[0]):
            if due and transition.get("after") == due[0]:
                for new, share, earned in self._branches(node, transition):
                    total += chance * share * earned
                    self._complete(new, chance * share, later, total)

    def at(self, steps):
        """The chance of being stopped just after so many steps, and the totals until then."""
        size = len(self.nodes)
        whole = np.block([[self.kernel, self.results], [np.zeros((3, size)), np.eye(3)]])
        row = np.linalg.matrix_power(whole, steps)[0]
        return row[:size] @ self.stopped, row[size:]

    def long_run(self):
        lazy = (self.kernel + np.eye(len(self.nodes))) / 2
        for _ in range(40):
            lazy = lazy @ lazy
            lazy /= lazy.sum(axis=1, keepdims=True)
        return lazy[0] @ self.results

    def mtsf(self):
        up = ~self.stopped
        staying = np.eye(up.sum()) - self.kernel[up][:, up]
        return np.linalg.solve(staying, 1 - self.results[up, 0])[0]
