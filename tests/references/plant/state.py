"""The state of a plant, and how the plant stands in it."""

from collections import Counter
from dataclasses import dataclass, field

from references.plant.reading import Node, Record


@dataclass(slots=True, eq=False)
class Unit:
    """``clocks`` has the progress of each activity that has begun, in the terms of the solver."""

    group: Record
    turn: int  # among staggered tests
    role: str  # running, starting, idle or out; returning only in the course of an event
    fault: str = ""
    stage: str | None = None  # None while it has no job
    opened: int = 0  # when its job did, as a rank
    in_hand: bool = False
    lacks_part: bool = False
    test: int = -1  # the timer that has it under test
    found: bool = False  # by that test
    service_due: bool = False
    clocks: dict = field(default_factory=dict)
    ages: dict = field(default_factory=dict)

    @property
    def mode(self):
        return self.group.modes.get(self.fault)

    @property
    def wants_crew(self):
        return self.stage is not None and not self.lacks_part and self.mode.stages[self.stage].crew


class State:
    def __init__(self, tables):
        self.tables = tables
        self.units = {group: self.new_units(group) for group in tables.groups}
        self.orders = {stock: [] for stock in tables.stocks}  # the clocks of each part on order
        self.clocks = {}  # those that belong to no unit
        self.flags = {}  # where crews are, which reserves are in use, and so on

    def new_units(self, group):
        staggered = any(timer.stagger and group in timer.looks for timer in self.tables.timers)
        running = group.need * (group.main is None)
        roles = ["running"] * running + ["idle"] * (group.units - running)
        return [Unit(group, turn * staggered, role) for turn, role in enumerate(roles)]

    def all_units(self):
        return [unit for units in self.units.values() for unit in units]

    def having(self, group, *roles):
        return [unit for unit in self.units[group] if unit.role in roles]

    def working(self, group):
        return sum(unit.role != "out" for unit in self.units[group])

    def on_shelf(self, stock):
        waiting = sum(unit.lacks_part and unit.mode.stock is stock for unit in self.all_units())
        return stock.size - len(self.orders[stock]) + waiting

    def width(self, part, of_group, amount=None, own_reserve=True):
        """The capacity through a part, or -1 if it is false."""
        if not isinstance(part, Node):
            return of_group(part)

        def inner(other):
            return self.width(other, of_group, amount)

        if part.formula:
            found = 1 if self.delivery(of_group, amount) > 0 else -1
        elif part.links:
            passes = {name: inner(needed) for name, needed in part.nodes.items()}
            links = [(start, end, inner(via)) for start, end, via in part.links]
            best = {part.ends[0]: passes.get(part.ends[0], 1)}
            for start, end, through in links * len(links):
                wide = min(best.get(start, -1), through, passes.get(end, 1))
                best[end] = max(best.get(end, -1), wide)
            found = best[part.ends[1]]
        else:
            found = [1, *sorted(map(inner, part.parts), reverse=True)][part.least]
        if found < 0 and part.reserve and own_reserve and self.flags.get(part) != "empty":
            return 1
        return found

    def delivery(self, of_group, amount):
        def given(part):
            if isinstance(part, Node) or part.output is None:
                return self.width(part, of_group, amount) >= 0
            return part.output * amount(part)

        return self.tables.delivers.formula(given)

    def has_need(self, group):
        return 1 if self.working(group) >= group.need else -1

    def rests(self, group):
        return group.main is not None and self.width(group.main, self.has_need) >= 0

    def running(self, group):
        """The summed capacity of its running units."""
        modes = [unit.mode for unit in self.having(group, "running")]
        return sum(1 if not mode or mode.capacity is None else mode.capacity for mode in modes)

    def gives(self, group):
        """The capacity of a group. An idle backup is as good as what it backs up."""
        if self.has_need(group) < 0:
            return -1
        if self.rests(group):
            return self.width(group.main, self.gives)
        return -1 if self.having(group, "starting") else self.running(group) / group.need

    def holds(self, part, own_reserve=True):
        return self.width(part, self.gives, self.running, own_reserve) >= 0

    def on_purpose(self, unit):
        return unit.role == "out" and (not unit.fault or unit.mode.works_on)

    def stop(self):
        """The status of the stop that the equipment or a turnaround causes now, if any."""
        if "turnaround" in self.flags:
            return "down"
        if self.holds(self.tables.top):
            return None

        def would_hold(count):
            def of_group(group):
                return 1 if count(group) >= group.need else -1

            return self.width(self.tables.top, of_group, count) >= 0

        def paused(group):
            return sum(map(self.on_purpose, self.units[group]))

        starts = any(unit.role == "starting" for unit in self.all_units())
        if starts and would_hold(self.working):
            return "down"
        unless_paused = would_hold(lambda group: self.working(group) + paused(group))
        unless_broken = would_hold(lambda group: group.units - paused(group))
        return "down" if unless_paused and not unless_broken else "failed"

    def blamed(self, part):
        if isinstance(part, Node):
            return {g for inner in part.parts if not self.holds(inner) for g in self.blamed(inner)}
        return self.blamed(part.main) if self.has_need(part) > 0 and self.rests(part) else {part}

    def causes(self):
        if "turnaround" in self.flags:
            return {"turnaround": 1}
        if not self.stop():
            return {"restart": 1}
        shares, groups = Counter(), self.blamed(self.tables.top)
        for group in groups:
            labels = [f"{group.name}.switchover"]
            if self.has_need(group) < 0:
                labels = [
                    f"{group.name}.test" if u.test >= 0 and self.on_purpose(u) else u.mode.label
                    for u in self.having(group, "out")
                ]
            for label in labels:
                shares[label] += 1 / len(labels) / len(groups)
        return shares

    def rewards(self):
        """The value now of each quantity whose mean over time is a result."""
        tables, found = self.tables, Counter()
        status, output = self.flags.get("stopped"), 0
        if status is None:
            capacity = self.width(tables.top, self.gives, self.running)
            short = capacity < 1
            if tables.delivers:
                output = self.delivery(self.gives, self.running)
                output = max(tables.demand) if self.flags.get(tables.top) else output
                short = output < max(tables.demand) - 1e-9
            status = "degraded" if short or "in use" in self.flags.values() else "up"
            found["capacity"] = capacity
        elif not tables.delivers:
            found.update({f"cause {label}": share for label, share in self.causes().items()})
        found[f"time({status})"] = 1
        found["unavailability" if status in ("down", "failed") else "availability"] = 1
        for level in tables.demand or ():
            found["output"] += min(output, level) / len(tables.demand)
            found["shortfall_probability"] += (output < level - 1e-9) / len(tables.demand)
        for name, system in tables.systems.items():
            found[f"unavailability {name}"] = int(not self.holds(system))
        for stock, orders in self.orders.items():
            found[f"busy({stock.name})"] += len(orders)
            found[f"time({stock.name})"] |= self.on_shelf(stock) == 0
        for crew in tables.crews:
            found[f"busy({crew.name}.arrival)"] += self.is_travelling(crew)
        for unit in filter(self.is_in_progress, self.all_units()):
            names = [f"{unit.group.name}.{unit.stage}"] * bool(unit.stage)
            if unit.wants_crew:
                names += [unit.group.name, f"{unit.group.name}.{unit.fault}"]
                names += [unit.mode.crew.name] if unit.mode.crew else []
            found.update(f"busy({name})" for name in names)
        return found

    def on_duty(self, crew):
        return ("off duty", crew) not in self.flags

    def is_travelling(self, crew):
        return self.flags.get(crew) == "travelling" and self.on_duty(crew)

    def is_in_progress(self, unit):
        if unit.stage is None or unit.lacks_part:
            return False
        return not unit.wants_crew or (unit.in_hand and self.on_duty(unit.mode.crew))


def crossings(before, after):
    """The frequencies to which a step between states with these rewards adds one."""
    for name, value in after.items():
        if value and not before.get(name):
            if name == "time(failed)":
                yield "failure_frequency"
            elif name == "unavailability":
                yield "stoppage_frequency"
            elif name.startswith("unavailability "):
                yield name.replace("unavailability", "failure_frequency", 1)
