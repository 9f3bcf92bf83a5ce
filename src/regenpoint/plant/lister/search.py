"""A breadth-first search of a plant's states.

It starts in plain Python, and goes on compiled once the plant proves large enough to repay that.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Ints
from regenpoint.plant.limits import MOST_TRANSITIONS, MOST_WORK, too_large
from regenpoint.plant.lister.keys import (
    FIRST_CLOCK,
    PLANT_CLOCK_SIZE,
    SORT_SIZE,
    Scratch,
    begin_clocks,
    write_key,
)
from regenpoint.plant.lister.successors import Buffers, copy_tables, expand
from regenpoint.plant.rules.chance import FORK_SIZE, MOST_FORKS
from regenpoint.plant.rules.events import begin, fill
from regenpoint.plant.rules.records import CHANGING, FIRST_LIFE, NONE, as_arrays
from regenpoint.plant.rules.tables import Tables

# Work is counted in records copied, with so many more for the rules of each transition.
_WORK_OF_A_TRANSITION = 150
# Plain Python works for about as long as it takes to load the compiled loop, or to compile it.
_WORK_TO_LOAD, _WORK_TO_COMPILE = 1_000_000, 8_000_000


class Numbering(dict[bytes, int]):
    """Numbers lists of numbers in the order in which they are first seen."""

    def __init__(self) -> None:
        self.seen: list[bytes] = []

    def __missing__(self, key: bytes) -> int:
        self[key] = len(self.seen)
        self.seen.append(key)
        return self[key]

    def of(self, words: Any, ends: Any) -> list[int]:
        data = np.asarray(words[: ends[-1]], np.int32).tobytes()
        return [self[data[start:end]] for start, end in pairwise((4 * np.array(ends)).tolist())]

    def lists(self) -> list[list[int]]:
        return [memoryview(key).cast("i").tolist() for key in self.seen]


class Search:
    """After ``run``, each list has one entry for each state or transition."""

    def __init__(self, tables: Tables, most_states: int) -> None:
        self.tables, self._most_states = tables, most_states
        self.keys, self.events, self.descriptions = Numbering(), Numbering(), Numbering()
        self.target: list[int] = []
        self.event: list[int] = []
        self.description: list[int] = []
        self.offsets = [0]
        self._rewards: list[tuple[Ints, Ints, Any]] = []

        w = self._world = fill(tables)
        w.script.extend([0] * (MOST_FORKS * FORK_SIZE))
        tables.head.scripted = 1
        plant_clocks = sum(clock.owner == NONE for clock in w.clocks)
        self.key_start = plant_clocks * PLANT_CLOCK_SIZE
        self.row_size = FIRST_CLOCK + FIRST_LIFE + max(group.lives for group in w.groups)
        rows = len(w.units) * (SORT_SIZE + self.row_size)
        shape = [plant_clocks, self.row_size, len(w.causes)]
        self._scratch = Scratch(shape, [0] * (len(w.units) + 1), [0] * rows)
        # More numbers than any one key, event or state has.
        self._longest = rows + 3 * len(w.clocks) + 2 * (MOST_FORKS + len(w.tallies)) + 8
        self._memory: Any = [vars(record) for name in CHANGING for record in getattr(w, name)]
        self._blank: Any = list(map(dict, self._memory))
        self._records, self._width = len(self._memory), tables.columns + len(w.nodes)
        self._expand: Callable[..., int] = expand
        self._room = 4096

    def run(self, expected: float) -> None:
        """``expected`` is a low estimate of the transitions."""
        is_kept = any(Path(__file__).parent.glob("__pycache__/compiled.*.nbi"))
        each = self._records + _WORK_OF_A_TRANSITION
        words = [0] * self._longest
        begin(self._world)
        begin_clocks(self._world, self._scratch, words, 0)
        self.keys.of(words, [0, write_key(self._world, self._scratch, words, 0)])
        batch = self._new_batch()
        while pending := self._pending(len(batch.source_ends) - 1):
            if not self._expand_some(batch, pending):
                self._room *= 8
                batch = self._new_batch()
            if len(self.keys) > self._most_states:
                raise too_large(f"over {self._most_states:,} states")
            if len(self.target) > MOST_TRANSITIONS:
                raise too_large(f"over {MOST_TRANSITIONS:,} transitions")
            work = (len(self.target) + self._room // 64) * each
            if work > MOST_WORK or self._room > 64 * MOST_TRANSITIONS:
                raise too_large("too many units that must be told apart")
            repays = max(work, expected * each) > (_WORK_TO_LOAD if is_kept else _WORK_TO_COMPILE)
            if repays and self._expand is expand and self._pending(1):
                self._compile()
                batch = self._new_batch()

    def rewards(self) -> Any:
        """Sparse, [state, column]: see ``Buffers.rewards``."""
        states, columns, values = map(np.concatenate, zip(*self._rewards, strict=True))
        return csr_array((values, (states, columns)), (len(self.keys), self._width)).tocsc()

    def _pending(self, most: int) -> list[bytes]:
        return self.keys.seen[len(self.description) : len(self.description) + most]

    def _expand_some(self, batch: Buffers, pending: list[bytes]) -> int:
        ends = np.cumsum([0, *map(len, pending)]) // 4
        ends = ends[: np.searchsorted(ends, len(batch.sources), side="right")]
        sources = np.frombuffer(b"".join(pending[: len(ends) - 1]), np.int32)
        batch.sources[: len(sources)] = sources.tolist() if self._expand is expand else sources
        batch.source_ends[: len(ends)] = ends.tolist()
        self._world.script[:] = [0] * len(self._world.script) if self._expand is expand else 0
        sizes = (len(ends) - 1, self._room, len(self._memory), self.tables.columns)
        done = self._expand(self._world, self._scratch, batch, *sizes)
        end = batch.transition_ends[done] + 1
        rewards = np.asarray(batch.rewards[: done * self._width]).reshape(done, self._width)
        states, columns = np.nonzero(rewards)
        self._rewards.append((states + len(self.description), columns, rewards[states, columns]))
        self.offsets += [len(self.target) + int(n) for n in batch.transition_ends[1 : done + 1]]
        self.target += self.keys.of(batch.targets, batch.target_ends[:end])
        self.event += self.events.of(batch.events, batch.event_ends[:end])
        self.description += self.descriptions.of(batch.states, batch.state_ends[: done + 1])
        return done

    def _compile(self) -> None:
        from regenpoint.plant.lister.compiled import expand_compiled

        copy_tables(self._memory, self._blank, 0)
        self._memory, self._world = as_arrays(self._world)
        self._blank = self._memory.copy()
        self._scratch = Scratch._make(np.array(numbers, np.int64) for numbers in self._scratch)
        self._expand, self._room = expand_compiled, max(self._room, 2**19)

    def _new_batch(self) -> Buffers:
        def zeros(size: int, kind: Any = int) -> Any:
            return [kind(0)] * size if self._expand is expand else np.zeros(size, kind)

        w, states = self._world, 1 + self._room // (8 * self._width)
        hazards = max(mode.hazards_to - mode.hazards_from for mode in self.tables.world.modes)
        return Buffers._make(
            [
                *(zeros(self._room + self._longest) for _ in range(4)),
                *(zeros(size + 2) for size in (states - 1, *[self._room // 6] * 2, states, states)),
                zeros(states * self._width, float),
                zeros(3 * (len(w.units) * hazards + len(w.clocks) + len(w.causes))),
                zeros(self.tables.columns, float),
                self._memory,
                self._blank,
                list(map(dict, self._blank)) if self._expand is expand else self._blank.copy(),
            ]
        )
