"""``simulate`` and ``verify``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from regenpoint.api.options import Names, Simulating, Solving, read_options, with_options
from regenpoint.api.solution import SolveCommand
from regenpoint.methods.choice import Options

if TYPE_CHECKING:
    from regenpoint.api.simulation_result import Simulation, Verification
    from regenpoint.model.grids import Grid
    from regenpoint.numerics.arrays import Floats


class SimulationCommands(SolveCommand):
    @with_options
    def simulate(self, at: Grid | None = None, **options: Unpack[Simulating]) -> Simulation:
        """Every long-run measure and, at the times ``at``, the results over time, by simulation.

        The half-widths of the unavailability and the MTSF decide when it stops.

        >>> model.simulate(seed=1, precision=0.005).error["mtsf"]  # doctest: +SKIP
        """
        times = None if at is None else self._times(at)
        return self._simulated(times, read_options(options, Simulating))

    @with_options
    def verify(self, *, measure: Names = None, **options: Unpack[Solving]) -> Verification:
        """``solve``, with a simulation beside it and, for each measure, whether the two agree."""
        from regenpoint.api.simulation_result import Verification
        from regenpoint.methods.simulation import METHOD, check_options

        checked = read_options(options)
        check_options(checked)
        solution = self.solve(measure=measure, **options)
        if solution.method == METHOD:  # the same seed would agree with itself
            checked = replace(checked, seed=checked.seed + 1)
        # Unit by unit, a plant's list of states is checked too.
        return Verification(solution, self._simulated(None, checked, unit_by_unit=True))

    def _simulated(
        self, times: Floats | None, options: Options, unit_by_unit: bool = False
    ) -> Simulation:
        from regenpoint.api.simulation_result import Simulation
        from regenpoint.methods.simulation import simulate

        options = replace(options, interruptible=True)
        found = simulate(self._description, times, options, unit_by_unit=unit_by_unit)
        return Simulation._from(self._description, options.seed, *found)
