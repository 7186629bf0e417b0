"""Who wrote the posts, and what the study says of them."""

import logging
from collections import Counter
from pathlib import Path
from typing import Any

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_query, write_rows
from ap_platform.errors import UserError
from ap_platform.files.accounts import ACCOUNT_COLUMNS, account_keys
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import read_table
from ap_platform.geo.states import state_code
from ap_platform.sql import scalar
from ap_platform.stages.posts.issues import dates
from ap_platform.study.folder import Study

# The names that each author answers to. Beside Twitter's users, Reddit's need their prefix.
NAMES = """
    select user_id, lower(screen_name) as spelling from authors
    where platform != 'reddit' or not exists (from authors where platform = 'twitter')
    union all
    select user_id, unnest([user_id, 'u/' || lower(screen_name)]) from authors
    where platform = 'reddit'
"""
log = logging.getLogger(__name__)


def attribute_file(study: Study) -> list[Path]:
    path = study.settings.users.attributes
    return [study.input(path, "users.attributes")] if path else []


def read_attributes(study: Study) -> list[dict[str, Any]]:
    settings, group_of = study.settings.users, study.settings.group_of
    if not settings.attributes:
        return []
    wanted = {
        **ACCOUNT_COLUMNS,
        "state": [],
        "ideology": ["party", "ideology_group", "group", "camp"],
    }
    renamed = {str(column): name for column, name in settings.columns.items()}
    table = read_table(attribute_file(study)[0], {}, wanted, renamed, settings.encoding)
    if not (table.has("state") or table.has("ideology") or study.settings.groups.column):
        raise UserError(
            f"{table.name} has neither a state nor a party column. It has: "
            f"{', '.join(table.header)}. Name them in users.columns."
        )
    labels, states = table.texts("ideology"), table.texts("state")
    if not study.settings.study.has_states:  # WA is in Australia too.
        states = [""] * len(states)
    for kind, unknown in (
        ("users.groups", [label for label in labels if group_of(label) is None]),
        ("the 50 states and DC", [state for state in states if state_code(state) is None]),
    ):
        if counts := Counter(value for value in unknown if value not in MISSING):
            listed = ", ".join(f"{value!r} ({n})" for value, n in counts.most_common(8))
            log.warning("%s: not among %s, so left to inference: %s.", table.name, kind, listed)
    known: dict[str | None, dict[str, Any]] = {}
    for row, (user_id, screen_name) in enumerate(account_keys(table)):
        if study.forgotten.includes(user_id, screen_name):
            continue
        entry = known.setdefault(user_id or screen_name, {"id": user_id, "name": screen_name})
        given = {"state": state_code(states[row]), "group": group_of(labels[row])}
        for column, value in given.items():
            if value and entry.setdefault(column, value) != value:
                raise table.error(row, f"{user_id or screen_name} is listed with another {column}")
    return list(known.values())


def matched_to_authors(table: str) -> str:
    """SQL for the rows of a table with `id` and `name` columns, under their author's `user_id`."""
    return f"""
        from (
            select user_id, 1 as rank, listed.* from authors join {table} as listed on id = user_id
            union all
            select user_id, 2, listed.* from ({NAMES})
            join {table} as listed on coalesce(name, lower(id)) = spelling
            -- A name can pass to another account, so it counts only where an id is lacking.
            where id is null or user_id = spelling or lower(id) = spelling
                or (starts_with(user_id, 'reddit:') and starts_with(id, 't2_'))
        )
        qualify row_number() over (partition by user_id order by rank, id) = 1
    """


@stage(upstream=["tweets"], settings=dates)
def authors(study: Study) -> None:
    """Everyone who tweeted within the study's dates, under their latest screen name."""
    names = """
        select user_id, screen_name, platform, count(*) as n_tweets,
            {'at': max(created_at), 'id': max(tweet_id)} as last_used
        from study_tweets group by all
    """
    query = """
        select user_id, sum(n_tweets)::bigint as n_tweets,
            arg_max(screen_name, last_used) as screen_name, min(platform) as platform
        from author_names group by user_id
    """
    with reading(study, "tweets") as db:
        BatchedTable("author_names", names).write(db, study)
        if not write_query(db, study, "authors", query):
            span = scalar(
                db, "select min(created_at)::date || ' to ' || max(created_at)::date from tweets"
            )
            raise UserError(
                f"No tweet lies between study.start and study.end. They run from {span}."
            )


@stage(
    upstream=["authors"],
    also_writes=["listed_users"],
    inputs=attribute_file,
    settings=lambda settings: (settings.users, settings.camps.names, settings.study.has_states),
)
def user_attributes(study: Study) -> None:
    """States and groups from the study's file of known attributes, by id or else by name."""
    listed = read_attributes(study)
    write_rows(study, "listed_users", listed)
    matched = matched_to_authors("listed_users")
    query = f'select user_id, state, "group" as known_group from ({matched})'
    with reading(study, "authors", "listed_users") as db:
        if not write_query(db, study, "user_attributes", query) and listed:
            log.warning(
                "No user in %s wrote a tweet in this study.", study.settings.users.attributes
            )
