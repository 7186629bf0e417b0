"""Users' groups: known labels first, then retweets of elites."""

from dataclasses import asdict
from pathlib import Path

from ap_platform.elites import read_elites
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import reading, write_query, write_rows
from ap_platform.stages.issues import dates
from ap_platform.study.folder import Study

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


@stage(
    "ideology",
    outputs=["elite_retweets", "elites"],
    upstream=["tweets"],
    inputs=elite_file,
    settings=lambda settings: (
        dates(settings),
        settings.ideology.min_retweets,
        settings.ideology.cut,
    ),
)
def elite_retweets(study: Study) -> None:
    """The graph of users and the elites that they retweet, after the cut. No self-retweets."""
    elites = [asdict(elite) for path in elite_file(study) for elite in read_elites(path)]
    write_rows(study, "elites", elites, "elite_id:text user_id:text screen_name:text phi:float")
    retweets = """
        select user_id, retweeted_user_id, retweeted_screen_name, count(*) as n_retweets
        from study_tweets
        where is_retweet and not coalesce(
            retweeted_user_id = user_id, lower(retweeted_screen_name) = lower(screen_name), false
        )
        group by all
    """
    ideology = study.settings.ideology
    counted = {"pair": "n_retweets", "user": "sum(n_retweets) over (partition by user_id)"}
    query = f"""
        with pairs as (
            select user_id, elite_id, sum(n_retweets)::bigint as n_retweets
            from ({ELITE_OF_RETWEET.format(retweets=retweets)})
            where elite_id != user_id group by all
        )
        select * exclude (counted) from (select *, {counted[ideology.cut]} as counted from pairs)
        where counted >= {ideology.min_retweets}
    """
    with reading(study, "study_tweets", "elites") as db:
        write_query(db, study, "elite_retweets", query)


@stage("ideology", upstream=["elite_retweets", "elites", "user_attributes"])
def user_ideology(study: Study) -> None:
    """Each user's group: a known label, or else the sign of their elites' mean score."""
    query = """
        with partisans as (
            select elite_retweets.user_id, avg(phi) as score
            from elite_retweets join (select distinct elite_id, phi from elites) using (elite_id)
            group by all
        )
        select user_id, score as ideology_score,
            coalesce(known_group, case when score > 0 then 'red' when score <= 0 then 'blue' end)
                as ideology_group,
            case when known_group is not null then 'known'
                when score is not null then 'retweets' end as ideology_source,
            partisans.user_id is not null as is_partisan
        from partisans full join user_attributes using (user_id)
    """
    with reading(study, "elite_retweets", "elites", "user_attributes") as db:
        write_query(db, study, "user_ideology", query)
