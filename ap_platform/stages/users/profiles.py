"""The study's users, and how much they post."""

import logging

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_query
from ap_platform.errors import UserError
from ap_platform.sql import scalar
from ap_platform.stages.posts.issues import dates
from ap_platform.study.folder import Study

log = logging.getLogger(__name__)


@stage(
    upstream=["authors", "user_locations", "user_ideology"],
    settings=lambda settings: settings.location.us_only,
)
def users(study: Study) -> None:
    """Each user with their home and their ideology."""
    query = f"""
        select user_id, screen_name, user_locations.* exclude (user_id, location_status),
            coalesce(location_status, 'unknown') as location_status,
            user_ideology.* exclude (user_id, is_partisan),
            coalesce(is_partisan, false) as is_partisan
        from authors
        left join user_locations using (user_id)
        left join user_ideology using (user_id)
        where user_locations.location_status = 'us' or not {study.settings.location.us_only}
    """
    with reading(study, "authors", "user_locations", "user_ideology") as db:
        if not write_query(db, study, "users", query):
            raise UserError("No user could be placed in the US, and location.us_only is true.")
        if not scalar(db, "select count(ideology_group) from users"):
            log.warning("No user has a group. Check ideology.min_retweets and users.groups.")


def of_users(
    study: Study, name: str, query: str, source: str, depends_on: object = None
) -> BatchedTable:
    """`query` reads `{source}`: the rows of that view whose authors are among the study's users."""
    if not study.settings.location.us_only:
        return BatchedTable(name, query.replace("{source}", source), [source], depends_on)
    theirs = f"(from {source} semi join users using (user_id))"
    signature = f"select sum(hash(user_id)) from {theirs}"
    return BatchedTable(name, query.replace("{source}", theirs), [source], depends_on, signature)


@stage(upstream=["tweets", "users"], settings=dates)
def daily_activity(study: Study) -> None:
    """How many tweets each user wrote on each day, on any topic. A day can take several rows."""
    query = """select user_id, created_at::date as day, count(*) as n_tweets
        from {source} group by all"""
    with reading(study, "users") as db:
        of_users(study, "daily_activity", query, "study_tweets").write(db, study)
