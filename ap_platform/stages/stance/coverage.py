"""How many tweets a served model left without a stance, and why."""

import logging
from collections import Counter
from typing import Any

from ap_ml.stance.served.replies import FAILURES
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.sql import scalar
from ap_platform.stages.posts.issues import BARE_TEXT
from ap_platform.stages.stance.served import served_model
from ap_platform.study.folder import Study

_HELD_OUT_LEFT = """
    select (select count(*) from labelled_stances where issue = $1 and split != 'train')
        - (select count(*) from held_out_stances where issue = $1)
"""
log = logging.getLogger(__name__)


def _coverage(db: Connection, study: Study, name: str) -> dict[str, Any]:
    n_tweets = scalar(db, "select count(*) from tweet_stances where issue = ?", [name])
    reasons, n_held_out = Counter[str](), 0
    if model := served_model(study, name):
        query = f"""select {BARE_TEXT}, count(*) from tweet_stances
            where issue = ? and stance = 'unanswered' group by 1"""
        counts = dict(db.execute(query, [name]).fetchall())
        for answer, count in zip(model.answers(list(counts)), counts.values(), strict=True):
            reasons[answer.status] += count
        n_held_out = scalar(db, _HELD_OUT_LEFT, [name])
    if reasons:
        log.warning(
            "%s: the served model gave no stance for %s of %s tweets (%s). They are left out of "
            "the panel.",
            name,
            f"{reasons.total():,}",
            f"{n_tweets:,}",
            ", ".join(f"{count:,} {status}" for status, count in sorted(reasons.items())),
        )
    return {
        "issue": name,
        "n_tweets": n_tweets,
        "n_unanswered": reasons.total(),
        **{f"n_{status}": reasons[status] for status in FAILURES},
        "n_held_out_unanswered": n_held_out,
    }


@stage(upstream=["tweet_stances", "stance_classifiers", "stance_model"])
def stance_coverage(study: Study) -> None:
    """The tweets on each issue that got no stance, because a served model gave none."""
    with reading(study, "tweet_stances", "labelled_stances", "held_out_stances") as db:
        found = [_coverage(db, study, name) for name in study.settings.issues]
    write_rows(study, "stance_coverage", found)
