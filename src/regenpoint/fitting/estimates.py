"""Fitted quantities as a model file's parameters, each with what is known of it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.families import FAMILIES
from regenpoint.fitting.groups import RowGroup
from regenpoint.fitting.likelihood import Interval
from regenpoint.fitting.ranking import LawFit, Ranking, call, loses_the_mean, rank
from regenpoint.fitting.table import name_key
from regenpoint.model.parameter_distributions import INTERVAL_LEVEL

FEWEST_FOR_A_SHAPE = 5  # complete durations; with fewer, the law written is exponential
_QUANTITIES = ("failure_rate", "repair_rate", "rate", "mean", "law", "life", *FAMILIES)


@dataclass(frozen=True)
class Value:
    """``origin`` names the fit that it is an argument of: two of one origin are correlated."""

    number: str
    uncertainty: str | None
    origin: str
    correlation: float = 0.0


@dataclass(frozen=True)
class LawValues:
    family: str
    arguments: dict[str, Value]

    def call(self, names: dict[str, str]) -> str:
        """The law with a parameter's name for each argument that has one."""
        return call(self.family, {k: names.get(k, v.number) for k, v in self.arguments.items()})


def identifier(text: str, taken: Collection[str] = ()) -> str:
    """A name that a model accepts and that is not taken."""
    stem = re.sub(r"\W+", "_", text).strip("_")[:60] or "unnamed"
    stem = f"n{stem}" if stem[0].isdigit() else stem
    names = (stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 3)))
    return next(name for name in names if name not in taken)


def digits_for(interval: Interval, least: int) -> int:
    """Enough significant digits to tell the ends of an interval apart."""
    width = (interval.high - interval.low) / interval.value
    return max(least, math.ceil(-math.log10(width)) + 2) if 1e-13 < width < 1 else least


class Estimates:
    """``unit`` follows a time, as " h" does; it is empty for a model with no time unit."""

    def __init__(self, analysis: FitAnalysis, unit: str, warnings: list[str]) -> None:
        self.analysis, self.unit, self.warnings = analysis, unit, warnings

    def named(self, text: str) -> Value | LawValues:
        """What ``[GROUP:]QUANTITY`` stands for."""
        name, _, quantity = (part.strip() for part in text.rpartition(":"))
        group = self.group(name) if name else self.analysis.overall
        if group is None:
            names = [known.name for known in self.analysis.groups]
            fix = suggest(name, names, none="Group the rows with --mode, --equipment or --by.")
            raise InputError(f"unknown group '{shorten(name)}'.{fix}")
        head, _, argument = quantity.lower().partition(".")
        if head not in _QUANTITIES or (argument and head not in FAMILIES):
            raise InputError(f"unknown quantity '{shorten(quantity)}'.{suggest(head, _QUANTITIES)}")
        if head == "rate" and group.failure_rate:
            raise InputError("in a log, 'rate' is ambiguous. Write failure_rate or repair_rate")
        if head == "failure_rate":
            return self.failure_rate(group)
        if head in ("rate", "repair_rate"):
            return self.law(group, "exponential").arguments["rate"]
        if head == "mean":
            return self._mean(group)
        law = self.law(group, head if head in FAMILIES else None, life=head == "life")
        if argument and argument not in law.arguments:
            raise InputError(f"the {head} fit has {' and '.join(law.arguments)}, not '{argument}'")
        return law.arguments[argument] if argument else law

    def group(self, name: str) -> RowGroup | None:
        """The group of this full name or, failing that, the only one whose last label it is."""
        groups, key = self.analysis.groups, _key(name)
        found = [g for g in groups if _key(g.name) == key]
        found = found or [g for g in groups if _key([*g.labels.values()][-1]) == key]
        return found[0] if len(found) == 1 else None

    def failure_rate(self, group: RowGroup) -> Value:
        rate = group.failure_rate
        if rate is None:
            raise InputError("a failure rate needs the log's window: give --since and --until")
        if not rate.running_time:
            raise InputError(f"{_whose(group)}there is no running time in the window")
        if not rate.failures:
            self.warnings.append(f"{_whose(group)}the rate written counts half a failure for none")
        noun = "failure" + "s" * (rate.failures != 1)
        counts = f"{rate.failures} {noun} in {rate.running_time:.8g}{self.unit}"
        return Value(
            f"{(rate.failures or 0.5) / rate.running_time:.6g}", counts, f"{group.name}:failures"
        )

    def law(self, group: RowGroup, family: str | None = None, *, life: bool = False) -> LawValues:
        """This family, or the best one that the data bound and that keeps their mean."""
        ranking = group.runs if life else group.durations
        if ranking is None:
            raise InputError("a life needs the log's window: give --since and --until")
        done = ranking.n - ranking.censored
        if not done:
            raise InputError(f"{_whose(group)}no duration is complete, so there is no law to write")
        thin = done < FEWEST_FOR_A_SHAPE or len(ranking._sample.complete.values) == 1
        if family is None and thin and not self.analysis._request.family:
            family = "exponential"
            self.warnings.append(
                f"{_whose(group)}the durations cannot show a shape, so the law written is "
                "exponential"
            )
        free = family is None and not self.analysis._request.family
        passed_over = []
        for candidate in [family] if family else [fit.family for fit in ranking.fits]:
            fit = self._at_model_level(ranking, candidate)
            if fit is None or not fit.bounded:
                passed_over.append(f"the data do not bound {candidate}")
            elif free and loses_the_mean(fit, ranking._sample):
                passed_over.append(f"the mean of {candidate} is far from the data's")
            else:
                if passed_over:
                    why = "; ".join(passed_over)
                    self.warnings.append(f"{_whose(group)}{candidate} is written ({why})")
                return LawValues(candidate, self._arguments(fit, ranking, f"{group.name}:{life}"))
        raise InputError(
            f"{_whose(group)}the data are too thin to bound the arguments of "
            f"{family or 'the laws asked for'}. Ask for --family exponential"
        )

    def _at_model_level(self, ranking: Ranking, family: str) -> LawFit | None:
        fits = [fit for fit in ranking.fits if fit.family == family]
        if self.analysis.level != INTERVAL_LEVEL or not fits:
            fits = list(rank(ranking._sample, [family], INTERVAL_LEVEL).fits)
        return fits[0] if fits else None

    def _arguments(self, fit: LawFit, ranking: Ranking, origin: str) -> dict[str, Value]:
        values = {}
        for name, interval in fit.parameters.items():
            digits = digits_for(interval, 4)
            known: str | None = f"between({interval.low:.{digits}g}, {interval.high:.{digits}g})"
            if name == "rate":
                known = self._counts(ranking)
            number = f"{interval.value:.{digits + 2}g}"
            values[name] = Value(
                number, None if name == "k" else known, origin + fit.family, fit.correlation
            )
        return values

    def _counts(self, ranking: Ranking) -> str:
        done = ranking.n - ranking.censored
        return f"{done} event{'s' * (done != 1)} in {ranking._sample.total:.8g}{self.unit}"

    def _mean(self, group: RowGroup) -> Value:
        """The gamma fit's: with nothing censored it is the plain mean, and it knows the scatter."""
        ranking = group.durations
        if ranking.n - ranking.censored >= FEWEST_FOR_A_SHAPE:
            fit = self._at_model_level(ranking, "gamma")
            if fit and fit.bounded:
                return self.law(group, "gamma").arguments["mean"]
        rate = self.law(group, "exponential").arguments["rate"]
        mean = ranking._sample.total / (ranking.n - ranking.censored)
        return Value(f"{mean:.6g}", f"1/({rate.uncertainty})", f"{group.name}:mean")


def uncertainty_entries(values: dict[str, Value]) -> dict[str, str]:
    """The lines of the ``uncertainty`` key for these parameters, the joint ones linked."""
    entries: dict[str, str] = {}
    for name, value in values.items():
        if value.uncertainty is None:
            continue
        links = {
            other: 1.0 if values[other] == value else round(value.correlation, 3)
            for other in entries
            if values[other].origin == value.origin
        }
        listed = ", ".join(f"{other}: {link:g}" for other, link in links.items() if link)
        joint = f"{{distribution: {value.uncertainty}, correlation: {{{listed}}}}}"
        entries[name] = joint if listed else value.uncertainty
    return entries


def _key(name: str) -> list[str]:
    return [name_key(identifier(part)) for part in name.split(".")]


def _whose(group: RowGroup) -> str:
    return f"{group.name}: " if group.name else ""
