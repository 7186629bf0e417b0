"""API v1.1: search, stream, extended and enriched tweets. Only the fields used are decoded."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import msgspec

from ap_platform.files.ids import id_if_exact
from ap_platform.files.missing import MISSING
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.platforms.twitter.markup import take_retweet_prefix
from ap_platform.ingest.records import (
    BadRecordError,
    Tweet,
    author,
    checked_id,
    clean_text,
    set_point,
)
from ap_platform.ingest.times import api_seconds

FORMAT = "api-v1.1"
Id = int | str | None
Result = TypeVar("Result")


class _Account(msgspec.Struct, gc=False):
    id: Id = None
    id_str: Id = None
    screen_name: str | None = None


class _User(_Account, gc=False):
    location: str | None = None
    description: str | None = None


class _Extended(msgspec.Struct, gc=False):
    full_text: str | None = None


class _Place(msgspec.Struct, gc=False):
    full_name: str | None = None
    place_type: str | None = None
    country_code: str | None = None


class _Point(msgspec.Struct, gc=False):
    coordinates: list[Any] | None = None


class _Edits(msgspec.Struct, gc=False):
    initial_tweet_id: Id = None


class _Quoted(msgspec.Struct, gc=False):
    id: Id = None
    id_str: Id = None
    user: _Account | None = None


class _Original(_Quoted, gc=False):
    text: str | None = None
    full_text: str | None = None
    extended_tweet: _Extended | None = None
    truncated: bool | None = None


class Status(msgspec.Struct, gc=False):
    """The fields are in the API's order, in which the decoder finds them soonest."""

    created_at: str | int | None = None
    id: Id = None
    id_str: Id = None
    text: str | None = None
    full_text: str | None = None
    truncated: bool | None = None
    in_reply_to_status_id: Id = None
    in_reply_to_status_id_str: Id = None
    in_reply_to_user_id: Id = None
    in_reply_to_user_id_str: Id = None
    in_reply_to_screen_name: str | None = None
    user: _User | None = None
    geo: _Point | None = None
    coordinates: _Point | None = None
    place: _Place | None = None
    retweeted_status: _Original | None = None
    quoted_status_id: Id = None
    quoted_status_id_str: Id = None
    quoted_status: _Quoted | None = None
    extended_tweet: _Extended | None = None
    edit_history: _Edits | None = None
    lang: str | None = None


_EMPTY = Status()
_WRITTEN = ("text", "full_text", "screen_name")
_NO_ID = {"0", "-1", -1}
_decode_status = msgspec.json.Decoder(Status).decode


def is_status(record: dict[str, Any]) -> bool:
    has_id = "id_str" in record or "id" in record
    has_text = not isinstance(record.get("text", record.get("full_text", {})), dict)
    user = record.get("user", "")
    has_user = user is None or (isinstance(user, dict) and "username" not in user)
    return has_id and has_text and has_user and "created_at" in record


def from_object(record: dict[str, Any]) -> Tweet:
    try:
        try:
            status = msgspec.convert(record, Status, strict=False)
        except msgspec.ValidationError:
            status = msgspec.convert(_filled(record), Status, strict=False)
        return from_status(status)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise BadRecordError(f"not a v1.1 tweet: {error}") from None


def _filled(record: dict[str, Any]) -> dict[str, Any]:
    """Without what R and data frames write for null: "NA" and its like, `{}` and `[]`."""
    return {
        key: _filled(value) if type(value) is dict else value
        for key, value in record.items()
        if value not in ({}, [])
        and not (type(value) is str and value in MISSING and key not in _WRITTEN)
    }


def _each(function: Callable[[Any], Result], values: Sequence[Any]) -> list[Result | None]:
    """Like `map`, with None where the function refuses a value."""
    results: list[Result | None] = []
    for value in values:
        try:
            results.append(function(value))
        except (ValueError, RecursionError):
            results.append(None)
    return results


def from_lines(lines: Sequence[bytes], _: ReadOptions) -> list[Tweet | None]:
    """None for each line that is not plainly a tweet. A pass for each step is the quickest."""
    return _each(from_status, [status or _EMPTY for status in _each(_decode_status, lines)])


def _full_text(status: Status | _Original) -> tuple[str | None, bool]:
    if status.extended_tweet and status.extended_tweet.full_text:
        return status.extended_tweet.full_text, False
    if status.full_text:
        return status.full_text, False
    return status.text, bool(status.truncated)


def _reference(value: Id) -> str | None:
    return None if value in _NO_ID else id_if_exact(value)


def _target(status: _Quoted) -> tuple[str | None, str | None, str | None]:
    user = status.user or _Account()
    tweet_id, user_id = status.id_str, user.id_str
    if type(tweet_id) is str and type(user_id) is str and tweet_id.isdigit() and user_id.isdigit():
        return tweet_id, user_id, user.screen_name
    return id_if_exact(tweet_id or status.id), id_if_exact(user_id or user.id), user.screen_name


def from_status(status: Status) -> Tweet:
    user, original = status.user, status.retweeted_status
    if user is None:
        raise BadRecordError("no author")
    if original and not (original.id_str or original.id or original.text or original.full_text):
        original = original if original.user and any(_target(original)) else None
    tweet_id, user_id, has_user_id = status.id_str, user.id_str, True
    # The API's own ids need no checking, and this runs once for every tweet.
    if not (type(tweet_id) is str and tweet_id.isdigit()):
        tweet_id = checked_id(tweet_id or status.id, "tweet id")
        if tweet_id is None:
            raise BadRecordError("no tweet id")
    if not (type(user_id) is str and user_id.isdigit()):
        user_id, has_user_id = author(user_id or user.id, user.screen_name)
    text, is_truncated = _full_text(original or status)
    tweet = Tweet(
        tweet_id,
        user_id,
        api_seconds(status.created_at),
        clean_text(_full_text(status)[0] if text is None else text),
        has_user_id,
        is_truncated,
        original is not None,
        user.screen_name,
        None if status.lang in MISSING else status.lang,
        user.location or None,
        user.description or None,
    )
    if original:
        target = _target(original)
        tweet.retweeted_tweet_id, tweet.retweeted_user_id, tweet.retweeted_screen_name = target
        if text is None:
            take_retweet_prefix(tweet)
    if status.quoted_status:
        target = _target(status.quoted_status)
        tweet.quoted_tweet_id, tweet.quoted_user_id, tweet.quoted_screen_name = target
    elif quoted := status.quoted_status_id_str or status.quoted_status_id:
        tweet.quoted_tweet_id = _reference(quoted)
    if replied := status.in_reply_to_status_id_str or status.in_reply_to_status_id:
        tweet.replied_tweet_id = _reference(replied)
    if replied := status.in_reply_to_user_id_str or status.in_reply_to_user_id:
        tweet.replied_user_id = _reference(replied)
    if (name := status.in_reply_to_screen_name) and (tweet.replied_user_id or name not in MISSING):
        tweet.replied_screen_name = name
    if place := status.place:
        tweet.place_name, tweet.place_type = place.full_name, place.place_type
        tweet.place_country = place.country_code or None
    # GeoJSON puts longitude first; the older `geo` field puts it last.
    if status.coordinates and len(point := status.coordinates.coordinates or []) == 2:
        set_point(tweet, point[1], point[0])
    elif status.geo and len(point := status.geo.coordinates or []) == 2:
        set_point(tweet, point[0], point[1])
    if status.edit_history:
        tweet.first_version_id = id_if_exact(status.edit_history.initial_tweet_id)
    return tweet
