"""A plant's modules: the sets of groups whose histories are independent of one another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from regenpoint.model.laws import Law
from regenpoint.model.plant.gates import Gate, inputs_of, postorder
from regenpoint.model.plant.plant import Plant

Node: TypeAlias = Gate | int  # a gate or a group


@dataclass(frozen=True, eq=False)
class Module:
    """``watched`` are the groups and gates in it that the rest of the structure sees."""

    groups: tuple[int, ...]
    watched: tuple[Node, ...]


def is_fixed(law: Law | None) -> bool:
    return law is None or law.family == "deterministic"


def laws_of(plant: Plant) -> list[Law]:
    laws = [plant.restart_time, *(gate.ride_through for gate in plant.gates)]
    laws += [plant.turnaround.every, plant.turnaround.time] if plant.turnaround else []
    laws += [crew.arrival for crew in plant.crews] + [stock.lead_time for stock in plant.stocks]
    laws += [group.switch_time for group in plant.groups]
    laws += [law for timer in plant.timers for law in (timer.law, timer.first_at, timer.time)]
    for mode in plant.modes:
        laws += [mode.life, *(stage.law for stage in mode.stages)]
    return [law for law in laws if law is not None]


def can_be_down(plant: Plant) -> bool:
    """Whether anything in it can make a stop that is no failure."""
    return (
        any(mode.keeps_working and not mode.online and mode.stages for mode in plant.modes)
        or any(group.switch_time for group in plant.groups)
        or any(timer.time for timer in plant.timers)
        or plant.turnaround is not None
    )


def resting(plant: Plant) -> Plant:
    """A plant that is the same until its first failure, and has few states after it."""
    return plant if can_be_down(plant) else replace(plant, fail_while_stopped=False)


def common_tie(plant: Plant) -> str | None:
    """A sentence on the key that makes the whole plant one module, if there is such a key."""
    if not plant.fail_while_stopped:
        return "all units rest while the plant is stopped, since 'fail_while_stopped' is false"
    keys = {"restart_time": plant.restart_time, "turnaround": plant.turnaround}
    for key, value in {**keys, "ride_through": plant.ride_through}.items():
        if value is not None:
            return f"'{key}' applies to the whole plant"
    return None


def find_modules(plant: Plant, more_ties: Iterable[Iterable[int]] = ()) -> list[tuple[int, ...]]:
    """The groups of each module. Those on one fixed calendar are independent at any given time."""
    if common_tie(plant):
        return [tuple(range(len(plant.groups)))]
    return joined(len(plant.groups), [*_ties(plant), *more_ties])


def joined(size: int, ties: Iterable[Iterable[int]]) -> list[tuple[int, ...]]:
    """The numbers below ``size``, in the smallest sets that split none of the ties."""
    leader = list(range(size))

    def root(member: int) -> int:
        while leader[member] != member:
            leader[member] = member = leader[leader[member]]
        return member

    for tie in ties:
        members = [root(member) for member in tie]
        for member in members[1:]:
            leader[root(member)] = root(members[0])
    sets = defaultdict(list)
    for member in range(size):
        sets[root(member)].append(member)
    return list(map(tuple, sets.values()))


def served_groups(plant: Plant) -> dict[int, set[int]]:
    """By crew."""
    served = defaultdict(set)
    for mode in plant.modes:
        if mode.crew is not None:
            served[mode.crew].add(mode.group)
    return served


def is_ample(plant: Plant, crew: int, groups: Iterable[int]) -> bool:
    """Whether every job of these groups starts at once."""
    own = plant.crews[crew]
    enough = own.size >= sum(plant.groups[group].units for group in groups)
    return enough and own.arrival is None and not own.shifts


def _ties(plant: Plant) -> Iterator[Iterable[int]]:
    for crew, groups in served_groups(plant).items():
        if not is_ample(plant, crew, groups):
            yield groups
    users = defaultdict(list)
    for mode in plant.modes:
        if mode.stock is not None:
            users[mode.stock].append(mode.group)
    yield from users.values()
    for number, group in enumerate(plant.groups):
        if group.backs_up is not None:
            yield [number, *groups_under([group.backs_up])]
    for cause in plant.common_causes:
        yield [plant.modes[mode].group for mode in cause.modes]
    for timer in plant.timers:
        if not (is_fixed(timer.law) and is_fixed(timer.first_at)):
            yield timer.groups
    yield from (gate.groups() for gate in plant.gates if gate.ride_through is not None)


def groups_under(nodes: Iterable[Node]) -> list[int]:
    return [node for node in postorder(nodes, inputs_of) if isinstance(node, int)]


def is_series(node: Node) -> bool:
    return is_threshold(node) and isinstance(node, Gate) and node.least == len(node.inputs)


def is_threshold(node: Node) -> bool:
    """Whether it is a gate that only counts its true inputs."""
    plain = isinstance(node, Gate) and not node.links
    return plain and isinstance(node, Gate) and node.formula is None and node.ride_through is None


def in_series(node: Node) -> list[Node]:
    """The nodes that must all be true for this one to be, as small as they come."""
    found = postorder([node], lambda part: inputs_of(part) if is_series(part) else ())
    return [part for part in found if not is_series(part)]


def is_resting_series(plant: Plant) -> bool:
    """Whether the loss of any unit stops the plant, and all others rest meanwhile."""
    return (
        not plant.fail_while_stopped
        and all(group.units == group.need for group in plant.groups)
        and set(in_series(plant.works_when)).issuperset(range(len(plant.groups)))
    )


def independent_parts(
    modules: Sequence[Sequence[int]], nodes: Sequence[Node]
) -> list[tuple[tuple[int, ...], tuple[Node, ...]]]:
    """The nodes in sets that share no module, each set after the groups of all its modules."""
    owner = {group: number for number, groups in enumerate(modules) for group in groups}
    seen = [{owner[group] for group in groups_under([node])} for node in nodes]
    parts = joined(len(modules), seen)
    part_of = {module: number for number, part in enumerate(parts) for module in part}
    members = defaultdict(list)
    for node, own in zip(nodes, seen, strict=True):
        if own:
            members[part_of[min(own)]].append(node)
    return [
        (tuple(sorted(group for module in parts[number] for group in modules[module])), tuple(own))
        for number, own in members.items()
    ]
