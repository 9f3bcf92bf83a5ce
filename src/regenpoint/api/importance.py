"""``importance`` and ``cutsets``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Simulating, read_options, with_options

if TYPE_CHECKING:
    from regenpoint.api.importance_result import CutSets, Importance


class ImportanceCommands(ModelBase):
    @with_options
    def importance(self, **options: Unpack[Simulating]) -> Importance:
        """How much each group of a plant matters to its unavailability, by five measures.

        They are Birnbaum's, criticality, risk achievement worth (``raw``), risk reduction worth
        (``rrw``) and Fussell-Vesely.
        """
        from regenpoint.api.importance_result import Importance
        from regenpoint.studies.importance import group_truths, importance

        truths = group_truths(self._description, read_options(options, Simulating), "importance")
        return Importance._of(importance(self._description, truths))

    @with_options
    def cutsets(self, *, limit: int = 20, **options: Unpack[Simulating]) -> CutSets:
        """The number of a plant's minimal cut sets, and the ``limit`` likeliest."""
        from regenpoint.api.importance_result import CutSets
        from regenpoint.studies.importance import cut_sets, group_truths, require_limit

        limit = require_limit(limit)
        truths = group_truths(self._description, read_options(options, Simulating), "cutsets")
        return CutSets._of(cut_sets(self._description, truths, limit))
