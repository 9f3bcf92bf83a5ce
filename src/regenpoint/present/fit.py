"""Fitted laws, failure rates and the account of rows as a document."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

from regenpoint.fitting.account import FATES, Rows, counted
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.estimates import digits_for
from regenpoint.fitting.groups import SIGNIFICANCE, RowGroup
from regenpoint.fitting.likelihood import Interval, LawEstimate
from regenpoint.fitting.observed import ModelCheck, Observed
from regenpoint.fitting.ranking import FEW, LawFit, Ranking, call
from regenpoint.fitting.rates import FailureRate
from regenpoint.present.document import Bullets, Document, Heading, Paragraph, Table, number

MOST_GROUPS_IN_FULL = 3
_MOST_UNITS_SHOWN = 30
_MOST_LINES_SHOWN = 4
_MOST_SHARES_SHOWN = 8


def fit_document(
    result: FitAnalysis, written: Mapping[str, str], checks: Sequence[ModelCheck]
) -> Document:
    document = _account_blocks(result.rows)
    groups = result.groups or (result.overall,)
    if result.overall.failure_rate:
        document += _rate_blocks(result)
    if result.observed:
        document += _observed_blocks(result.observed, result.overall.failure_rate)
    what = duration_word(result)
    if result._request.has_durations and len(groups) > MOST_GROUPS_IN_FULL:
        rankings = {group.name: group.durations for group in groups}
        document += [
            Heading(f"The best law for each group's {what}s{_in_unit(result)}; --json has all"),
            _best_table(rankings),
        ]
    elif result._request.has_durations:
        for group in groups:
            document += _ranking_blocks(group, result, what)
    runs = {g.name or "all": g.runs for g in groups if g.runs and g.runs.n - g.runs.censored >= FEW}
    if runs:
        document += [Heading(f"Running times to failure{_in_unit(result)}"), _best_table(runs)]
    if laws := {g.name or "all": g.power_law for g in groups if g.power_law}:
        document += _power_law_blocks(laws, result)
    if result.notes:
        document.append(Paragraph(" ".join(result.notes)))
    if written:
        document.append(Table(("filled", "with"), list(written.items()), "ll"))
    if checks:
        rows = [
            (c.figure, number(c.model, 4), number(c.log, 4), "agree" if c.agrees else "DISAGREE")
            for c in checks
        ]
        document.append(Table(("over the window", "model", "log", ""), rows, "lrrl"))
    return document


def duration_word(result: FitAnalysis) -> str:
    if result._request.are_lives:
        return "lifetime"
    return "downtime" if result.overall.failure_rate else "duration"


def power_law_text(law: LawEstimate, digits: int = 6) -> str:
    return call("weibull", {name: figure(a.value, digits) for name, a in law.arguments.items()})


def _power_law_blocks(laws: Mapping[str, LawEstimate], result: FitAnalysis) -> Document:
    rows = [
        (
            name,
            power_law_text(law),
            "; ".join(f"{k} {_between(a)}" for k, a in law.arguments.items()),
        )
        for name, law in laws.items()
    ]
    return [
        Heading(
            f"Power-law process: (t/scale)^shape failures a unit by the age t{_in_unit(result)}"
        ),
        Table(
            ("", "life, with renews: nothing", f"{100 * result.level:g}% intervals"), rows, "lll"
        ),
    ]


def _observed_blocks(observed: Observed, rate: FailureRate | None) -> Document:
    availability = f"availability of one unit was {number(observed.availability, 4)}."
    if rate is None or rate.units == 1:
        return [Paragraph(f"In the log, the {availability}")]
    most = counted(observed.most_repairs_at_once, "repair")
    lines = [f"The {availability}", f"Its busiest day needs {most} at once."]
    if observed.in_repair:
        lines[1] = f"It has up to {most} at once."
        shares = list(enumerate(accumulate(observed.in_repair)))[:-1] or [(0, 1.0)]
        (_, none), *some = shares[:: math.ceil(len(shares) / _MOST_SHARES_SHOWN)]
        listed = "".join(f", at most {k} for {number(share, 4)}" for k, share in some)
        lines.append(f"No unit was in repair for {number(none, 4)} of the time{listed}.")
    lines.append(
        f"{counted(observed.together, 'failure')} came together with another unit's; chance would "
        f"give {figure(observed.together_by_chance, 2)}."
    )
    return [Heading("What the log itself shows"), Bullets(lines)]


def law_text(fit: LawFit) -> str:
    shown = {name: figure(p.value, digits_for(p, 6)) for name, p in fit.parameters.items()}
    return call(fit.family, shown)


def figure(value: float, digits: int) -> str:
    if math.isnan(value):
        return "-"
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and value < 1e10 else text


def _in_unit(result: FitAnalysis) -> str:
    return f" ({result.time_unit})" if result.time_unit else ""


def _account_blocks(entries: tuple[Rows, ...]) -> Document:
    totals = {fate: sum(len(rows.lines) for rows in entries if rows.fate == fate) for fate in FATES}
    counts = ", ".join(f"{n:,} {fate}" for fate, n in totals.items() if n or fate != "filtered")
    document: Document = [Paragraph(f"{counted(sum(totals.values()), 'row')}: {counts}.")]
    plain = [rows.reason in ("complete", "censored", "a failure") for rows in entries]
    if all(plain):
        return document
    table = []
    for rows, is_plain in zip(entries, plain, strict=True):
        lines = ", ".join(map(str, rows.lines[:_MOST_LINES_SHOWN]))
        lines += ", ..." * (len(rows.lines) > _MOST_LINES_SHOWN)
        shown = "" if is_plain or rows.fate == "filtered" else lines
        table.append((f"{len(rows.lines):,}", rows.fate, rows.reason, shown))
    return [*document, Table(("rows", "fate", "why", "lines"), table, "rlll")]


def _rate_blocks(result: FitAnalysis) -> Document:
    period = f", from {' to '.join(result.window)}" if result.window else ""
    rates = {group.name: group.failure_rate for group in result.groups}
    if len(rates) != 1:
        rates["all" if "all" not in rates else "(all)"] = result.overall.failure_rate
    document: Document = [
        Heading(f"Failure rates of one running unit{period}"),
        _rate_table("", {name: rate for name, rate in rates.items() if rate}, result),
    ]
    if len(result.units) > 1 and not result._request.by:
        units = dict(result.units)
        if len(units) > _MOST_UNITS_SHOWN:
            units = dict(sorted(units.items(), key=lambda unit: -unit[1].low)[:10])
            document.append(Paragraph(f"The ten worst of {len(result.units):,} units:"))
        document.append(_rate_table("unit", units, result))
    return document


def _rate_table(what: str, rates: Mapping[str, FailureRate], result: FitAnalysis) -> Table:
    unit = result.time_unit
    header = (
        what,
        "units",
        "failures",
        f"running{_in_unit(result)}",
        "rate" + f" (per {unit})" * bool(unit),
    )
    rows = []
    for name, rate in rates.items():
        trend = (
            ("rising" if rate.trend > 0 else "falling")
            if rate.trend_p < SIGNIFICANCE
            else "none seen"
        )
        rows.append(
            (
                name,
                f"{rate.units:,}",
                f"{rate.failures:,}",
                figure(rate.running_time, 7),
                figure(rate.rate, 4),
                _between(Interval(rate.rate or rate.high, rate.low, rate.high)),
                "too few" if math.isnan(rate.trend) else trend,
            )
        )
    return Table((*header, f"{100 * result.level:g}% interval", "trend"), rows, "lrrrrll")


def _between(interval: Interval) -> str:
    digits = digits_for(interval, 3)
    return f"{figure(interval.low, digits)} to {figure(interval.high, digits)}"


def _ranking_blocks(group: RowGroup, result: FitAnalysis, what: str) -> Document:
    ranking, unit = group.durations, f" {result.time_unit}" if result.time_unit else ""
    summary = f"{group.name}: " * bool(group.name) + counted(ranking.n, what)
    if ranking.censored:
        summary += f", {ranking.censored:,} of them censored"
    if not ranking.fits:
        return [Heading(f"{summary}. No law is fitted.")]
    if within := ranking._sample.intervals.count:
        summary += f"; {within:,} ended within an interval"
    else:
        whose = " of the complete ones" * bool(ranking.censored)
        summary += f"; mean{whose} {figure(ranking.mean, 6)}{unit}"
    rows = [
        (
            law_text(fit),
            f"{fit.aic:.2f}",
            f"{fit.ks:.3f}",
            "; ".join(f"{name} {_between(p)}" for name, p in fit.parameters.items()),
        )
        for fit in ranking.fits
    ]
    header = ("law, best first", "AIC", "KS", f"{100 * result.level:g}% intervals")
    document: Document = [Heading(summary), Table(header, rows, "lrrl")]
    reasons: dict[str, list[str]] = {}
    for family, reason in ranking.not_fitted.items():
        reasons.setdefault(reason, []).append(family)
    if reasons:
        document.append(
            Bullets([f"No {', '.join(names)}: {why}." for why, names in reasons.items()])
        )
    return document


def _best_table(rankings: Mapping[str, Ranking]) -> Table:
    rows = []
    for name, ranking in rankings.items():
        best = ranking.fits[0] if ranking.fits else None
        lead = next(
            (f.aic - ranking.fits[0].aic for f in ranking.fits if f.family == "exponential"), None
        )
        fitted = (
            (law_text(best), figure(best.mean, 4), f"{best.ks:.3f}") if best else ("none", "", "")
        )
        shown = "" if lead is None else f"{lead:.1f}"
        rows.append((name, f"{ranking.n:,}", f"{ranking.censored:,}", *fitted, shown))
    header = ("", "n", "censored", "best law", "its mean", "KS", "AIC below exponential")
    return Table(header, rows, "lrrlrrr")
