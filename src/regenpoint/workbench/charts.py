"""A result's figure as interactive charts, so that each plot is defined once, by the API."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Chart = dict[str, Any]  # the options of Apache ECharts
_MOST_POINTS = 20_000
_ALONG = {"nameLocation": "middle", "nameGap": 28, "min": "dataMin", "max": "dataMax"}
_SEVEN_DIGITS = "value => value == null ? '' : +value.toPrecision(7)"
_DASHES = {"-": "solid", ":": "dotted"}


def charts_of(figure: Figure) -> list[Chart] | None:
    """A chart for each panel, or ``None`` if the figure is more than curves."""
    panels: list[Any] = figure.axes
    points = sum(len(line.get_xydata()) for axes in panels for line in axes.lines)
    if points > _MOST_POINTS or any(axes.patches or not axes.lines for axes in panels):
        return None
    return [_chart(axes) for axes in panels]


def _chart(axes: Any) -> Chart:
    curves = [line for line in axes.lines if line.get_transform() == axes.transData]
    series = [_curve(line, axes.get_ylabel()) for line in curves]
    named = [one["name"] for one, line in zip(series, curves, strict=True) if _has_label(line)]
    series += [_band(outline) for band in axes.collections for outline in _outlines(band)]
    labels = [
        {"coord": [*map(float, note.xy)], "name": note.get_text()}
        for note in axes.texts
        if getattr(note, "xycoords", None) == "data"
    ]
    rules = [_rule(line, axes) for line in axes.lines if line not in curves]
    ink = {"color": "#1c2430"}
    series.append(
        {
            "type": "line",
            "data": [],
            "markLine": {
                "data": rules,
                "symbol": "none",
                "silent": True,
                "label": {**ink, "formatter": "{b}", "position": "insideEndTop"},
                "lineStyle": ink,
            },
            "markPoint": {
                "data": labels,
                "symbol": "circle",
                "symbolSize": 1,
                "label": {
                    **ink,
                    "formatter": "{b}",
                    "position": "top",
                    "align": "left",
                    "distance": 9,
                    "fontWeight": "bold",
                    "backgroundColor": "#fff",
                },
            },
        }
    )
    return {
        "animation": False,
        "title": {
            "text": axes.get_title() or axes.get_title("left"),
            "top": 0,
            "textStyle": {"fontSize": 13},
        },
        "grid": {"left": 16, "right": 48, "top": 48, "bottom": 30 + 36 * bool(named)},
        "legend": {"data": named, "bottom": 0, "type": "scroll", "show": bool(named)},
        "tooltip": {
            "trigger": "axis",
            "renderMode": "richText",
            "confine": True,
            ":valueFormatter": _SEVEN_DIGITS,
        },
        "toolbox": {
            "feature": {"dataZoom": {"filterMode": "none"}, "saveAsImage": {"name": "plot"}}
        },
        "xAxis": {**_axis(axes.xaxis), **_ALONG, "axisLabel": _round_labels(axes.xaxis)},
        "yAxis": {**_axis(axes.yaxis), "nameTextStyle": {"align": "left"}},
        "series": series,
    }


def _axis(axis: Any) -> dict[str, Any]:
    low, high = map(float, sorted(axis.get_view_interval()))
    least, most = axis.get_data_interval()
    is_log = axis.get_scale() == "log"
    is_cut = not is_log and (least < low or most > high)  # a pole is left out of the view
    is_whole = all(float(tick).is_integer() for tick in axis.get_majorticklocs())
    return {
        "type": "log" if is_log else "value",
        "name": axis.get_label_text(),
        "scale": True,
        "axisLine": {"onZero": False},
        "axisLabel": {"hideOverlap": True},
        "splitLine": {"lineStyle": {"color": "#e8ecf1"}},
        **({"minInterval": 1} if is_whole and not is_log else {}),
        **({"min": float(f"{low:.3g}"), "max": float(f"{high:.3g}")} if is_cut else {}),
    }


def _round_labels(axis: Any) -> dict[str, bool]:
    """The axis ends where the data do, which gets a label only if it is a round number."""
    first, last = (bool(float(f"{end:.4g}") == end) for end in axis.get_data_interval())
    return {"hideOverlap": True, "showMinLabel": first, "showMaxLabel": last}


def _has_label(line: Any) -> bool:
    return not line.get_label().startswith("_child")


def _curve(line: Any, quantity: str) -> dict[str, Any]:
    from matplotlib.colors import to_hex

    is_mark = line.get_linestyle() == "None"
    return {
        "type": "line",
        "name": line.get_label() if _has_label(line) else quantity,
        "data": _points(line.get_xydata()),
        "color": to_hex(line.get_color()),
        "step": {"steps-post": "end", "steps-pre": "start"}.get(line.get_drawstyle(), False),
        "showSymbol": line.get_marker() not in ("None", "", None),
        "symbolSize": 10 if is_mark and len(line.get_xydata()) < 8 else 5,
        "lineStyle": {
            "type": _DASHES.get(line.get_linestyle(), "dashed"),
            "width": 0 if is_mark else 2,
        },
        "tooltip": {"show": not is_mark},
    }


def _rule(line: Any, axes: Any) -> dict[str, Any]:
    """A line across the whole panel, such as a target."""
    x, y = line.get_xydata()[0]
    is_level = line.get_transform() == axes.get_yaxis_transform()
    return {
        **({"yAxis": float(y)} if is_level else {"xAxis": float(x)}),
        "name": line.get_label() if _has_label(line) else "",
        "lineStyle": {"type": _DASHES.get(line.get_linestyle(), "dashed")},
    }


def _outlines(band: Any) -> list[tuple[Any, Any]]:
    colours = band.get_facecolor()
    return [(path.vertices, colours[0]) for path in band.get_paths()] if len(colours) else []


def _band(outline: tuple[Any, Any]) -> dict[str, Any]:
    """The error of a curve. Its outline is closed, so the area fills just what is inside it."""
    from matplotlib.colors import to_hex

    return {
        "type": "line",
        "data": _points(outline[0]),
        "showSymbol": False,
        "silent": True,
        "tooltip": {"show": False},
        "lineStyle": {"width": 0},
        "areaStyle": {"color": to_hex(outline[1][:3]), "opacity": 0.18, "origin": "start"},
    }


def _points(pairs: Any) -> list[list[float | None]]:
    return [[float(f"{v:.10g}") if math.isfinite(v) else None for v in pair] for pair in pairs]
