"""From a description of either form to its process, built once."""

from weakref import WeakKeyDictionary

from regenpoint.errors import InputError, LimitError
from regenpoint.model.chain import MarkovChain
from regenpoint.model.description import Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.model.plant.plant import Plant
from regenpoint.process.from_chain import compile_chain
from regenpoint.process.from_diagram import compile_diagram
from regenpoint.process.process import Process

# A refusal is kept as its text: the error's traceback would keep the abandoned states alive.
_compiled: WeakKeyDictionary[Description, dict[object, Process | str]] = WeakKeyDictionary()


def process_of(
    description: Description,
    *,
    all_general: bool = False,
    any_start: bool = False,
    most_states: int | None = None,
) -> Process:
    """The compiled process. Raises ``LimitError`` for a plant with too many states to list.

    With ``all_general``, exponential activities become clocks too, as formulas need. A caller that
    reads ``Process.starts``, or to which the start does not matter, says ``any_start``. One that
    has no use for more than ``most_states`` of a plant saves the time to list them.
    """
    if description.starts and not any_start:
        raise InputError(
            "this needs one initial state, not a distribution. Give 'initial' the name of a state",
            description.place,
        )
    variants = _compiled.setdefault(description, {})
    key = all_general if all_general in variants or not most_states else (all_general, most_states)
    if key not in variants:
        try:
            variants[key] = variants[all_general] = _compile(description, all_general, most_states)
        except LimitError as error:
            variants[key] = str(error)
    process = variants[key]
    if isinstance(process, str):
        raise LimitError(process, description.place)
    return process


def _compile(description: Description, all_general: bool, most_states: int | None) -> Process:
    system, terms = description.system, description.measures.terms
    if isinstance(system, MarkovChain):
        return compile_chain(system, terms)
    if isinstance(system, StateDiagram):
        return compile_diagram(system, terms, all_general)
    from regenpoint.plant.limits import MOST_STATES
    from regenpoint.plant.lister import compile_plant
    from regenpoint.plant.packed import packed_process

    assert isinstance(system, Plant)
    packed = None if all_general else packed_process(system, terms, most=most_states)
    return packed or compile_plant(system, terms, all_general, most_states or MOST_STATES)
