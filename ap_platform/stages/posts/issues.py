"""Which tweets are about which issue."""

import logging

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading
from ap_platform.ingest.platforms import by_platform
from ap_platform.sql import literal
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings
from ap_platform.text.keywords import matches, might_match
from ap_platform.text.markup import Markup

# Classifiers see neither links nor who is mentioned, so such copies share one score.
BARE_TEXT = by_platform(Markup.bare)
SEARCHED = by_platform(Markup.searchable)
TEXT_KEY = f"md5_number_lower({BARE_TEXT})"
log = logging.getLogger(__name__)


def dates(settings: Settings) -> object:
    return settings.study.start, settings.study.end


def keyword_lists(settings: Settings) -> object:
    return {name: (issue.keywords, issue.exclude) for name, issue in settings.issues.items()}


@stage(upstream=["tweets"], settings=lambda settings: (dates(settings), keyword_lists(settings)))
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
            select part, position, has_user_id, tweet_id, user_id, created_at, is_retweet, text,
                platform
            from copies where {might_match("text", every_keyword)}
        ),
        -- Retweets repeat their texts, which are costly to search.
        texts as (select distinct text, platform from candidates),
        searched as (select text, platform, {SEARCHED} as searched from texts),
        matched as (
            select text, platform, {TEXT_KEY} as text_key,
                unnest(list_filter([{tests}], lambda name: name is not null)) as issue
            from searched
        )
        select * from candidates join matched using (text, platform)
    """
    with reading(study) as db:
        # The files hold every copy that matches, so deletes and new dates need no new search.
        BatchedTable("issue_tweets", query, ["copies"]).write(db, study)
        counts = dict(db.execute("select issue, count(*) from issue_tweets group by 1").fetchall())
    for name in issues.keys() - counts.keys():
        log.warning("No tweet within the study's dates matches the keywords of %s.", name)
    return {f"tweets on {name}": counts.get(name, 0) for name in issues}
