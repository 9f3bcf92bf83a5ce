"""Reads what a repair renews and which spare part it uses, for a whole group or one mode."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from regenpoint.model.expressions import ONE, Expression
from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import MAINTENANCE, UNIT, ZERO
from regenpoint.model.plant.read_modes import ModeReader
from regenpoint.model.source import Map

_RENEWALS: dict[str, Literal["unit"] | Expression] = {UNIT: UNIT, "mode": ONE, "nothing": ZERO}
_BOUNDED = ("deterministic", "uniform", "triangular", "empirical")


def read_repair_effects(parts: ModeReader) -> None:
    """A mode's own key comes before the group's, which covers every repair but not maintenance."""
    repaired = [n for n, mode in enumerate(parts.modes) if mode.stages and mode.kind != MAINTENANCE]
    for key, apply in (("renews", _renew), ("uses", _use)):
        others = list(repaired)
        for number, (keys, context) in enumerate(parts.own_keys):
            if key in keys:
                others = [other for other in others if other != number]
                apply(parts, [number] * (number in repaired), keys[key], f"{context}: {key}")
        if key in parts.given:
            apply(parts, others, parts.given[key], f"{parts.context}: {key}")


def _has_repairs(parts: ModeReader, modes: list[int], source: Any, context: str) -> bool:
    if not modes and not parts.misspelt:
        parts.reader.complain(context, "there is no repair that it applies to. Remove it", source)
    return bool(modes)


def _use(parts: ModeReader, modes: list[int], source: Any, context: str) -> None:
    stocks = parts.entry.section.stocks
    name = parts.reader.known(source, context, "stock", stocks)
    if name is None or not _has_repairs(parts, modes, source, context):
        return
    if len(stocks[name]) > 1:
        message = f"each copy has a stock '{name}' of its own. Name one that is outside the copies"
        parts.reader.complain(context, message, source)
    for number in modes:
        parts.modes[number] = replace(parts.modes[number], stock=stocks[name][0])


def _renew(parts: ModeReader, modes: list[int], source: Any, context: str) -> None:
    share = "the share of its age that a repair takes off, such as 0.5"
    found = parts.values.word_or_share(source, context, _RENEWALS, share)
    renews = _RENEWALS[found] if isinstance(found, str) else found
    if renews is None or not _has_repairs(parts, modes, source, context):
        return
    maintenance = parts.given.get(MAINTENANCE)
    by_age = isinstance(maintenance, Map) and "after_running" in maintenance
    ages = any("life" in keys for keys in (parts.given, *(keys for keys, _ in parts.own_keys)))
    if renews != UNIT and not (ages or by_age):
        message = (
            "a constant 'failure_rate' has no age to renew. Give a mode of this group a 'life', or "
            "remove 'renews'"
        )
        parts.reader.complain(context, message, source)
    if not (by_age or any(mode.life for mode in parts.modes)):
        return
    for number in modes:
        mode = parts.modes[number]
        own = renews if mode.life or renews == UNIT else ONE
        parts.modes[number] = replace(mode, renews=own, renews_by_default=False)
        if mode.life and renews not in (UNIT, ONE) and _is_bounded(mode.life):
            message = (
                f"the life of '{parts.shown(mode)}' has a greatest age, so a unit that keeps its "
                "age could fail again and again at once. Write 'renews: mode', or give it a law "
                "such as weibull"
            )
            parts.reader.complain(context, message, source)


def _is_bounded(law: Law) -> bool:
    if law.components:
        return all(map(_is_bounded, law.components))
    return law.family in _BOUNDED and any(law.expressions())
