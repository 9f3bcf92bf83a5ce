"""Makes a model of a DRN file: statuses from its labels, and measures from its rewards."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TextIO

import numpy as np

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.formats.exchange.drn_reader import Body, BodyReader, DrnHeader, read_header
from regenpoint.formats.exchange.names import plain_name
from regenpoint.model.chain import MarkovChain
from regenpoint.model.description import Description, describe
from regenpoint.model.expressions import evaluate
from regenpoint.model.measures import BUILT_IN, STATUSES
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.model.source import Map
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import DEGRADED, DOWN, FAILED, UP

_USUAL_LABELS = {"up": "up", "degraded": "degraded", "down": "stopped", "failed": "failed"}
_STORMS_OWN_LABELS = ("init", "deadlock")


def read_drn(
    file: TextIO, name: str, changes: Mapping[str, object], changed_at: Place | None
) -> Description:
    """``changes`` give labels for statuses, an initial state, and values for parameters."""
    header = read_header(file, name)
    settings = {key: str(value).strip() for key, value in changes.items()}
    values = _parameter_values(header, settings, Place(name), changed_at)
    body = BodyReader(name, header, values).read(file)
    choices = {key: text for key, text in settings.items() if key not in values}
    problems = Problems()
    with problems.at(Place(name)):
        status, readings = _statuses(body, choices)
    with problems.at(Place(name)):
        initial = _initial_state(body, choices.get("initial"))
    problems.raise_any()
    chain = MarkovChain(
        status, body.offsets, body.target, body.rate, initial, body.labels, {}, readings
    )
    source = Map(chain=replace(chain, rewards=_measures(chain, header, body)))
    source.place = Place(name)
    return describe(source)


def _parameter_values(
    header: DrnHeader, settings: Mapping[str, str], place: Place, changed_at: Place | None
) -> dict[str, float]:
    known = [*header.parameters, *STATUSES, "initial"]
    problems, values = Problems(), {}
    for key in settings.keys() - known:
        problems.add(f"a chain has no '{shorten(key)}' to set.{suggest(key, known)}", changed_at)
    for key in header.parameters:
        if key not in settings:
            problems.add(f"the parameter '{key}' has no value. Add --set {key}=VALUE", place)
            continue
        with problems.at(changed_at, key):
            values[key] = float(evaluate(parse_expression(settings[key], Scope()), {}))
    problems.raise_any()
    return values


def _statuses(body: Body, choices: Mapping[str, str]) -> tuple[Ints, tuple[str, ...]]:
    """States that nothing names are failed or up, whichever is not given, or else down."""
    conditions = {status: text for status, text in choices.items() if status in STATUSES}
    if not conditions.keys() & {"up", "failed"}:
        usual = {status: label for status, label in _USUAL_LABELS.items() if label in body.labels}
        conditions = usual | conditions
    if not conditions.keys() & {"up", "failed"}:
        labels = ", ".join(label for label in body.labels if label != "init") or "none"
        raise InputError(
            "no state is labelled 'up' or 'failed'. Say which states have failed, with --set "
            f"failed=LABEL or --set up=LABEL. The file's labels: {shorten(labels, 300)}"
        )
    holds = {status: _states_where(text, body.labels) for status, text in conditions.items()}
    rest = FAILED if "failed" not in holds else DOWN if "up" in holds else UP
    status = np.full(len(body.offsets) - 1, rest, dtype=np.uint8)
    nowhere = np.zeros(len(status), dtype=bool)
    if len(both := np.flatnonzero(holds.get("up", nowhere) & holds.get("failed", nowhere))):
        raise InputError(
            f"state {both[0]} is both up ({conditions['up']}) and failed ({conditions['failed']})."
            " Give only one of them, as in --set failed=LABEL"
        )
    for code in (UP, DOWN, FAILED):
        status[holds.get(STATUSES[code], nowhere)] = code
    status[holds.get("degraded", nowhere) & (status == UP)] = DEGRADED
    readings = [f"States labelled {text} are {name}." for name, text in conditions.items()]
    if not np.logical_or.reduce(list(holds.values())).all():
        readings.append(f"All other states are {STATUSES[rest]}.")
    return status, tuple(readings)


def _states_where(condition: str, labels: Mapping[str, Bools]) -> Bools:
    """A label, or labels joined by ``not``, ``and`` and ``or``, which bind in that order."""
    label = condition.strip().strip("\"'")
    if label in labels:
        return labels[label]
    for pattern, join in ((r"\sor\s|[|,]", np.logical_or), (r"\sand\s|&", np.logical_and)):
        if len(parts := re.split(pattern, condition)) > 1:
            joined: Bools = join.reduce([_states_where(part, labels) for part in parts])
            return joined
    negated = re.fullmatch(r"\s*(?:not\s|!)\s*(?!not\s|!)(.*)", condition)
    if negated:
        return ~_states_where(negated[1], labels)
    raise InputError(f"no state has the label '{shorten(label)}'.{suggest(label, labels)}")


def _initial_state(body: Body, choice: str | None) -> int:
    size = len(body.offsets) - 1
    if choice is not None:
        if not re.fullmatch("[0-9]{1,12}", choice) or int(choice) >= size:
            raise InputError(f"'initial' is {shorten(choice)}. Give a state from 0 to {size - 1}")
        return int(choice)
    starts = np.flatnonzero(body.labels.get("init", np.zeros(size, dtype=bool)))
    if len(starts) != 1:
        raise InputError(
            f"{len(starts):,} states are labelled 'init'. Choose one with --set initial=NUMBER"
        )
    return int(starts[0])


def _measures(chain: MarkovChain, header: DrnHeader, body: Body) -> dict[str, Floats]:
    """Each reward structure, and the share of time under each label that gives no status."""
    unnamed = [""] * (len(body.rewards) - len(header.reward_names))
    names = [*unnamed, *header.reward_names]
    rewards = [*body.rewards, *np.zeros((len(names) - len(body.rewards), len(chain.status)))]
    wanted = [(name or "reward", earned) for name, earned in zip(names, rewards, strict=True)]
    wanted += [
        (f"time_{label}", holds.astype(float))
        for label, holds in chain.labels.items()
        if label not in (*_STORMS_OWN_LABELS, *_USUAL_LABELS.values())
    ]
    measures: dict[str, Floats] = {}
    for given, earned in wanted:
        name = plain_name(given)
        if name in BUILT_IN and _is_built_in(chain, name, earned):
            continue
        while name in BUILT_IN or name in measures:
            name += "_reward"
        measures[name] = earned
    return measures


def _is_built_in(chain: MarkovChain, name: str, earned: Floats) -> bool:
    """Whether a reward structure only repeats the built-in measure of its name."""
    is_frequency = name.endswith("_frequency")
    bad = chain.status == FAILED if name == "failure_frequency" else chain.status > DEGRADED
    expected = {"availability": ~bad, "unavailability": bad}.get(name)
    if is_frequency:
        source = np.repeat(np.arange(len(bad)), np.diff(chain.offsets))
        flows = chain.rate * (bad[chain.target] & ~bad[source])
        return np.allclose(earned, np.bincount(source, flows, len(bad)), rtol=1e-8, atol=0)
    return expected is not None and np.array_equal(earned, expected)
