"""Second methods for the exact solver to agree with. They share no code with it."""

import mpmath as mp
import numpy as np


def _in_log_time(log_density, centre, width):
    """E[f(T)] by integrating in u = log t, on panels about as wide as the law."""

    def expect(f):
        with mp.workdps(25):
            points = [centre + width * k for k in range(-40, 41)]
            return mp.quad(
                lambda u: f(mp.exp(u)) * mp.exp(log_density(u)), points, method="gauss-legendre"
            )

    return expect


def lognormal(mean, cv):
    sigma = mp.sqrt(mp.log(1 + mp.mpf(cv) ** 2))
    mu = mp.log(mean) - sigma**2 / 2
    expect = _in_log_time(lambda u: mp.log(mp.npdf(u, mu, sigma)), mu, sigma / 2)
    return mean, _mixed_poisson(expect)


def weibull(shape, mean):
    shape = mp.mpf(shape)
    log_scale = mp.log(mean / mp.gamma(1 + 1 / shape))

    def log_density(u):
        v = shape * (u - log_scale)
        return mp.log(shape) + v - mp.exp(v)

    return mean, _mixed_poisson(_in_log_time(log_density, log_scale - 35 / shape, 1 / shape))


def _mixed_poisson(expect):
    def chance(rate, k, at_least=False):
        def poisson(t):
            if at_least:
                return mp.gammainc(k, 0, rate * t, regularized=True)
            return mp.exp(-rate * t) * (rate * t) ** k / mp.factorial(k)

        # quad's tolerance is absolute, so bring the answer near 1 first.
        rough = expect(poisson)
        return rough * expect(lambda t: poisson(t) / rough)

    return chance


def from_transform(mean, transform):
    """The chances of k Poisson events in T, from derivatives of its Laplace transform."""

    def chance(rate, k, at_least=False):
        with mp.workdps(120):
            rate = mp.mpf(rate)
            series = mp.taylor(lambda z: transform(rate * (1 - z)), 0, k)
            return 1 - sum(series[:k]) if at_least else series[k]

    return mean, chance


def gamma(shape, mean):
    return from_transform(mean, lambda s: (1 + s * mean / mp.mpf(shape)) ** -mp.mpf(shape))


def discrete(*values):
    mean = mp.fsum(values) / len(values)
    return from_transform(mean, lambda s: mp.fsum(mp.exp(-s * v) for v in values) / len(values))


def uniform(low, high):
    return from_transform(
        mp.mpf(low + high) / 2, lambda s: (mp.exp(-s * low) - mp.exp(-s * high)) / s / (high - low)
    )


def triangular(a, c, b):
    def transform(s):
        top = (b - c) * mp.exp(-a * s) - (b - a) * mp.exp(-c * s) + (c - a) * mp.exp(-b * s)
        return 2 * top / ((b - a) * (c - a) * (b - c) * s * s)

    return from_transform(mp.mpf(a + b + c) / 3, transform)


def inverse_gaussian(mean, shape):
    shape = mp.mpf(shape)
    return from_transform(
        mean, lambda s: mp.exp(shape / mean * (1 - mp.sqrt(1 + 2 * mean**2 * s / shape)))
    )


def lindley(theta, scale):
    theta = mp.mpf(theta)
    return from_transform(
        scale * (theta + 2) / (theta * (theta + 1)),
        lambda s: theta**2 * (s * scale + theta + 1) / ((theta + 1) * (s * scale + theta) ** 2),
    )


def mixture(weight, first, second):
    weight = mp.mpf(weight)
    return (
        weight * first[0] + (1 - weight) * second[0],
        lambda *a, **k: weight * first[1](*a, **k) + (1 - weight) * second[1](*a, **k),
    )


def standby_pair(rate, law):
    """Two units in cold standby (Gaver, 1963): MTSF, availability and failure frequency."""
    mean, chance = law
    survives, fails = chance(rate, 0), chance(rate, 1, at_least=True)
    cycle = survives + rate * mean
    return {
        "mtsf": float((1 + 1 / fails) / rate),
        "availability": float(1 / cycle),
        "failure_frequency": float(rate * fails / cycle),
    }


def standby_trio_mtsf(rate, law):
    """Three units. The MTSF is the mean number of failures until then, over the rate (Wald).

    Each repair starts with one unit out, and sees no failure, one, or two that stop the system.
    """
    _, chance = law
    several = chance(rate, 2, at_least=True)
    return float((2 + 1 / several) / rate)


def by_phases(keys, phases):
    """Long-run terms of a diagram whose laws are Erlang, by following the clock rule on phases.

    ``phases`` maps each activity to its (k, rate of a phase).
    """
    names = list(phases)
    states, transitions = keys["states"], keys["transitions"]
    runs = {s: {t["after"] for t in transitions if t["from"] == s and "after" in t} for s in states}

    def moves(state, progress):
        for transition in (t for t in transitions if t["from"] == state):
            after, rate = transition.get("after"), transition.get("rate")
            if after:
                k, rate = phases[after]
                if progress[names.index(after)] < k - 1:
                    ahead = tuple(p + (n == after) for n, p in zip(names, progress, strict=True))
                    yield (state, ahead), rate, ()
                    continue
            to = transition["to"]
            for target, share in to.items() if isinstance(to, dict) else [(to, 1)]:
                kept = runs[target] | set(states[target].get("suspended", ()))
                kept -= {after, *transition.get("restart", ())}
                left = tuple(p * (n in kept) for n, p in zip(names, progress, strict=True))
                yield (target, left), rate * share, (after, *transition.get("count", ()))

    nodes, edges = [(next(iter(states)), (0,) * len(names))], []
    for source, node in enumerate(nodes):
        for target, rate, labels in moves(*node):
            if target not in nodes:
                nodes.append(target)
            edges.append((source, nodes.index(target), rate, labels))
    generator = np.zeros((len(nodes), len(nodes)))
    for source, target, rate, _ in edges:
        generator[source, target] += rate
        generator[source, source] -= rate
    equations = np.vstack([generator.T, np.ones(len(nodes))])
    shares = np.linalg.lstsq(equations, np.eye(len(nodes) + 1)[-1], rcond=None)[0]
    status = np.array([states[state]["status"] for state, _ in nodes])
    alive, available = status != "failed", np.isin(status, ["up", "degraded"])
    flows = [(s, t, shares[s] * rate, labels) for s, t, rate, labels in edges]
    return {
        "mtsf": np.linalg.solve(-generator[np.ix_(alive, alive)], np.ones(alive.sum()))[0],
        "availability": shares[available].sum(),
        "failure_frequency": sum(f for s, t, f, _ in flows if alive[s] and not alive[t]),
        "stoppage_frequency": sum(f for s, t, f, _ in flows if available[s] and not available[t]),
        "marks": sum(f for _, _, f, labels in flows if "marked" in labels),
        "jobs": sum(f for _, _, f, labels in flows if names[0] in labels),
        "work": sum(share * len(runs[s]) for share, (s, _) in zip(shares, nodes, strict=True)),
    }
