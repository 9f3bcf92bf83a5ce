"""Forks, where chance decides. The simulator draws one way, and the lister follows a script."""

from __future__ import annotations

from typing import Any

import numpy as np

from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.numerics.splitmix import STEP, uniform
from regenpoint.plant.rules.records import NONE, World

# What ``World.script`` holds for each fork: the way to take, how many there are, how many of them
# lead to the same outcome, and the first row of its choices if the ways are not equally likely.
WAY, WAYS, ALIKE, FIRST_CHOICE, FORK_SIZE = range(5)
MOST_FORKS = 1000  # in one transition


class TooManyForks(Exception):
    pass


@helper
def next_uniform(head: Any) -> Any:
    word = np.uint64(head.word) + STEP
    head.word = np.int64(word)
    return uniform(word)


@helper
def choose(w: World, first: int, end: int) -> int:
    """One of these rows of the choices."""
    if first + 1 == end:
        return first
    if w.head[0].scripted:
        return first + _scripted(w, end - first, first)
    share = next_uniform(w.head[0])
    while first + 1 < end and w.choices[first].running < share:
        first += 1
    return first


@helper
def one_of(w: World, ways: int) -> int:
    """A number below ``ways``, each as likely as the others."""
    if w.head[0].scripted:
        return _scripted(w, ways, NONE)
    return int(next_uniform(w.head[0]) * ways)


@helper
def stands_for(w: World, ways: int) -> None:
    """So many ways of the last fork, from the one taken, have the same outcome."""
    if w.head[0].scripted:
        w.script[(w.head[0].forks - 1) * FORK_SIZE + ALIKE] = ways


@subroutine
def _scripted(w: World, ways: int, first_choice: int) -> int:
    head = w.head[0]
    if head.forks == MOST_FORKS:
        raise TooManyForks
    at = head.forks * FORK_SIZE
    head.forks += 1
    w.script[at + WAYS], w.script[at + ALIKE], w.script[at + FIRST_CHOICE] = ways, 1, first_choice
    way: int = w.script[at + WAY]
    return way
