"""Fitted quantities as a model file's parameters, each with what is known of it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.families import FAMILIES
from regenpoint.fitting.groups import RowGroup
from regenpoint.fitting.likelihood import Interval
from regenpoint.fitting.ranking import LawFit, Ranking, call, loses_the_mean, rank
from regenpoint.fitting.table import name_key
from regenpoint.model.parameter_distributions import INTERVAL_LEVEL

ActiveTime: TypeAlias = Callable[[RowGroup], float]  # the running time, less what spares idled
FEWEST_FOR_A_SHAPE = 5  # complete durations; with fewer, the law written is exponential
WEAR_WRITTEN = (
    "its failures are written as a power law, a 'life' with 'renews: nothing'. Such a unit has no "
    "long run until you add 'maintenance'; till then, use transient"
)
_QUANTITIES = ("failure_rate", "repair_rate", "rate", "mean", "law", "life", "power_law", *FAMILIES)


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
    is_power_law: bool = False  # the life of a unit that repairs leave as old as it was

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
        self.are_lives = analysis._request.are_lives

    def named(self, text: str, active_time: ActiveTime | None = None) -> Value | LawValues:
        """What ``[GROUP:]QUANTITY`` stands for."""
        name, _, quantity = (part.strip() for part in text.rpartition(":"))
        group = self.group(name) if name else self.analysis.overall
        if group is None:
            names = [known.name for known in self.analysis.groups]
            fix = suggest(name, names, none="Group the rows with --mode, --equipment or --by.")
            raise InputError(f"unknown group '{shorten(name)}'.{fix}")
        head, _, argument = quantity.lower().partition(".")
        if head not in _QUANTITIES or (argument and head not in (*FAMILIES, "power_law")):
            raise InputError(f"unknown quantity '{shorten(quantity)}'.{suggest(head, _QUANTITIES)}")
        if head == "rate" and group.failure_rate:
            raise InputError("in a log, 'rate' is ambiguous. Write failure_rate or repair_rate")
        if head == "failure_rate":
            return self.failure_rate(group, active_time)
        if head == "repair_rate" and self.are_lives:
            raise InputError("these durations are lives. Write failure_rate, or life")
        if head in ("rate", "repair_rate"):
            return self.law(group, "exponential").arguments["rate"]
        if head == "mean":
            return self._mean(group)
        if head == "power_law":
            law = self.power_law(group)
        else:
            of_runs = head == "life" and not self.are_lives
            law = self.law(group, head if head in FAMILIES else None, life=of_runs)
        if argument and argument not in law.arguments:
            raise InputError(f"the {head} fit has {' and '.join(law.arguments)}, not '{argument}'")
        return law.arguments[argument] if argument else law

    def group(self, name: str) -> RowGroup | None:
        """The group of this full name or, failing that, the only one whose last label it is."""
        groups, key = self.analysis.groups, _key(name)
        found = [g for g in groups if _key(g.name) == key]
        found = found or [g for g in groups if _key([*g.labels.values()][-1]) == key]
        return found[0] if len(found) == 1 else None

    def failure_rate(self, group: RowGroup, active_time: ActiveTime | None = None) -> Value:
        rate, lives = group.failure_rate, group.durations
        if self.are_lives and lives._sample.intervals.count:
            return self.law(group, "exponential").arguments["rate"]
        if self.are_lives:
            failures, time = lives.n - lives.censored, lives._sample.total
        elif rate is None:
            raise InputError(
                "a failure rate needs the log's window: give --since and --until. If the durations "
                "are times to failure, give --lives"
            )
        else:
            failures, time = rate.failures, active_time(group) if active_time else rate.running_time
        if not time > 0:
            raise InputError(f"{_whose(group)}there is no running time in the window")
        if not failures:
            self.warnings.append(f"{_whose(group)}the rate written counts half a failure for none")
        counts = f"{failures} failure{'s' * (failures != 1)} in {time:.8g}{self.unit}"
        return Value(f"{(failures or 0.5) / time:.6g}", counts, f"{group.name}:failures")

    def power_law(self, group: RowGroup) -> LawValues:
        if group._recurrences is None:
            raise InputError("a power law needs a log: give --since and --until, or --meter")
        fit = group._recurrences.power_law(INTERVAL_LEVEL)
        if fit is None or not all(0 < a.low < a.high < math.inf for a in fit.arguments.values()):
            raise InputError(f"{_whose(group)}the failures are too few to bound a power law")
        values = _values(fit.arguments, f"{group.name}:power_law", fit.correlation)
        return LawValues("weibull", values, is_power_law=True)

    def law(self, group: RowGroup, family: str | None = None, *, life: bool = False) -> LawValues:
        """This family, or the best one that the data bound and that keeps their mean."""
        ranking = group.runs if life else group.durations
        if ranking is None:
            raise InputError("a life needs --lives, or a log's window: --since and --until")
        done = ranking.n - ranking.censored
        if not done:
            raise InputError(f"{_whose(group)}no duration is complete, so there is no law to write")
        thin = done < FEWEST_FOR_A_SHAPE or len(ranking._sample.ended.values) == 1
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
        values = _values(fit.parameters, origin + fit.family, fit.correlation)
        if "rate" in values and not ranking._sample.intervals.count:
            values["rate"] = replace(values["rate"], uncertainty=self._counts(ranking))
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
        mean = 1 / float(rate.number) if ranking._sample.intervals.count else mean
        return Value(f"{mean:.6g}", f"1/({rate.uncertainty})", f"{group.name}:mean")


def _values(arguments: Mapping[str, Interval], origin: str, correlation: float) -> dict[str, Value]:
    values = {}
    for name, interval in arguments.items():
        digits = digits_for(interval, 4)
        known = f"between({interval.low:.{digits}g}, {interval.high:.{digits}g})"
        number = f"{interval.value:.{digits + 2}g}"
        values[name] = Value(number, None if name == "k" else known, origin, correlation)
    return values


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
