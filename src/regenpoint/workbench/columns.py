"""The tables that a model is shown as, and what each column means."""

from __future__ import annotations

from dataclasses import dataclass

NEW_MODE = "{failure_rate: 1/(10000), repair: exponential(mean=8)}"
BLANK_PLANT = """format: 1
name: New plant
time_unit: h

equipment:
  pump:
    units: 1
    failure_rate: 1/(2000 h)
    repair: exponential(mean=8 h)
"""


@dataclass(frozen=True)
class EditorColumn:
    """One that is not usual is shown once it is used or asked for."""

    title: str
    help: str
    width: int = 100
    is_usual: bool = True
    is_of_group: bool = False  # and never of one of its modes


COLUMNS = {
    "system": EditorColumn("System", "The system that it is written in.", 90, False),
    "name": EditorColumn("Name", "Renaming it also changes the places that mention it.", 112),
    "value": EditorColumn("Value", "A number, an expression or a law.", 240),
    "units": EditorColumn(
        "Units", "How many identical units there are. Default 1.", 62, True, True
    ),
    "need": EditorColumn("Need", "How many of them must work. Default 1.", 52, True, True),
    "standby": EditorColumn(
        "Standby", "For a spare: cold, hot, or its share of the failure rate.", 70, True, True
    ),
    "mtbf": EditorColumn("MTBF", "Mean running time to failure, such as 2000 h or 1.5 year.", 80),
    "failure_rate": EditorColumn("Failure rate", "In place of MTBF, such as 2/year.", 104, False),
    "life": EditorColumn(
        "Life", "For wear, a law such as weibull(shape=2, mean=9000 h).", 220, False
    ),
    "mttr": EditorColumn(
        "MTTR", "Mean time to repair. It is exponential unless the law says otherwise.", 62
    ),
    "crew": EditorColumn("Crew", "Who repairs it. With no crews, every repair starts at once.", 76),
    "repair": EditorColumn(
        "Repair law", "Such as lognormal(mean=8 h, cv=0.5) or deterministic(2 h).", 150
    ),
    "backs_up": EditorColumn(
        "Backs up", "It stands idle while that equipment works.", 100, False, True
    ),
    "output": EditorColumn("Output", "What one running unit delivers.", 80, False, True),
    "capacity": EditorColumn(
        "Capacity", "For a partial failure, the share that is left.", 90, False
    ),
    "hidden": EditorColumn("Hidden", "true, if only a test finds the failure.", 76, False),
    "test_every": EditorColumn("Test every", "The interval of those tests.", 96, False),
    "uses": EditorColumn("Uses", "The stock that its spare part comes from.", 90, False),
    "renews": EditorColumn("Renews", "What a repair makes new: unit, mode or nothing.", 84, False),
    "size": EditorColumn("Size", "How many people, or how many parts on the shelf.", 60),
    "serves": EditorColumn("Serves", "Equipment, parted by commas. Default: all.", 150),
    "order": EditorColumn("Order", "fcfs, lcfs, critical_first, or a list by priority.", 140),
    "preempt": EditorColumn(
        "Preempt", "Whether an urgent job interrupts: none, resume or restart.", 84
    ),
    "arrival": EditorColumn(
        "Arrival", "The time to arrive, such as uniform(1 h, 3 h).", 150, False
    ),
    "shifts": EditorColumn("Shifts", "Such as Mon-Fri 08:00-16:00.", 160, False),
    "copies": EditorColumn("Copies", "How many such trains run side by side.", 70, False),
    "works_when": EditorColumn("Works when", "A condition on its own equipment.", 160, False),
    "ride_through": EditorColumn(
        "Ride through", "How long a tank or a battery bridges its failure.", 110, False
    ),
    "hits": EditorColumn("Hits", "The equipment that it fails, parted by commas.", 160),
    "lead_time": EditorColumn("Lead time", "The law of the time to deliver a part.", 220),
}


@dataclass(frozen=True)
class EditorSection:
    """A key of the model file. It is offered, even while absent, in a plant or in a diagram."""

    key: str
    noun: str
    columns: tuple[str, ...]
    new_row: str
    in_plant: bool = False
    in_diagram: bool = False


_NAMED = ("name", "value")
SECTIONS = (
    EditorSection(
        "equipment",
        "equipment",
        (
            *("system", "name", "units", "need", "standby", "mtbf", "failure_rate", "life", "mttr"),
            *("crew", "repair", "backs_up", "output", "capacity", "hidden", "test_every", "uses"),
            "renews",
        ),
        NEW_MODE,
        in_plant=True,
    ),
    EditorSection(
        "crews",
        "crew",
        ("name", "size", "serves", "order", "preempt", "arrival", "shifts"),
        "{size: 1}",
        True,
    ),
    EditorSection(
        "stocks", "stock", ("name", "size", "lead_time"), "{size: 1, lead_time: deterministic(100)}"
    ),
    EditorSection(
        "common_causes",
        "cause",
        ("name", "failure_rate", "hits", "repair", "hidden"),
        "{failure_rate: 1e-5}",
    ),
    EditorSection(
        "systems", "system", (*_NAMED, "copies", "need", "works_when", "ride_through"), "~"
    ),
    EditorSection("parameters", "parameter", _NAMED, "1", True, True),
    EditorSection("activities", "activity", _NAMED, "exponential(mean=1)", in_diagram=True),
    EditorSection("measures", "measure", _NAMED, "availability", True, True),
)
