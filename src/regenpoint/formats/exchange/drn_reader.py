"""Parses DRN, Storm's explicit format, into arrays. A large file is read a block at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NoReturn, TextIO

import numpy as np

from regenpoint.errors import InputError, LimitError, Place, shorten
from regenpoint.model.expressions import evaluate
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.numerics.arrays import Bools, Floats, Ints

MOST_STATES = 2**24
MOST_TRANSITIONS = 2**28
_BLOCK = 2**21  # characters
_LONGEST_STATE = 2**28
_PRINTED_ACCURACY = 1e-4  # old versions of Storm write six digits

_COMMENT = re.compile(r"^[ \t]*//.*", re.MULTILINE)
_STATE = re.compile(
    r"^[ \t]*state[ \t]+(\d{1,12})[ \t]+!(\S+)[ \t]*(?:\[([^]\n]*)\])?(.*)\n"
    r"(?:\s*action\b[^[\n]*(?:\[([^]\n]*)\])?.*\n)?",
    re.MULTILINE,
)
_TRANSITION = re.compile(r"\s*(\d{1,12})\s*:\s*(\S[^:]*)")
_LABEL = re.compile(r'"([^"]+)"|([^\s"]+)')


@dataclass
class DrnHeader:
    parameters: list[str] = field(default_factory=list)
    placeholders: dict[str, str] = field(default_factory=dict)
    reward_names: list[str] = field(default_factory=list)
    size: int = 0
    lines: int = 0  # up to and including @model


@dataclass(frozen=True)
class Body:
    offsets: Ints
    target: Ints
    rate: Floats
    labels: dict[str, Bools]
    rewards: Floats  # [structure, state], per unit time


def read_header(file: TextIO, name: str) -> DrnHeader:
    header, section, kind = DrnHeader(), "", ""
    while line := file.readline(_BLOCK):
        header.lines += 1
        text, place = line.strip(), Place(name, header.lines)
        if text.startswith("@"):
            section, _, value = (part.strip() for part in text.partition(":"))
            kind = value if section == "@type" else kind
            if section == "@type" and kind.upper() != "CTMC":
                message = f"this model is of type {shorten(kind)}, but only a CTMC can be read"
                raise InputError(f"{message}. Export a continuous-time chain", place)
            if section == "@model":
                break
        elif section == "@reward_models" and line.strip("\n") and not text.startswith("//"):
            # A structure may have no name, and each name is followed by one space.
            header.reward_names = line.rstrip("\n").replace("\t", " ").removesuffix(" ").split(" ")
        elif text and not text.startswith("//"):
            _read_header_line(header, section, text, place)
    if not (kind and header.size and section == "@model"):
        missing = "@type: CTMC" if not kind else "@nr_states" if not header.size else "@model"
        raise InputError(f"this is not a whole DRN file: it has no '{missing}'", Place(name))
    return header


def _read_header_line(header: DrnHeader, section: str, text: str, place: Place) -> None:
    if section == "@parameters":
        header.parameters += text.split()
    elif section == "@placeholders" and ":" in text:
        placeholder, _, value = text.partition(":")
        header.placeholders[placeholder.strip()] = value.strip()
    elif section in ("@nr_states", "@nr_choices") and re.fullmatch("[0-9]{1,30}", text):
        header.size = int(text) if section == "@nr_states" else header.size
        if header.size > MOST_STATES:
            raise LimitError(f"a chain may have {MOST_STATES:,} states at most", place)
    else:
        raise InputError(f"cannot read '{shorten(text)}' as part of a DRN header", place)


class _Values(dict[str, float]):
    """The number behind each text: a decimal, a fraction, a placeholder or an expression."""

    def __init__(self, header: DrnHeader, parameters: Mapping[str, float]) -> None:
        self._placeholders, self._parameters = header.placeholders, parameters

    def __missing__(self, text: str) -> float:
        written = self._placeholders.get(text.strip(), text)
        try:
            value = float(written)
        except ValueError:
            expression = parse_expression(written, Scope(self._parameters))
            value = float(evaluate(expression, self._parameters))
        if not math.isfinite(value):
            raise InputError(f"'{shorten(written)}' is not a finite number")
        self[text] = value
        return value


class BodyReader:
    def __init__(self, name: str, header: DrnHeader, parameters: Mapping[str, float]) -> None:
        self._name, self._header = name, header
        self._values = _Values(header, parameters)
        self._line, self._states, self._transitions = header.lines + 1, 0, 0
        self._label_texts: dict[str, int] = {}
        self._text = ""

    def read(self, file: TextIO) -> Body:
        blocks = [self._block(text) for text in self._texts(file)]
        if self._states != self._header.size:
            raise InputError(
                f"the file has {self._states:,} states, but its header says "
                f"{self._header.size:,}. Was it cut short? Export it again",
                Place(self._name),
            )
        counts, target, rate, label_text = map(np.concatenate, list(zip(*blocks, strict=True))[:4])
        rewards = np.zeros((max(len(block[4]) for block in blocks), self._states))
        start = 0
        for block in blocks:
            rewards[: len(block[4]), start : start + len(block[0])] = block[4]
            start += len(block[0])
        having: dict[str, list[int]] = {}
        for text, index in self._label_texts.items():
            for quoted, bare in _LABEL.findall(text):
                having.setdefault(quoted or bare, []).append(index)
        labels = {label: np.isin(label_text, indices) for label, indices in having.items()}
        return Body(np.concatenate([[0], np.cumsum(counts)]), target, rate, labels, rewards)

    def _texts(self, file: TextIO) -> Iterator[str]:
        """Blocks of whole states."""
        held = ""
        while more := file.read(max(_BLOCK, len(held))):
            held += more
            if len(held) > _LONGEST_STATE:
                raise LimitError("a state's entry is longer than 256 MiB", Place(self._name))
            if end := held.rfind("\nstate ") + 1:
                yield held[:end]
                held = held[end:]
        yield held + "\n"

    def _block(self, text: str) -> tuple[Ints, Ints, Floats, Ints, Floats]:
        self._text = text = _COMMENT.sub("", text) if "//" in text else text
        self._values.clear()
        before, *fields = _STATE.split(text)
        numbers, exits, earned, labels, per_move, bodies = (fields[i::6] for i in range(6))
        if before.strip():
            self._refuse_line()
        for row, number in enumerate(numbers):
            if int(number) != self._states + row:
                self._refuse_state(row, f"expected state {self._states + row}, as they go in order")
        counts = np.array([body.count(":") for body in bodies], dtype=np.int64)
        try:
            target, rate = self._moves("".join(bodies), int(counts.sum()))
            stated = np.array([self._values[value] for value in exits])
            rewards = [self._rewards(earned), self._rewards(per_move)]
        except (ValueError, OverflowError):
            self._refuse_line()
        source = np.repeat(np.arange(len(counts)), counts)
        leaving = np.bincount(source, rate, minlength=len(counts))
        for rows, problem in (
            (source[(target < 0) | (target >= self._header.size)], "a target is no state"),
            (source[rate < 0], "a rate is negative"),
            (
                np.flatnonzero(np.abs(leaving - stated) > _PRINTED_ACCURACY * leaving),
                "its rates do not add up to the exit rate after '!'. Is a line missing?",
            ),
        ):
            if len(rows):
                self._refuse_state(int(rows[0]), problem)
        whole = np.zeros((max(map(len, rewards)), len(counts)))
        whole[: len(rewards[0])] += rewards[0]
        whole[: len(rewards[1])] += rewards[1] * leaving
        known = self._label_texts
        label_text = np.array([known.setdefault(t, len(known)) for t in labels], dtype=np.int32)
        self._line += text.count("\n")
        self._states += len(counts)
        self._transitions += len(rate)
        if self._transitions > MOST_TRANSITIONS:
            message = f"a chain may have {MOST_TRANSITIONS:,} transitions at most"
            raise LimitError(message, Place(self._name))
        return counts, target.astype(np.int32), rate, label_text, whole

    def _moves(self, text: str, count: int) -> tuple[Ints, Floats]:
        words = text.split()
        targets, rates = words[0::3], words[2::3]
        if len(words) != 3 * count or words[1::3].count(":") != count:
            matches = [_TRANSITION.fullmatch(line) for line in text.split("\n") if line.strip()]
            if not all(matches):
                self._refuse_line()
            targets, rates = ([match[group] for match in matches if match] for group in (1, 2))
        return (
            np.fromiter(map(int, targets), np.int64, count),
            np.fromiter(map(self._values.__getitem__, rates), float, count),
        )

    def _rewards(self, texts: list[str | None]) -> Floats:
        rows = {t: [self._values[value] for value in t.split(",")] for t in set(texts) if t}
        table = np.zeros((len(rows) + 1, max(map(len, rows.values()), default=0)))
        for index, row in enumerate(rows.values(), 1):
            table[index] = np.array(row).reshape(table.shape[1])
        position: dict[str | None, int] = {text: index for index, text in enumerate(rows, 1)}
        return table[[position.get(text, 0) for text in texts]].T

    def _refuse_state(self, row: int, problem: str) -> NoReturn:
        match = list(_STATE.finditer(self._text))[row]
        line = self._line + self._text.count("\n", 0, match.start())
        raise InputError(f"state {match[1]}: {problem}", Place(self._name, line))

    def _refuse_line(self) -> NoReturn:
        """Find the first line of the block that is wrong, now that speed no longer matters."""
        previous = ""
        for number, line in enumerate(self._text.split("\n"), self._line):
            place, words = Place(self._name, number), line.split()
            state, move = _STATE.match(line + "\n"), _TRANSITION.fullmatch(line)
            is_action = words[:1] == ["action"] and previous == "state"
            if words and not (state or is_action or (move and previous)):
                raise InputError(
                    f"cannot read '{shorten(line)}'. Expected 'state N !RATE', one 'action' "
                    "after it, or 'TARGET : RATE'",
                    place,
                )
            lists = re.findall(r"\[([^]]*)\]", line)[:1] if not move else []
            texts = [*(found[2] for found in (state, move) if found), *",".join(lists).split(",")]
            try:
                for text in filter(None, texts):
                    self._values[text]
            except InputError as error:
                raise InputError(str(error), place) from None
            previous = words[0] if words else previous
        raise InputError("the states do not all have the same number of rewards", Place(self._name))
