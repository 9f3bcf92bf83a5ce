"""The questions that take many solutions. Their code is imported only when one is asked."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

from regenpoint.api.base import ModelBase
from regenpoint.errors import InputError
from regenpoint.methods.choice import Options

if TYPE_CHECKING:
    from regenpoint.api.comparison import Comparison
    from regenpoint.api.study_results import BreakEven, Optimum, Sensitivity
    from regenpoint.api.sweep_result import Sweep
    from regenpoint.model.grids import Grid

Names: TypeAlias = str | Iterable[str] | None
Progress: TypeAlias = Callable[[float], None] | None


class StudyCommands(ModelBase):
    """All take ``method``, ``seed`` and ``precision`` as ``solve`` does, and solve on ``jobs``
    local cores or the cluster of a Dask ``scheduler``. ``progress`` is called with the share done.

    A name to vary is a parameter, or a value written in place, such as ``pump.repair.mean``.
    """

    def sweep(
        self,
        vary: Mapping[str, Grid],
        *,
        at: Grid | None = None,
        measure: Names = None,
        csv: str | os.PathLike[str] | None = None,
        xlsx: str | os.PathLike[str] | None = None,
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress = None,
    ) -> Sweep:
        """The measures at each point of a product of grids or, with ``at``, the results over time.

        Rows are streamed to ``csv`` or ``xlsx`` as they are solved. Past 250,000 of them, the
        result then keeps none.

        >>> model.sweep({"lam": "1e-4:1e-2:50:log", "wage": [40, 60]}).to_frame()  # doctest: +SKIP
        """
        from regenpoint.api.sweep_result import run
        from regenpoint.studies.sweep import plan_sweep

        options = Options(
            method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler
        )
        return run(plan_sweep(self._description, vary, at, measure, options), csv, xlsx, progress)

    def breakeven(
        self,
        measure: str,
        vary: Mapping[str, Grid],
        *,
        target: float | str = 0.0,
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress = None,
    ) -> BreakEven:
        """Every value of a parameter at which a measure crosses the target.

        The first entry of ``vary`` is the range, ``(low, high)``. Any others are grids, and give a
        table of cut-offs.

        >>> model.breakeven("profit", {"lam": (0, 0.1)}).crossings  # doctest: +SKIP
        """
        from regenpoint.api.study_results import BreakEven
        from regenpoint.studies.breakeven import break_even

        options = Options(
            method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler
        )
        return BreakEven._of(
            break_even(self._description, measure, vary, target, options, progress)
        )

    def optimize(
        self,
        vary: Mapping[str, Grid],
        *,
        maximize: str | None = None,
        minimize: str | None = None,
        require: str | Iterable[str] = (),
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress = None,
    ) -> Optimum:
        """The best values of some parameters. A tuple in ``vary`` is a range, a list a choice.

        >>> model.optimize({"pumps": (2, 6)}, maximize="profit", require="availability >= 0.999")
        ... # doctest: +SKIP
        """
        from regenpoint.api.study_results import Optimum
        from regenpoint.studies.optimize import optimize

        objective = minimize if maximize is None else maximize
        if objective is None or (maximize is not None and minimize is not None):
            raise InputError("give one measure to --maximize or to --minimize")
        options = Options(
            method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler
        )
        return Optimum._of(
            optimize(
                self._description,
                objective,
                minimize is None,
                vary,
                require or (),
                options,
                progress,
            )
        )

    def sensitivity(
        self,
        *,
        measure: Names = None,
        parameter: Names = None,
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress = None,
    ) -> Sensitivity:
        """The derivative and elasticity of each measure to each parameter and written number."""
        from regenpoint.api.study_results import Sensitivity
        from regenpoint.studies.sensitivity import sensitivity

        options = Options(
            method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler
        )
        return Sensitivity._of(
            sensitivity(self._description, measure, parameter, options, progress)
        )


def compare(
    *designs: ModelBase | Iterable[ModelBase] | Mapping[str, ModelBase],
    measure: Names = None,
    maximize: Names = None,
    minimize: Names = None,
    vary: Mapping[str, Grid] | None = None,
    uncertainty: bool = False,
    draws: int | None = None,
    method: str | None = None,
    seed: int = 0,
    precision: float = 0.01,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> Comparison:
    """Models side by side, with the winner for each measure. A dict gives them labels.

    ``maximize`` and ``minimize`` say which way is better for a measure whose definition does not.
    With one range in ``vary``, it also finds where the winner changes. With ``uncertainty`` it
    draws the uncertain parameters, and gives the probability that each design beats each other.

    >>> regenpoint.compare({"now": old, "proposed": new}).winner["profit"]  # doctest: +SKIP
    """
    from regenpoint.api.comparison import Comparison, labelled
    from regenpoint.studies.compare import compare

    options = Options(method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler)
    found = compare(
        labelled(designs), measure, maximize, minimize, vary, uncertainty, draws, options, progress
    )
    return Comparison._of(found)
