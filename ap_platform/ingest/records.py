"""What a record of an archive can turn out to be, and the text rules that all readers share."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec

from ap_platform.files.ids import exact_id
from ap_platform.files.lines import Unreadable

Json = dict[str, Any]
NOT_A_TWEET = Unreadable("not a JSON object with a tweet in it")


class Tweet(msgspec.Struct, gc=False):
    """One row of `tweets`. `created_at` is in seconds since 1970, UTC."""

    tweet_id: str
    user_id: str
    created_at: int
    text: str
    has_user_id: bool
    is_truncated: bool
    is_retweet: bool
    screen_name: str | None = None
    language: str | None = None
    profile_location: str | None = None
    bio: str | None = None
    retweeted_tweet_id: str | None = None
    retweeted_user_id: str | None = None
    retweeted_screen_name: str | None = None
    quoted_tweet_id: str | None = None
    quoted_user_id: str | None = None
    quoted_screen_name: str | None = None
    replied_tweet_id: str | None = None
    replied_user_id: str | None = None
    replied_screen_name: str | None = None
    place_name: str | None = None
    place_type: str | None = None
    place_country: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    first_version_id: str | None = None
    platform: str = "twitter"
    community: str | None = None
    flair: str | None = None
    mentioned_user_ids: str | None = None  # Between spaces, where the text does not give them.
    revision: int | None = None  # Of copies with one id, the highest is the latest edit.


class Change(NamedTuple):
    """What a notice does to all of a user's tweets, or else to one tweet.

    "show" undoes the "hide" of the same `state`, and the later of the two holds. "unplace" takes
    away places and coordinates: given a user and a tweet, from their tweets up to that one.
    """

    kind: Literal["hide", "show", "unplace"]
    user_id: str | None = None
    tweet_id: str | None = None
    state: str | None = None
    seconds: int | None = None


class Follow(NamedTuple):
    """A notice that deletes `follow_id` undoes it."""

    follow_id: str
    user_id: str
    followed_user_id: str
    seconds: int


class Naming(NamedTuple):
    user_id: str
    handle: str
    seconds: int | None


class LeftOut(NamedTuple):
    """Sound records that are no one's opinion, or are not wanted. `reason` follows a number."""

    reason: str
    n_posts: int = 1


OTHER_COMMUNITY, ADVERTISEMENT = LeftOut("in other subreddits"), LeftOut("advertisements")


@dataclass(frozen=True)
class Notice:
    """A message from the platform that is no tweet."""

    deleted_tweet_id: str | None = None
    change: Change | None = None
    follow: Follow | None = None
    naming: Naming | None = None


class Candidate(NamedTuple):
    """An object that should be a tweet. Without `read`, it is a row of a plain table."""

    format: str
    record: Json
    read: Callable[[Json], Tweet | LeftOut] | None = None
    community: str | None = None


Found = Candidate | Notice | Unreadable
Outcome = list[Tweet] | LeftOut | Notice | Unreadable


class BadRecordError(ValueError):
    """This record is no usable tweet; the rest of the file may be."""


def checked_id(value: Any, what: str) -> str | None:
    try:
        return exact_id(value)
    except ValueError as error:
        raise BadRecordError(f"the {what} {error}") from None


def author(user_id: Any, screen_name: str | None) -> tuple[str, bool]:
    """The user's id, and whether it is a real one. Screen names ignore case."""
    if real := checked_id(user_id, "user id"):
        return real, True
    if screen_name:
        return screen_name.lower(), False
    raise BadRecordError("no author")


def clean_text(text: Any) -> str:
    """`plain_text`, without Twitter's three HTML escapes."""
    if type(text) is str and "&" in text:
        text = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
    return plain_text(text)


def plain_text(text: Any) -> str:
    """With one kind of line break and of accent."""
    if type(text) is not str:
        raise BadRecordError("no text" if text is None else "the text is not a string")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.strip())


def set_point(tweet: Tweet, latitude: Any, longitude: Any) -> None:
    """Keep a point that is on Earth. Collectors write 0, 0 for "none"."""
    try:
        north, east = float(latitude), float(longitude)
    except (TypeError, ValueError, OverflowError):
        return
    if abs(north) <= 90 and abs(east) <= 180 and (north or east):
        tweet.latitude, tweet.longitude = north, east


def as_object(value: Any) -> Json:
    return value if isinstance(value, dict) else {}


def as_objects(value: Any) -> list[Json]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def optional_text(value: Any) -> str | None:
    return (value.strip() or None) if type(value) is str else None
