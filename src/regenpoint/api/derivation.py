"""``derive``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Watching, read_options, with_options
from regenpoint.api.result import warn
from regenpoint.errors import InputError, Place, shorten, suggest

if TYPE_CHECKING:
    from regenpoint.api.derivation_result import Derivation


class DeriveCommand(ModelBase):
    @with_options
    def derive(
        self,
        *,
        general: bool = False,
        section: str | Iterable[str] | None = None,
        form: str | None = None,
        **options: Unpack[Watching],
    ) -> Derivation:
        """The formulas of the regenerative point technique, checked against the solver.

        With ``general``, exponential activities are treated as having any law. ``section`` names
        the sections to print, by default all. ``form`` is explicit or recursive, by default
        recursive only for a long model.
        """
        from regenpoint.api.derivation_result import Derivation
        from regenpoint.present.formulas.outline import SECTIONS
        from regenpoint.symbolic.derivation import FORMS, derive

        typed = [section] if isinstance(section, str) else section or SECTIONS
        sections = tuple(name.strip().lower() for text in typed for name in text.split(","))
        for flag, names, known in (
            ("section", sections, SECTIONS),
            ("form", [form] * bool(form), FORMS),
        ):
            for name in (name for name in names if name not in known):
                fix = suggest(str(name), known, none=f"Choose from: {', '.join(known)}.")
                raise InputError(f"unknown {flag} '{shorten(name)}'.{fix}", Place(f"--{flag}"))
        report = read_options(options, Watching).report
        derived = derive(self._description, general=general, form=form, report=report)
        warn(derived.warnings)
        return Derivation(derived, sections)
