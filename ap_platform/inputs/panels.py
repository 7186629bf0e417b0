"""A user's own panel and network, as files."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ap_platform.errors import UserError
from ap_platform.files.columns import Coded, Parsers, read_columns
from ap_platform.files.delimited import column_key
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import optional_amount, optional_count, read_table, required_id
from ap_platform.model.arrays import Ints
from ap_platform.model.network import Network
from ap_platform.model.panel import Panel

log = logging.getLogger(__name__)
MOST_GROUPS = 20
EDGE_COLUMNS = {
    "source": ["from", "follower", "source_id"],
    "target": ["to", "followee", "target_id"],
}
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


def _party(cell: str) -> str:
    if column_key(cell) not in ("blue", "red"):
        raise ValueError(f"is {cell!r}; write blue or red, or use --groups for other names")
    return column_key(cell)


def _party_name(cell: str) -> str:
    if cell in MISSING:
        raise ValueError("is empty; leave out users with no group")
    return cell


def _numbered(column: Coded, numbers: dict[str, int]) -> Ints:
    return column.mapped(lambda name: numbers.setdefault(name, len(numbers)))


def read_panel(path: Path, any_groups: bool = False, measured: Sequence[str] = ()) -> NamedPanel:
    """Groups are blue and red, or with `any_groups` whatever the file calls them.

    `measured` names further columns of numbers, in which a missing value is allowed.
    """
    if taken := [name for name in measured if column_key(name) in map(column_key, _COLUMNS)]:
        raise UserError(f"{taken[0]} is part of the panel itself, so it cannot be a covariate.")
    parsers: Parsers = {"user_id": required_id, "interval": interval_number, "stance": _stance}
    parsers["group"] = _party_name if any_groups else _party
    parsers |= dict.fromkeys(measured, optional_amount)
    columns = read_columns(path, _COLUMNS | {name: [] for name in measured}, {}, parsers)
    users: dict[str, int] = {}
    groups = sorted(set(columns["group"].values)) if any_groups else ["blue", "red"]
    if not 2 <= len(groups) <= MOST_GROUPS:
        raise UserError(f"{path} has {len(groups)} groups, where 2 to {MOST_GROUPS} are needed.")
    user, interval = _numbered(columns["user_id"], users), columns["interval"].mapped(int)
    group, stance = columns["group"].mapped(groups.index), columns["stance"].mapped(int)
    _refuse_contradictions(path, user, interval, group)
    others = {name: columns[name].numbers() for name in measured}
    return NamedPanel(Panel.from_arrays(user, interval, group, stance, others), users, groups)


def _refuse_contradictions(path: Path, user: Ints, interval: Ints, group: Ints) -> None:
    order = np.lexsort((interval, user))
    same_user = np.diff(user[order]) == 0
    for faulty, problem in (
        (same_user & (np.diff(interval[order]) == 0), "has another row for this interval"),
        (same_user & (np.diff(group[order]) != 0), "is in another group"),
    ):
        if faulty.any():
            table, (other, row) = read_table(path, _COLUMNS), order[faulty.argmax() :][:2]
            name = table.texts("user_id")[row]
            raise table.error(row, f"user {name} {problem} on line {table.lines[other]}")


def read_network(path: Path, users: dict[str, int], directed: bool) -> Network:
    """Edges between the panel's users. An `interval` column says when each was first seen."""
    parsers: Parsers = {"source": required_id, "target": required_id, "interval": interval_number}
    columns = read_columns(path, EDGE_COLUMNS, {"interval": _COLUMNS["interval"]}, parsers)
    source, target = (columns[end].mapped(lambda name: users.get(name, -1)) for end in EDGE_COLUMNS)
    known = (source >= 0) & (target >= 0)
    if not known.any():
        raise UserError(f"No edge in {path} joins two users of the panel. Check the ids.")
    if n_unknown := int((~known).sum()):
        log.warning("%s: left out %s edges with an end outside the panel.", path, f"{n_unknown:,}")
    since = columns["interval"].mapped(int)[known] if "interval" in columns else None
    return Network.from_edges(source[known], target[known], len(users), directed, since)
