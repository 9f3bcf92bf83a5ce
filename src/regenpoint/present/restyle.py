"""Dresses a finished figure: the author's symbols and labels, and black and white for print."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.collections import Collection
from matplotlib.colors import ListedColormap, to_hex, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from regenpoint.errors import InputError, Place, shorten, suggest
from regenpoint.present.document import printable
from regenpoint.present.figures import COLOURS, LINE_STYLES
from regenpoint.present.typeset import letters_for_print, mathtext, plain_symbol, renamed

_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++++", "oo")
_GREYS = ("#777777", "#ffffff", "#dddddd", "#ffffff", "#bbbbbb", "#ffffff", "#ffffff")
_TITLE = "title"


def restyle(
    figure: Figure,
    style: str,
    labels: Mapping[str, str],
    symbols: Mapping[str, str],
    names: Sequence[str],
) -> None:
    """``names`` are the model's. For print, those that are symbols are typeset too."""
    for_print = style != "screen"
    letters = {name: plain_symbol(symbol) for name, symbol in symbols.items()}
    if for_print:
        letters = letters_for_print(names, symbols)
    own = {name: renamed(printable(str(label)), letters) for name, label in labels.items()}
    unused = set(own) - {_TITLE}
    for text, is_axis in _texts(figure):
        shown, found = _relabelled(text.get_text(), own, letters, is_axis)
        unused -= found
        _set(text, shown)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            unused -= _relabel_ticks(axis, own, letters)
    if unused:
        name, known = min(unused), [*names, "time", _TITLE]
        fix = suggest(name, [n for n in known if n != name], none="Label a name that it shows.")
        raise InputError(f"the figure does not show '{shorten(name)}'.{fix}", Place("--label"))
    if _TITLE in own or for_print:
        _set(figure.suptitle(""), own.get(_TITLE, ""))
    if style == "bw":
        _in_black_and_white(figure)


def _texts(figure: Figure) -> Iterator[tuple[Text, bool]]:
    """Those that can hold a name, and whether each is the label of an axis."""
    for axes in figure.axes:
        yield from ((axis.label, True) for axis in (axes.xaxis, axes.yaxis))
        yield axes.title, False
    for legend in filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)]):
        yield from ((text, False) for text in legend.get_texts())


def _relabelled(
    text: str, labels: Mapping[str, str], letters: Mapping[str, str], is_axis: bool
) -> tuple[str, set[str]]:
    """The new text, and the names that were given labels. On an axis, a label replaces the unit."""
    names = sorted(labels.keys() - {_TITLE}, key=len, reverse=True)
    unit = r"(?: (?:[RA]\(t\)|t(?= |$)))?(?: \([^()]*\))?" * is_axis
    pattern = rf"(?<![\w.])({'|'.join(map(re.escape, names))})(?!\w|\.\w){unit}"
    parts = re.split(pattern, text) if names else [text]
    shown = (
        labels[part] if place % 2 else renamed(part, letters) for place, part in enumerate(parts)
    )
    return "".join(shown), set(parts[1::2])


def _relabel_ticks(axis: Any, labels: Mapping[str, str], letters: Mapping[str, str]) -> set[str]:
    """Where the ticks are names, as in a bar chart."""
    before = [label.get_text() for label in axis.get_ticklabels()]
    after = [_relabelled(text, labels, letters, False) for text in before]
    if before != [text for text, _ in after]:
        marked = [mathtext(text) or text.replace("$", r"\$") for text, _ in after]
        axis.set_ticks(axis.get_ticklocs(), marked, parse_math=True)
    return set().union(*(found for _, found in after))


def _set(text: Text, shown: str) -> None:
    marked = mathtext(shown)
    text.set(text=marked or shown, parse_math=marked is not None)


def _in_black_and_white(figure: Figure) -> None:
    """Each colour becomes a pattern of dashes, or of hatching."""
    places = {to_hex(colour): place for place, colour in enumerate(COLOURS)}

    def place_of(colour: Any) -> int | None:
        red, green, blue, _ = to_rgba(colour)
        if red == green == blue and to_hex(colour) not in places:
            return None
        return places.setdefault(to_hex(colour), len(places)) % len(COLOURS)

    for artist in figure.findobj():
        if isinstance(artist, Line2D) and (place := place_of(artist.get_color())) is not None:
            is_shade = to_hex(artist.get_color()) not in map(to_hex, COLOURS)
            if artist.get_linestyle() == "-" and not is_shade:
                artist.set_linestyle(LINE_STYLES[place])  # type: ignore[arg-type]
            artist.set_color(_grey(artist.get_color()) if is_shade else "black")
            artist.set_markeredgecolor(_grey(artist.get_markeredgecolor()))
            artist.set_markerfacecolor(_grey(artist.get_markerfacecolor()))
        elif isinstance(artist, Patch) and (place := place_of(artist.get_facecolor())) is not None:
            artist.set(
                facecolor=_GREYS[place], edgecolor="black", hatch=_HATCHES[place], linewidth=0.6
            )
        elif isinstance(artist, Patch):
            artist.set_edgecolor(_grey(artist.get_edgecolor()))
        elif isinstance(artist, Text):
            artist.set_color(_grey(artist.get_color()))
        elif isinstance(artist, Collection) and artist.get_array() is not None:
            artist.set_cmap(_GREY_VIRIDIS)
        elif isinstance(artist, Collection):
            artist.set_facecolor([_grey(colour) for colour in artist.get_facecolor()])
            artist.set_edgecolor([_grey(colour) for colour in artist.get_edgecolor()])


def _grey(colour: Any) -> tuple[float, float, float, float]:
    """Of the same lightness."""
    red, green, blue, alpha = to_rgba(colour)
    light = 0.3 * red + 0.59 * green + 0.11 * blue
    return min(light, 1.0), min(light, 1.0), min(light, 1.0), alpha


_GREY_VIRIDIS = ListedColormap([_grey(colormaps["viridis"](n)) for n in range(256)])
