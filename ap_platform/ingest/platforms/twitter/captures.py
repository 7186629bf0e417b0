"""Posts as X's own site receives them, which Zeeschuimer captures and 4CAT passes on."""

from typing import Any

from ap_platform.ingest.platforms.twitter import api_v1
from ap_platform.ingest.platforms.twitter.markup import take_retweet_prefix
from ap_platform.ingest.records import (
    ADVERTISEMENT,
    Candidate,
    Found,
    Json,
    LeftOut,
    Tweet,
    as_object,
)

FORMAT = "zeeschuimer"


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = as_object(value).get(key)
    return value


def _unwrapped(result: Any) -> Json:
    """A post with limited visibility is one level deeper."""
    return as_object(_at(result, "tweet") or result)


def _user(post: Json) -> Json:
    """The site has been moving a user's fields out of `legacy`."""
    user = as_object(_at(post, "core", "user_results", "result"))
    older = as_object(user.get("legacy") or post.get("user"))
    return {
        "id_str": _at(post, "legacy", "user_id_str") or user.get("rest_id") or older.get("id_str"),
        "screen_name": _at(user, "core", "screen_name") or older.get("screen_name"),
        "location": _at(user, "location", "location") or older.get("location"),
        "description": _at(user, "profile_bio", "description") or older.get("description"),
    }


def _status(post: Json) -> Json:
    """In the shape of API v1.1."""
    legacy = as_object(post.get("legacy"))
    long_text = _at(post, "note_tweet", "note_tweet_results", "result", "text")
    return legacy | {
        "id": None,
        "id_str": post.get("rest_id") or legacy.get("id_str"),
        "full_text": long_text or legacy.get("full_text"),
        "user": _user(post),
    }


def from_object(post: Json) -> Tweet | LeftOut:
    if post.get("promoted") or post.get("promotedMetadata"):
        return ADVERTISEMENT
    status = _status(post)
    original = _unwrapped(_at(status, "retweeted_status_result", "result"))
    quoted = _unwrapped(_at(post, "quoted_status_result", "result"))
    for key, other in (("retweeted_status", original), ("quoted_status", quoted)):
        if other.get("legacy"):
            status[key] = _status(other)
    edits = as_object(post.get("edit_control"))
    versions = edits.get("edit_tweet_ids")
    first = versions[0] if isinstance(versions, list) and len(versions) > 1 else None
    if not original:
        status["edit_history"] = {"initial_tweet_id": edits.get("initial_tweet_id") or first}
    tweet = api_v1.from_object(status)
    is_bare = "retweeted_status_result" in status or "retweeted_status_id_str" in status
    if is_bare and not tweet.is_retweet:
        tweet.is_retweet = True
        take_retweet_prefix(tweet)
    return tweet


def captured(value: Json) -> list[Found]:
    post = _unwrapped(value.get("data") if "source_platform" in value else value)
    is_post = "created_at" in (legacy := as_object(post.get("legacy"))) and "full_text" in legacy
    return [Candidate(FORMAT, post, from_object)] if is_post else []


def other_kind(record: Json) -> str | None:
    site = record.get("source_platform") if "timestamp_collected" in record else None
    is_other = type(site) is str and site not in ("twitter.com", "x.com")
    return f"Zeeschuimer's capture of {str(site)[:40]}" if is_other else None
