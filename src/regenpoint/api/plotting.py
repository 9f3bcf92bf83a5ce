"""What the results of studies share: a figure of chosen measures."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from regenpoint.api.options import File, Names
from regenpoint.errors import LimitError
from regenpoint.studies.quantities import read_measures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12
_FEW = 4


def saved(figure: Figure, path: File | None) -> Figure:
    from regenpoint.present.figures import save_figure

    if path is not None:
        save_figure(figure, path)
    return figure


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
