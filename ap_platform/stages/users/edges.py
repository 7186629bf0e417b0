"""Who follows or addresses whom."""

import logging
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_query
from ap_platform.files.columns import Parsers, read_columns
from ap_platform.files.tables import required_id
from ap_platform.ingest.platforms import by_platform
from ap_platform.inputs.panels import EDGE_COLUMNS, interval_number
from ap_platform.sql import scalar
from ap_platform.stages.posts.authors import NAMES
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings
from ap_platform.text.markup import Markup

_ALWAYS = -(2**31)
_MENTIONS = f"""if(platform = 'bluesky', string_split(mentioned_user_ids, ' '),
    {by_platform(Markup.mentions)})"""
_MAY_MENTION = "contains(text, if(platform = 'reddit', 'u/', '@'))"
# Each gives the other user's id and name. A retweet's mentions are not the retweeter's.
_INTERACTIONS = {
    "retweets": ("retweeted_user_id", "retweeted_screen_name", "is_retweet"),
    "replies": ("replied_user_id", "replied_screen_name", "not is_retweet"),
    "quotes": ("quoted_user_id", "quoted_screen_name", "not is_retweet"),
    "mentions": ("null::text", f"unnest({_MENTIONS})", f"not is_retweet and {_MAY_MENTION}"),
}
# A Reddit comment names only its parent, which can be in any batch.
_REPLIES_ON_REDDIT = """
    select user_id as source, id, null::text as name, min({since}) as since, false as is_listed
    from tweets
    join (select tweet_id as parent, user_id as id from tweets where platform = 'reddit')
        on parent = replied_tweet_id
    where platform = 'reddit' group by all
"""
_HAS_REDDIT = "select count(*) from authors where platform = 'reddit'"
_BY_ID = "('bluesky', 'mastodon')"  # Their mentions give ids.
_RESOLVED = f"""
    with names as (
        select spelling as name, min(user_id) as user_id, bool_and(user_id = name) as is_bare
        from ({NAMES} union select user_id, lower(user_id) from authors where platform in {_BY_ID})
        group by name having count(*) = 1
    ),
    named as (
        select coalesce(own.user_id, own_name.user_id) as source, since,
            coalesce(other.user_id, case when id is null or is_listed or other_name.is_bare
                then other_name.user_id end) as target
        from ({{links}}) as links
        left join authors own on own.user_id = links.source
        left join names own_name on own_name.name = lower(ltrim(links.source, '@'))
        left join authors other on other.user_id = id
        left join names other_name on other_name.name = lower(ltrim(links.name, '@'))
    )
    select source, target, min(since) as since from named where source != target group by all
"""
log = logging.getLogger(__name__)


def _edge_file(study: Study) -> list[Path]:
    path = study.settings.network.edges
    return [study.input(path, "network.edges")] if path else []


def _day(cell: str) -> date:
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        raise ValueError(f"is {cell!r}; write a date as 2020-01-21") from None
    return (moment.astimezone(UTC) if moment.tzinfo else moment).date()


def _listed_edges(study: Study, path: Path) -> Any:
    dates = study.settings.study
    parsers: Parsers = {"source": required_id, "target": required_id, "interval": interval_number}
    parsers["date"] = lambda cell: (_day(cell) - dates.start).days // dates.interval_days
    columns = read_columns(path, EDGE_COLUMNS, {"interval": [], "date": ["created_at"]}, parsers)
    ends = {end: pa.array(columns[end].values).take(columns[end].codes) for end in EDGE_COLUMNS}
    when = columns.get("interval") or columns.get("date")
    since = when.mapped(int) if when else pa.repeat(_ALWAYS, len(ends["source"]))
    return pa.table(ends | {"since": since})


def _edge_settings(settings: Settings) -> object:
    return settings.network.ties, settings.study.start, settings.study.interval_days


@stage(upstream=["tweets", "follows", "authors"], inputs=_edge_file, settings=_edge_settings)
def edges(study: Study) -> None:
    """Who follows or addresses whom, and the interval in which that was first seen."""
    network, dates, links = study.settings.network, study.settings.study, []
    since = f"floor((created_at::date - date '{dates.start}') / {dates.interval_days})::bigint"
    seen = " union all ".join(
        f"""select user_id as source, {user} as id, {name} as name, {since} as since
        from tweets where {condition}"""
        for user, name, condition in filter(None, map(_INTERACTIONS.get, network.ties))
    )
    with reading(study, "authors", "follows") as db:
        if seen:
            earliest = f"""select source, id, name, min(since) as since, false as is_listed
                from ({seen}) where id is not null or name is not null group by all"""
            BatchedTable("interactions", earliest, ["tweets"]).write(db, study)
            links.append("from interactions")
        if "replies" in network.ties and scalar(db, _HAS_REDDIT):
            links.append(_REPLIES_ON_REDDIT.format(since=since))
        if "follows" in network.ties:
            links.append(
                f"""select user_id as source, followed_user_id as id, null::text as name,
                {since} as since, false as is_listed from follows"""
            )
        for path in _edge_file(study):
            db.register("listed", _listed_edges(study, path))
            links.append(
                "select source, target as id, target as name, since, true as is_listed from listed"
            )
        n_edges = write_query(db, study, "edges", _RESOLVED.format(links=" union all ".join(links)))
    if network.is_observed and not n_edges:
        log.warning("The network has no edge between two of the study's users.")
