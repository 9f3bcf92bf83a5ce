"""What is found for one group of rows, and what its user should know about that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from regenpoint.fitting.ranking import FEW, Ranking, cautions
from regenpoint.fitting.rates import FailureRate

SIGNIFICANCE = 0.05
_CLEARLY_BETTER = 6.0  # in AIC


@dataclass(frozen=True)
class RowGroup:
    """Rows that share ``labels``. In a log, ``runs`` are the running times to these failures."""

    labels: Mapping[str, str]
    durations: Ranking
    failure_rate: FailureRate | None = None
    runs: Ranking | None = None

    @property
    def name(self) -> str:
        return ".".join(self.labels.values())

    def cautions(self, level: float, unit: str) -> Iterator[str]:
        rate, runs = self.failure_rate, self.runs
        if rate is not None and not rate.failures:
            yield "no failure in the window: the rate has only an upper limit, and no law is fitted"
            return
        yield from cautions(self.durations, level, unit)
        if rate is not None and rate.trend_p < SIGNIFICANCE:
            yield trend_warning(rate)
        elif runs is not None and runs.n - runs.censored >= FEW:
            best = runs.fits[0] if runs.fits else None
            plain = next((fit for fit in runs.fits if fit.family == "exponential"), None)
            if best and plain and plain.aic > best.aic + _CLEARLY_BETTER and plain.ks > 0.02:
                yield (
                    f"the running times between failures fit {best.family} clearly better than "
                    "exponential, which a constant failure rate implies"
                )


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def trend_warning(rate: FailureRate) -> str:
    return (
        f"failures show a trend: they come ever {'faster' if rate.trend > 0 else 'slower'} "
        f"(Laplace test, {p_text(rate.trend_p)}). Models assume a constant rate; try a later, "
        "shorter window"
    )
