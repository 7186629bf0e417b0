"""The file of political elites and their scores or sides."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ap_platform.errors import UserError
from ap_platform.files.accounts import ACCOUNT_COLUMNS, account_keys
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import Table, optional_number, read_table
from ap_platform.inputs.panels.groups import PAIRS

SIDE_SCORES = {"blue": -1.0, "red": 1.0}
GroupOf = Callable[[str], str | None]
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Elite:
    """`elite_id` is the account's id, or its lower-case screen name if the file gives no id."""

    elite_id: str
    user_id: str | None
    screen_name: str | None
    phi: float | None
    person: str | None


def _by_custom(table: Table, labels: list[str]) -> dict[str, str]:
    """Known pairs such as left and right keep their meaning. Any other two go by the alphabet."""
    if len(labels) != 2:
        raise UserError(f"{table.name} needs two sides, and has: {', '.join(labels) or 'none'}.")
    for order in (labels, labels[::-1]):
        if any(order[0] in blue.split() and order[1] in red.split() for blue, red in PAIRS):
            return dict(zip(order, SIDE_SCORES, strict=True))
    log.info("%s: %s is below zero, and %s above.", table.name, *labels)
    return dict(zip(labels, SIDE_SCORES, strict=True))


def _scores_of_sides(table: Table, group_of: GroupOf | None) -> list[float | None]:
    sides = [None if cell in MISSING else cell.casefold() for cell in table.texts("side")]
    group_of = group_of or _by_custom(table, sorted({side for side in sides if side})).get
    for row, side in enumerate(sides):
        if side and not group_of(side):
            raise table.error(row, f"{side!r} is neither a camp's name nor in users.groups")
    return [SIDE_SCORES[str(group_of(side))] if side else None for side in sides]


def read_elites(path: Path, group_of: GroupOf | None = None) -> list[Elite]:
    """An account listed several times gets the mean of its scores."""
    accounts = ACCOUNT_COLUMNS | {"user_id": ["elite_id", *ACCOUNT_COLUMNS["user_id"]]}
    optional = accounts | {"person_id": ["meta_id"]}
    phi = {"phi": ["score", "ideology_score", "ideology"]}
    table = read_table(path, {}, phi | optional)
    if table.has("phi"):
        listed = table.parse("phi", optional_number)
    elif (table := read_table(path, {}, optional | {"side": ["camp", "party", "group"]})).has(
        "side"
    ):
        listed = _scores_of_sides(table, group_of)
    else:
        raise UserError(f"{path} needs a phi or side column. It has: {', '.join(table.header)}.")
    keys = [
        (None, name or user_id.lower().removeprefix("@"))
        if user_id and user_id.startswith("@")
        else (user_id, name)
        for user_id, name in account_keys(table)
    ]
    id_of = {name: user_id for user_id, name in keys if user_id and name}
    keys = [(user_id or id_of.get(name or ""), name) for user_id, name in keys]
    scores: dict[str, list[float]] = {}
    for (user_id, name), score in zip(keys, listed, strict=True):
        scores.setdefault(str(user_id or name), []).extend([] if score is None else [score])
    if not any(scores.values()):
        raise UserError(f"{path} gives no elite a score, so left cannot be told from right.")
    means = {key: sum(values) / len(values) for key, values in scores.items() if values}
    people = dict(zip(keys, table.texts("person_id"), strict=True))
    return [
        Elite(
            str(user_id or name),
            user_id,
            name,
            means.get(str(user_id or name)),
            None if person in MISSING else person,
        )
        for (user_id, name), person in people.items()
    ]
