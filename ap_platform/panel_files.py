"""A user's own panel, as a file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ap_platform.files.delimited import column_key
from ap_platform.files.tables import Table, optional_count, read_table, required_id
from ap_platform.model.arrays import Ints
from ap_platform.model.panel import BLUE, RED, Panel

_COLUMNS = {
    "user_id": ["user", "id"],
    "interval": ["period", "wave"],
    "group": ["ideology_group"],
    "stance": [],
}
_STANCES = {"1": 1, "true": 1, "favor": 1, "0": 0, "false": 0, "against": 0}


@dataclass(frozen=True)
class NamedPanel:
    """A panel with the names behind its numbers."""

    panel: Panel
    users: dict[str, int]
    groups: list[str]


def interval_number(cell: str) -> int:
    value = optional_count(cell)
    if value is None or abs(value) > 10**12:
        raise ValueError(f"is {cell!r}; number the intervals 0, 1, 2 and so on")
    return value


def _stance(cell: str) -> int:
    key = cell.casefold()
    if (value := _STANCES[key] if key in _STANCES else optional_count(cell)) not in (0, 1):
        raise ValueError(f"is {cell!r}; write 0 or 1, and leave out rows with no stance")
    return value


def _party(cell: str) -> int:
    if column_key(cell) not in ("blue", "red"):
        raise ValueError(f"is {cell!r}; write blue or red")
    return RED if column_key(cell) == "red" else BLUE


def read_panel(path: Path) -> NamedPanel:
    table = read_table(path, _COLUMNS)
    users: dict[str, int] = {}
    user = np.array(table.parse("user_id", lambda c: users.setdefault(required_id(c), len(users))))
    interval = np.array(table.parse("interval", interval_number))
    group, stance = np.array(table.parse("group", _party)), table.parse("stance", _stance)
    _refuse_contradictions(table, user, interval, group)
    return NamedPanel(Panel.from_arrays(user, interval, group, stance), users, ["blue", "red"])


def _refuse_contradictions(table: Table, user: Ints, interval: Ints, group: Ints) -> None:
    order = np.lexsort((interval, user))
    same_user = np.diff(user[order]) == 0
    for faulty, problem in (
        (same_user & (np.diff(interval[order]) == 0), "has another row for this interval"),
        (same_user & (np.diff(group[order]) != 0), "is in another group"),
    ):
        if faulty.any():
            other, row = order[faulty.argmax() :][:2]
            name = table.texts("user_id")[row]
            raise table.error(row, f"user {name} {problem} on line {table.lines[other]}")
