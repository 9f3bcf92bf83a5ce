"""`fit` on a million rows, and `uncertainty` with 10,000 draws."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import REGENPOINT, Row, example, run

ROWS, UNITS = 1_000_000, 500
UNCERTAINTY = """
uncertainty:
  lambda_b: 12 failures in 300
  lambda_c: 3 failures in 1500
  mu_b: 12 repairs in 300
  mu_c: between(0.03, 0.09)
  K0: normal(mean=4000, sd=200)
"""


def write_lifetimes(path):
    """Weibull lives of shape 1.5, all different, a quarter of them censored."""
    rng = np.random.default_rng(1)
    life, watched = 1000 * rng.weibull(1.5, ROWS), rng.exponential(3000, ROWS)
    columns = {"hours": np.minimum(life, watched), "failed": (life < watched).astype(int)}
    pd.DataFrame(columns).to_csv(path, index_label="id")


def write_inspections(path):
    """Weibull lives of shape 1.5 that enter late and are found at inspections, all different."""
    rng = np.random.default_rng(3)
    entry, step = rng.uniform(0, 500, ROWS), rng.uniform(50, 300, ROWS)
    life = 1000 * ((entry / 1000) ** 1.5 + rng.exponential(1, ROWS)) ** (1 / 1.5)
    after = entry + (life - entry) // step * step
    columns = {"entry": entry, "after": after, "before": after + step}
    pd.DataFrame(columns).round(3).to_csv(path, index=False)


def _shape_error(result):
    return abs(result["fits"][0]["parameters"]["shape"]["value"] / 1.5 - 1)


def write_log(path):
    """Units that fail at 0.01 an hour in five ways, in shuffled rows with day-first dates."""
    rng = np.random.default_rng(2)
    shape = (UNITS, ROWS // UNITS)
    down = np.ceil(3600 * rng.lognormal(1, 0.7, shape))
    ends = np.cumsum(np.ceil(rng.exponential(360_000, shape)) + down, axis=1)

    def stamps(seconds):
        texts = (np.datetime64("1995-01-01") + seconds.ravel().astype("m8[s]")).astype(str)
        return [f"{t[8:10]}/{t[5:7]}/{t[:4]} {t[11:]}" for t in texts.tolist()]

    columns = {
        "pump": np.repeat([f"P-{unit}" for unit in range(UNITS)], shape[1]),
        "cause": rng.choice(["seal", "bearing", "motor", "valve", "sensor"], ROWS),
        "stopped": stamps(ends - down),
        "restarted": stamps(ends),
        "remark": "found by the operator, reported to the shift",
    }
    pd.DataFrame(columns).sample(frac=1, random_state=0).to_csv(path, index_label="order")


def _million(name, path, flags, error_of):
    done = run([*REGENPOINT, "fit", path, *flags.split(), "--json"], repeats=1)
    met = done.seconds < 15 and done.megabytes < 1000
    note = "the error is that of sampling"
    target = "15 s, 1 GB"
    return Row(
        name, done.seconds, done.megabytes, error_of(done.json), target=target, met=met, note=note
    )


def rows():
    with tempfile.TemporaryDirectory() as folder:
        data, model = Path(folder, "data.csv"), Path(folder, "model.yaml")
        write_lifetimes(data)
        yield _million(
            "fit, a million censored lifetimes",
            data,
            "--column hours --observed failed",
            _shape_error,
        )
        write_inspections(data)
        yield _million(
            "fit, a million inspection intervals with late entry",
            data,
            "--after after --before before --entry entry",
            _shape_error,
        )
        write_log(data)
        yield _million(
            "fit, a log of a million events, 500 units, 5 modes",
            data,
            "--start stopped --end restarted --unit pump --mode cause "
            "--since 1995-01-01 --until 2016-01-01",
            lambda result: abs(result["failure_rate"]["rate"] / 0.01 - 1),
        )
        model.write_text(example("air-conditioning").read_text() + UNCERTAINTY)
        done = run([*REGENPOINT, "uncertainty", model, "--probability", "profit > 1500"])
        name = "uncertainty, 10,000 draws, air conditioning"
        yield Row(name, done.seconds, done.megabytes, target="about 2 s", met=done.seconds < 2)
