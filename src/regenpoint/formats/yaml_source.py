"""YAML text to a model's source.

Only the syntax comes from libyaml. Its events are assembled here, so that scalars stay text as
typed, every piece keeps its line, tags construct nothing, and aliases cannot multiply unseen.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml

from regenpoint.errors import InputError, LimitError, Place, Problems, shorten
from regenpoint.model.source import MOST_NESTING, Items, Map, Text, place_of

MOST_VALUES = 3_000_000
MOST_ALIASED_VALUES = 500_000

_TOO_DEEP = f"a model may nest {MOST_NESTING} levels deep at most. Check the brackets"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Inside {...} YAML splits at the commas of weibull(shape=2, mean=8). They pass the parser disguised
# as noncharacters, which no text contains.
_DISGUISE = str.maketrans(",[]", "\ufdd0\ufdd1\ufdd2")
_REVEAL = str.maketrans("\ufdd0\ufdd1\ufdd2", ",[]")
_BRACKET_OR_STOP = re.compile(r"""[(){}"'#]|:\s|\n\s*- """)
_ODD_INDENT = re.compile(r"^[ \xa0]*\xa0[ \xa0]*|(?<=[:,-])\xa0+", re.MULTILINE)


def parse_yaml(text: str, name: str, problems: Problems) -> Any:
    """The one document in the text. Duplicate keys are added to ``problems``."""
    text = _ODD_INDENT.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        return _Assembler(yaml.parse(protect_calls(text), _LOADER), name, problems).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.reader.ReaderError as error:
        offset = error.position
        line = text.encode()[:offset].count(b"\n") + 1
        message = "there is a control character in the text. Delete it"
        raise InputError(message, Place(name, line)) from None


def protect_calls(text: str) -> str:
    """Text of the same length in which commas and square brackets inside (...) are not syntax."""
    pieces, done, depth, start = [], 0, 0, 0
    for match in _BRACKET_OR_STOP.finditer(text):
        if match[0] == "(":
            start = start if depth else match.start()
            depth += 1
        elif match[0] == ")" and depth:
            depth -= 1
            if not depth:
                pieces += [text[done:start], text[start : match.end()].translate(_DISGUISE)]
                done = match.end()
        else:
            depth = 0
    return "".join(pieces) + text[done:]


def reveal_calls(value: str) -> str:
    return value if value.isascii() else value.translate(_REVEAL)


class _Assembler:
    def __init__(self, events: Iterator[Any], name: str, problems: Problems) -> None:
        self.events = events
        self.name = name
        self.problems = problems
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased_values = 0
        self.place = Place(name, 1)

    def document(self) -> Any:
        documents = [
            self._node(next(self.events), 0)
            for event in self.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [document for document in documents if document is not None]
        if not documents:
            raise InputError(
                "the file is empty. Write a model in it; 'regenpoint examples' lists some to "
                "start from",
                Place(self.name, 1),
            )
        if len(documents) > 1:
            message = (
                "a second YAML document starts here. Keep one model in a file: remove the '---'"
            )
            raise InputError(message, place_of(documents[1]))
        return documents[0]

    def _node(self, event: Any, depth: int) -> Any:
        if event.start_mark.line + 1 != self.place.line:
            self.place = Place(self.name, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor or "")
        before = self.values
        self.values += 1
        if self.values > MOST_VALUES:
            raise LimitError(f"a model may hold {MOST_VALUES:,} values at most", self.place)
        if depth > MOST_NESTING:
            raise LimitError(_TOO_DEEP, self.place)
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in _PLAIN_TAGS:
            self.problems.add(
                f"the YAML tag '{shorten(event.tag)}' has no meaning here. Remove it", self.place
            )
        node: Any
        if isinstance(event, yaml.ScalarEvent):
            text = reveal_calls(event.value)
            node = None if text in ("", "~") and not event.style else Text.at(text, self.place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items()
            node.place = self.place
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                node.append(self._node(item, depth + 1))
        else:
            node = self._map(depth)
        if event.anchor:
            self.anchors[event.anchor] = (node, self.values - before)
        return node

    def _alias(self, anchor: str) -> Any:
        if anchor not in self.anchors:
            message = (
                f"the alias *{anchor} has no finished anchor &{anchor} before it. Define it first"
            )
            raise InputError(message, self.place)
        node, size = self.anchors[anchor]
        self.values += size
        self.aliased_values += size
        if self.aliased_values > MOST_ALIASED_VALUES:
            message = f"YAML aliases may repeat {MOST_ALIASED_VALUES:,} values at most. Use fewer"
            raise LimitError(message, self.place)
        return node

    def _map(self, depth: int) -> Map:
        node, inherited = Map(), []
        node.place = self.place
        places: dict[str, Place] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self._node(event, depth + 1)
            place = self.place
            value = self._node(next(self.events), depth + 1)
            if not isinstance(key, str):
                self.problems.add("a key must be a word or a number. Check the brackets", place)
            elif key == "<<":
                inherited += value if isinstance(value, list) else [value]
            elif key in node:
                self.problems.add(
                    f"duplicate key '{shorten(key)}', first given on line {places[key].line}. "
                    "Remove or rename one of them",
                    place,
                )
            else:
                node[key], places[key] = value, place
        for other in inherited:
            if isinstance(other, Map):
                node.update({key: value for key, value in other.items() if key not in node})
            else:
                self.problems.add("'<<' needs an alias of 'name: value' pairs", node.place)
        return node


_PLAIN_TAGS = ("!", "str", "int", "float", "bool", "map", "seq")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    lines = text.split("\n")
    cause, context = error.problem or "it cannot be read", error.context or ""
    # An unclosed bracket or quote is noticed lines later; the fault is where it opened.
    opened = "flow" in context or "quoted" in context or "simple key" in context
    mark = (error.context_mark if opened else None) or error.problem_mark
    number = min(mark.line, len(lines) - 1) if mark else 0
    line = lines[number]
    if "nesting depth" in cause:  # libyaml reads ahead, and may meet its own limit first
        return LimitError(_TOO_DEEP, Place(name, number + 1))
    if "\t" in line[: len(line) - len(line.lstrip())]:
        fix = "Indent with spaces, not tabs"
    elif line.startswith("```"):
        fix = "Remove the lines of ``` that came with the pasted text"
    elif "flow" in context:
        fix = (
            "Close each { and [, part entries with commas, and put quotes around text with : [ or {"
        )
    elif "quoted" in context:
        fix = "Close the quotes"
    elif "simple key" in context:
        fix = "Write 'name: value', with a colon and a space"
    elif "mapping values" in cause:
        fix = "Put quotes around text that has ': ' in it, and check the indent and the line above"
    else:
        fix = "Check the indent, and put quotes around text that starts with a symbol"
    return InputError(
        f"not valid YAML: {cause}, in '{shorten(line)}'. {fix}", Place(name, number + 1)
    )
