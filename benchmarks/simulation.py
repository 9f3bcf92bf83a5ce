"""The simulator's speed on one core, its compile times, and plants too large to list.

To time RePyability beside it, install "repyability[fast]" here, or elsewhere with the variable
REPYABILITY_PYTHON naming that interpreter.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from harness import REGENPOINT, Row, example, run, warm

import regenpoint

EVENTS = 200_000_000
REPAIR = "lognormal(mean=25, cv=0.5)"
UNITS = 40
TRAIN = {  # crew, units, shape and mean of the life, mean and cv of the repair
    "feed_pump": ("mech", 2, 1.8, 4000, 24, 1),
    "compressor": ("mech", 3, 1.5, 3000, 48, 1.2),
    "cooling_pump": ("mech", 3, 2, 6000, 16, 0.8),
    "exchanger": ("mech", 1, 2.5, 40000, 72, 0.6),
    "fan": ("mech", 4, 1, 9000, 12, 1),
    "transformer": ("elec", 2, 1, 150000, 200, 1),
    "switchgear": ("elec", 1, 1, 90000, 10, 0.7),
    "drive": ("elec", 2, 1, 15000, 8, 1),
    "controller": ("inst", 2, 1, 30000, 4, 0.5),
    "transmitter": ("inst", 3, 1, 20000, 3, 0.5),
    "valve": ("inst", 1, 1, 25000, 6, 0.8),
    "analyser": ("inst", 1, 1, 12000, 4, 1),
}

# The same equipment, with no shared crew or cold standby, which its compiled engine lacks.
PEER = """
import json, math, time
import surpyval
from repyability import RepairableRBD

sigma = math.sqrt(math.log(1.25))
means = {"b": (25, 25), "c1": (500, 20), "c2": (500, 20), "w1": (1000, 12.5), "w2": (1000, 12.5)}
parts = {
    name: {
        "reliability": surpyval.Exponential.from_params([1 / life]),
        "repairability": surpyval.LogNormal.from_params([math.log(repair) - sigma**2 / 2, sigma])
        if name == "b" else surpyval.Exponential.from_params([1 / repair]),
    }
    for name, (life, repair) in means.items()
}
edges = [("s", "b")]
for c, w in (("c1", "w1"), ("c2", "w2")):
    edges += [("b", c), (c, "w1"), (c, "w2"), (w, "t")]
system, horizon = RepairableRBD(edges, parts), 1e5

def seconds(runs):
    start = time.perf_counter()
    system.availability(
        horizon, mc_samples=runs, seed=1, engine="numba", curve_points=1,
        control_variate=False, conditional=False,
    )
    return time.perf_counter() - start

compiling, events = seconds(2), 2000 * horizon * sum(2 / sum(pair) for pair in means.values())
print(json.dumps({"compile": compiling, "an_event": min(seconds(2000), seconds(2000)) / events}))
"""


def rows():
    peer = _peer()
    yield _speed(peer)
    yield _plant_speed()
    air, pumps = example("air-conditioning"), example("pump-station")
    yield _compiling("compile the loop for diagrams", ["simulate", air], peer)
    yield _compiling("compile the loop for large plants", ["solve", pumps, "--verify"], {})
    fixed, random = "deterministic({})", "lognormal(mean={}, cv=0.5)"
    yield _forty("exponential repair, fcfs", 1e-3, "exponential(mean={})", 2)
    yield _forty("lognormal repair, critical first", 1e-4, random, 1, order="critical_first")
    yield _forty("fixed repair, lcfs, resume", 1e-3, fixed, 2, order="lcfs", preempt="resume")
    yield _forty("rare failures, lognormal repair, fcfs", 1e-6, random, 3)
    yield _plant("25 units that wear, 3 crews, to 0.1%", _site(1), "solve", "--precision", 0.001)
    yield _plant("500 units, 15 crews, to 1%", _site(20), "solve")
    yield _plant("500 units, 15 crews, to 0.1%", _site(20), "solve", "--precision", 0.001)
    downtime = ["--at", "20 year", "--measure", "total_unavailability"]
    yield _plant("25 units, twenty years' downtime to 1%", _site(1), "transient", *downtime)
    yield _plant("25 units, a year's percentiles to 1%", _site(1), "risk", "--over", "1 year")
    yield _plant("20 reliable units that wear, 3 out, to 1%", _reliable(), "simulate")


def _site(trains):
    """Trains of a process plant in series. Three crews serve every four of them."""
    equipment, crews = {}, {}
    for train in range(trains):
        for name, (crew, units, shape, life, repair, cv) in TRAIN.items():
            equipment[f"{name}{train}"] = {
                "units": units,
                "need": max(1, units - 1),
                "life": f"weibull(shape={shape}, mean={life + 100 * train})"
                if shape > 1
                else f"exponential(mean={life + 100 * train})",
                "repair": f"lognormal(mean={repair}, cv={cv})",
                **({"standby": "hot"} if units > 1 else {}),
            }
            crews.setdefault(f"{crew}{train // 4}", {"serves": []})["serves"].append(
                f"{name}{train}"
            )
    return {"time_unit": "h", "equipment": equipment, "crews": crews}


def _reliable():
    equipment = {
        f"u{i}": {
            "life": f"weibull(shape={1.5 + i / 10}, mean={1e5 + 2e4 * i})",
            "repair": f"lognormal(mean={5 + i}, cv=0.7)",
        }
        for i in range(20)
    }
    works_when = f"at_least(18, {', '.join(equipment)})"
    return {"equipment": equipment, "crews": {"fitter": {}}, "works_when": works_when}


def _plant(name, keys, command, *flags):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.yaml")
        path.write_text(json.dumps(keys))
        done = run([*REGENPOINT, command, path, *flags, "--json"], 2, 300)
    note = f"{done.json['events'] / 1e6:.1f} million events" if "events" in done.json else ""
    return Row(f"{command}: {name}", done.seconds, done.megabytes, note=note)


def _plant_speed():
    model, events = regenpoint.Model(_site(20)), EVENTS // 10
    options = {"measure": "unavailability", "precision": 1e-9, "budget": events, "jobs": 1}
    with warnings.catch_warnings(action="ignore"):
        seconds = warm(lambda: model.solve(method="simulation", **options), 1)
    note = f"{events / seconds / 1e6:.1f} million a second"
    return Row(f"{events:,} events on one core, 500 units", seconds, note=note)


def _peer():
    python = os.environ.get("REPYABILITY_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import repyability, numba"], capture_output=True).returncode:
        return {}
    with tempfile.TemporaryDirectory() as cache:
        return run([python, "-c", PEER], 1, 900, {"NUMBA_CACHE_DIR": cache}).json


def _speed(peer):
    model = regenpoint.example("air-conditioning").set(blower_repair=REPAIR)
    with warnings.catch_warnings(action="ignore"):
        seconds = warm(lambda: model.simulate(precision=1e-9, budget=EVENTS, jobs=1), 1)
    return Row(
        f"{EVENTS:,} events on one core, air conditioning, lognormal repair",
        seconds,
        peer=f"RePyability, {1e-6 / peer['an_event']:.1f} million a second" if peer else "",
        peer_seconds=peer["an_event"] * EVENTS if peer else None,
        target="20 million a second",
        met=EVENTS / seconds >= 2e7,
        note=f"{EVENTS / seconds / 1e6:.0f} million a second",
    )


def _compiling(name, command, peer):
    """The first run of a command, less the second."""
    with tempfile.TemporaryDirectory() as cache:
        words, empty = [*REGENPOINT, *command, "--precision", 0.1], {"NUMBA_CACHE_DIR": cache}
        first, second = (run(words, 1, env=empty) for _ in range(2))
    seconds = first.seconds - second.seconds
    return Row(
        name,
        seconds,
        first.megabytes,
        peer="RePyability" if peer else "",
        peer_seconds=peer.get("compile"),
        target="10 s",
        met=seconds < 10,
    )


def _forty(name, rate, law, most_out, **crew):
    equipment = {
        f"u{i}": {"failure_rate": rate * (1 + i / UNITS), "repair": law.format(10 - i / 10)}
        for i in range(UNITS)
    }
    keys = {
        "equipment": equipment,
        "crews": {"fitter": crew},
        "works_when": f"at_least({UNITS - most_out}, {', '.join(equipment)})",
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.yaml")
        path.write_text(json.dumps(keys | {"fail_while_stopped": True}))
        done = run([*REGENPOINT, "solve", path, "--json"], 1, 300, {"NUMBA_CACHE_DIR": folder})
    value, error = (done.json[key]["unavailability"] for key in ("measures", "error"))
    return Row(
        f"solve with compiling: {UNITS} unlike units, {name}",
        done.seconds,
        done.megabytes,
        target="1% in 30 s",
        met=done.seconds < 30 and error <= 0.01 * value,
        note=f"unavailability {value:.2g} to {error / value:.2%}",
    )
