"""What a post leaves to other posts, in any file: a repost's text, a handle, a parent's author.

A part that gains something gets a second file, named by a hash of what it gained. So whatever was
built from it is built again when an original arrives later, or is deleted.
"""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from ap_platform.files.atomic import replacing
from ap_platform.files.digests import digest
from ap_platform.ingest.parts import Part
from ap_platform.sql import literal, parquet_scan

COMPLETED = "completed.parquet"
# Each query gives rows their values for some columns, under the name with `new_` before it.
_BLUESKY = """
with posts as not materialized (from {scan} where platform = 'bluesky'),
sightings as (
    select detail->>'user_id' as account, detail->>'handle' as handle,
        coalesce((detail->>'seconds')::double, 0) as seconds
    from (from events where kind = 'naming')
    union all select user_id, screen_name, epoch(created_at) from posts
    union all select retweeted_user_id, retweeted_screen_name, epoch(created_at) from posts
),
handles as (
    select account, arg_max(handle, (seconds, handle)) as handle
    from sightings where handle is not null group by account
),
withdrawn as (
    select part, position, tweet_id from posts
    where if(is_retweet, retweeted_tweet_id, tweet_id) in (
            select detail from events where kind = 'deleted'
        ) or if(is_retweet, retweeted_user_id, user_id) in (select user_id from hidden)
),
originals as (
    select if(is_retweet, retweeted_tweet_id, tweet_id) as original,
        arg_max(text, (coalesce(revision, 0), not is_retweet, text)) as text
    from posts anti join withdrawn using (part, position)
    where text != '' and original in (select retweeted_tweet_id from posts) group by original
)
select part, position,
    if(is_retweet, nullif(coalesce(originals.text, ''), posts.text), null) as new_text,
    if(screen_name is null, own.handle, null) as new_screen_name,
    if(retweeted_screen_name is null, reposted.handle, null) as new_retweeted_screen_name
from posts
left join originals on original = retweeted_tweet_id
left join handles as own on own.account = user_id
left join handles as reposted on reposted.account = retweeted_user_id
where coalesce(new_text, new_screen_name, new_retweeted_screen_name) is not null
"""
_REDDIT = """
select reply.part, reply.position, parent.user_id as new_replied_user_id,
    parent.screen_name as new_replied_screen_name
from (from {scan} where platform = 'reddit') as reply
join (from {scan} anti join dropped_rows using (part, position)) as parent
    on parent.tweet_id = reply.replied_tweet_id
"""


def completed_files(
    db: duckdb.DuckDBPyConnection, parts: Sequence[Part], with_parents: bool = False
) -> list[Path]:
    """Each part's file of posts. `merge_parts` comes first.

    A study leaves Reddit's parents to its stage `edges`, which saves writing each dump twice.
    """
    files = {part.number: part.file("tweets.parquet") for part in parts}
    holding = "select list(part) from parts where list_contains(platforms::varchar[], ?)"
    wanted = [("bluesky", _BLUESKY), *[("reddit", _REDDIT)] * with_parents]
    queries = [
        f"({query.format(scan=parquet_scan([files[number] for number in numbers]))})"
        for platform, query in wanted
        if (numbers := db.execute(holding, [platform]).fetchall()[0][0])
    ]
    if not queries:
        return list(files.values())
    db.execute(f"create or replace temp table gains as {' union all by name '.join(queries)}")
    names = [name for name in db.table("gains").columns if name.startswith("new_")]
    filled = ", ".join(f"coalesce({name}, {name[4:]}) as {name[4:]}" for name in names)
    marks = f"select part, sum(hash(position, {', '.join(names)})) from gains group by part"
    gained = dict(db.execute(marks).fetchall())
    for part in (part for part in parts if part.number in gained):
        file = part.file(f"{digest(gained[part.number])}.{COMPLETED}")
        if not file.exists():
            rows = f"""select posts.* replace ({filled})
                from {parquet_scan([files[part.number]])} as posts
                left join (from gains where part = {part.number}) using (position)"""
            with replacing(file) as temporary:
                options = "format parquet, compression lz4, dictionary_size_limit 0"
                db.execute(f"copy ({rows}) to {literal(temporary)} ({options})")
        files[part.number] = file
    db.execute("drop table gains")
    return list(files.values())
