"""A name proposes a column, and its values confirm it. Each check decides, or refuses the file."""

from ap_platform.ingest.survey import authors, ids, points, retweets, times
from ap_platform.ingest.survey.plan import Plan
from ap_platform.ingest.survey.sample import Sample

# Each check builds on what the ones before it have decided.
_CHECKS = (
    ids.find_filler_zeros,
    ids.confirm_link,
    times.match_ids_and_times,
    ids.confirm_tweet_ids,
    authors.confirm_handles,
    authors.find_user_ids,
    ids.find_rounding,
    times.pass_over_account_dates,
    ids.refuse_doubled_columns,
    times.set_clock,
    retweets.confirm_flag,
    retweets.compare_with_texts,
    points.confirm_points,
)


def survey(plan: Plan, sample: Sample) -> None:
    for check in _CHECKS:
        check(plan, sample)
