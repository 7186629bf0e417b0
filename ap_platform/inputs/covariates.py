"""A file of outside causes by date, and optionally by state or group, such as case counts."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from ap_platform.errors import UserError
from ap_platform.files.tables import Table, optional_amount, read_table
from ap_platform.geo.states import STATES, state_code
from ap_platform.ingest.clock import settle_clock
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.times import read_time
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.panel import GROUPS
from ap_platform.study.settings import Settings

_KEYS = {"state": ["state_code", "state_po", "state_name"], "group": ["ideology_group", "party"]}
_DATE = {"date": ["day", "week"]}
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Covariates:
    """`means[name]` is by interval, state and group. Its last interval and state stand for none."""

    means: Mapping[str, Floats]

    def at(self, interval: Ints, state: Ints, group: Ints) -> dict[str, Floats]:
        """`state` is a position in STATES, or −1. NaN where the file has no value."""
        return {
            name: means[np.minimum(interval, len(means) - 1), state, group]
            for name, means in self.means.items()
        }


def _days(table: Table) -> list[date]:
    try:
        clock = settle_clock(table.name, ((t, None) for t in table.texts("date")), ReadOptions())
    except UserError:
        raise UserError(f"{table.name}: day and month are ambiguous. Write 2020-01-21.") from None

    def day(cell: str) -> date:
        try:
            seconds = read_time(cell, clock.day_first, None).seconds
        except ValueError:
            raise ValueError(f"is {cell!r}; write a date as 2020-01-21") from None
        return date(1970, 1, 1) + timedelta(seconds=seconds)

    return table.parse("date", day)


def _places(
    table: Table, column: str, place_of: Callable[[str], int | None]
) -> list[int | slice | None]:
    """A file without the column speaks for all. None marks a row that is left out."""
    if not table.has(column):
        return [slice(None)] * len(table.rows)
    found: list[int | slice | None] = [place_of(cell) for cell in table.texts(column)]
    if unknown := sorted(
        {c for c, at in zip(table.texts(column), found, strict=True) if at is None}
    ):
        log.warning(
            "%s: left out rows whose %s is %s.",
            table.name,
            column,
            ", ".join(map(repr, unknown[:8])),
        )
    return found


def _table(path: Path, settings: Settings) -> tuple[Table, list[str]]:
    given = settings.covariates
    head = read_table(path, _DATE, _KEYS, encoding=given.encoding, limit=1)
    others = [
        name for at, name in enumerate(head.header) if name and at not in head.positions.values()
    ]
    if not (names := given.columns or others):
        raise UserError(f"{path} needs a column of numbers beside its dates.")
    return read_table(
        path, _DATE | {name: [] for name in names}, _KEYS, encoding=given.encoding
    ), names


def _amounts(table: Table, names: list[str]) -> Floats:
    has_commas = any("," in cell for name in names for cell in table.texts(name))
    amount = partial(optional_amount, has_decimal_commas=has_commas)
    try:
        return np.array([table.parse(name, amount) for name in names], float).T
    except UserError as error:
        raise UserError(f"{error} Or name the columns to use in covariates.columns.") from None


def read_covariates(path: Path, settings: Settings) -> Covariates:
    """An interval's value is the mean of the rows that are dated within it."""
    (table, names), dates = _table(path, settings), settings.study
    codes, groups = ({name: at for at, name in enumerate(each)} for each in (STATES, GROUPS))
    days = _days(table)
    states = _places(table, "state", lambda cell: codes.get(state_code(cell) or ""))
    parties = _places(table, "group", lambda cell: groups.get(settings.group_of(cell) or ""))
    values = _amounts(table, names)
    intervals = [(day - dates.start).days // dates.interval_days for day in days]
    totals, counts = np.zeros((2, max(*intervals, 0) + 2, len(STATES) + 1, len(GROUPS), len(names)))
    seen: dict[str, int] = {}
    for row, (day, state, party) in enumerate(zip(days, states, parties, strict=True)):
        if state is None or party is None or day < dates.start or day >= (dates.end or date.max):
            continue
        if (other := seen.setdefault(f"{day} {state} {party}", row)) != row:
            raise table.error(row, f"this date is also on line {table.lines[other]}")
        totals[intervals[row], state, party] += np.nan_to_num(values[row])
        counts[intervals[row], state, party] += ~np.isnan(values[row])
    if empty := [name for at, name in enumerate(names) if not counts[..., at].any()]:
        raise UserError(f"{path} has no value of {empty[0]} within the study's dates.")
    means = totals / np.where(counts > 0, counts, np.nan)
    return Covariates({name: means[..., at] for at, name in enumerate(names)})
