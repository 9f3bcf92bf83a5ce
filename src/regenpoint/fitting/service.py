"""The time in which each unit of a log was watched."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.account import Account, counted
from regenpoint.fitting.fleet import Fleet
from regenpoint.fitting.records import Records
from regenpoint.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Service:
    """By unit, in seconds. ``ages`` is the time that it had been in service by ``since``."""

    since: Floats
    until: Floats
    ages: Floats
    window: tuple[float, float]  # from the first to the last of all


def find_service(records: Records, fleet: Fleet, account: Account) -> Service:
    """The window, cut to each unit's own dates where any of its rows has them."""
    entered = _by_unit(records.in_service, np.fmin, fleet, account)
    retired = _by_unit(records.retired, np.fmax, fleet, account)
    since, until = records.window.since, records.window.until
    for given, own, flag, what in (
        (since, entered, "--since", "entering service"),
        (until, retired, "--until", "retirement"),
    ):
        if given is None and (lacking := np.count_nonzero(np.isnan(own))):
            message = f"there is no date of {what} for {counted(lacking, 'unit')}. Give {flag}"
            raise InputError(message, Place(account.name))
    if (wrong := np.flatnonzero(retired < entered)).size:
        message = f"'{fleet.names[wrong[0]]}' was retired before it entered service. Correct a date"
        raise InputError(message, Place(account.name))
    if records.in_service is not None and (lacking := np.count_nonzero(np.isnan(entered))):
        account.warnings.append(
            f"there is no date of entering service for {counted(lacking, 'unit')}, counted from "
            "--since. If any came later, give it a row with its date"
        )
    first = float(entered.min()) if since is None else since
    last = float(retired.max()) if until is None else until
    begins = np.minimum(np.fmax(entered, first), last)
    ends = np.maximum(np.fmin(retired, last), begins)
    return Service(begins, ends, np.fmax(begins - entered, 0), (first, last))


def _by_unit(dates: Floats | None, pick: np.ufunc, fleet: Fleet, account: Account) -> Floats:
    found = np.full(len(fleet.names), np.nan)
    if dates is None:
        return found
    rows = np.flatnonzero(fleet.named & ~np.isnan(dates))
    pick.at(found, fleet.unit_of[rows], dates[rows])
    if (others := rows[dates[rows] != found[fleet.unit_of[rows]]]).size:
        account.warnings.append(
            f"{account.place(others[0])}: this unit has other dates of service in other rows. The "
            "widest were used; if it was replaced, give each a name of its own"
        )
    return found
