"""A brute-force reference for plants, which shares nothing with the product.

Every unit has a name, the whole queue is kept, and an Erlang repair is a row of phases. A state is
the open jobs, oldest first. It is solved as a Markov chain.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


@dataclass
class Mode:
    rate: float
    phases: int
    mean: float
    crew: str | None = None


@dataclass
class Group:
    units: int
    need: int
    standby: float
    backs_up: str | None
    modes: dict[str, Mode]


@dataclass
class Crew:
    size: int
    order: str | list[str]
    preempt: str


class Job(NamedTuple):
    group: str
    unit: int
    mode: str
    phase: int = 0
    in_hand: bool = False


@dataclass
class NamedUnits:
    """``works_when`` is a group, or a number k and then conditions of which k must hold."""

    groups: dict[str, Group]
    crews: dict[str, Crew]
    works_when: str | tuple
    fail_while_stopped: bool

    def mode(self, job):
        return self.groups[job.group].modes[job.mode]

    def names(self, job):
        return [job.group, f"{job.group}.{job.mode}"]

    def working(self, jobs, name):
        out = {job.unit for job in jobs if job.group == name}
        return [unit for unit in range(self.groups[name].units) if unit not in out]

    def holds(self, jobs, condition):
        if isinstance(condition, str):
            return len(self.working(jobs, condition)) >= self.groups[condition].need
        least, *parts = condition
        return sum(self.holds(jobs, part) for part in parts) >= least

    def rank(self, jobs, job, order):
        age = jobs.index(job)
        if order == "critical_first":
            return self.holds(jobs, job.group), age
        if isinstance(order, list):
            return next(order.index(n) for n in reversed(self.names(job)) if n in order), age
        return 0, age if order == "fcfs" else -age

    def dispatched(self, jobs):
        if not self.crews:
            return tuple(job._replace(in_hand=True) for job in jobs)
        changed = {}
        for name, crew in self.crews.items():
            own = [job for job in jobs if self.mode(job).crew == name]
            own.sort(key=lambda job, crew=crew: self.rank(jobs, job, crew.order))
            if crew.preempt == "none":
                own.sort(key=lambda job: not job.in_hand)
            for place, job in enumerate(own):
                lost = place >= crew.size and crew.preempt == "restart"
                changed[job] = job._replace(
                    in_hand=place < crew.size, phase=0 if lost else job.phase
                )
        return tuple(changed[job] for job in jobs)

    def failures(self, jobs):
        for name, group in self.groups.items():
            idle = group.backs_up is not None and self.holds(jobs, group.backs_up)
            for place, unit in enumerate(self.working(jobs, name)):
                share = group.standby if idle or place >= group.need else 1
                for mode_name, mode in group.modes.items():
                    called = mode.crew and all(self.mode(job).crew != mode.crew for job in jobs)
                    after = self.dispatched([*jobs, Job(name, unit, mode_name)])
                    if share:
                        yield after, share * mode.rate, [mode.crew] if called else []

    def repairs(self, jobs):
        for job in (job for job in jobs if job.in_hand):
            mode = self.mode(job)
            rate = mode.phases / mode.mean
            if job.phase + 1 < mode.phases:
                moved = job._replace(phase=job.phase + 1)
                yield tuple(moved if other == job else other for other in jobs), rate, []
            else:
                yield self.dispatched([j for j in jobs if j != job]), rate, self.names(job)

    def chain(self, most_states):
        states, index, moves = [()], {(): 0}, []
        for source, jobs in enumerate(states):
            events = list(self.repairs(jobs))
            if self.fail_while_stopped or self.holds(jobs, self.works_when):
                events += self.failures(jobs)
            for after, rate, labels in events:
                if index.setdefault(after, len(states)) == len(states):
                    states.append(after)
                moves.append((source, index[after], rate, labels))
            if len(states) > most_states:
                return None
        return states, moves

    def solve(self, most_states):
        """The measures, and terms such as ``busy(a.b)``. ``None`` if the states are too many."""
        if (chain := self.chain(most_states)) is None:
            return None
        states, moves = chain
        sources, targets, rates, _ = zip(*moves, strict=True)
        flows = sparse.csr_array((rates, (sources, targets)), shape=(len(states),) * 2)
        generator = (flows - sparse.diags_array(flows.sum(axis=1))).tocsr()
        shares = np.append(1, spsolve(generator[1:, 1:].T, -generator[[0], 1:].toarray()[0]))
        shares /= shares.sum()
        up = np.array([self.holds(jobs, self.works_when) for jobs in states])
        found = {"availability": shares[up].sum(), "unavailability": shares[~up].sum()}
        found["failure_frequency"] = shares[up] @ flows[up][:, ~up].sum(axis=1)
        found["mtsf"] = np.inf
        if not up.all():
            found["mtsf"] = spsolve(-generator[up][:, up], np.ones(up.sum()))[0]
        terms = {}
        for jobs, share in zip(states, shares, strict=True):
            for job in (job for job in jobs if job.in_hand):
                for name in filter(None, [*self.names(job), self.mode(job).crew]):
                    terms[f"busy({name})"] = terms.get(f"busy({name})", 0) + share
        for source, _, rate, labels in moves:
            for name in labels:
                terms[f"count({name})"] = terms.get(f"count({name})", 0) + shares[source] * rate
        return found, terms
