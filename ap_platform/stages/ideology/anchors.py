"""Elites and their graph, for a study that lists a few accounts in each camp."""

import logging

import pyarrow as pa

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.store import Connection, write_query
from ap_platform.inputs.elites import SIDE_SCORES
from ap_platform.sql import rows, scalar
from ap_platform.stages.ideology.admission import admitted
from ap_platform.study.folder import Study

_REPOSTS = """
    select user_id, screen_name, retweeted_user_id, retweeted_screen_name, is_retweet,
        on_issue.part is not null as is_on_an_issue, count(*) as n
    from study_tweets
    left join (select distinct part, position from issue_tweets) as on_issue using (part, position)
    where platform != 'reddit'  -- It has no reposts, and its names may be others' on Twitter.
    group by all
"""
# Bluesky's reposts and follows carry ids alone, and some tables of tweets only names.
_NAMES = """
    create table names as
    select user_id as id, lower(screen_name) as name from reposts
    union select retweeted_user_id, lower(retweeted_screen_name) from reposts
    where retweeted_user_id is not null
"""
_TIES = """
    create table ties as
    with ids as (select name, min(id) as id from names group by name)
    select user_id, coalesce(retweeted_user_id, id, lower(retweeted_screen_name)) as elite_id,
        n, is_on_an_issue
    from reposts left join ids on name = lower(retweeted_screen_name) where is_retweet
    union all
    select user_id, followed_user_id, {worth_of_a_follow}, false from follows
"""
_ANCHORS = """
    create table anchors as
    with known as (from names union select elite_id, elite_id from ties),
    spellings as (select id, unnest([lower(id), name]) as account from known)
    select id as elite_id, avg(phi) as phi, list(distinct account) as accounts
    from listed join spellings using (account) semi join ties on id = ties.elite_id group by id
"""
log = logging.getLogger(__name__)


def _warn_of_absent(db: Connection, study: Study) -> None:
    seen = {account for row in rows(db, "from anchors") for account in row["accounts"]}
    for group, camp in study.settings.camps.both.items():
        if absent := [a for a in camp.accounts if not (a in seen or study.forgotten.includes(a))]:
            log.warning(
                "camps.%s.accounts: nobody in the study reposts or follows %s. Check the spelling, "
                "or list the id, since some files hold no names.",
                group,
                ", ".join(absent),
            )


def write_anchored_graph(db: Connection, study: Study, passing_the_cut: str) -> None:
    """Writes `elites` and `elite_retweets`. `passing_the_cut` is a query on `pairs`."""
    ideology, listed = study.settings.ideology, study.settings.camps.listed("accounts")
    scores = [SIDE_SCORES[group] for group in listed.values()]
    db.register("listed", pa.table({"account": list(listed), "phi": scores}))
    BatchedTable("reposts", _REPOSTS, ["study_tweets", "issue_tweets"]).write(db, study)
    db.execute(f"{_NAMES}; {_TIES.format(worth_of_a_follow=ideology.min_retweets)}")
    db.execute(f"delete from ties where elite_id is null or elite_id = user_id; {_ANCHORS}")
    _warn_of_absent(db, study)
    if scalar(db, "select count(distinct sign(phi)) from anchors") == 1:
        log.warning("Only one camp's accounts appear, so nobody gets an ideal point.")
        db.execute("delete from anchors")
    if not ideology.text.include_issue_tweets:
        # Else whoever posts well on an issue would sort users by their stance on it.
        db.execute(
            """delete from ties
            where is_on_an_issue and elite_id not in (select elite_id from anchors)"""
        )
    db.execute(
        """create table all_pairs as
        select user_id, elite_id, sum(n)::bigint as n_retweets from ties group by all"""
    )
    chosen = f"""
        select elite_id, elite_id as user_id, name as screen_name, phi, null as person
        from (from anchors union all by name ({admitted("all_pairs", "anchors")}))
        left join (select id, min(name) as name from names group by id) on id = elite_id
    """
    write_query(db, study, "elites", chosen)
    db.execute("create view pairs as from all_pairs semi join elites using (elite_id)")
    write_query(db, study, "elite_retweets", passing_the_cut)
