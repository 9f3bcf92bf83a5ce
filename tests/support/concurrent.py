"""Models with several general activities at once, and their closed forms from scipy.stats."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats

from regenpoint import Diagram


@dataclass(frozen=True)
class Duration:
    """A law as a model writes it, and as a frozen SciPy distribution or a fixed value."""

    text: str
    law: object

    @property
    def mean(self):
        return self.law if np.isscalar(self.law) else self.law.mean()

    def cdf(self, t):
        return np.greater_equal(t, self.law) * 1.0 if np.isscalar(self.law) else self.law.cdf(t)

    def sf(self, t):
        return np.less(t, self.law) * 1.0 if np.isscalar(self.law) else self.law.sf(t)

    def marks(self):
        if np.isscalar(self.law):
            return [self.law]
        tails = 10.0 ** -np.arange(0.3, 40, 0.5)
        ends = [*self.law.ppf(tails), *self.law.isf(tails), *self.law.support()]
        return [*ends, *(self.mean * 2.0 ** np.arange(-80, 30))]


def fixed(value):
    return Duration(f"deterministic({value!r})", value)


def weibull(shape, mean):
    scale = mean / special.gamma(1 + 1 / shape)
    return Duration(f"weibull(shape={shape}, mean={mean})", stats.weibull_min(shape, scale=scale))


def gamma(shape, mean):
    return Duration(f"gamma(shape={shape}, mean={mean})", stats.gamma(shape, scale=mean / shape))


def lognormal(mean, cv):
    law = stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))
    return Duration(f"lognormal(mean={mean}, cv={cv})", law)


def uniform(low, high):
    return Duration(f"uniform({low}, {high})", stats.uniform(low, high - low))


def triangular(low, high):
    law = stats.triang(0.5, low, high - low)
    return Duration(f"triangular({low}, {(low + high) / 2}, {high})", law)


def integral(function, *durations):
    """Over all time, by a fixed Gauss rule between many quantiles of the durations."""
    marks = np.array([0.0, *(mark for duration in durations for mark in duration.marks())])
    edges = np.unique(marks[np.isfinite(marks) & ((marks > 1e-200) | (marks == 0))])
    low, width = edges[:-1, None], np.diff(edges)[:, None]
    return integrate.fixed_quad(lambda x: width * function(low + width * x), 0, 1, n=30)[0].sum()


def chance_of_ending_first(x, y):
    if np.isscalar(x.law):
        return float(y.sf(x.law))
    return integral(lambda t: x.law.pdf(t) * y.sf(t), x, y)


def step(source, target, cause, **more):
    """A transition after an activity, or at a rate if the cause is a number."""
    return {
        "from": source,
        "to": target,
        "after" if isinstance(cause, str) else "rate": cause,
    } | more


def standby_pair(life, repair, **keys):
    """Two units in cold standby with one repairer. The laws are texts."""
    return Diagram(
        **{"activities": {"life": life, "repair": repair}} | keys,
        states={"ready": {"status": "up"}, "one": {"status": "up"}, "out": {"status": "failed"}},
        transitions=[
            step("ready", "one", "life"),
            step("one", "ready", "repair"),
            step("one", "out", "life"),
            step("out", "one", "repair"),
        ],
    )


def standby_truth(x, y):
    """MTSF = E[X](1 + 1/P(X < Y)), and unavailability = E[(Y - X)+]/E[max(X, Y)]."""
    excess = integral(lambda t: x.cdf(t) * y.sf(t), x, y)
    mtsf = x.mean * (1 + 1 / chance_of_ending_first(x, y))
    return {"mtsf": mtsf, "unavailability": excess / (x.mean + excess)}


def parallel_units(*units):
    """Independent units, each a life and a repair as texts. The system fails when all are down."""
    states = ["".join(letters) for letters in itertools.product("ud", repeat=len(units))]
    flipped = {"u": "d", "d": "u"}
    return Diagram(
        activities={
            f"{kind}{n}": law
            for n, unit in enumerate(units)
            for kind, law in zip("ud", unit, strict=True)
        },
        states={state: {"status": "up" if "u" in state else "failed"} for state in states},
        transitions=[
            step(state, state[:n] + flipped[state[n]] + state[n + 1 :], f"{state[n]}{n}")
            for state in states
            for n in range(len(units))
        ],
    )


def two_repairers(units, rate, first, second, most_out):
    """Units that fail independently and wait for two repairers. It fails past ``most_out``."""
    out = {"0": 0, "1a": 1, "1b": 1} | {str(k): k for k in range(2, units + 1)}
    transitions = [step("0", "1a", units * rate), step("1a", "0", "a"), step("1b", "0", "b")]
    transitions += [step("2", "1b", "a"), step("2", "1a", "b")]
    for state, k in out.items():
        if 0 < k < units:
            transitions.append(step(state, str(k + 1), (units - k) * rate))
        if k > 2:
            transitions += [step(state, str(k - 1), repairer) for repairer in "ab"]
    return Diagram(
        activities={"a": first, "b": second},
        states={state: {"status": "failed" if k > most_out else "up"} for state, k in out.items()},
        transitions=transitions,
    )


def tangled_diagram(seed, laws, size=6, at_once=2, suspend=0.0):
    """A random diagram that runs up to so many activities at once, and suspends any others."""
    rng = np.random.default_rng(seed)
    states, transitions = {}, []
    for state in range(size):
        count = rng.choice([0, 1, at_once, at_once, at_once])
        running = [str(name) for name in rng.choice(list(laws), count, replace=False)]
        held = [name for name in laws if name not in running and rng.random() < suspend]
        states[state] = {"status": "failed" if state == size - 1 else "up", "suspended": held}
        restart = {"restart": [str(rng.choice(list(laws)))]} if rng.random() < 0.2 else {}
        rate = round(float(rng.uniform(0.05, 0.6)), 3)
        transitions.append(step(state, (state + 1) % size, rate, **restart))
        for name in running:
            first, second = map(int, rng.choice(size, 2, replace=False))
            transitions.append(step(state, {first: 0.75, second: 0.25}, name))
    names = ", ".join(laws)
    measures = {"work": f"busy({names})", "jobs": f"count({next(iter(laws))})"}
    return Diagram(activities=laws, states=states, transitions=transitions, measures=measures)


def assert_within_error(solution, truth, goal=1e-4):
    """The true error is within the stated one, and that is within the goal."""
    for name, value in truth.items():
        assert abs(solution[name] - value) <= solution.error[name] <= goal * value, name


def assert_agrees_with_simulation(model, solution):
    simulated = model.simulate(seed=1, precision=0.004, jobs=1)
    for name, value in solution.measures.items():
        assert abs(value - simulated.measures[name]) <= 2 * simulated.error[name] + 1e-9, name
