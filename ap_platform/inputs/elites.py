"""The file of political elites and their scores."""

from dataclasses import dataclass
from pathlib import Path

from ap_platform.errors import UserError
from ap_platform.files.accounts import ACCOUNT_COLUMNS, account_keys
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import optional_number, read_table


@dataclass(frozen=True)
class Elite:
    """`elite_id` is the account's id, or its lower-case screen name if the file gives no id."""

    elite_id: str
    user_id: str | None
    screen_name: str | None
    phi: float | None
    person: str | None


def read_elites(path: Path) -> list[Elite]:
    """An account listed several times gets the mean of its scores."""
    accounts = ACCOUNT_COLUMNS | {"user_id": ["elite_id", *ACCOUNT_COLUMNS["user_id"]]}
    table = read_table(
        path,
        {"phi": ["score", "ideology_score", "ideology"]},
        accounts | {"person_id": ["meta_id"]},
    )
    keys = [
        (None, name or user_id.lower().removeprefix("@"))
        if user_id and user_id.startswith("@")
        else (user_id, name)
        for user_id, name in account_keys(table)
    ]
    id_of = {name: user_id for user_id, name in keys if user_id and name}
    keys = [(user_id or id_of.get(name or ""), name) for user_id, name in keys]
    scores: dict[str, list[float]] = {}
    for (user_id, name), phi in zip(keys, table.parse("phi", optional_number), strict=True):
        scores.setdefault(str(user_id or name), []).extend([] if phi is None else [phi])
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
