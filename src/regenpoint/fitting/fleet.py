"""The units that were watched, those that never failed included."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from regenpoint.errors import InputError, LimitError, Place, shorten
from regenpoint.fitting.account import Account
from regenpoint.fitting.request import Request
from regenpoint.fitting.table import DataTable, label_key, tidy
from regenpoint.numerics.arrays import Bools, Ints

MOST_UNLISTED_UNITS = 1_000_000


@dataclass(frozen=True, eq=False)
class Fleet:
    """A unit is a name within a kind of equipment. One that was only counted has no name."""

    kinds: list[str]
    names: list[str]  # by unit
    kind_of: Ints  # by unit
    unit_of: Ints  # by row; meaningful only where ``named``
    named: Bools


def find_fleet(table: DataTable, request: Request, selected: Bools, account: Account) -> Fleet:
    kinds, kind_codes = _labels(table, request.partition, selected)
    names, name_codes = _labels(table, request.unit, selected)
    known = selected
    for column, labels, codes in (
        (request.partition, kinds, kind_codes),
        (request.unit, names, name_codes),
    ):
        if column and labels[0] == "":
            account.settle(codes == 0, "dropped", f"names no {column}")
            known = known & (codes != 0)
    pairs, unit_of = np.unique(
        kind_codes[known] * len(names) + name_codes[known], return_inverse=True
    )
    by_row = np.zeros(len(selected), int)
    by_row[known] = unit_of
    present, kind_of = np.unique(pairs // len(names), return_inverse=True)
    fleet = Fleet(
        [kinds[k] for k in present], [names[n] for n in pairs % len(names)], kind_of, by_row, known
    )
    _warn_of_lookalikes(fleet.names, account)
    for text in request.units:
        fleet = _with_listed(fleet, text, request)
    if request.has_rates and request.unit and not request.units:
        _warn_of_filtered_units(table, request.unit, selected, account)
    return fleet


def _labels(table: DataTable, name: str | None, rows: Bools) -> tuple[list[str], Ints]:
    if name is None:
        return [""], np.zeros(len(rows), int)
    return table.columns[name].only(rows).labels()


def _with_listed(fleet: Fleet, text: str, request: Request) -> Fleet:
    """Add the units of ``--units [KIND=]COUNT`` or ``[KIND=]NAME,NAME`` that the log lacks."""
    place = Place("--units")
    kind, _, listing = tidy(text).rpartition("=")
    by_unit = bool(request.by)
    if bool(kind) != bool(request.equipment and not by_unit):
        like = "a count or names alone" if kind else "the equipment first, as in pump=3 or pump=A,B"
        raise InputError(f"cannot use '{shorten(text)}'. Write {like}", place)
    kinds, keys = list(fleet.kinds), [label_key(known) for known in fleet.kinds]
    if not by_unit and label_key(kind.strip()) not in keys:
        kinds, keys = [*kinds, kind.strip()], [*keys, label_key(kind.strip())]
    index = -1 if by_unit else keys.index(label_key(kind.strip()))
    mine = zip(fleet.names, fleet.kind_of.tolist(), strict=True)
    seen = {label_key(name): name for name, of in mine if by_unit or of == index}
    if listing.strip().isdecimal() and not by_unit:
        missing = int(listing.strip()[:18]) - len(seen)
        if missing < 0:
            message = f"it says {shorten(text)}, but the log names {_some(list(seen.values()))}"
            raise InputError(f"{message}. Correct the count, or choose units with --where", place)
        if missing > MOST_UNLISTED_UNITS:
            raise LimitError(
                f"at most {MOST_UNLISTED_UNITS:,} units can be added by a count", place
            )
        added = [""] * missing
    else:
        listed = {
            label_key(name.strip()): name.strip() for name in listing.split(",") if name.strip()
        }
        if strangers := [name for key, name in seen.items() if key not in listed]:
            message = (
                f"the log also names {_some(strangers)}. List all, or choose units with --where"
            )
            raise InputError(message, place)
        added = [name for key, name in listed.items() if key not in seen]
    new_kinds = np.arange(len(added)) + len(kinds) if by_unit else np.full(len(added), index)
    kind_of = np.append(fleet.kind_of, new_kinds)
    return Fleet(kinds + added * by_unit, fleet.names + added, kind_of, fleet.unit_of, fleet.named)


def _warn_of_lookalikes(names: list[str], account: Account) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        # A mark between two digits is kept, since 1-12 and 11-2 differ.
        bare = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", name.casefold())
        if (other := spellings.setdefault(bare, name)) != name:
            account.warnings.append(
                f"'{shorten(other)}' and '{shorten(name)}' were counted as two units. If they are "
                "one, the rates are too low: spell it one way"
            )
            return


def _warn_of_filtered_units(table: DataTable, unit: str, selected: Bools, account: Account) -> None:
    names, codes = table.columns[unit].labels()
    data = np.ones_like(selected)
    data[[row for rows in table.not_data.values() for row in rows]] = False
    lost = [names[code] for code in np.setdiff1d(codes[data], codes[selected]) if names[code]]
    if lost:
        account.warnings.append(
            f"not counted as units, since no row of theirs is used: {_some(lost)}. If they ran "
            "without such a failure, the rates are too high: list all units with --units"
        )


def _some(names: list[str]) -> str:
    return ", ".join(shorten(name, 30) for name in names[:6]) + ", ..." * (len(names) > 6)
