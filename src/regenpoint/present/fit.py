"""Fitted laws, failure rates and the account of rows as a document."""

from __future__ import annotations

import math
from collections.abc import Mapping

from regenpoint.fitting.account import FATES, Rows, counted
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.estimates import digits_for
from regenpoint.fitting.groups import SIGNIFICANCE, RowGroup
from regenpoint.fitting.likelihood import Interval
from regenpoint.fitting.ranking import FEW, LawFit, Ranking, call
from regenpoint.fitting.rates import FailureRate
from regenpoint.present.document import Bullets, Document, Heading, Paragraph, Table

MOST_GROUPS_IN_FULL = 3
_MOST_UNITS_SHOWN = 30
_MOST_LINES_SHOWN = 4


def fit_document(result: FitAnalysis, written: Mapping[str, str]) -> Document:
    document = _account_blocks(result.rows)
    groups = result.groups or (result.overall,)
    if result.window:
        document += _rate_blocks(result)
    what = "downtime" if result.window else "duration"
    if len(groups) > MOST_GROUPS_IN_FULL:
        rankings = {group.name: group.durations for group in groups}
        document += [
            Heading(f"The best law for each group's {what}s{_in_unit(result)}; --json has all"),
            _best_table(rankings),
        ]
    else:
        for group in groups:
            document += _ranking_blocks(group, result, what)
    runs = {g.name or "all": g.runs for g in groups if g.runs and g.runs.n - g.runs.censored >= FEW}
    if runs:
        document += [Heading(f"Running times to failure{_in_unit(result)}"), _best_table(runs)]
    if result.notes:
        document.append(Paragraph(" ".join(result.notes)))
    if written:
        document.append(Table(("filled", "with"), list(written.items()), "ll"))
    return document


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
    plain = [rows.reason in ("complete", "censored") for rows in entries]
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
    assert result.window is not None
    rates = {group.name: group.failure_rate for group in result.groups}
    if len(rates) != 1:
        rates["all" if "all" not in rates else "(all)"] = result.overall.failure_rate
    document: Document = [
        Heading(f"Failure rates of one running unit, from {' to '.join(result.window)}"),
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
    header = (what, "units", "failures", f"running ({unit})", f"rate (per {unit})")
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
    summary += (
        f"; mean{' of the complete ones' * bool(ranking.censored)} {figure(ranking.mean, 6)}{unit}"
    )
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
