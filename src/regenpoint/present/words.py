"""Results in plain words and everyday units."""

from __future__ import annotations

import math
import re

from regenpoint.model.description import Description
from regenpoint.model.dimensions import DURATION
from regenpoint.model.expressions import Number, names_in, walk
from regenpoint.model.units import SECONDS, convert
from regenpoint.studies.solution import LongRun

_UNIT_WORDS = {"s": "second", "min": "minute", "h": "hour"}
_PERIODS = (24, 52, 168, 365, 365.25, 720, 730, 8760, 8766)  # in hours, days or weeks


def rough(value: float) -> str:
    """Three significant digits, or a whole number with thousands separators."""
    if math.isnan(value):
        return "undefined"
    text = f"{value:,.0f}" if 999.5 <= abs(value) < 1e12 else f"{value + 0.0:.3g}"
    return text.replace("-", "−")


def unit_word(unit: str | None) -> str:
    return "time unit" if unit is None else _UNIT_WORDS.get(unit, unit)


def counted(value: float, noun: str) -> str:
    return f"{rough(value)} {noun}{'s' * (rough(value) != '1')}"


def everyday_unit(amount: float, unit: str | None, largest: str = "year") -> str | None:
    """The unit in which a person would state this duration."""
    if unit is None:
        return None
    seconds = amount * SECONDS[unit]
    least = {"year": 1.5, "day": 4, "h": 1, "min": 1}
    fitting = (
        u for u, n in least.items() if n * SECONDS[u] <= seconds and SECONDS[u] <= SECONDS[largest]
    )
    return next(fitting, "s")


def duration(amount: float, unit: str | None, largest: str = "year") -> str:
    shown = everyday_unit(amount, unit, largest)
    return counted(convert(amount, unit, shown) if unit and shown else amount, unit_word(shown))


def yearly(rate: float, unit: str) -> float:
    return rate * convert(1, "year", unit)


def percentage(availability: float, unavailability: float) -> str:
    """Enough decimals to show two digits of what is missing."""
    if not 0 < unavailability < 1:
        return f"{availability:.0%}"
    if unavailability < 1e-9:
        return "> 99.9999999%"
    return f"{availability:.{max(1, math.ceil(-math.log10(unavailability)) - 1)}%}"


def money_measures(names: list[str]) -> list[str]:
    """The measures that their names show to be money: the last profit, or else the last cost."""
    for word in ("profit", "cost"):
        if found := [name for name in names if word in name.lower()]:
            return [word] if word in found else found[-1:]
    return []


def money_period(description: Description, name: str) -> tuple[float, str]:
    """A factor that makes a measure yearly, and the words for it.

    A measure that may already be an amount over some period is left as it is.
    """
    unit, expressions = description.time_unit, description.measures.expressions
    named = re.search(r"year|annu|month|week|da(y|ily)", name, re.IGNORECASE)
    known = {**description.parameters.expressions, **expressions}
    waiting, seen, numbers = [name], set(), []
    while waiting:
        if (current := waiting.pop()) not in seen:
            seen.add(current)
            waiting += names_in(known[current])
            numbers += [node for node in walk(known[current]) if isinstance(node, Number)]
    if named or any(n.dimension == DURATION or n.value in _PERIODS for n in numbers):
        return 1.0, ""
    return (yearly(1, unit), " a year") if unit else (1.0, " a time unit")


def in_words(result: LongRun) -> str:
    """The answer in a few sentences, as far as the result has the measures for them."""
    measures, sentences = result.measures, []
    known = {name for name, value in measures.items() if not math.isnan(value)}
    if (
        known >= {"availability", "unavailability", "stoppage_frequency"}
        and "mean_down_time" in measures
    ):
        sentences.append(_downtime_sentence(result))
    if "mtsf" in known:
        sentences.append(_failure_sentence(result))
    if result.lost_production and (met := measures.get("production_availability")):
        sentences.append(f"It delivers {percentage(met, 1 - met)} of what is demanded.")
    return " ".join(sentences)


def _downtime_sentence(result: LongRun) -> str:
    measures, unit = result.measures, result.time_unit
    down, stoppages = measures["unavailability"], measures["stoppage_frequency"]
    if result.error is not None and result.error["unavailability"] > down:
        return "The share of time that the system is down is too uncertain to state: see its error."
    if down == 0:
        return "In the long run the system is never down."
    if stoppages == 0:
        chance = "" if measures["availability"] == 0 else f", with a chance of {rough(100 * down)}%"
        return f"Sooner or later the system stops for good{chance}."
    about = "about " * bool(result.error and result.error["unavailability"])
    share = (
        f"{rough(100 * down)}% of the time"
        if unit is None
        else f"{duration(down, 'year', 'h')} a year"
    )
    often = f"one stoppage every {duration(1 / stoppages, unit)}"
    if unit is not None and yearly(stoppages, unit) >= 0.1:
        often = f"{counted(yearly(stoppages, unit), 'stoppage')} a year"
    length = duration(measures["mean_down_time"], unit)
    return f"The system is down {about}{share}, with {often}. A stoppage lasts {length} on average."


def _failure_sentence(result: LongRun) -> str:
    mtsf = result.measures["mtsf"]
    if mtsf == 0:
        return "It starts in a failed state."
    if math.isfinite(mtsf):
        wait = duration(mtsf, result.time_unit)
        return f"From the start, its first failure comes after {wait} on average."
    if result.error is not None and result.error["mtsf"] > 0:
        return "Its mean time to failure is too long to estimate."
    return "It may never fail, so its mean time to failure is infinite."
