"""What happens in a plant. ``choose`` picks one of some weights, and ``counts`` keeps a tally."""

from references.plant.reading import Law, Node
from references.plant.state import State


class Rules(State):
    def __init__(self, tables, choose):
        super().__init__(tables)
        self.choose, self.counts = choose, []
        if tables.delivers and tables.demand is None:
            tables.demand = [self.delivery(self.gives, self.running)]
        self.change_shifts(0)

    def activities(self):
        """For each that runs: the clocks that hold it, its name there, its law, and what it does.

        They are in the order that breaks ties. ``None`` stands for the fixed calendars.
        """
        tables, flags, units = self.tables, self.flags, self.all_units()
        for unit in filter(self.is_in_progress, units):
            yield unit.clocks, "job", unit.mode.stages[unit.stage].law, self.end_stage, unit
        for unit in units:
            if unit.test >= 0:
                yield unit.clocks, "test", tables.timers[unit.test].time, self.end_test, unit
            if unit.role == "starting":
                yield unit.clocks, "start", unit.group.start, self.end_start, unit
        for crew in filter(self.is_travelling, tables.crews):
            yield self.clocks, crew, crew.arrival, flags.__setitem__, crew, "on site"
        for stock, orders in self.orders.items():
            for number, clocks in enumerate(orders):
                yield clocks, "order", stock.lead_time, self.deliver, stock, number
        for node in tables.reserves:
            if flags.get(node) == "in use":
                yield self.clocks, node, node.reserve, flags.__setitem__, node, "empty"
        if "restarting" in flags:
            yield self.clocks, "restart", tables.restart, flags.pop, "stopped"
        if "turnaround" in flags:
            yield self.clocks, "turnaround", tables.turnaround["time"], self.end_turnaround
        yield None
        if tables.turnaround and tables.turnaround["every"].family != "fixed":
            yield self.clocks, "next turnaround", tables.turnaround["every"], self.begin_turnaround
        for timer in tables.timers:
            if not timer.fixed:
                yield (
                    self.clocks,
                    timer,
                    timer.every if timer in flags else timer.first,
                    self.ring,
                    timer,
                )
        if "turnaround" not in flags and (tables.fail_while_stopped or "stopped" not in flags):
            for cause in tables.causes:
                yield {}, "", Law("erlang", 1 / cause.rate), self.strike_all, cause
            for unit in units:
                yield from self._threats(unit) if unit.role != "out" else ()

    def _threats(self, unit):
        group, fault = unit.group, unit.mode
        share = 1 if unit.role == "running" else group.standby
        rates = dict(fault.worsens) if fault else {}
        for mode in group.modes.values():
            if mode.kind == "service":
                exposed = not fault and unit.role == "running"
            else:
                exposed = not fault or fault.capacity is None or mode.capacity is None
            if exposed and share and mode.life:
                life = mode.life if share == 1 else Law("erlang", mode.life.mean / share)
                yield unit.clocks, f"life {mode.name}", life, self.wear_out, unit, mode
            elif exposed and mode.rate:
                rates[mode.name] = rates.get(mode.name, 0) + mode.rate
        for name, rate in rates.items() if share else ():
            yield {}, "", Law("erlang", 1 / (share * rate)), self.strike, unit, group.modes[name]

    def shuffled(self, items):
        items = list(items)
        while items:
            yield items.pop(self.choose([1] * len(items)))

    def happens(self, chance):
        return chance == 1 or (chance > 0 and self.choose([chance, 1 - chance]) == 0)

    def wear_out(self, unit, mode):
        unit.service_due |= mode.kind == "service"
        self.strike(unit, mode)

    def strike_all(self, cause):
        for group in cause.groups:
            for unit in self.shuffled(self.having(group, "running", "starting", "idle")):
                self.strike(unit, group.modes[cause.name])

    def strike(self, unit, mode):
        is_watched = unit.stage is not None
        self.close_job(unit)
        if unit.fault:
            unit.ages.pop(f"life {unit.fault}", None)
        unit.fault = mode.name
        if not mode.works_on and any(stage.law for stage in mode.stages.values()):
            self.take_out(unit)
        if mode.stages and (is_watched or not mode.hidden):
            self.open_job(unit)
        if unit.fault and not unit.mode.works_on:
            self.take_out(unit)

    def take_out(self, unit):
        unit.role = "out"
        unit.clocks.pop("start", None)

    def open_job(self, unit):
        if unit.test >= 0:
            self.release(unit)
        unit.opened = 1 + max(other.opened for other in self.all_units())
        unit.stage = next(iter(unit.mode.stages))
        if stock := unit.mode.stock:
            unit.lacks_part = self.on_shelf(stock) == 0
            self.orders[stock].append({})
            self.counts.append(stock.name)
        self.skip_instant_stage(unit)

    def skip_instant_stage(self, unit):
        if not unit.lacks_part and unit.mode.stages[unit.stage].law is None:
            self.end_stage(unit)
        elif not unit.wants_crew:
            unit.in_hand = False

    def close_job(self, unit):
        if unit.lacks_part:
            orders = self.orders[unit.mode.stock]
            orders.pop(self.choose([1] * len(orders)))
        unit.stage, unit.opened, unit.in_hand, unit.lacks_part = None, 0, False, False
        unit.clocks.pop("job", None)

    def deliver(self, stock, number):
        self.orders[stock].pop(number)
        if waiting := [u for u in self.all_units() if u.lacks_part and u.mode.stock is stock]:
            unit = min(waiting, key=lambda unit: unit.opened)
            unit.lacks_part = False
            self.skip_instant_stage(unit)

    def end_stage(self, unit):
        mode, name = unit.mode, unit.group.name
        then = mode.stages[unit.stage].then
        self.counts += [f"{name}.{unit.stage}"] * bool(unit.stage)
        unit.stage = list(then)[self.choose(list(then.values()))]
        if unit.stage != "done":
            self.skip_instant_stage(unit)
            return
        self.counts += [f"{name}.{mode.name}", *[name] * (mode.kind != "service")]
        self.close_job(unit)
        unit.fault, unit.role = "", unit.role.replace("out", "returning")
        if mode.renews == "unit":
            unit.clocks = {k: v for k, v in unit.clocks.items() if not k.startswith("life ")}
            unit.ages, unit.service_due = {}, False
            return
        life = f"life {mode.name}"
        unit.clocks.pop(life, None)
        unit.ages[life] = (1 - mode.renews) * unit.ages.get(life, 0)
        if unit.service_due:
            self.strike(unit, unit.group.modes["maintenance"])

    def end_start(self, unit):
        if "turnaround" not in self.flags and self.happens(unit.group.start_failure):
            self.strike(unit, unit.group.modes["switchover"])
        else:
            unit.role = "running"

    def ring(self, timer, turns=None):
        """``turns`` has the unit of each group whose turn it is, if they are staggered."""
        if timer.first != timer.every and not timer.fixed:
            self.flags[timer] = "begun"
        for group, modes in timer.looks.items():
            if turns and group not in turns:
                continue
            self.counts += [f"{group.name}.test"] * (not timer.maintains)
            units = [u for u in self.units[group] if not turns or u.turn == turns[group]]
            units = [unit for unit in units if unit.stage is None]
            sound = [unit for unit in units if not unit.fault]
            for unit in units if timer.time else ():
                if unit.test < 0:
                    self.take_out(unit)
                    unit.test = self.tables.timers.index(timer)
                unit.found = unit.found or (unit.mode in modes and self.happens(timer.finds))
            for mode in group.modes.values() if not timer.time else ():
                for unit in self.shuffled(u for u in units if u.mode is mode and mode in modes):
                    if not self.happens(timer.finds):
                        continue
                    if unit.test >= 0 and not timer.maintains:
                        unit.found = True
                    else:
                        self.open_job(unit)
            for role in ("idle", "starting", "running", "out") if timer.maintains else ():
                for unit in self.shuffled(unit for unit in sound if unit.role == role):
                    self.strike(unit, group.modes["maintenance"])

    def end_test(self, unit):
        if unit.found:
            self.open_job(unit)
        else:
            self.release(unit)

    def release(self, unit):
        unit.role = "returning" if self.on_purpose(unit) else "out"
        unit.test, unit.found = -1, False
        unit.clocks.pop("test", None)

    def begin_turnaround(self):
        self.flags["turnaround"] = "on"

    def end_turnaround(self):
        del self.flags["turnaround"]
        for unit in self.all_units():
            self.close_job(unit)
        self.units = {group: self.new_units(group) for group in self.units}

    def change_shifts(self, hour):
        for crew in self.tables.crews:
            self.flags.pop(("off duty", crew), None)
            if crew.duty and not any((hour - a) % 168 < b - a for a, b in crew.duty):
                self.flags["off duty", crew] = "yes"

    def settle(self):
        stopped_some = True
        while stopped_some:
            done = set()
            for group in self.tables.groups:
                self._call_spares(group, done)
            short = {group for group in self.units if self.has_need(group) < 0}
            before = sum(map(self.working, self.units))
            for crew in [*self.tables.crews, None]:
                self._dispatch(crew, short)
            stopped_some = sum(map(self.working, self.units)) < before
        for node in self.tables.reserves:
            self.flags.setdefault(node, "in use")
            if self.holds(node, own_reserve=False):
                del self.flags[node]
                self.clocks.pop(node, None)
        self.flags.pop("restarting", None)
        if stop := self.stop():
            self.flags["stopped"] = stop
            self.clocks.pop("restart", None)
        elif self.tables.restart and "stopped" in self.flags:
            self.flags["restarting"] = "yes"
        else:
            self.flags.pop("stopped", None)

    def _call_spares(self, group, done):
        """What a group backs up comes first, since a start that fails there can call it."""
        if group is None or group in done:
            return
        done.add(group)
        for part in group.parts if isinstance(group, Node) else [group.main]:
            self._call_spares(part, done)
        if isinstance(group, Node):
            return
        need = 0 if self.rests(group) else group.need
        for unit in self.having(group, "running") if not need else ():
            unit.role = "idle"
        for unit in self.shuffled(self.having(group, "returning")):
            unit.role = "running" if len(self.having(group, "running")) < need else "idle"
        while len(self.having(group, "running", "starting")) > need:
            unit = next(self.shuffled(self.having(group, "starting")))
            unit.role = "idle"
            unit.clocks.pop("start", None)
        while len(self.having(group, "running", "starting")) < need and self.having(group, "idle"):
            idle = self.having(group, "idle")
            unit = next(self.shuffled([unit for unit in idle if not unit.fault] or idle))
            unit.role = "starting"
            if not group.start:
                self.end_start(unit)

    def _dispatch(self, crew, short):
        jobs = [unit for unit in self.all_units() if unit.wants_crew and unit.mode.crew is crew]
        if crew and not jobs:
            self.flags.pop(crew, None)
            self.clocks.pop(crew, None)
        elif crew:
            if crew not in self.flags:
                self.flags[crew] = "travelling" if crew.arrival else "on site"
                self.counts.append(crew.name)
            if self.flags[crew] != "on site" or not self.on_duty(crew):
                return
            jobs.sort(key=lambda unit: unit.opened, reverse=crew.order == "lcfs")
            jobs.sort(key=lambda unit: unit.mode.rank)
            if crew.order == "critical_first":
                jobs.sort(key=lambda unit: unit.group not in short)
            if crew.preempt == "none":
                jobs.sort(key=lambda unit: not unit.in_hand)
        for place, unit in enumerate(jobs):
            unit.in_hand = not crew or place < crew.size
            if unit.in_hand and not unit.mode.online:
                self.take_out(unit)
            elif not unit.in_hand and crew.preempt == "restart":
                unit.clocks.pop("job", None)
