"""The case studies with arbitrary laws, and two refusals of what is too large."""

import time

from harness import REGENPOINT, Row, example, run

import regenpoint

CASES = ["centrifuge", "air-conditioning", "compressor-fcfs", "compressor-priority", "oil-delivery"]


def rows():
    for name in CASES:
        yield _derived(f"derive --general --latex, {name}", name, "--general")
    lognormal = "repair=lognormal(mean=10, cv=1.2)"
    yield _derived("derive --latex, oil-delivery, lognormal", "oil-delivery", "--set", lognormal)
    yield _refused("derive refuses a plant of 10,001 states", units=10_000)
    yield _refused("derive refuses formulas too long to print, 101 states", units=100)


def _derived(title, name, *flags):
    done = run([*REGENPOINT, "derive", example(name), "--latex", *flags])
    return Row(title, done.seconds, done.megabytes, target="10 s", met=done.seconds < 10)


def _refused(title, units):
    pump = {"units": units, "standby": "cold", "failure_rate": 0.1, "repair": "deterministic(2)"}
    plant = regenpoint.Plant(equipment={"pump": pump}, crews={"fitter": {}})
    start, refused = time.perf_counter(), False
    try:
        plant.derive(form="explicit")
    except regenpoint.LimitError:
        refused = True
    seconds = time.perf_counter() - start
    return Row(title, seconds, target="quickly", met=refused and seconds < 5)
