"""The result of ``check``."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from regenpoint.api.result import Result
from regenpoint.formats.tables import Columns
from regenpoint.present.audit import audit_document
from regenpoint.present.document import Document
from regenpoint.symbolic.audit import HOLDS, Audit, Verdict


class FormulaCheck(Result, Audit):
    """A verdict for each formula. ``result["mtsf"]`` is short for ``result.formulas["mtsf"]``."""

    def __getitem__(self, name: str) -> Verdict:
        return self.formulas[name]

    @property
    def holds(self) -> bool:
        """Whether every formula does."""
        return all(verdict.verdict == HOLDS for verdict in self.formulas.values())

    def to_tables(self) -> dict[str, Columns]:
        verdicts = self.formulas.values()
        numbers = {
            key: [getattr(v.at_model, key) for v in verdicts] for key in ("value", "true", "off")
        }
        return {
            "formulas": {
                "formula": list(self.formulas),
                "verdict": [v.verdict for v in verdicts],
                **numbers,
            }
        }

    def _document(self) -> Document:
        return audit_document(self)

    def _data(self) -> dict[str, Any]:
        formulas = {name: asdict(verdict) for name, verdict in self.formulas.items()}
        return {
            **self._fields("name", "holds", "points", "unvaried", "warnings"),
            "formulas": formulas,
        }
