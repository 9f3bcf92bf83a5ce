"""The lister's inner loop, compiled. Only plants with many states import it."""

from regenpoint.numerics.compiled import kernel
from regenpoint.numerics.pointers import addresses
from regenpoint.plant.lister.keys import Scratch
from regenpoint.plant.lister.successors import Buffers, expand
from regenpoint.plant.rules.records import World


def _expand(
    w: World, s: Scratch, b: Buffers, states: int, room: int, size: int, columns: int
) -> int:
    return expand(addresses(w), addresses(s), addresses(b), states, room, size, columns)


expand_compiled = kernel(_expand, "the lister of states")
