"""Sweeps, break-even points and sensitivities, as whole commands."""

import csv
import json
import random
import tempfile
from pathlib import Path

from harness import REGENPOINT, Row, example, run

MODEL = [example("air-conditioning"), "--set", "compressor_repair=lognormal(mean=20, cv=0.5)"]
MEAN, RATE = "compressor_repair.mean", "lambda_c"


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield from sweeps(Path(folder) / "sweep.csv")
        yield from decisions(Path(folder))


def sweeps(path):
    def sweep(*grids, repeats=1):
        flags = [word for grid in grids for word in ("--vary", grid)]
        return run([*REGENPOINT, "sweep", *MODEL, *flags, "--csv", path], repeats, limit=600)

    solve = run([*REGENPOINT, "solve", *MODEL], repeats=5)
    square = sweep(f"{MEAN}=5:50:100", f"{RATE}=0.0005:0.01:100", repeats=5)
    yield Row(
        "sweep: 100 × 100, lognormal repair, all measures, to CSV",
        square.seconds,
        square.megabytes,
        error=_worst_error_of_last_row(path),
        peer="one solve",
        peer_seconds=solve.seconds,
        target="under 1 s more than one solve, and at most 3 times as long",
        met=square.seconds < solve.seconds + 1 and square.seconds <= 3 * solve.seconds,
    )
    prices = sweep("K0=1000:5000:100", "K1=0:500:100", repeats=3)
    yield Row("sweep: 100 × 100 prices, one solution", prices.seconds, prices.megabytes)
    fewer = sweep(f"{MEAN}=5:50:300", f"{RATE}=0.0005:0.01:1000")
    million = sweep(f"{MEAN}=5:50:1000", f"{RATE}=0.0005:0.01:1000")
    yield Row(
        "sweep: a million points, streamed to CSV",
        million.seconds,
        million.megabytes,
        peer="300,000 points",
        peer_seconds=fewer.seconds,
        peer_megabytes=fewer.megabytes,
        target="bounded memory",
        met=million.megabytes < 1.2 * fewer.megabytes,
    )


def decisions(folder):
    plant = example("pump-station")
    commands = {
        "breakeven: lognormal repair, every crossing": [
            *("breakeven", *MODEL, "--measure", "profit", "--vary", "lambda_b=0:10")
        ],
        "optimize: pump station, a count and a mean": [
            *("optimize", plant, "--maximize", "profit - 30/mean_down_time"),
            *("--vary", "pumps=2:5", "--vary", "controller.repair.value=0.5:20"),
        ],
        "sensitivity: pump station, every number": ["sensitivity", plant],
        "optimize: 233 repair orders, and the bound on all policies": [
            *("optimize", example("compressor-priority-plant"), "--maximize", "availability"),
            *("--vary", "fitter.order"),
        ],
        "optimize: units and stocks of 50 groups under a budget": _design(folder / "line.yaml"),
    }
    for name, command in commands.items():
        done = run([*REGENPOINT, *command])
        yield Row(name, done.seconds, done.megabytes)


def _design(path, groups=50):
    """Writes the plant, and gives the command."""
    rng = random.Random(1)
    equipment, stocks, costs, flags = {}, {}, [], []
    for n in range(groups):
        equipment[f"g{n}"] = {
            "units": 2,
            "standby": "hot",
            "failure_rate": rng.uniform(1e-4, 1e-3),
            "repair": f"exponential(mean={rng.uniform(4, 48)})",
            "uses": f"p{n}",
        }
        stocks[f"p{n}"] = {"size": 1, "lead_time": f"exponential(mean={rng.uniform(100, 700)})"}
        costs += [f"{rng.uniform(5, 50):.2f}*g{n}.units", f"{rng.uniform(1, 8):.2f}*p{n}.size"]
        flags += ["--vary", f"g{n}.units=1:4", "--vary", f"p{n}.size=0:3"]
    path.write_text(
        json.dumps({"equipment": equipment, "stocks": stocks, "fail_while_stopped": True})
    )
    budget = f"{' + '.join(costs)} <= {70 * groups}"
    return ["optimize", path, "--maximize", "availability", "--require", budget, *flags]


def _worst_error_of_last_row(path):
    """Against that point solved by itself."""
    with path.open() as file:
        *_, row = csv.DictReader(file)
    law = f"compressor_repair=lognormal(mean={row[MEAN]}, cv=0.5)"
    command = [*REGENPOINT, "solve", MODEL[0], "--set", law, "--set", f"{RATE}={row[RATE]}"]
    alone = run([*command, "--json"], repeats=1).json["measures"]
    return max(abs(float(row[name]) / value - 1) for name, value in alone.items())
