"""Apply what notices change, in any file: tweets that are hidden, and places that are withdrawn."""

import duckdb

_CHANGES = """
create or replace temp table changes as
select kind, detail->>'user_id' as user_id, detail->>'tweet_id' as tweet_id,
    detail->>'state' as state,
    row_number() over (
        order by (detail->>'seconds')::bigint nulls first, file, first_line, position
    ) as turn
from (from events where kind in ('hide', 'show', 'unplace')) join parts using (part)
"""
_HIDDEN = """
create or replace temp table hidden as
select user_id, tweet_id from changes where kind != 'unplace'
group by user_id, tweet_id, state having arg_max(kind, turn) = 'hide'
"""
_CHANGED_ROWS = """
create or replace temp table changed_rows as
with posts as (
    select part, position, tweet_id, coalesce(real_user_id, user_id) as user_id,
        coalesce(latitude::text, place_name, place_country, place_type) is not null as has_place
    from copies left join user_aliases on alias = case when not has_user_id then user_id end
),
unplaced as (
    from changes where kind = 'unplace'
),
changed as (
    select part, position, 'filtered' as reason from posts semi join hidden using (user_id)
    union all
    select part, position, 'filtered' from posts semi join hidden using (tweet_id)
    union all
    select part, position, 'unplaced' from posts join unplaced using (user_id)
    where has_place and coalesce(
        try_cast(posts.tweet_id as hugeint) <= try_cast(unplaced.tweet_id as hugeint), true
    )
    union all
    select part, position, 'unplaced'
    from posts semi join (from unplaced where user_id is null) using (tweet_id) where has_place
)
select part, position, min(reason) as reason
from changed anti join dropped_rows using (part, position) group by all
"""
_PLACE_COLUMNS = ("place_name", "place_type", "place_country", "latitude", "longitude")


def apply_changes(db: duckdb.DuckDBPyConnection) -> None:
    """Add to `dropped_rows`. Of a row whose reason is 'unplaced', only the place is dropped."""
    has_changes = db.execute(_CHANGES).fetchall() != [(0,)]
    db.execute(_HIDDEN)
    if has_changes:
        db.execute(_CHANGED_ROWS)
        db.execute("insert into dropped_rows from changed_rows")


def less_withdrawn_places(tweets: str) -> str:
    emptied = ", ".join(f"if(reason is null, {name}, null) as {name}" for name in _PLACE_COLUMNS)
    return f"""
        select placed.* replace ({emptied}) from ({tweets}) as placed
        left join (from dropped_rows where reason = 'unplaced') using (part, position)
    """
