"""A sweep as papers tabulate it: one parameter down the rows, and the others across the columns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import number, number_within
from regenpoint.present.formulas.latex_tables import CHARACTER, GAP, figure_latex, tabular
from regenpoint.present.formulas.latex_text import escaped
from regenpoint.present.solution import with_unit
from regenpoint.present.typeset import plain_symbol, with_math
from regenpoint.studies.axes import words_of
from regenpoint.studies.sweep import Swept, error_column

MOST_CELLS = 5000
_MOST_ROWS = 26  # of one tabular, which cannot break across pages


def sweep_latex(
    result: Swept,
    columns: Mapping[str, Floats],
    measure: str,
    symbols: Mapping[str, str],
    digits: int,
    width: float,
    most_rows: int | None = None,
) -> str:
    """What is too wide or too long continues in further tables. ``most_rows`` thins the rows."""
    plan, words = result._plan, words_of(result._plan.axes)
    if result.rows > MOST_CELLS and most_rows is None:
        raise LimitError(f"a LaTeX table takes {MOST_CELLS:,} values at most. Use --csv for more")

    def name_of(name: str) -> str:
        usual = {"mtsf": "MTSF", "time": "t"}.get(name, name)
        return plain_symbol(symbols.get(name, usual))

    def typeset(text: str) -> str:
        return (
            f"${text}$"
            if len(text) == 1 and text.isascii() and text.isalpha()
            else with_math(text, escaped)
        )

    grids: dict[str, list[Any]] = {
        name: words.get(name) or [number(value, 6) for value in values.tolist()]
        for name, values in plan.grids.items()
    }
    down = plan.abscissa
    across = {name: values for name, values in grids.items() if name != down and len(values) > 1}

    def by_row(column: Floats) -> Floats:
        table = np.moveaxis(column.reshape([*map(len, grids.values())]), list(grids).index(down), 0)
        return table.reshape(len(grids[down]), -1)

    values = by_row(columns[measure])
    errors = by_row(columns.get(error_column(measure), np.zeros(result.rows)))
    rows = [
        [
            label,
            *(
                min(number(v, digits), number_within(v, e), key=len)
                for v, e in zip(*own, strict=True)
            ),
        ]
        for label, *own in zip(grids[down], values, errors, strict=True)
    ][:: stride(len(values), most_rows)]
    settings = list(product(*across.values()))
    heads = [
        [name_of(name), *(setting[place] for setting in settings)]
        for place, name in enumerate(across)
    ]
    heads.append([name_of(down), *[""] * len(settings)])
    if not across:
        heads[0][1] = name_of(measure)
    needs = [
        GAP + CHARACTER * max(len(c) + 2 * ("e" in c) for c in column)
        for column in zip(*heads, *rows, strict=True)
    ]
    count = math.ceil(
        len(settings) / math.ceil(len(settings) / max(1, int((width - needs[0]) // max(needs[1:]))))
    )
    length = math.ceil(len(rows) / math.ceil(len(rows) / _MOST_ROWS))

    title = with_unit(measure, result.time_unit).replace(measure, name_of(measure), 1)
    title += f" by {name_of(down)}" + (
        f" (rows) and {', '.join(map(name_of, across))} (columns)" * bool(across)
    )
    fixed = [
        f"{name_of(n)} = {own[0]}" for n, own in grids.items() if n != down and n not in across
    ]
    blocks = [
        "",
        f"\\noindent {with_math(title + ''.join(f', with {f}' for f in fixed), escaped)}:",
    ]
    for first, top in product(range(1, len(needs), count), range(0, len(rows), length)):
        head = [
            [
                typeset(row[0]),
                *(figure_latex(c) if across else typeset(c) for c in row[first : first + count]),
            ]
            for row in heads
        ]
        body = [
            [figure_latex(cell) for cell in (row[0], *row[first : first + count])]
            for row in rows[top : top + length]
        ]
        blocks.append(tabular("r" * len(body[0]), head, body))
    return "\n".join([*blocks, ""])


def stride(count: int, most: int | None) -> int:
    """A step that leaves at most so many rows. It keeps the last row if it can."""
    least = math.ceil((count - 1) / (most - 1)) if most and count > most else 1
    return next((step for step in range(least, 2 * least) if (count - 1) % step == 0), least)
