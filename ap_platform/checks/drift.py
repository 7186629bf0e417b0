"""Warnings that the collection, or the talk itself, has changed under the study."""

from ap_platform.checks.check import Check, Verdict
from ap_platform.engine.store import reading
from ap_platform.study.folder import Study

_COLLAPSE, _SHIFT, _STANDARD_ERRORS = 0.3, 0.15, 4
_BEFORE = 'order by "interval" rows between 4 preceding and 1 preceding'
_VOLUMES = f"""
    select interval_start,
        n_tweets / n_days / nullif(median(n_tweets / n_days) over ({_BEFORE}), 0) as kept
    from interval_coverage where not is_partial qualify kept is not null order by 1
"""
_NEUTRAL_SHARES = f"""
    with counted as (
        select issue, (created_at::date - $start) // $days as "interval", count(*) as n,
            count_if(stance = 'neutral') as neutral
        from tweet_stances where stance != 'unanswered' group by all
    ),
    compared as (
        select issue, "interval", n, neutral / n as share, sum(n) over earlier as n_before,
            sum(neutral) over earlier / n_before as before,
            (neutral + before * n_before) / (n + n_before) as pooled
        from counted window earlier as (partition by issue {_BEFORE})
    )
    select issue, "interval", before, share, abs(share - before) > greatest(
        {_SHIFT}, {_STANDARD_ERRORS} * sqrt(pooled * (1 - pooled) * (1 / n + 1 / n_before))
    )
    from compared where before is not null order by all
"""


def _verdict(n_compared: int, faults: list[str]) -> Verdict:
    if not n_compared:
        return Verdict("not run", "there is no earlier interval to compare with.")
    if faults:
        more = f", and {len(faults) - 3} earlier" * (len(faults) > 3)
        return Verdict("failed", f"{'; '.join(faults[-3:])}{more}.")
    return Verdict("passed", f"no sudden change in {n_compared} comparisons.")


def _volume_holds_up(study: Study) -> Verdict:
    with reading(study, "interval_coverage") as db:
        found = db.execute(_VOLUMES).fetchall()
    faults = [
        f"from {day}, volume fell to {kept:.0%} of its recent level"
        for day, kept in found
        if kept < _COLLAPSE
    ]
    return _verdict(len(found), faults)


def _neutral_share_is_steady(study: Study) -> Verdict:
    dates = study.settings.study
    with reading(study, "tweet_stances") as db:
        found = db.execute(
            _NEUTRAL_SHARES, {"start": dates.start, "days": dates.interval_days}
        ).fetchall()
    faults = [
        f"in interval {interval}, neutral tweets on {issue} went from {before:.0%} to {share:.0%}"
        for issue, interval, before, share, has_shifted in found
        if has_shifted
    ]
    return _verdict(len(found), faults)


DRIFT = (
    Check(
        "volume",
        "interval_coverage",
        f"No whole interval has under {_COLLAPSE:.0%} of the daily volume of the four before it.",
        _volume_holds_up,
    ),
    Check(
        "neutral_share",
        "tweet_stances",
        f"No interval's neutral share is clearly {_SHIFT:.0%} away from the four before it.",
        _neutral_share_is_steady,
    ),
)
