"""Turns the dict of a plant into flat tables. It checks nothing."""

import ast
import math
from collections import ChainMap
from dataclasses import dataclass, field
from types import SimpleNamespace

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


@dataclass(frozen=True)
class Law:
    """``shape`` is the k of an Erlang law, the shape of a Weibull law, or a lognormal law's cv."""

    family: str
    mean: float
    shape: float = 1

    def draw(self, rng, age=0.0):
        """The time that is left at this age."""
        if self.family == "weibull":
            scale = self.mean / math.gamma(1 + 1 / self.shape)
            hazard = (age / scale) ** self.shape + rng.expovariate(1)
            return scale * hazard ** (1 / self.shape) - age
        if (self.family, self.shape) == ("erlang", 1):
            return rng.expovariate(1 / self.mean)
        if self.family == "lognormal":
            variance = math.log1p(self.shape**2)
            time = rng.lognormvariate(math.log(self.mean) - variance / 2, math.sqrt(variance))
        elif self.family == "erlang":
            time = rng.gammavariate(self.shape, self.mean / self.shape)
        else:
            return self.mean - age
        return time - age if time > age else self.draw(rng, age)


def law(value):
    """``None`` for no time at all."""
    if not isinstance(value, str):
        return Law("fixed", value) if value else None
    call = ast.parse(value, mode="eval").body
    given = {key.arg: key.value.value for key in call.keywords}
    if call.func.id == "deterministic":
        return Law("fixed", call.args[0].value)
    family = call.func.id.replace("exponential", "erlang")
    return Law(family, given.pop("mean"), *given.values())


class Record(SimpleNamespace):
    __hash__, __eq__ = object.__hash__, object.__eq__


@dataclass(eq=False)
class Node:
    """``least`` of the ``parts``, or a path through ``links``, or a ``formula`` above 0."""

    parts: list = field(default_factory=list)
    least: int = 0
    links: list | None = None  # (from, to, part)
    ends: tuple = ()
    nodes: dict = field(default_factory=dict)  # what a node of a network needs, by its name
    formula: object = None
    reserve: Law | None = None


def stages_of(repair):
    if repair in (None, "never"):
        return {}
    stages = {}
    for name, keys in (repair if isinstance(repair, dict) else {"": repair}).items():
        keys = keys if isinstance(keys, dict) else {"time": keys}
        then, time = keys.get("then", "done"), law(keys["time"])
        then = then if isinstance(then, dict) else {then: 1}
        stages[name] = Record(law=time, crew=bool(time) and keys.get("crew", True), then=then)
    return stages


def duty_of(shifts):
    """The hours of the week at which each shift starts and ends."""
    spans = []
    for shift in [shifts] if isinstance(shifts, str) else shifts:
        days, _, hours = shift.rpartition(" ")
        first, last = (DAYS.index(day) for day in ((days or "Mon-Sun").split("-") * 2)[:2])
        start, end = (int(time[:2]) + int(time[3:]) / 60 for time in hours.split("-"))
        for day in range(first, last + 1 + 7 * (last < first)):
            spans.append((24 * day + start, 24 * day + end + 24 * (end < start)))
    return spans


class Tables:
    def __init__(self, keys):
        self.groups, self.crews, self.stocks, self.causes, self.timers = [], [], [], [], []
        self.systems, self.reserves, self._sections, self._named = {}, [], [], set()
        top = self._declare(keys, "", ChainMap())
        for section in self._sections:
            self._common_causes(section)
        for group in self.groups:
            self._group(group)
        for section in self._sections:
            self._crews(section)
        for section in self._sections:
            for name, source in section.keys.get("systems", {}).items():
                self._system(section.scope[name][0], source, section.scope)
        for section in self._sections:
            self._works_when(section)
        self.delivers = self._delivers(keys["delivers"], top.scope) if "delivers" in keys else None
        needed = [top.node] * ("works_when" in keys or not self.delivers)
        needed += [self.delivers] * bool(self.delivers)
        self.top = self._with_reserve(Node(needed, len(needed)), keys)
        demand = keys.get("demand")
        self.demand = demand if demand is None or isinstance(demand, list) else [demand]
        self.fail_while_stopped = keys.get("fail_while_stopped", False)
        self.restart = law(keys.get("restart_time"))
        self.turnaround = {key: law(value) for key, value in keys.get("turnaround", {}).items()}

    def _declare(self, keys, prefix, outer):
        """Make a record for each named part. ``scope`` has every copy of what a name means."""
        own = {}
        section = Record(keys=keys, prefix=prefix, scope=outer.new_child(own), node=Node())
        for name, source in keys.get("equipment", {}).items():
            own[name] = [Record(name=prefix + name, keys=source, scope=section.scope, hits=[])]
            self.groups += own[name]
        for name, source in keys.get("stocks", {}).items():
            lead_time = law(source["lead_time"])
            own[name] = [Record(name=prefix + name, size=source["size"], lead_time=lead_time)]
            self.stocks += own[name]
        for name, source in keys.get("systems", {}).items():
            own[name] = [system := Node()]
            self.systems.setdefault(prefix + name, system)
            if isinstance(source, dict) and "links" not in source:
                for _ in range(source.get("copies", 1)):
                    copy = self._declare(source, f"{prefix}{name}.", section.scope)
                    system.parts.append(copy.node)
                    for inner, parts in copy.scope.maps[0].items():
                        own.setdefault(f"{name}.{inner}", []).extend(parts)
                system.least = source.get("need", len(system.parts))
        self._sections.append(section)
        return section

    def _common_causes(self, section):
        for name, keys in section.keys.get("common_causes", {}).items():
            groups = [group for hit in keys["hits"] for group in section.scope[hit]]
            self.causes.append(Record(name=name, rate=keys["failure_rate"], groups=groups))
            for group in groups:
                group.hits.append((name, keys))

    def _group(self, group):
        keys = group.keys
        group.units, group.need = keys.get("units", 1), keys.get("need", 1)
        standby = keys.get("standby", 0)
        group.standby = {"cold": 0, "hot": 1}.get(standby, standby)
        group.output, group.modes = keys.get("output"), {}
        group.main = self._all(group.scope[keys["backs_up"]]) if "backs_up" in keys else None
        failures = keys.get("modes", {"failure": keys})
        for name, own in failures.items():
            self._mode(group, name, "failure", own)
        (sole, *others) = failures.values()
        inherited = {} if others else {"repair": sole.get("repair"), "hidden": sole.get("hidden")}
        hits = list(group.hits)
        if (common := keys.get("common_cause")) is not None:
            common = common if isinstance(common, dict) else {"failure_rate": common}
            self.causes.append(
                Record(name="common_cause", rate=common["failure_rate"], groups=[group])
            )
            hits.insert(0, ("common_cause", common))
        for name, own in hits:
            self._mode(group, name, "common", inherited | own)
        start = keys.get("switchover", {})
        group.start, group.start_failure = (
            law(start.get("time")),
            start.get("failure_probability", 0),
        )
        if group.start_failure:
            self._mode(group, "switchover", "start", inherited | start | {"hidden": False})
        hidden = [mode for mode in group.modes.values() if mode.hidden and mode.stages]
        own_tests = [m for m in hidden if "test_every" in keys.get("modes", {}).get(m.name, ())]
        if "test_every" in keys:
            self._timer(group, keys, [mode for mode in hidden if mode not in own_tests])
        for mode in own_tests:
            self._timer(group, keys["modes"][mode.name], [mode])
        if service := keys.get("maintenance"):
            own = {"repair": service["time"], "life": service.get("after_running")}
            self._mode(group, "maintenance", "service", own | {"renews": "unit", "uses": None})
            if "every" in service:
                self._timer(group, {"test_every": service["every"]}, hidden, maintains=True)

    def _mode(self, group, name, kind, keys):
        stock = keys.get("uses", group.keys.get("uses"))
        renews = keys.get("renews", group.keys.get("renews", "unit"))
        group.modes[name] = Record(
            name=name,
            group=group,
            label=group.name if keys is group.keys else f"{group.name}.{name}",
            kind=kind,
            rate=keys.get("failure_rate", 0) if kind == "failure" else 0,
            life=law(keys.get("life")),
            stages=stages_of(keys.get("repair")),
            hidden=keys.get("hidden", False),
            capacity=keys.get("capacity"),
            online=keys.get("online", False),
            worsens=keys.get("worsens", {}),
            works_on="capacity" in keys or kind == "service",
            renews={"mode": 1, "nothing": 0}.get(renews, renews),
            stock=stock and group.scope[stock][0],
            crew=None,
            rank=0,
        )
        return group.modes[name]

    def _timer(self, group, keys, modes, maintains=False):
        test, every = keys.get("test", {}), law(keys["test_every"])
        first = law(test["first_at"]) or Law("fixed", 0) if "first_at" in test else every
        stagger = test.get("stagger", False) and group.units > 1
        rule = (every, first, stagger, test.get("finds", 1), law(test.get("time")), maintains)
        fixed = every.family == first.family == "fixed"
        timer = next((timer for timer in self.timers if fixed and timer.rule == rule), None)
        if timer is None:
            names = ("every", "first", "stagger", "finds", "time", "maintains")
            timer = Record(rule=rule, fixed=fixed, looks={}, **dict(zip(names, rule, strict=True)))
            self.timers.append(timer)
        timer.looks.setdefault(group, []).extend(modes)

    def _crews(self, section):
        inside = {part for parts in section.scope.maps[0].values() for part in parts}
        modes = [m for g in self.groups if g in inside for m in g.modes.values() if not m.crew]
        for name, keys in section.keys.get("crews", {}).items():
            order = keys.get("order", "fcfs")
            crew = Record(
                name=section.prefix + name,
                size=keys.get("size", 1),
                order=order,
                preempt=keys.get("preempt", "none"),
                arrival=law(keys.get("arrival")),
                duty=duty_of(keys["shifts"]) if "shifts" in keys else None,
            )
            self.crews.append(crew)
            for mode in modes:
                words = f"{mode.group.name}.{mode.name}".removeprefix(section.prefix).split(".")
                names = [".".join(words[:length]) for length in range(len(words), 0, -1)]
                if set(names) & set(keys.get("serves", names)):
                    mode.crew = crew
                    if isinstance(order, list):
                        mode.rank = next((order.index(n) for n in names if n in order), 0)

    def _all(self, parts):
        return parts[0] if len(parts) == 1 else Node(list(parts), len(parts))

    def _condition(self, text, scope):
        def parts(tree):
            if isinstance(tree, ast.BoolOp):
                inner = [self._all(parts(value)) for value in tree.values]
                return [Node(inner, 1 if isinstance(tree.op, ast.Or) else len(inner))]
            if isinstance(tree, ast.Call):
                return [Node([p for a in tree.args[1:] for p in parts(a)], tree.args[0].value)]
            self._named.update(scope[ast.unparse(tree)])
            return scope[ast.unparse(tree)]

        return self._all(parts(ast.parse(text, mode="eval").body))

    def _system(self, node, source, scope):
        if isinstance(source, str):
            node.parts, node.least = [self._condition(source, scope)], 1
            return
        self._with_reserve(node, source)
        if "links" in source:
            node.links, node.ends = [], tuple(source["connects"])
            for link in source["links"]:
                start, end = link.get("between") or (link["from"], link["to"])
                via = self._condition(link["via"], scope) if "via" in link else Node()
                node.links += [(start, end, via), (end, start, via)][: 1 + ("between" in link)]
                node.nodes |= {n: self._condition(n, scope) for n in (start, end) if n in scope}
            node.parts = [*(via for _, _, via in node.links), *node.nodes.values()]

    def _with_reserve(self, node, keys):
        node.reserve = law(keys.get("ride_through"))
        self.reserves += [node] * bool(node.reserve)
        return node

    def _works_when(self, section):
        if "works_when" in section.keys:
            section.node.parts = [self._condition(section.keys["works_when"], section.scope)]
        else:
            own = [*section.keys.get("equipment", ()), *section.keys.get("systems", ())]
            parts = (section.scope[name][0] for name in own)
            section.node.parts = [part for part in parts if part not in self._named]
        section.node.least = len(section.node.parts)

    def _delivers(self, text, scope):
        node = Node()

        def compiled(tree):
            if isinstance(tree, ast.Constant):
                return lambda _: tree.value
            if isinstance(tree, ast.Name | ast.Attribute):
                parts = scope[ast.unparse(tree)]
                node.parts += parts
                return lambda amount: sum(map(amount, parts))
            if isinstance(tree, ast.Call):
                combine, inner = {"min": min, "max": max}[tree.func.id], tree.args
            else:
                combine = {ast.Add: sum, ast.Mult: math.prod}[type(tree.op)]
                inner = [tree.left, tree.right]
            terms = [compiled(operand) for operand in inner]
            return lambda amount: combine([term(amount) for term in terms])

        node.formula = compiled(ast.parse(text, mode="eval").body)
        return node
