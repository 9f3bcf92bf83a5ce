"""What the results of studies share: a figure of chosen measures."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

from regenpoint.api.options import File, Names
from regenpoint.errors import LimitError
from regenpoint.studies.quantities import read_measures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regenpoint.api.result import Result

MOST_PANELS = 12
_FEW = 4


def saved(figure: Figure, path: File | None) -> Figure:
    from regenpoint.present.figures import save_figure

    if path is not None:
        save_figure(figure, path)
    return figure


def styled(plot: Callable[..., Figure]) -> Callable[..., Figure]:
    """Give a result's ``plot`` the keywords ``style`` and ``labels``, and the model's symbols."""

    @wraps(plot)
    def draw(
        result: Result,
        path: File | None = None,
        *,
        style: str | None = None,
        labels: Mapping[str, str] | None = None,
        **drawn: Any,
    ) -> Figure:
        from regenpoint.present.restyle import restyle
        from regenpoint.present.typeset import require_style

        style, figure = require_style(style), plot(result, **drawn)
        if style != "screen" or labels or result._symbols:
            restyle(figure, style, labels or {}, result._symbols, result._names)
        return saved(figure, path)

    own, more = (
        list(inspect.signature(f, follow_wrapped=False).parameters.values()) for f in (plot, draw)
    )
    draw.__signature__ = inspect.Signature([*own, *more[2:4]])  # type: ignore[attr-defined]
    return draw


def measures_to_draw(
    asked: Names, known: Collection[str], usual: Iterable[str], most: int = 1
) -> tuple[str, ...]:
    """Those asked for, or all if they are few, or else the first of the ``usual`` ones."""
    if not asked and len(known) > _FEW:
        asked = [name for name in usual if name in known][:most] or list(known)[:most]
    measures = read_measures(asked, known)
    if len(measures) > MOST_PANELS:
        raise LimitError(f"a figure shows {MOST_PANELS} measures at most. Choose fewer")
    return measures
