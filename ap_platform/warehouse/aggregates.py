"""The tables that can be shared. They name no user, and lack every cell with too few users."""

import json
from typing import Any

import duckdb

from ap_platform.sql import rows

Row = dict[str, Any]
Tables = dict[str, list[Row]]
_FIT = "issue, population, exposure, network, estimator"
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
    select issue, population, null from populations group by all having sum(n_users) >= {least}
"""
_OF_ENOUGH_USERS = "semi join (from large_enough where state is null) using (issue, population)"
_FROM_A_SHOWN_START = f"semi join (from outlooks where n_start_users >= $least) using ({_FIT})"
_FUNNEL = """
    select * from (
        select 1 as step, null::text as issue, 'records in the files' as counted,
            sum(records)::bigint as n
        from ingest_files
        union all select 2, null, 'distinct tweets', sum(kept) from ingest_files
        union all select 3, null, 'tweets in the study', sum(n_tweets) from interval_coverage
        union all select 4, issue, 'tweets on the issue', count(*) from tweet_stances group by all
        union all select 5, issue, 'tweets for or against', count(*) from tweet_stances
            where stance != 'neutral' group by all
        union all select 6, issue, 'users'' stances', count(*) from user_stances group by all
        union all select 7, issue, 'transitions', count(*) from transitions group by all
    ) where n >= $least
"""
AGGREGATES = {
    "funnel": f"select step, issue, counted, n::bigint as n from ({_FUNNEL})",
    "intervals": "from intervals",
    "interval_coverage": "from interval_coverage where n_users >= $least",
    "stance_shares": "from stance_shares where n_users >= $least",
    "state_groups": """select state, count(*) as n_users,
            avg((ideology_group = 'red')::int) as red_share
        from users where state is not null and ideology_group is not null
        group by state having n_users >= $least""",
    "parameters": """from parameters p where n_transitions = 0 and state is null or exists (
        from large_enough e where (e.issue, e.population, e.state) is not distinct from
            (p.issue, p.population, p.state))""",
    "label_errors": "from label_errors",
    "robustness": f"from robustness {_OF_ENOUGH_USERS}",
    "rolling_parameters": "from rolling_parameters where n_users >= $least",
    "backtests": f"from backtests {_OF_ENOUGH_USERS}",
    # "No change" repeats the last fitted share, so that cell must be large enough too.
    "backtest_forecasts": """
        with shown as (from stance_shares where n_users >= $least)
        from backtest_forecasts
        semi join shown using (issue, population, "interval", ideology_group)
        semi join (
            from backtests join shown using (issue, population)
            where "interval" = last_fitted_interval
        ) using (issue, population, ideology_group)""",
    "outlooks": "from outlooks where n_start_users >= $least",
    **{
        name: f"from {name} {_FROM_A_SHOWN_START}"
        for name in ("trajectories", "counterfactuals", "equilibria")
    },
    "group_parameters": "from group_parameters where n_transitions >= $least",
    "group_trajectories": "from group_trajectories where n_start_users >= $least",
    "validation_states": "from validation_states where n_users >= $least",
    **{
        name: f"from {name}"
        for name in ("validations", "state_correlations", "classifier_metrics", "checks")
    },
    # A file can be named after the account that it holds, so only hashes are kept.
    "provenance": """select * replace (
        json_merge_patch(settings, '{"tweets": null}')::text as settings,
        to_json(list_sort(json_extract_string(inputs, '$.*')))::text as inputs
    ) from provenance""",
}


def published_settings(db: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    return json.loads(rows(db, "select settings from provenance")[0]["settings"])


def aggregate_queries(db: duckdb.DuckDBPyConnection, least: int) -> dict[str, str]:
    """A query for each table, on a warehouse. A cell needs `least` users."""
    db.execute(_LARGE_ENOUGH.format(least=int(least)))
    return {
        name: f"from ({query.replace('$least', str(int(least)))}) order by all"
        for name, query in AGGREGATES.items()
    }


def aggregate_tables(db: duckdb.DuckDBPyConnection, least: int) -> Tables:
    return {name: rows(db, query) for name, query in aggregate_queries(db, least).items()}


def where(table: list[Row], **wanted: Any) -> list[Row]:
    return [row for row in table if all(row[key] == value for key, value in wanted.items())]


def first(table: list[Row], **wanted: Any) -> Row | None:
    return next(iter(where(table, **wanted)), None)
