"""``simulate`` and ``verify``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from regenpoint.api.solution import SolveCommand
from regenpoint.errors import Place, Problems
from regenpoint.methods.choice import Options

if TYPE_CHECKING:
    from regenpoint.api.simulation_result import Simulation, Verification
    from regenpoint.model.grids import Grid


class SimulationCommands(SolveCommand):
    def simulate(
        self,
        at: Grid | None = None,
        *,
        seed: int = 0,
        precision: float = 0.01,
        budget: int | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Simulation:
        """Every long-run measure and, at the times ``at``, the results over time, by simulation.

        It stops when the 95% half-widths of the unavailability and the MTSF are within the share
        ``precision`` of their values, or after ``budget`` events (500 million by default). It uses
        ``jobs`` cores (all by default) or the Dask cluster at ``scheduler``, with the same result.

        >>> model.simulate(seed=1, precision=0.005).error["mtsf"]  # doctest: +SKIP
        """
        return self._simulate(
            at,
            Options(seed=seed, precision=precision, jobs=jobs, scheduler=scheduler, budget=budget),
        )

    def verify(
        self,
        *,
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        budget: int | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Verification:
        """``solve``, with a simulation beside it and, for each measure, whether the two agree."""
        return self._verify(
            Options(
                method=method,
                seed=seed,
                precision=precision,
                jobs=jobs,
                scheduler=scheduler,
                budget=budget,
            )
        )

    def _simulate(
        self, at: Grid | None, options: Options, *, interruptible: bool = False
    ) -> Simulation:
        from regenpoint.api.simulation_result import Simulation
        from regenpoint.methods.simulation import simulate
        from regenpoint.model.grids import read_times

        problems, times = Problems(), None
        with problems.at(Place("--at")):
            times = None if at is None else read_times(at, self._description)
        problems.raise_any()
        found = simulate(self._description, times, options, interruptible=interruptible)
        return Simulation._from(self._description, options.seed, *found)

    def _verify(self, options: Options, *, interruptible: bool = False) -> Verification:
        from regenpoint.api.simulation_result import Simulation, Verification
        from regenpoint.methods.simulation import METHOD, check_options, simulate

        check_options(options)
        solution = self._solve(options)
        if solution.method == METHOD:  # the same seed would agree with itself
            options = replace(options, seed=options.seed + 1)
        # Unit by unit, a plant's list of states is checked too.
        found = simulate(
            self._description, None, options, interruptible=interruptible, unit_by_unit=True
        )
        return Verification(solution, Simulation._from(self._description, options.seed, *found))
