"""Solves a plant exactly, if its laws are Erlang apart from fixed calendars.

An Erlang law is a row of phases, so the plant is a Markov chain between the calendars' events.
The long run follows from the matrix of one period.
"""

from collections import Counter
from dataclasses import fields

import numpy as np
from references.plant.calendars import happen, schedule
from references.plant.reading import Tables
from references.plant.rules import Rules
from references.plant.state import Unit, crossings
from scipy import sparse, stats
from scipy.sparse.csgraph import breadth_first_order, connected_components

_PLAIN = [field.name for field in fields(Unit)][1:-2]


class TooLarge(Exception):
    pass


def exact(keys, most_states=300):
    """Every result by name, such as ``busy(pump)``. ``None`` if the states are too many."""
    try:
        return _Chain(Tables(keys), most_states).solve()
    except TooLarge:
        return None


class _Chain:
    def __init__(self, tables, most_states):
        self.most_states, self.plant = most_states, Rules(tables, self._choose)
        self.events, self.lead_in, self.period = schedule(tables)
        self.states, self.numbers, self.rewards = [], {}, []
        self.moves = {(): []}  # by the calendar events that cause them: from, to, weight, counts
        self.moves |= {due: [] for _, due in self.lead_in + self.period}
        self.forks = 0
        self._number()
        self._explore()

    def _explore(self):
        """The states that each step of the calendars can meet, until no more turn up."""
        steps = [due for _, due in self.lead_in + self.period] or [()]
        following = {}
        pending, seen = [(0, 0)], {(0, 0)}
        while pending:
            state, step = pending.pop()
            next_step = step + 1 if step + 1 < len(steps) else len(self.lead_in)
            for due, then in {(): step, steps[step]: next_step}.items():
                if (state, due) not in following:
                    following[state, due] = self._expand(state, due)
                fresh = {(target, then) for target in following[state, due]} - seen
                seen |= fresh
                pending += fresh

    def _expand(self, state, due):
        def advance(number):
            clocks, name, law, rule, *arguments = list(filter(None, plant.activities()))[number]
            assert law.family == "erlang"
            clocks[name] = clocks.get(name, 0) + 1
            if clocks[name] == law.shape:
                del clocks[name]
                rule(*arguments)
                plant.settle()
            return law.shape / law.mean

        def on_time(_):
            happen(plant, self.events, due)
            return 1

        plant, targets = self.plant, set()
        self._load(state)
        for number in range(1 if due else len(list(filter(None, plant.activities())))):
            scripts = [[]]
            while scripts:
                self._load(state)
                self.script, self.taken, self.chance, self.others = scripts.pop(), [], 1, scripts
                weight = (on_time if due else advance)(number) * self.chance
                targets.add(target := self._number())
                crossed = crossings(self.rewards[state], self.rewards[target])
                counts = [*crossed, *(f"count({name})" for name in plant.counts)]
                self.moves[due].append((state, target, weight, counts))
        return targets

    def _choose(self, weights):
        """Follow the script, then take the first way and leave a script for each other one."""
        if len(self.taken) < len(self.script):
            way = self.script[len(self.taken)]
        else:
            way = 0
            self.others += [[*self.taken, other] for other in range(1, len(weights))]
            self.forks += len(weights) - 1
            if self.forks > 20 * self.most_states:
                raise TooLarge
        self.taken.append(way)
        self.chance *= weights[way] / sum(weights)
        return way

    def _number(self):
        """The number of the plant's state, without the history that cannot matter."""
        plant, queues = self.plant, {}
        for unit in sorted(plant.all_units(), key=lambda unit: unit.opened):
            if unit.opened:
                queue = "all" if plant.orders else unit.mode.crew
                unit.opened = queues[queue] = queues.get(queue, 0) + 1 if queue else 1
            if unit.fault and not unit.mode.works_on and unit.mode.renews == "unit":
                unit.clocks = {k: v for k, v in unit.clocks.items() if k in ("job", "test")}
                unit.service_due = False
            assert not any(unit.ages.values())

        def frozen(unit):
            return (*(getattr(unit, name) for name in _PLAIN), tuple(sorted(unit.clocks.items())))

        state = (
            tuple(tuple(sorted(map(frozen, units), key=repr)) for units in plant.units.values()),
            tuple(tuple(sorted(o.get("order", 0) for o in own)) for own in plant.orders.values()),
            frozenset(plant.clocks.items()),
            frozenset(plant.flags.items()),
        )
        if self.numbers.setdefault(state, len(self.states)) == len(self.states):
            self.states.append(state)
            self.rewards.append(plant.rewards())
            if len(self.states) > self.most_states:
                raise TooLarge
        return self.numbers[state]

    def _load(self, number):
        plant = self.plant
        groups, stocks, clocks, flags = self.states[number]
        for group, units in zip(plant.units, groups, strict=True):
            plant.units[group] = [Unit(group, *unit[:-1], dict(unit[-1])) for unit in units]
        for stock, phases in zip(plant.orders, stocks, strict=True):
            plant.orders[stock] = [{"order": phase} for phase in phases]
        plant.clocks, plant.flags, plant.counts = dict(clocks), dict(flags), []

    def solve(self):
        size = len(self.states)
        whole = _Flow(self.moves, size, np.zeros(size, dtype=bool))
        start, _ = whole.through(np.eye(size)[0], self.lead_in)
        period = self.period or [(0.01, ())]
        shares = _limit(start, whole.through(np.eye(size), period)[0])
        length, found = sum(time for time, _ in period), Counter()
        for time, due in period:
            shares, spent = whole.evolved(shares, time)
            for state, rewards in enumerate(self.rewards):
                found.update(
                    {name: spent[state] * value / length for name, value in rewards.items()}
                )
            for kind, exposure in {due: shares, (): spent}.items():
                for source, _, weight, counts in self.moves[kind]:
                    for name in counts:
                        found[name] += exposure[source] * weight / length
            shares = whole.jumped(shares, due)
        failed = np.array(["time(failed)" in rewards for rewards in self.rewards])
        mortal = _Flow(self.moves, size, failed)
        start, before = mortal.through(np.eye(size)[0], self.lead_in)
        matrix, spent = mortal.through(np.eye(size), period)
        found["mtsf"] = np.inf
        if _limit(start, matrix)[~failed].sum() == 0:
            alive = _reached(start, matrix) & ~failed
            visits = _visits(start[alive], matrix, alive)
            found["mtsf"] = before @ ~failed + visits @ spent[alive] @ ~failed
        return found


class _Flow:
    """The chain's motion, by uniformization. Nothing leaves the ``absorbing`` states."""

    def __init__(self, moves, size, absorbing):
        def matrix(own):
            own = [move[:3] for move in own if not absorbing[move[0]]] or [(0, 0, 0.0)]
            sources, targets, weights = zip(*own, strict=True)
            return sparse.csr_array((weights, (sources, targets)), shape=(size, size), dtype=float)

        self.jumps = {
            due: matrix(own) + sparse.diags_array(absorbing * 1.0) for due, own in moves.items()
        }
        rates = matrix(moves[()])
        self.speed = 1.1 * rates.sum(axis=1).max() + 1e-12
        self.step = (rates + sparse.diags_array(self.speed - rates.sum(axis=1))) / self.speed

    def evolved(self, shares, time):
        """The shares after this time, and their integral over it."""
        mean = self.speed * time
        counts = np.arange(int(mean + 9 * mean**0.5 + 12))
        after, spent = 0, 0
        for exactly, more in zip(
            stats.poisson.pmf(counts, mean), stats.poisson.sf(counts, mean), strict=True
        ):
            after, spent = after + exactly * shares, spent + more / self.speed * shares
            shares = shares @ self.step
        return after, spent

    def jumped(self, shares, due):
        return shares @ self.jumps[due] if due else shares

    def through(self, shares, steps):
        total = np.zeros_like(shares)
        for time, due in steps:
            shares, spent = self.evolved(shares, time)
            shares, total = self.jumped(shares, due), total + spent
        return shares, total


def _reached(start, matrix):
    graph = sparse.csr_array(np.block([[matrix > 0, np.zeros((len(start), 1))], [start > 0, 0]]))
    order = breadth_first_order(graph, len(start), return_predecessors=False)
    return np.isin(np.arange(len(start)), order)


def _generator(matrix):
    """The matrix less the identity, without the loss of digits in its diagonal."""
    moves = matrix - np.diag(np.diag(matrix))
    return moves - np.diag(moves.sum(axis=1))


def _visits(start, matrix, among):
    return np.linalg.solve(-_generator(matrix)[np.ix_(among, among)].T, start)


def _limit(start, matrix):
    """The long-run shares of a discrete chain: those of each closed class, times its chance."""
    _, classes = connected_components(sparse.csr_array(matrix > 0), connection="strong")
    leaves = ((matrix > 0) & (classes[:, None] != classes)).any(axis=1)
    reached = _reached(start, matrix)
    transient = np.isin(classes, classes[leaves]) & reached
    entered = start + _visits(start[transient], matrix, transient) @ matrix[transient]
    shares = np.zeros(len(start))
    for closed in set(classes[reached & ~transient]):
        members = classes == closed
        equations = _generator(matrix)[np.ix_(members, members)].T
        equations[0] = 1
        shares[members] = np.linalg.solve(
            equations, np.eye(members.sum())[0] * entered[members].sum()
        )
    return shares
