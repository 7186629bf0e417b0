"""How often keyword candidates occur in a study's tweets."""

from collections.abc import Sequence
from typing import Any

from ap_platform.actions.run import run_study
from ap_platform.engine.store import reading
from ap_platform.stages.posts.issues import SEARCHED
from ap_platform.study.folder import Study, locked
from ap_platform.text.keywords import matches, might_match

_SAMPLES = 3


def keyword_hits(study: Study, keywords: Sequence[str]) -> list[list[Any]]:
    """For each keyword, its number of tweets and three of them, from one pass over the tweets."""
    tests = (matches("searched", [keyword]) for keyword in keywords)
    tallies = ", ".join(
        f"count(*) filter ({test}), arg_min(text, hash(tweet_id), {_SAMPLES}) filter ({test})"
        for test in tests
    )
    query = f"""
        select {tallies} from (
            select tweet_id, text, {SEARCHED} as searched
            from study_tweets where {might_match("text", keywords)}
        )
    """
    with locked(study.folder):
        run_study(study.folder, only=["tweets"])
        with reading(study, "study_tweets") as db:
            [found] = db.execute(query).fetchall()
    return [
        [count, *[*(texts or []), *[""] * _SAMPLES][:_SAMPLES]]
        for count, texts in zip(found[::2], found[1::2], strict=True)
    ]
