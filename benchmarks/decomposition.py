"""Plants that fall apart, beside RePyability and SCRAM. All times here are processor times.

RePyability is timed if it is installed. The Aralia fault trees are read from the folder that
the variable ARALIA names.
They are among the inputs in SCRAM's source.
"""

import json
import os
import resource
import shutil
import tempfile
import time
import xml.etree.ElementTree as ET
from functools import cache, partial
from importlib.util import find_spec
from math import expm1, fsum, log, log1p, sqrt
from operator import methodcaller
from pathlib import Path

import decomposition_models as models
from harness import REGENPOINT, Row, run

import regenpoint
from regenpoint.methods.decomposition import forms

TREES = ("baobab1", "das9207", "edf9203", "edfpa14b")


def first_call(build, action, repeats=3):
    """The least time of a call on a new object, with nothing kept from earlier; and its result."""
    times = []
    for _ in range(repeats):
        forms._forms.clear()
        built, start = build(), time.process_time()
        result = action(built)
        times.append(time.process_time() - start)
    return min(times), result


def command(words):
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = used()
    done = run(words, repeats=1)
    return used() - start, done


def solved(keys, *flags):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.yaml"
        path.write_text(json.dumps(keys))
        return min(
            (command([*REGENPOINT, "solve", path, "--json", *flags]) for _ in "12"),
            key=lambda r: r[0],
        )


def unavailability(keys, repeats=3):
    def solve(model):
        return model.solve(measure="unavailability")["unavailability"]

    return first_call(lambda: regenpoint.Model(keys), solve, repeats)


def peer_blocks(count):
    import surpyval

    sigma = sqrt(log1p(models.CV**2))
    return {
        f"u{n}": {
            "reliability": surpyval.Exponential.from_params([1 / life]),
            "repairability": surpyval.LogNormal.from_params([log(repair) - sigma**2 / 2, sigma]),
        }
        for n, (life, repair) in enumerate(map(models.mean_times, range(count)))
    }


def peer_pairs(count):
    from repyability import RepairableRBD

    stages = [["in"], *([f"u{2 * n}", f"u{2 * n + 1}"] for n in range(count)), ["out"]]
    edges = [(a, b) for n in range(count + 1) for a in stages[n] for b in stages[n + 1]]
    return RepairableRBD(edges, peer_blocks(2 * count))


def pairs_reference(count):
    false = (models.unavailability(2 * n) * models.unavailability(2 * n + 1) for n in range(count))
    return -expm1(fsum(log1p(-q) for q in false))


def ladder_reference(sections):
    """By which of the two rails the source reaches, section by section."""
    chances, out = {(True, True): 1.0}, map(models.unavailability, range(3 * sections))
    for section in range(sections):
        for rail in range(2 + (section < sections - 1)):
            q, later = next(out), {}
            for (a, b), p in chances.items():
                closed = (a or b, a or b) if rail == 2 else (a, b)
                opened = (a and rail != 0, b and rail != 1)
                for state, share in ((closed, 1 - q), (opened, q)):
                    later[state] = later.get(state, 0.0) + p * share
            chances = later
    return chances[False, False]


def beside_peer(name, own, peer):
    """Each side is something to build, and the call to time on it."""
    seconds, result = first_call(*own)
    error = abs(result["unavailability"] / pairs_reference(500) - 1)
    if not find_spec("repyability"):
        return Row(f"500 pairs: {name}", seconds, None, error)
    return Row(f"500 pairs: {name}", seconds, None, error, "RePyability", first_call(*peer)[0])


def rows():
    unavailability(models.pairs(20))
    keys, solve = models.pairs(500), methodcaller("solve", measure="unavailability")
    model, other = partial(regenpoint.Model, keys), partial(peer_pairs, 500)
    mean = methodcaller("mean_unavailability")
    yield beside_peer("unavailability, first call", (model, solve), (other, mean))
    yield beside_peer("unavailability, a later call", (cache(model), solve), (cache(other), mean))
    yield beside_peer(
        "built and solved", (tuple, lambda _: solve(model())), (tuple, lambda _: mean(other()))
    )
    seconds, done = solved(models.pairs(500))
    yield Row("500 pairs: every measure, as a command", seconds, done.megabytes)
    seconds, value = unavailability(models.pairs(5000), repeats=2)
    yield Row("10,000 units in pairs", seconds, error=abs(value / pairs_reference(5000) - 1))
    seconds, value = unavailability(models.ladder(51))
    yield Row("A ladder of 152 links", seconds, error=abs(value / ladder_reference(51) - 1))
    seconds, _ = first_call(
        lambda: regenpoint.Model(models.pairs(500)), regenpoint.Model.importance
    )
    yield Row("Five importance measures of 1,000 units", seconds)
    seconds, done = solved(models.wearing_series(500))
    lost = fsum(repair / (100 * life) for life, repair in map(models.mean_times, range(500)))
    error = abs(done.json["measures"]["unavailability"] * (1 + lost) / lost - 1)
    yield Row("500 wearing items in series, as a command", seconds, done.megabytes, error)
    seconds, done = solved(models.generators())
    yield Row("32 generators and 8,736 loads, as a command", seconds, done.megabytes)
    if "ARALIA" in os.environ and shutil.which("scram"):
        yield from (fault_tree(Path(os.environ["ARALIA"]) / f"{name}.xml") for name in TREES)


def fault_tree(path):
    seconds, value = unavailability(models.fault_tree(path))
    with tempfile.NamedTemporaryFile(suffix=".xml") as report:
        flags = ["--bdd", "--probability", "true", "--limit-order", "1", "-o", report.name]
        peer = min(command(["scram", *flags, path])[0] for _ in range(3))
        expected = float(ET.parse(report.name).find(".//sum-of-products").get("probability"))
    error, note = abs(value / expected - 1), "SCRAM prints six digits"
    return Row(f"Fault tree {path.stem}", seconds, None, error, "SCRAM", peer, note=note)
