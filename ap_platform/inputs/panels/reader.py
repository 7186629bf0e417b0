"""A panel file to a `Panel`, with an account of what was left out."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ap_platform.errors import UserError
from ap_platform.files.columns import CellError
from ap_platform.files.delimited import column_key
from ap_platform.files.tables import optional_amount
from ap_platform.files.value_labels import is_non_answer
from ap_platform.inputs.panels.answers import LEFT_OUT, NO_ANSWER, Answers
from ap_platform.inputs.panels.cells import PanelCells
from ap_platform.inputs.panels.groups import first_groups, group_sides
from ap_platform.inputs.panels.layout import NAMES
from ap_platform.inputs.panels.options import PanelOptions
from ap_platform.inputs.panels.stances import stance_sides
from ap_platform.inputs.panels.waves import Waves, by_user_and_time, find_waves
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.panel import Panel

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NamedPanel:
    """A panel with the names behind its numbers."""

    panel: Panel
    users: dict[str, int]
    groups: list[str]
    waves: Waves


def read_panel(path: Path, options: PanelOptions) -> NamedPanel:
    cells = PanelCells(path, options)
    try:
        return _interpreted(str(path), cells, options)
    except CellError as fault:
        raise cells.error(fault.row, str(fault)) from None


def _interpreted(file: str, cells: PanelCells, options: PanelOptions) -> NamedPanel:
    def answers(field: str, missing: Sequence[str] = ()) -> Answers:
        return Answers(file, field, cells.fields[field], cells.codes[field], missing)

    # Codes for no answer, such as 9, may well be the numbers of waves.
    times, parties = answers("interval"), answers("group", options.missing)
    stances = answers("stance", options.missing)
    waves = find_waves(times, cells.user.codes, options)
    group_of, groups = group_sides(parties, options)
    stance_of = stance_sides(stances, options)
    for level, note in waves.notes:
        log.log(level, "%s: %s.", file, note)

    rows, interval = _in_order(cells, times, waves)
    user, stance = cells.user.codes[rows], stances.by_row(stance_of)[rows]
    group, has_switched = _one_group_each(cells, rows, parties.by_row(group_of)[rows], options)
    reasons = {
        "with no stance": stance == NO_ANSWER,
        f"on neither side ({stances.listed(stances.counts.keys() - stance_of)})": stance
        == LEFT_OUT,
        "of users with no group": group == NO_ANSWER,
        f"of other groups ({parties.listed(parties.counts.keys() - group_of)})": group == LEFT_OUT,
        "of users who change group": has_switched & (options.switchers == "drop"),
    }
    kept = _kept(file, len(cells.user.codes), len(rows), reasons)
    present = np.bincount(user[kept], minlength=len(cells.user.values)) > 0
    measured = {name: _amounts(cells, name)[rows[kept]] for name in options.measured}
    numbers = (np.cumsum(present) - 1)[user[kept]]
    panel = Panel.from_arrays(numbers, interval[kept], group[kept], stance[kept], measured)
    if not len(panel.transitions()):
        raise UserError(f"{file}: no transition can be formed, since {_why_not(cells, waves)}.")
    users = {cells.user.values[code]: n for n, code in enumerate(np.flatnonzero(present).tolist())}
    return NamedPanel(panel, users, groups, waves)


def _in_order(cells: PanelCells, times: Answers, waves: Waves) -> tuple[Ints, Ints]:
    """The rows that have a wave, by user and time, and their intervals."""
    wave = times.by_row({name: number for number, name in enumerate(waves.interval)})
    rows = np.flatnonzero(wave >= 0)
    interval = np.array(list(waves.interval.values()), np.int64)[wave[rows]]
    order = by_user_and_time(cells.user.codes[rows], interval)
    rows, interval = rows[order], interval[order]
    repeats = (np.diff(cells.user.codes[rows]) == 0) & (np.diff(interval) == 0)
    if repeats.any():
        raise cells.repeat(rows[repeats.argmax() + 1], rows[repeats.argmax()])
    return rows, interval


def _one_group_each(
    cells: PanelCells, rows: Ints, group: Ints, options: PanelOptions
) -> tuple[Ints, Any]:
    """For each of the rows, its user's first group, and whether that user changes it."""
    file, user = cells.table.opened.name, cells.user.codes[rows]
    first, stated_at, differing = first_groups(user, group, len(cells.user.values))
    switchers = np.unique(user[differing])
    if len(switchers) and not options.switchers:
        row, other = rows[differing[0]], rows[stated_at[user[differing[0]]]]
        raise cells.error(
            row,
            f"user {cells.user_at(row)} is in another group on line {cells.line(other)}. In all, "
            f"{len(switchers):,} users change group. Keep each in the first with --switchers "
            "first, or leave them out with --switchers drop",
        )
    if len(switchers) and options.switchers == "first":
        log.info(
            "%s: %s users change group, and count by their first.", file, f"{len(switchers):,}"
        )
    if n_filled := int(np.sum((group == NO_ANSWER) & (first[user] >= 0))):
        log.info("%s: %s answers take their group from another wave.", file, f"{n_filled:,}")
    return first[user], np.isin(user, switchers)


def _kept(file: str, n_all: int, n_dated: int, reasons: dict[str, Any]) -> Any:
    """An answer counts under the first reason that applies."""
    kept, counts = np.ones(n_dated, bool), {"in no wave": n_all - n_dated}
    for reason, applies in reasons.items():
        counts[reason] = int(np.sum(kept & applies))
        kept &= ~applies
    if account := "; ".join(f"{n:,} {reason}" for reason, n in counts.items() if n):
        total = f"{sum(counts.values()):,} of {n_all:,}"
        log.warning("%s: left out %s answers: %s.", file, total, account)
    return kept


def _amounts(cells: PanelCells, name: str) -> Floats:
    def amount(cell: str) -> float | None:
        if is_non_answer(cell) and cell != "None":  # As a value label, that is an amount.
            return None
        try:
            return optional_amount(cells.codes[name].get(cell, cell))
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None

    return cells.fields[name].converted(amount).numbers()


def _why_not(cells: PanelCells, waves: Waves) -> str:
    header = cells.table.opened.header
    if len(cells.user.values) == len(cells.user.codes):
        used = header[cells.layout.user[0]]
        usual = set(map(column_key, NAMES["user_id"].split()))
        other = next(
            (name for name in header if name != used and column_key(name) in usual), "NAME"
        )
        return (
            f"every id in the column {used!r} has one row. A panel asks the same people again. "
            f"If another column identifies them, name it: --column user_id={other}"
        )
    if len(set(waves.interval.values())) == 1:
        return "there is only one wave"
    return "no user who is left in has a stance in two waves running"
