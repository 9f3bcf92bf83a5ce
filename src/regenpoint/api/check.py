"""``check``."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Solving, read_options, with_options
from regenpoint.errors import InputError, Place, Problems

if TYPE_CHECKING:
    from regenpoint.api.check_result import FormulaCheck
    from regenpoint.symbolic.formula import Symbol

MOST_POINTS, _MOST_BYTES = 1000, 2**20
_CHECKED_ROLES = ("chance", "time", "length", "mean", "entries")


class CheckCommand(ModelBase):
    @with_options
    def check(
        self,
        formulas: Mapping[str, object] | File,
        *,
        general: bool = False,
        points: int = 12,
        tolerance: float = 1e-8,
        **options: Unpack[Solving],
    ) -> FormulaCheck:
        """Whether published formulas hold, at the model's values and at random other ``points``.

        ``formulas`` maps names to expressions, or is a YAML file that does. With ``general``, the
        p_ij and mu_i are those of ``derive(general=True)``, and other laws are tried too.

        >>> model.check({"mtsf": "(2*lam + mu)/lam^2"}).holds  # doctest: +SKIP
        """
        from regenpoint.api.check_result import FormulaCheck
        from regenpoint.formats.text import decode, read_bytes
        from regenpoint.formats.yaml_source import parse_yaml
        from regenpoint.model.source import to_source
        from regenpoint.present.formulas.notation import Notation
        from regenpoint.symbolic.audit import audit
        from regenpoint.symbolic.claims import read_claims
        from regenpoint.symbolic.derivation import derive, small_process

        description, solving = self._description, read_options(options)
        if points not in range(MOST_POINTS + 1):
            raise InputError(
                f"this must be a whole number from 0 to {MOST_POINTS:,}", Place("--points")
            )
        if not 0 < tolerance < 1:
            raise InputError("this must be above 0 and below 1", Place("--tolerance"))
        if isinstance(formulas, Mapping):
            source = to_source(formulas)
        else:
            problems, name = Problems(), str(formulas)
            source = parse_yaml(
                decode(read_bytes(Path(name), _MOST_BYTES), Place(name)).text, name, problems
            )
            problems.raise_any()

        def symbols() -> dict[str, Symbol]:
            derived = derive(description, general=general, form="explicit")
            notation = Notation(derived, for_show=False)
            own = (s for s in derived.explicit.checked.symbols if s.role in _CHECKED_ROLES)
            return {notation.identifier(symbol): symbol for symbol in own if not symbol.starred}

        def activities() -> dict[str, str]:
            names = [
                *dict.fromkeys(c.name for c in small_process(description, general=True).clocks)
            ]
            letters = {
                letter: name for name, letter in description.symbols.items() if name in names
            }
            return {name.replace(".", "_"): name for name in names} | letters

        claims = read_claims(source, description, symbols, activities)
        return FormulaCheck._of(
            audit(description, claims, general, int(points), tolerance, solving)
        )
