"""Random plants, and how a simulation is held against another answer."""

import math

import numpy as np

from regenpoint import Plant
from regenpoint.methods import simulation
from regenpoint.methods.choice import Options
from regenpoint.studies.over_time import totals_of
from regenpoint.studies.solution import summarise


def unit_by_unit(model, *, times=None, **options):
    """The long run of a plant whose states are not listed, and its trajectory and totals."""
    description = model._description
    answer, trajectory = simulation.simulate(
        description, times, Options(jobs=1, **options), unit_by_unit=True
    )
    result = summarise(description, answer)
    if times is None:
        return result
    return trajectory, totals_of(description, description.values, trajectory)


def strays(simulated, other):
    """The measures that differ by more than 2.2 half-widths, as a right one does 1 in 30,000."""
    found = {}
    for name, value in other.measures.items():
        estimate = simulated.measures[name]
        error = math.hypot(simulated.error[name], (other.error or {}).get(name, 0))
        same = estimate == value or (math.isnan(estimate) and math.isnan(value))
        if not same and not abs(estimate - value) <= 2.2 * error + 1e-9 * abs(value):
            found[name] = (estimate, error, value)
    return found


def assert_honest(misses):
    """Each miss is an error in half-widths. A right one is past 1 in 5%, with a spread of 0.5."""
    misses = np.array(misses)
    assert 0.91 <= np.mean(np.abs(misses) <= 1) <= 0.995
    assert 0.38 < misses.std() < 0.6
    assert np.abs(misses.mean(axis=0)).max() < 3.3 * 0.5 / math.sqrt(len(misses))


def assert_few_honest(misses):
    """``assert_honest`` for a small sample, with bounds at about 3 standard errors."""
    misses = np.array(misses)
    assert abs(misses.mean()) < 1.5 / math.sqrt(misses.size)
    assert abs(misses.std() - 0.5) < 1.1 / math.sqrt(misses.size)


def misses(run, **truth):
    return [(run.measures[name] - value) / run.error[name] for name, value in truth.items()]


def random_plant(seed, laws=("exponential(mean={})",), features=0.22, rarity=1):
    """A small plant in which each key of the format turns up now and then."""
    rng = np.random.default_rng(seed)

    def sometimes(share=features):
        return rng.random() < share

    def one_of(*options):
        return options[rng.integers(len(options))]

    def law(*means):
        return one_of(*laws).format(one_of(*means))

    def rate():
        return one_of(0.02, 0.05, 0.1) / rarity

    def repair():
        if not sometimes():
            return law(1, 2, 4)
        return {
            "look": {"time": law(1), "then": {"fix": 0.5, "part": 0.3, "done": 0.2}},
            "fix": law(2),
            "part": {"time": law(3), "crew": False, "then": "fix"},
        }

    def group(backs_up):
        units = one_of(1, 2, 2, 3)
        keys = {"units": units, "need": int(rng.integers(1, units + 1))}
        wears = sometimes() and units < 3
        modes = {"burst": {"life": law(12 * rarity)} if wears else {"failure_rate": rate()}}
        modes["burst"]["repair"] = repair()
        if sometimes():
            modes["leak"] = {"failure_rate": rate(), "capacity": one_of(0.4, 0.7)}
            modes["leak"] |= {"worsens": {"burst": rate()}} if sometimes(0.5) else {}
            modes["leak"] |= {"repair": law(2), "online": sometimes(0.5)} if sometimes(0.8) else {}
        if sometimes():
            modes["stuck"] = {"failure_rate": rate(), "hidden": True, "repair": law(2)}
            keys["test_every"] = law(6, 12)
        if backs_up:
            keys["backs_up"] = backs_up
        if backs_up or units > keys["need"]:
            keys["standby"] = one_of("cold", "hot", *[0.3] * (not wears))
            if sometimes(2 * features):
                timed = {"time": law(0.5, 1)}
                risky = {"failure_probability": 0.2, "repair": law(1)}
                keys["switchover"] = one_of(timed, risky, timed | risky)
        if units > 1 and sometimes():
            keys["common_cause"] = {"failure_rate": 0.01 / rarity**2, "repair": law(2)}
        if sometimes() and all("repair" in mode for mode in modes.values()):
            keys["maintenance"] = {one_of("every", "after_running"): law(12, 24), "time": law(1)}
        return keys | {"modes": modes}

    backup = sometimes(0.4)
    keys = {"equipment": {"a": group(None), "b": group("a" if backup else None)}}
    keys["works_when"] = "a or b" if backup else one_of("a and b", "a or b")
    if sometimes(0.3):
        keys["equipment"]["c"] = {"failure_rate": rate(), "repair": law(1, 3)}
        keys["works_when"] = one_of("(a or b) and c", "at_least(2, a, b, c)")
    measures = {"work": "busy(a)", "jobs": "count(a, b)", "idle": "time(down)"}
    measures |= {"bursts": "count(b.burst)", "limping": "time(degraded)"}
    if "test_every" in keys["equipment"]["a"]:
        measures["tests"] = "count(a.test)"
    if sometimes(0.85):
        crew = {
            "size": one_of(1, 1, 2),
            "order": one_of("fcfs", "lcfs", "critical_first", list(keys["equipment"])[::-1]),
            "preempt": one_of("none", "resume", "restart"),
        }
        measures |= {"call_outs": "count(fitter)", "workload": "busy(fitter)"}
        if sometimes():
            crew["arrival"], measures["travel"] = law(1, 2), "busy(fitter.arrival)"
        keys["crews"] = {"fitter": crew}
    return Plant(**keys, fail_while_stopped=sometimes(0.5), measures=measures)
