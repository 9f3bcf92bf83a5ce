"""Short ways to write plants and hand-drawn diagrams, and to compare them."""

from contextlib import suppress

from support.models import close
from support.simulation import random_plant

import regenpoint
from regenpoint.plant.lister import compile_plant


def drawn(states, arrows, activities=(), **measures):
    """A diagram from states such as ``"A up"`` and arrows such as ``"A > B @ 0.1"``.

    ``@`` gives a rate, and ``after`` an activity. A state may add ``/ activity`` to suspend it. An
    arrow may have branches, ``A > B=0.3 C=0.7``, and end with ``# label`` or ``! activity``
    to count or restart.
    """
    table = {}
    for line in states.split(","):
        head, _, suspended = line.partition("/")
        name, status = head.split()
        table[name] = {"status": status, "suspended": suspended.split()}
    transitions = []
    for line in arrows.replace("\n", ",").split(","):
        if not line.strip():
            continue
        line, _, count = line.partition("#")
        line, _, restart = line.partition("!")
        key, mark = ("rate", "@") if "@" in line else ("after", " after ")
        ends, trigger = line.split(mark)
        source, targets = (part.strip() for part in ends.split(">"))
        to = dict(t.split("=") for t in targets.split()) if "=" in targets else targets
        effects = {"count": count.split(), "restart": restart.split()}
        transitions.append({"from": source, "to": to, key: trigger.strip(), **effects})
    return regenpoint.Diagram(
        states=table, transitions=transitions, activities=dict(activities), measures=measures
    )


def separate_units(rates, repairs, most_out, crew=(), **keys):
    """Units u0, u1, ... with one crew, up while at most ``most_out`` of them are out."""
    equipment = {
        f"u{number}": {"failure_rate": float(rate), "repair": repair}
        for number, (rate, repair) in enumerate(zip(rates, repairs, strict=True))
    }
    return regenpoint.Plant(
        equipment=equipment,
        works_when=f"at_least({len(equipment) - most_out}, {', '.join(equipment)})",
        **{"crews": {"crew": dict(crew)}, "fail_while_stopped": True, **keys},
    )


def assert_same(model, other, rel=1e-9):
    """Every measure of ``other`` is that of ``model``, and both are exact."""
    found, expected = model.solve(), other.solve()
    assert found.error is None and expected.error is None
    assert {name: found.measures[name] for name in expected.measures} == close(
        dict(expected.measures), rel
    )


def small_plants(laws, seeds, most_states):
    """Random plants with few states, each with its process."""
    for seed in range(seeds):
        plant = random_plant(seed, laws)
        with suppress(regenpoint.LimitError):
            yield plant, compile_plant(plant._description.system, (), most_states=most_states)
