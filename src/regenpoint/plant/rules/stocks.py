"""Spare parts, each ordered again as a job takes it.

An order is a unit of its stock's own group, with a job that needs no crew: the lead time.
"""

from __future__ import annotations

from typing import Any

from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.clocks import add_tally
from regenpoint.plant.rules.queues import set_job
from regenpoint.plant.rules.records import NONE, PLACED, STAGE_END, World
from regenpoint.plant.rules.tables import Tables, statuses_in
from regenpoint.plant.rules.units import ANY, pick, split


def add_stocks(t: Tables) -> None:
    plant, w = t.plant, t.world
    users: list[set[int]] = [set() for _ in plant.stocks]
    for mode in w.modes:
        if mode.stock != NONE:
            users[mode.stock].add(mode.group)
    for number, stock in enumerate(plant.stocks):
        group, orders = len(w.groups), t.add("queues")
        size = max(1, stock.size + sum(plant.groups[user].units for user in users[number]))
        t.add("groups", size=size, running=size, sound=t.add("modes", group=group, sound=1))
        lead_time = t.activity(STAGE_END, f"{stock.name}.order", stock.lead_time, busy=stock.names)
        t.add(
            "stocks",
            size=stock.size,
            group=group,
            stage=t.add("stages", activity=lead_time, working=orders, stock=number),
            orders=orders,
            backorders=t.add("queues"),
            tally=t.tally(stock.names),
        )
    for mode in w.modes:
        if mode.stock != NONE:
            w.stages[mode.backorder].waiting = w.stocks[mode.stock].backorders
    for term in t.terms if plant.stocks else ():
        named = [n for n, stock in enumerate(plant.stocks) if set(stock.names) & set(term.names)]
        if term.kind == "time" and named:
            statuses = sum(1 << status for status in statuses_in(term))
            t.add("unions", statuses=statuses, column=t.column_of(term), **t.span("stocks", named))
    t.head.unions = len(w.unions)


@helper
def is_empty(w: World, number: int) -> Any:
    return w.queues[w.stocks[number].orders].size >= w.stocks[number].size


@subroutine
def order_part(w: World, number: int) -> Any:
    """Returns whether there was one on the shelf to take."""
    stock, taken = w.stocks[number], not is_empty(w, number)
    order = w.groups[stock.group].units_from
    while w.units[order].marks & PLACED:
        order += 1
    order = split(w, order, 1, True)
    w.units[order].marks = PLACED
    set_job(w, order, stock.stage, 1)
    add_tally(w, stock.tally, 1)
    return taken


@helper
def _close_order(w: World, number: int) -> None:
    order = split(w, number, 1, True)
    w.units[order].marks = 0
    set_job(w, order, NONE, 0)


@helper
def part_arrives(w: World, order: int) -> None:
    """It goes to the oldest job that waits for one."""
    number = oldest = w.queues[w.stocks[w.stages[w.units[order].stage].stock].backorders].first
    _close_order(w, order)
    while number != NONE:
        oldest = number if w.units[number].stamp < w.units[oldest].stamp else oldest
        number = w.units[number].after
    if oldest != NONE:
        stage = w.modes[w.units[oldest].fault].stage
        set_job(w, split(w, oldest, 1, True), stage, 1 - w.stages[stage].needs_crew)


@subroutine
def withdraw_job(w: World, number: int) -> None:
    """Close jobs that are not done. Each that waits for a part cancels one order at random."""
    unit, mode = w.units[number], w.modes[w.units[number].fault]
    for _ in range(unit.count if unit.stage == mode.backorder else 0):
        _close_order(w, pick(w, w.groups[w.stocks[mode.stock].group], ANY, ANY, PLACED))
    set_job(w, number, NONE, 0)
