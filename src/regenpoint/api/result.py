"""What all public results share."""

from __future__ import annotations

import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from regenpoint.api.options import File
from regenpoint.errors import InputError, Place, RegenpointWarning, shorten, suggest
from regenpoint.formats.strict_json import dumps, to_json_value
from regenpoint.frozen import FrozenDict
from regenpoint.model.description import Description
from regenpoint.present.document import Block, Document, Heading, Paragraph, to_html, to_text
from regenpoint.spelling import in_callers_terms

if TYPE_CHECKING:
    import pandas

    from regenpoint.formats.tables import Columns


class Result(ABC):
    """Prints as the command line prints it, and shows as tables in a notebook.

    A public result derives from this class first, and then from the frozen dataclass that a lower
    layer computes.
    """

    # The model's names and the author's symbols for them, for figures and LaTeX.
    _names: tuple[str, ...] = ()
    _symbols: Mapping[str, str] = FrozenDict({})

    def _named_as_in(self, description: Description) -> None:
        names = (*description.values, *description.measures.expressions)
        vars(self).update(_names=names, _symbols=description.symbols)

    @abstractmethod
    def _document(self) -> Document: ...

    @abstractmethod
    def _data(self) -> dict[str, Any]: ...

    @classmethod
    def _of(cls, computed: Any, **more: Any) -> Self:
        """The public form of a computed dataclass. Its ``warnings``, if it has any, are issued."""
        values = {field.name: getattr(computed, field.name) for field in fields(computed)}
        for name in values.keys() & {"notes", "warnings"}:
            values[name] = tuple(map(in_callers_terms, values[name]))
        warn(getattr(computed, "warnings", ()))
        return cls(**values, **more)

    def to_dict(self, **shown: Any) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        data: dict[str, Any] = to_json_value(self._data(**shown))
        return data

    def to_json(self, **shown: Any) -> str:
        """``to_dict`` as strict JSON."""
        return dumps(self._data(**shown))

    def to_text(self, **shown: Any) -> str:
        """What the command prints."""
        return to_text([*map(_worded, self._document(**shown))])

    def to_html(self, **shown: Any) -> str:
        """The same as headings, paragraphs and tables, with all text escaped."""
        return to_html([*map(_worded, self._document(**shown))])

    def to_tables(self) -> dict[str, Columns]:
        """Each table as columns by name, at full precision. The main one is first."""
        from regenpoint.present.tabular import tables_of

        return tables_of(self.to_dict())

    def to_frame(self) -> pandas.DataFrame:
        """The main table."""
        import pandas

        return pandas.DataFrame(dict(next(iter(self.to_tables().values()))))

    def to_csv(self, path: File, *, table: str | None = None) -> None:
        """Write the main table, or the one of this name. The path ``-`` is standard output."""
        from regenpoint.formats.tables import write_csv

        tables = self.to_tables()
        if table is not None and table not in tables:
            message = f"there is no table '{shorten(table)}'.{suggest(table, tables)}"
            raise InputError(message, Place("--table"))
        columns = tables[table or next(iter(tables))]
        write_csv(path, list(columns), [list(columns.values())])

    def to_xlsx(self, path: File) -> None:
        """Write a workbook with a sheet for each table."""
        from regenpoint.formats.tables import write_workbook

        write_workbook(path, self.to_tables())

    def _fields(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set '{name}': a result is immutable")

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()


def _worded(block: Block) -> Block:
    if isinstance(block, Heading | Paragraph):
        return replace(block, text=in_callers_terms(block.text))
    return block


def warn(messages: Iterable[str]) -> None:
    """Issue warnings that point at the caller's own line."""
    # NumPy's ``errstate`` wraps each public call.
    inner = (str(Path(__file__).parent.parent), str(Path(np.__file__).parent))
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(inner):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(in_callers_terms(message), RegenpointWarning, stacklevel=level)
