"""A fixed time."""

from regenpoint.model.laws.family import ClosedForms, Family
from regenpoint.numerics.distributions import Discrete

DETERMINISTIC = Family(
    name="deterministic",
    arguments="value",
    by_position=True,
    build=lambda value: Discrete((value,)),
    closed_forms=lambda _: ClosedForms("value", "exp(-value*s)", (("value", "0"),)),
)
