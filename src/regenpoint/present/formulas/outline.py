"""The analysis of a paper: its sections, in order, whatever it is printed as."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from regenpoint.present.document import Heading
from regenpoint.present.formulas import model_sections, particular_sections
from regenpoint.present.formulas.kernel_sections import KernelSections
from regenpoint.present.formulas.measure_sections import MeasureSections
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.parts import Equations, Part
from regenpoint.present.formulas.recursive_sections import RecursiveSections
from regenpoint.symbolic.derived import Derived

SECTIONS = {
    "notation": "Notation",
    "assumptions": "Assumptions",
    "states": "States",
    "kernel": "Transition time distributions",
    "probabilities": "Transition probabilities",
    "sojourn": "Mean sojourn times",
    "mtsf": "Mean time to system failure",
    "availability": "Availability",
    "busy": "Busy periods",
    "visits": "Visits and other counts",
    "profit": "Profit and other measures",
    "reliability": "Laplace transform of the reliability",
    "particular": "Particular case",
    "values": "Values",
}


def outline(
    derived: Derived, notation: Notation, sections: Sequence[str]
) -> list[tuple[str, Part]]:
    """The parts of these sections, each with its section's name. An empty section is left out."""
    kernel: KernelSections | RecursiveSections
    measures: MeasureSections | RecursiveSections
    if derived.recursive:
        kernel = measures = RecursiveSections(derived, derived.recursive, notation)
    else:
        kernel, measures = KernelSections(derived, notation), MeasureSections(derived)
    writers: dict[str, Callable[[], Iterable[Part]]] = {
        "notation": lambda: model_sections.notation(derived, kernel.glossary()),
        "assumptions": lambda: model_sections.assumptions(derived),
        "states": lambda: model_sections.states(derived, notation),
        "kernel": kernel.kernel,
        "probabilities": kernel.probabilities,
        "sojourn": kernel.sojourn,
        "mtsf": measures.mtsf,
        **{
            name: partial(measures.long_run, name)
            for name in ("availability", "busy", "visits", "profit")
        },
        "reliability": measures.reliability,
        "particular": lambda: particular_sections.particular(derived),
        "values": lambda: particular_sections.values(derived),
    }
    found: list[tuple[str, Part]] = []
    for name in (name for name in SECTIONS if name in sections):
        parts = [part for part in writers[name]() if not isinstance(part, Equations) or part.rows]
        found += [(name, part) for part in [Heading(SECTIONS[name]), *parts] if parts]
    return found
