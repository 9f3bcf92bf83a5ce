"""The questions that take many solutions. Their code is imported only when one is asked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Names, Solving, read_options, with_options
from regenpoint.errors import InputError
from regenpoint.studies.horizon import TypedHorizon

if TYPE_CHECKING:
    from regenpoint.api.comparison import Comparison
    from regenpoint.api.study_results import BreakEven, Optimum, Sensitivity
    from regenpoint.api.sweep_result import Sweep
    from regenpoint.model.grids import Grid

MOST_ROWS_IN_MEMORY = 5_000_000


class StudyCommands(ModelBase):
    """A name to vary is a parameter, or a value written in place, such as ``pump.repair.mean``.

    A policy takes words: ``fitter.order``, ``fitter.preempt`` and ``pump.standby``.

    With ``at``, ``discount`` or ``until_failure``, which are those of ``transient``, a measure such
    as ``profit`` stands for its total. An expression adds a one-off cost: ``profit - 9000*pumps``.
    """

    @with_options
    def sweep(
        self,
        vary: Mapping[str, Grid],
        *,
        at: Grid | None = None,
        discount: float | str | None = None,
        until_failure: bool = False,
        measure: Names = None,
        csv: File | None = None,
        xlsx: File | None = None,
        plot: File | None = None,
        style: str | None = None,
        labels: Mapping[str, str] | None = None,
        most_rows: int = MOST_ROWS_IN_MEMORY,
        **options: Unpack[Solving],
    ) -> Sweep:
        """The measures at each point of a product of grids or, with ``at``, the results over time.

        Rows are streamed to ``csv`` or ``xlsx`` as they are solved. Past 250,000 of them, the
        result then keeps none. With no such file, more than ``most_rows`` are refused. ``plot``
        names a figure to draw, which is checked before the work starts. ``style`` and ``labels``
        are those of ``Sweep.plot``.

        >>> model.sweep({"lam": "1e-4:1e-2:50:log", "wage": [40, 60]}).to_frame()  # doctest: +SKIP
        """
        from regenpoint.api.sweep_result import run
        from regenpoint.studies.sweep import plan_sweep

        horizon = TypedHorizon(at, discount, until_failure)
        plan = plan_sweep(self._description, vary, horizon, measure, read_options(options))
        if plot is not None:
            plan.require_drawable()
        result = run(plan, csv, xlsx, most_rows, keep=plot is not None)
        if plot is not None:
            result._named_as_in(self._description)
            result.plot(
                plot, measure=plan.measures if measure else None, style=style, labels=labels
            )
        return result

    @with_options
    def breakeven(
        self,
        measure: str,
        vary: Mapping[str, Grid],
        *,
        target: float | str = 0.0,
        at: Grid | None = None,
        discount: float | str | None = None,
        until_failure: bool = False,
        **options: Unpack[Solving],
    ) -> BreakEven:
        """Every value of a parameter at which a measure crosses the target.

        The first entry of ``vary`` is the range, ``(low, high)``. Any others are grids, and give a
        table of cut-offs.

        >>> model.breakeven("profit", {"lam": (0, 0.1)}).crossings  # doctest: +SKIP
        """
        from regenpoint.api.study_results import BreakEven
        from regenpoint.studies.breakeven import break_even

        return BreakEven._of(
            break_even(
                self._description,
                measure,
                vary,
                target,
                TypedHorizon(at, discount, until_failure),
                read_options(options),
            )
        )

    @with_options
    def optimize(
        self,
        vary: str | Mapping[str, Grid | None],
        *,
        maximize: str | None = None,
        minimize: str | None = None,
        require: Names = None,
        at: Grid | None = None,
        discount: float | str | None = None,
        until_failure: bool = False,
        **options: Unpack[Solving],
    ) -> Optimum:
        """The best values of some parameters. A tuple in ``vary`` is a range, a list a choice.

        A crew's order needs neither: ``optimize("fitter.order", ...)`` looks among all of them.

        >>> model.optimize({"pumps": (2, 6)}, maximize="profit", require="availability >= 0.999")
        ... # doctest: +SKIP
        """
        from regenpoint.api.study_results import Optimum
        from regenpoint.studies.optimize import optimize

        objective = minimize if maximize is None else maximize
        if objective is None or (maximize is not None and minimize is not None):
            raise InputError("give one measure to --maximize or to --minimize")
        return Optimum._of(
            optimize(
                self._description,
                objective,
                minimize is None,
                {vary: None} if isinstance(vary, str) else vary,
                require or (),
                TypedHorizon(at, discount, until_failure),
                read_options(options),
            )
        )

    @with_options
    def sensitivity(
        self,
        *,
        measure: Names = None,
        parameter: Names = None,
        **options: Unpack[Solving],
    ) -> Sensitivity:
        """The derivative and elasticity of each measure to each parameter and written number."""
        from regenpoint.api.study_results import Sensitivity
        from regenpoint.studies.sensitivity import sensitivity

        return Sensitivity._of(
            sensitivity(self._description, measure, parameter, read_options(options))
        )


@with_options
def compare(
    *designs: ModelBase | Iterable[ModelBase] | Mapping[str, ModelBase],
    measure: Names = None,
    maximize: Names = None,
    minimize: Names = None,
    vary: Mapping[str, Grid] | None = None,
    uncertainty: bool = False,
    draws: int | None = None,
    set: Mapping[str, object] | None = None,
    at: Grid | None = None,
    discount: float | str | None = None,
    until_failure: bool = False,
    **options: Unpack[Solving],
) -> Comparison:
    """Models side by side, with the winner for each measure. A dict gives them labels.

    ``maximize`` and ``minimize`` say which way is better for a measure whose definition does not.
    With one range in ``vary``, it also finds where the winner changes. With ``uncertainty`` it
    draws the uncertain parameters, and gives the probability that each design beats each other.

    For a lone model, the designs are the values in ``vary``. ``set`` changes every design that has
    the name. Over a horizon, ``payback`` says when a design makes up for a higher one-off cost.

    >>> regenpoint.compare({"now": old, "proposed": new}).winner["profit"]  # doctest: +SKIP
    """
    from regenpoint.api.comparison import Comparison, labelled
    from regenpoint.studies.compare import compare

    found = compare(
        labelled(designs, set or {}),
        measure,
        maximize,
        minimize,
        vary,
        uncertainty,
        draws,
        TypedHorizon(at, discount, until_failure),
        read_options(options),
    )
    return Comparison._of(found)
