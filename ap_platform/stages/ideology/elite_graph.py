"""Who retweets which elites."""

from dataclasses import asdict
from pathlib import Path

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_query, write_rows
from ap_platform.inputs.elites import read_elites
from ap_platform.stages.ideology.anchors import write_anchored_graph
from ap_platform.stages.posts.issues import dates
from ap_platform.study.folder import Study
from ap_platform.study.settings import Ideology, Settings

_UPSTREAM = ["tweets", "issue_tweets", "follows"]
# Elites match by id. A screen name counts where either side lacks an id.
ELITE_OF_RETWEET = """
    with by_id as (select user_id as id, min(elite_id) as elite_id from elites group by all),
    by_name as (
        select coalesce(screen_name, lower(user_id)) as name, min(elite_id) as elite_id,
            bool_or(screen_name is null or user_id is null) as has_only_name
        from elites group by all
    )
    select retweets.*, coalesce(
        by_id.elite_id,
        case when retweeted_user_id is null or has_only_name then by_name.elite_id end
    ) as elite_id
    from ({retweets}) as retweets
    left join by_id on id = retweeted_user_id
    left join by_name on name = lower(retweeted_screen_name)
"""


def elite_file(study: Study) -> list[Path]:
    path = study.settings.ideology.elites
    return [study.input(path, "ideology.elites")] if path else []


def _upstream(settings: Settings) -> list[str]:
    return _UPSTREAM if settings.camps.blue.accounts else ["tweets"]


def _passing_the_cut(ideology: Ideology) -> str:
    counted = {"pair": "n_retweets", "user": "sum(n_retweets) over (partition by user_id)"}
    return f"""
        select * exclude (counted) from (select *, {counted[ideology.cut]} as counted from pairs)
        where counted >= {ideology.min_retweets}
    """


@stage(
    outputs=["elite_retweets", "elites"],
    upstream=_UPSTREAM,
    upstream_in_use=_upstream,
    inputs=elite_file,
    settings=lambda settings: (
        dates(settings),
        settings.ideology.min_retweets,
        settings.ideology.cut,
        settings.ideology.text.include_issue_tweets,
        settings.camps.listed("accounts"),
        settings.camps.names,
        settings.users.groups,
    ),
)
def elite_retweets(study: Study) -> None:
    """The graph of users and the elites that they retweet, after the cut. No self-retweets."""
    settings, cut = study.settings, _passing_the_cut(study.settings.ideology)
    if settings.camps.blue.accounts:
        with reading(study, "follows") as db:
            write_anchored_graph(db, study, cut)
        return
    listed = (elite for path in elite_file(study) for elite in read_elites(path, settings.group_of))
    elites = [asdict(e) for e in listed if not study.forgotten.includes(e.user_id, e.screen_name)]
    write_rows(study, "elites", elites)
    retweets = """
        select user_id, retweeted_user_id, retweeted_screen_name, count(*) as n_retweets
        from study_tweets
        where is_retweet and not coalesce(
            retweeted_user_id = user_id, lower(retweeted_screen_name) = lower(screen_name), false
        )
        group by all
    """
    of_elites = f"""select user_id, elite_id, n_retweets
        from ({ELITE_OF_RETWEET.format(retweets=retweets)}) where elite_id is not null"""
    query = f"""
        with pairs as (
            select user_id, elite_id, sum(n_retweets)::bigint as n_retweets
            from retweets_of_elites
            -- Two accounts of one person are the same voice.
            anti join (
                select own.user_id, other.elite_id from elites own join elites other using (person)
            ) using (user_id, elite_id)
            where elite_id != user_id group by all
        )
        {cut}
    """
    with reading(study, "elites") as db:
        BatchedTable("retweets_of_elites", of_elites, depends_on=elites).write(db, study)
        write_query(db, study, "elite_retweets", query)
