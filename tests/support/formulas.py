"""Small diagrams for the tests of formulas, and their comparison with the solver."""

import pytest
from references.formula_values import values

from regenpoint import Diagram


def chain(statuses, transitions, **keys):
    """States 0, 1, ... A transition is (from, to, a rate or an activity, other keys)."""
    activities = keys.get("activities", {})
    return Diagram(
        states=dict(enumerate(statuses.split() if isinstance(statuses, str) else statuses)),
        transitions=[
            {"from": i, "to": j, "after" if how in activities else "rate": how, **dict(*more)}
            for i, j, how, *more in transitions
        ],
        **keys,
    )


def assert_agrees(section, model, transforms=None, rel=1e-9):
    found, solved = values(section, model.parameters, transforms), model.solve().measures
    assert {name: found[name] for name in solved} == pytest.approx(
        dict(solved), rel=rel, abs=0, nan_ok=True
    )
