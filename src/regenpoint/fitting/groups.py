"""What is found for one group of rows, and what its user should know about that."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from regenpoint.fitting.likelihood import LawEstimate
from regenpoint.fitting.ranking import FEW, Ranking, cautions
from regenpoint.fitting.rates import FailureRate
from regenpoint.fitting.wear import Recurrences

SIGNIFICANCE = 0.05
_CLEARLY_BETTER = 6.0  # in AIC


@dataclass(frozen=True)
class RowGroup:
    """Rows that share ``labels``. In a log, ``runs`` are the running times to these failures."""

    labels: Mapping[str, str]
    durations: Ranking
    failure_rate: FailureRate | None = None
    runs: Ranking | None = None
    power_law: LawEstimate | None = None  # fitted if there is a trend, and to meter readings
    _recurrences: Recurrences | None = field(default=None, compare=False, repr=False)

    @property
    def name(self) -> str:
        return ".".join(self.labels.values())

    @property
    def wears(self) -> bool:
        """Whether failures come ever faster, so clearly that no constant rate should be written."""
        if self.failure_rate is None or self.power_law is None:
            return False
        shape = self.power_law.arguments["shape"]
        return (
            self.failure_rate.trend_p < SIGNIFICANCE / 5 and 1 < shape.low < shape.high < math.inf
        )

    def cautions(self, level: float, unit: str, has_durations: bool) -> Iterator[str]:
        rate, runs = self.failure_rate, self.runs
        if rate is not None and not rate.failures:
            yield "no failure in the window: the rate has only an upper limit, and no law is fitted"
            return
        if has_durations:
            yield from cautions(self.durations, level, unit)
        if rate is not None and rate.trend_p < SIGNIFICANCE:
            yield trend_warning(rate) + ", or see the power law" * bool(self.power_law)
        elif runs is not None and (better := better_than_exponential(runs)):
            yield (
                f"the running times between failures fit {better} clearly better than "
                "exponential, which a constant failure rate implies"
            )


def better_than_exponential(ranking: Ranking) -> str | None:
    """The best family, if it is clearly better."""
    plain = next((fit for fit in ranking.fits if fit.family == "exponential"), None)
    if plain is None or ranking.n - ranking.censored < FEW:
        return None
    best = ranking.fits[0]
    return best.family if plain.aic > best.aic + _CLEARLY_BETTER and plain.ks > 0.02 else None


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def trend_warning(rate: FailureRate) -> str:
    return (
        f"failures show a trend: they come ever {'faster' if rate.trend > 0 else 'slower'} "
        f"(Laplace test, {p_text(rate.trend_p)}). The rate is only their average; try a later, "
        "shorter window"
    )
