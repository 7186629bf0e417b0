"""Which tweets are about which issue."""

import logging

from ap_platform.matching import matches, might_match, searchable
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import reading, write_query
from ap_platform.sql import literal
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

log = logging.getLogger(__name__)


def dates(settings: Settings) -> object:
    return settings.study.start, settings.study.end


def keyword_lists(settings: Settings) -> object:
    return {name: (issue.keywords, issue.exclude) for name, issue in settings.issues.items()}


@stage(
    "issues",
    upstream=["tweets"],
    settings=lambda settings: (dates(settings), keyword_lists(settings)),
)
def issue_tweets(study: Study) -> dict[str, int]:
    """Tweets within the study's dates that match an issue's keywords; a row for each issue."""
    issues = study.settings.issues
    every_keyword = [keyword for issue in issues.values() for keyword in issue.keywords]
    tests = ", ".join(
        f"case when {matches('searched', issue.keywords, issue.exclude)} then {literal(name)} end"
        for name, issue in issues.items()
    )
    query = f"""
        with candidates as (
            select tweet_id, user_id, created_at, is_retweet, text, {searchable("text")} as searched
            from study_tweets where {might_match("text", every_keyword)}
        )
        select unnest(list_filter([{tests}], lambda name: name is not null)) as issue,
            * exclude (searched)
        from candidates
    """
    with reading(study, "study_tweets") as db:
        write_query(db, study, "issue_tweets", query)
        counts = dict(db.execute("select issue, count(*) from issue_tweets group by 1").fetchall())
    for name in issues.keys() - counts.keys():
        log.warning("No tweet within the study's dates matches the keywords of %s.", name)
    return {f"tweets on {name}": counts.get(name, 0) for name in issues}
