"""Across all parts: choose among copies, apply deletes and edits, and count every record.

The parts are never rewritten. The result is a list of the rows to leave out.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa

from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json
from ap_platform.ingest.changes import apply_changes, less_withdrawn_places
from ap_platform.ingest.follows import FOLLOWS
from ap_platform.ingest.parts import TWEET_COLUMNS, Part
from ap_platform.ingest.platforms.bluesky.records import UNADDRESSED
from ap_platform.sql import parquet_scan

_FILLED = " + ".join(f"({column} is not null)::int" for column in TWEET_COLUMNS)
# Hashes are quicker to count than ids. Ids that only share a hash are told apart afterwards.
_REPEATED = """
create or replace temp table repeated as
select hash(tweet_id) as id_hash from copies {among}
group by id_hash having count(*) > 1
"""
_DUPLICATES = f"""
select part, position
from (select * from {{copies}} semi join repeated on id_hash = hash(tweet_id))
join parts using (part)
qualify row_number() over (
    partition by tweet_id
    order by revision desc nulls last, is_truncated, has_user_id desc, is_retweet desc,
        {_FILLED} desc, length(text) desc, {", ".join(TWEET_COLUMNS)}, file, first_line, position
) > 1
"""
_DROPPED_ROWS = """
create or replace temp table dropped_rows as
with versions as (
    select tweet_id, first_version_id from copies where first_version_id is not null
    union
    select first_version_id, first_version_id from copies where first_version_id is not null
),
deleted as (
    select detail as tweet_id from events where kind = 'deleted'
),
gone as (
    select tweet_id from deleted
    union
    select tweet_id from versions
    where first_version_id in (
        select first_version_id from versions semi join deleted using (tweet_id)
    )
    union
    select tweet_id from versions
    qualify row_number() over (
        partition by first_version_id order by length(tweet_id) desc, tweet_id desc
    ) > 1
)
select part, position, 'duplicate' as reason from duplicates
union all
select part, position, 'filtered'
from (select part, position from copies semi join gone using (tweet_id))
anti join duplicates using (part, position)
"""
# A feed can show a repost without its address, and another file the same repost with it.
_REPOSTS_SEEN_TWICE = f"""
insert into dropped_rows
select part, position, 'duplicate' from (from copies where contains(tweet_id, '{UNADDRESSED}'))
semi join (from copies where platform = 'bluesky' and not contains(tweet_id, '{UNADDRESSED}'))
    using (user_id, retweeted_tweet_id)
anti join dropped_rows using (part, position)
"""
_USER_ALIASES = """
create or replace temp table user_aliases as
select lower(screen_name) as alias, min(user_id) as real_user_id
from copies
where has_user_id and platform != 'reddit'
    and lower(screen_name) in (select user_id from copies where not has_user_id)
group by all having min(user_id) = max(user_id)
"""
_INGEST_FILES = """
create or replace temp table ingest_files as
with dropped as (
    select part, count(*) filter (reason = 'duplicate') as duplicates,
        count(*) filter (reason = 'filtered') as filtered
    from dropped_rows group by part
)
select file, first(format order by first_line) as format,
    sum(tweets + forgotten + n_left_out + notices + rejected)::bigint as records,
    sum(tweets - coalesce(duplicates + filtered, 0))::bigint as kept,
    sum(coalesce(duplicates, 0))::bigint as duplicates, sum(notices)::bigint as notices,
    sum(forgotten + n_left_out + coalesce(filtered, 0))::bigint as filtered,
    sum(rejected)::bigint as rejected,
    nullif(concat_ws('; ',
        nullif(list_sort(list_distinct(flatten(list(warnings::varchar[])))).array_to_string('; '),
            ''),
        any_value(clash)
    ), '') as warnings,
    nullif(any_value(left_out), '') as left_out
from parts left join dropped using (part) left join (
    select file, format('{:,} ids, such as {}, have different texts, of which one was kept',
        count(*), min(tweet_id)) as clash
    from clashes group by file
) using (file)
group by file order by file
"""
_INGEST_REJECTS = """
create or replace temp view ingest_rejects as
select file, first_line + line as line, detail as reason
from events join parts using (part) where kind = 'rejected' order by all
"""
_ROW_NUMBERS_AS_IDS = """
select tweet_id, min(file), max(file) from copies join parts using (part)
where length(tweet_id) < 11
group by tweet_id having min(text) != max(text) and (
    min(user_id) != max(user_id)
    or (max(created_at) - min(created_at) > interval 2 day and min(text[:9]) != max(text[:9]))
)
order by tweet_id limit 1
"""
# Within a file, copies of a tweet can differ in their links, but not in both words and time.
_CLASHES = r"""
create or replace temp table clashes as
with repeats as not materialized (
    from copies
    semi join (select tweet_id from copies semi join duplicates using (part, position))
        using (tweet_id)
    join parts using (part)
),
unlike as (
    select file, tweet_id from repeats group by all
    having min(created_at) != max(created_at) or min(user_id) != max(user_id)
)
select file, tweet_id, count(*) as n_rows from repeats semi join unlike using (file, tweet_id)
group by all
having count(distinct regexp_replace(text, '^RT @\w+|https?://\S+|@\w+|\PL', '', 'g')[:20]) > 1
"""
_MANY_CLASHES = """
select file, min(tweet_id) from clashes join ingest_files using (file) group by file, records
having sum(n_rows) > greatest(10, 0.05 * records) order by file limit 1
"""


@dataclass(frozen=True)
class Settled:
    """The numbers of some of the parts, and a file of the duplicates among them."""

    parts: Set[int]
    duplicates: Path


def _tweets_in(parts: Sequence[Part]) -> str:
    return parquet_scan([part.file("tweets.parquet") for part in parts])


def _find_duplicates(
    db: duckdb.DuckDBPyConnection, parts: Sequence[Part], settled: Settled | None
) -> None:
    """A copy that lost to another stays lost, so only the new parts' ids are looked at again."""
    if not settled:
        db.execute(_REPEATED.format(among=""))
        query = _DUPLICATES.format(copies="copies")
    else:
        query = f"from {parquet_scan([settled.duplicates])}"
        if new := [part for part in parts if part.number not in settled.parts]:
            db.execute(_REPEATED.format(among=f"semi join {_tweets_in(new)} using (tweet_id)"))
            holding = (
                "select distinct part from copies semi join repeated on id_hash = hash(tweet_id)"
            )
            numbers = {number for (number,) in db.execute(holding).fetchall()}
            if involved := [part for part in parts if part.number in numbers]:
                query += f" union ({_DUPLICATES.format(copies=_tweets_in(involved))})"
    db.execute(f"create or replace temp table duplicates as {query}")


def merge_parts(
    db: duckdb.DuckDBPyConnection, parts: Sequence[Part], settled: Settled | None = None
) -> None:
    """Define `duplicates`, `dropped_rows`, `user_aliases`, `follows` and the `ingest_` tables."""
    lines_before: Counter[str] = Counter()
    summaries, left_out = [], defaultdict[str, Counter[str]](Counter)
    for part in parts:
        summary, name = read_json(part.file("json")), part.source.name
        left_out[name].update(reasons := summary.pop("left_out"))
        summary["n_left_out"] = sum(reasons.values())
        summaries.append(
            summary | {"part": part.number, "file": name, "first_line": lines_before[name]}
        )
        lines_before[name] += summary["n_lines"]
    for summary in summaries:
        listed = sorted(left_out[summary["file"]].items())
        summary["left_out"] = "; ".join(f"{count:,} {reason}" for reason, count in listed)
    db.register("parts", pa.Table.from_pylist(summaries))
    for view, suffix in (("copies", "tweets.parquet"), ("events", "events.parquet")):
        scan = parquet_scan([part.file(suffix) for part in parts])
        db.execute(f"create or replace temp view {view} as from {scan}")
    if clash := db.execute(_ROW_NUMBERS_AS_IDS).fetchone():
        raise UserError(
            f"Different tweets share the id {clash[0]} (in {' and '.join(sorted({*clash[1:]}))}), "
            'so that column may hold row numbers or accounts. Set `columns = { tweet_id = "" }` '
            "under [[tweets]] to have ids made up."
        )
    _find_duplicates(db, parts, settled)
    db.execute(f"{_DROPPED_ROWS}; {_USER_ALIASES}")
    if any("bluesky" in summary["platforms"] for summary in summaries):
        db.execute(_REPOSTS_SEEN_TWICE)
    apply_changes(db)
    db.execute(FOLLOWS)
    db.execute(f"{_CLASHES}; {_INGEST_FILES}; {_INGEST_REJECTS}")
    if clash := db.execute(_MANY_CLASHES).fetchone():
        raise UserError(
            f"{clash[0]}: many ids, such as {clash[1]}, have different texts, so that column is "
            'not the tweets\' id. Set `columns = { tweet_id = "" }` under [[tweets]] to have ids '
            "made up."
        )


def kept_tweets(part_files: Sequence[Path], has_aliases: bool = True, unplace: bool = True) -> str:
    """The query for the tweets themselves, given `dropped_rows` and `user_aliases`."""
    dropped = "(from dropped_rows where reason != 'unplaced')"
    kept = f"from {parquet_scan(part_files)} anti join {dropped} using (part, position)"
    kept = less_withdrawn_places(kept) if unplace else kept
    if not has_aliases:
        return kept
    return f"""
        select kept.* replace (coalesce(real_user_id, user_id) as user_id)
        from ({kept}) as kept
        left join user_aliases on alias = case when not has_user_id then user_id end
    """


def too_many_rejects(db: duckdb.DuckDBPyConnection, share: float, lines: int) -> list[str]:
    """A sentence for each file that is over both limits, with its commonest fault."""
    faulty = db.execute(
        """
        select file, rejected, records, mode(reason), min(line)
        from ingest_files join ingest_rejects using (file)
        where rejected > $lines and rejected > $share * records group by all order by file
        """,
        {"share": share, "lines": lines},
    ).fetchall()
    return [
        f"{file}: {rejected:,} of {records:,} records were rejected, from line {line} on. "
        f"The commonest reason: {reason}."
        for file, rejected, records, reason, line in faulty
    ]
