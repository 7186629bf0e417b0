"""API v2: pages with `includes`, stream messages, and tweets that twarc has flattened.

The API has two vocabularies, which say "tweet" and "post" for the same fields.
"""

from typing import Any

from ap_platform.files.ids import id_if_exact
from ap_platform.files.missing import MISSING
from ap_platform.ingest.platforms.twitter.markup import looks_cut_off, take_retweet_prefix
from ap_platform.ingest.records import (
    BadRecordError,
    Json,
    Tweet,
    as_object,
    as_objects,
    author,
    checked_id,
    clean_text,
    optional_text,
    set_point,
)
from ap_platform.ingest.times import api_seconds, id_seconds

FORMAT = "api-v2"
_OWN_KEYS = (
    *("referenced_tweets", "edit_history_tweet_ids", "note_tweet", "public_metrics", "__twarc"),
    *("referenced_posts", "edit_history_post_ids", "note_post"),
)
_INCLUDED = {"users": "users", "tweets": "tweets", "posts": "tweets", "places": "places"}


class Includes:
    """The users, tweets and places that a page's tweets refer to. They are not rows themselves."""

    def __init__(self, page: Json) -> None:
        includes = as_object(page.get("includes"))
        self._by_id = {
            (kind, str(item.get("id"))): item
            for name, kind in _INCLUDED.items()
            for item in as_objects(includes.get(name))
        }
        # The API leaves out of `includes` what the page already holds.
        for item in as_objects(page.get("data")):
            self._by_id.setdefault(("tweets", str(item.get("id"))), item)

    def get(self, kind: str, key: Any) -> Json:
        return self._by_id.get((kind, str(key)), {}) if key is not None else {}

    def author_of(self, tweet: Json) -> tuple[Any, Json]:
        user = as_object(tweet.get("author")) or self.get("users", tweet.get("author_id"))
        return tweet.get("author_id") or user.get("id"), user


_NO_INCLUDES = Includes({})


def is_tweet(record: Json) -> bool:
    if "id" not in record or "text" not in record:
        return False
    is_flattened = "author_id" in record and isinstance(record.get("author"), dict)
    return is_flattened or any(isinstance(record.get(key), dict | list) for key in _OWN_KEYS)


def other_kind(record: Json) -> str | None:
    """What this is, if it comes from an endpoint that returns no tweets."""
    if ("tweet_count" in record or "post_count" in record) and "start" in record:
        return "tweet counts (API v2)"
    is_account = "username" in record or "screen_name" in record
    has_profile = "public_metrics" in record or "followers_count" in record or len(record) == 3
    has_text = any("text" in key or key in ("tweet", "content") for key in record)
    if is_account and has_profile and "name" in record and not has_text:
        return "user profiles"
    return None


def _full_text(record: Json) -> Any:
    note = record.get("note_tweet") or record.get("note_post")
    return (note and as_object(note).get("text")) or record.get("text")


def _is_cut(text: str) -> bool:
    """A long post comes cut to 280 characters and a link, unless its note was asked for."""
    return 260 < len(text) < 330 and not text.endswith("…") and looks_cut_off(text)


def from_object(record: Json, includes: Includes = _NO_INCLUDES) -> Tweet:
    tweet_id = checked_id(record.get("id"), "tweet id")
    if tweet_id is None:
        raise BadRecordError("no tweet id")
    author_id, user = includes.author_of(record)
    screen_name = optional_text(user.get("username"))
    user_id, has_user_id = author(author_id, screen_name)
    tweet = Tweet(
        tweet_id,
        user_id,
        # The API sends the time only when asked for it.
        api_seconds(str(record.get("created_at") or id_seconds(tweet_id) or "")),
        clean_text(_full_text(record)),
        has_user_id,
        False,
        False,
        screen_name,
        optional_text(record.get("lang")),
        optional_text(user.get("location")),
        optional_text(user.get("description")),
    )
    tweet.is_truncated = _is_cut(tweet.text)
    for reference in as_objects(record.get("referenced_tweets") or record.get("referenced_posts")):
        _follow(tweet, reference, includes)
    if replied := id_if_exact(record.get("in_reply_to_user_id")):
        target = as_object(record.get("in_reply_to_user")) or includes.get("users", replied)
        tweet.replied_user_id = replied
        tweet.replied_screen_name = optional_text(target.get("username"))
    if geo := record.get("geo"):
        _place(tweet, as_object(geo), includes)
    history = record.get("edit_history_tweet_ids") or record.get("edit_history_post_ids")
    if isinstance(history, list) and len(history) > 1:
        tweet.first_version_id = id_if_exact(history[0])
    if tweet.language in MISSING:
        tweet.language = None
    return tweet


def _place(tweet: Tweet, geo: Json, includes: Includes) -> None:
    place = includes.get("places", geo.get("place_id")) or geo
    tweet.place_name = optional_text(place.get("full_name"))
    tweet.place_type = optional_text(place.get("place_type"))
    tweet.place_country = optional_text(place.get("country_code"))
    point = as_object(geo.get("coordinates")).get("coordinates")
    if isinstance(point, list) and len(point) == 2:
        set_point(tweet, point[1], point[0])


def _follow(tweet: Tweet, reference: Json, includes: Includes) -> None:
    other = includes.get("tweets", reference.get("id")) or reference
    author_id, user = includes.author_of(other)
    name = optional_text(user.get("username"))
    target = (id_if_exact(reference.get("id")), id_if_exact(author_id), name)
    match reference.get("type"):
        case "retweeted" | "reposted":
            tweet.is_retweet = True
            tweet.retweeted_tweet_id, tweet.retweeted_user_id, tweet.retweeted_screen_name = target
            take_retweet_prefix(tweet)
            if text := optional_text(_full_text(other)):
                tweet.text, tweet.is_truncated = clean_text(text), _is_cut(text)
        case "quoted":
            tweet.quoted_tweet_id, tweet.quoted_user_id, tweet.quoted_screen_name = target
        case "replied_to":
            tweet.replied_tweet_id, tweet.replied_user_id, tweet.replied_screen_name = target
