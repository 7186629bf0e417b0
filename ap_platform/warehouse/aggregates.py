"""The tables that can be shared. They name no user, and lack every cell with too few users."""

import json
from typing import Any

import duckdb

from ap_platform.catalog import TABLES
from ap_platform.sql import rows

Row = dict[str, Any]
Tables = dict[str, list[Row]]
# What the catalog's `export` queries join to.
_LARGE_ENOUGH = """
    create or replace temp table large_enough as
    with egos as (
        select issue, state, is_partisan, count(distinct user_id) as n_users
        from transitions group by all
    ),
    populations as (
        select *, unnest(if(is_partisan, ['all', 'partisans'], ['all'])) as population from egos
    )
    select issue, population, state from populations where state is not null
    group by all having sum(n_users) >= {least}
    union all
    select issue, population, null from populations group by all having sum(n_users) >= {least};
    create or replace temp view shown_fits as from large_enough where state is null;
    create or replace temp view shown_starts as from outlooks where n_start_users >= {least}
"""
_USER_COUNTS = {
    "users_by_issue": """select issue, count(distinct user_id) as n_users from transitions
        group by all having n_users >= $least""",
    "users_by_source": """select ideology_source, if(count(*) >= $least, count(*), null) as n_users
        from users where ideology_group is not null group by 1 order by 2 desc, 1""",
}


def published_settings(db: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    return json.loads(rows(db, "select settings from provenance")[0]["settings"])


def aggregate_queries(db: duckdb.DuckDBPyConnection, least: int) -> dict[str, str]:
    """A query for each table, on a warehouse. A cell needs `least` users."""
    # A warehouse from an earlier release lacks the later tables.
    present = {name for (name,) in db.execute("show tables").fetchall()}
    db.execute(_LARGE_ENOUGH.format(least=int(least)))
    return {
        name: f"from ({table.export.replace('$least', str(int(least)))}) order by all"
        for name, table in TABLES.items()
        if table.export and (name in present or not table.is_published)
    }


def user_counts(db: duckdb.DuckDBPyConnection, least: int) -> Tables:
    """The users behind each issue's fits, and behind each source of groups."""
    return {
        name: rows(db, query.replace("$least", str(int(least))))
        for name, query in _USER_COUNTS.items()
    }


def where(table: list[Row], **wanted: Any) -> list[Row]:
    return [row for row in table if all(row[key] == value for key, value in wanted.items())]


def first(table: list[Row], **wanted: Any) -> Row | None:
    return next(iter(where(table, **wanted)), None)
