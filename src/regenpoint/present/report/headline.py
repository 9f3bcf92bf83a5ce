"""The top of a report: the answer in plain words, and its main figures."""

from __future__ import annotations

import math

from regenpoint.model.description import Description
from regenpoint.present.report.page import LeadParagraph, Part, Tiles
from regenpoint.present.words import (
    duration,
    in_words,
    money_measures,
    money_period,
    percentage,
    rough,
    yearly,
)
from regenpoint.studies.solution import LongRun


def headline(description: Description, result: LongRun) -> list[Part]:
    measures, unit = result.measures, result.time_unit
    available = percentage(measures["availability"], measures["unavailability"])
    has_long_run = not math.isnan(measures["unavailability"])
    tiles = [(available, "availability")] if has_long_run else []
    if unit is not None and has_long_run:
        tiles.append((duration(measures["unavailability"], "year", "h"), "down a year"))
        tiles.append((rough(yearly(measures["stoppage_frequency"], unit)), "stoppages a year"))
    if math.isfinite(measures["mtsf"]):
        tiles.append((duration(measures["mtsf"], unit), "to the first failure, on average"))
    for name in money_measures(list(description.measures.with_totals)):
        scale, period = money_period(description, name)
        tiles.append((rough(scale * measures[name]), f"{name}{period}"))
    return [
        LeadParagraph(in_words(result)),
        Tiles(tiles),
    ]
