"""The records of a Bluesky repository: posts, reposts and follows."""

import re
from contextlib import suppress
from functools import cache, partial
from typing import Any

from ap_platform.files.lines import Unreadable
from ap_platform.ingest.records import (
    BadRecordError,
    Candidate,
    Follow,
    Found,
    Json,
    Notice,
    Tweet,
    as_object,
    as_objects,
    optional_text,
    plain_text,
)
from ap_platform.ingest.times import DAY, api_seconds

NAME = "bluesky"
POST, REPOST, FOLLOW = "app.bsky.feed.post", "app.bsky.feed.repost", "app.bsky.graph.follow"
COLLECTIONS = (POST, REPOST, FOLLOW)
# In the id of a repost that a feed shows without its own address.
UNADDRESSED = f"/{REPOST}/of/"
_DID = re.compile(r"did:[a-z]+:[\w.:%-]{1,500}", re.ASCII)
_ADDRESS = re.compile(r"at://([\w.:%-]{1,512})/([\w.-]+)/\S{1,512}", re.ASCII)


@cache
def _snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", name)


def field(record: Json, name: str) -> Any:
    """Python's SDK and R's clients spell `createdAt` as `created_at`."""
    return record[name] if name in record else record.get(_snake_case(name))


def did_of(value: Any) -> str | None:
    return value if type(value) is str and _DID.fullmatch(value) else None


def handle_of(account: Any) -> str | None:
    handle = optional_text(as_object(account).get("handle"))
    return None if handle == "handle.invalid" else handle


def address_of(value: Any) -> re.Match[str] | None:
    """Its groups are the repository and the collection."""
    return _ADDRESS.fullmatch(value) if type(value) is str else None


def whole_number(value: Any) -> int | None:
    """Also as a data frame writes it."""
    found = re.fullmatch(r"([0-9]{1,18})(?:\.0+)?", str(value))
    return int(found[1]) if found else None


def seconds_of(value: Any) -> int | None:
    with suppress(BadRecordError):
        return api_seconds(value) if type(value) in (str, int) else None
    return None


def _created(record: Json, seen: int | None) -> int:
    """The author's own program states the time, so it cannot be later than a server saw it."""
    stated = field(record, "createdAt")
    seconds = seconds_of(stated)
    if seen and (seconds is None or seconds > seen + DAY):
        return seen
    return seconds or api_seconds(optional_text(stated))


def target_of(reference: Any) -> tuple[str | None, str | None, str | None]:
    """The post that is referred to, and its author's DID or else handle."""
    address = address_of(as_object(reference).get("uri"))
    if not address or address[2] != POST:
        return None, None, None
    return (address[0], address[1], None) if did_of(address[1]) else (address[0], None, address[1])


def _with_facets(text: str, facets: list[Json]) -> tuple[str, list[str]]:
    """The text with each shortened link in full, and the DIDs that it mentions."""
    links, mentioned = [], list[str]()
    for facet in facets:
        index = as_object(facet.get("index"))
        start, stop = (whole_number(field(index, end)) for end in ("byteStart", "byteEnd"))
        for feature in as_objects(facet.get("features")):
            mentioned += filter(None, [did_of(feature.get("did"))])
            link = optional_text(feature.get("uri"))
            if link and link.startswith("http") and start is not None and stop:
                links.append((start, stop, link))
    raw = text.encode(errors="replace")
    limit = len(raw)
    for start, stop, link in sorted(links, reverse=True):
        if 0 <= start < stop <= limit:
            shown, rest = raw[start:stop], raw[stop:]
            # Words that carry a link are the author's, and stay.
            words = b"" if b"." in shown and b" " not in shown else shown + b" "
            gap = b" " if rest[:1].strip() else b""
            raw, limit = raw[:start] + words + link.encode(errors="replace") + gap + rest, start
    return raw.decode(errors="replace") if links else text, mentioned


def post(record: Json, uri: str, did: str, seen: int | None) -> Tweet:
    text, mentioned = record.get("text"), list[str]()
    if type(text) is str and (facets := as_objects(record.get("facets"))):
        text, mentioned = _with_facets(text, facets)
    tweet = Tweet(uri, did, _created(record, seen), plain_text(text), True, False, False)
    tweet.platform, tweet.mentioned_user_ids = NAME, " ".join(mentioned) or None
    if (languages := record.get("langs")) and type(languages) is list:
        tweet.language = (optional_text(languages[0]) or "").partition("-")[0].lower() or None
    parent = target_of(as_object(record.get("reply")).get("parent"))
    tweet.replied_tweet_id, tweet.replied_user_id, tweet.replied_screen_name = parent
    embedded = as_object(as_object(record.get("embed")).get("record"))
    quoted = target_of(embedded.get("record") or embedded)  # One deeper if it has media too.
    tweet.quoted_tweet_id, tweet.quoted_user_id, tweet.quoted_screen_name = quoted
    return tweet


def repost(record: Json, uri: str, did: str, seen: int | None) -> Tweet:
    """It has no text until its original is found."""
    original = target_of(record.get("subject"))
    if not original[0]:
        raise BadRecordError("a repost of no post")
    tweet = Tweet(uri, did, _created(record, seen), "", True, False, True, platform=NAME)
    tweet.retweeted_tweet_id, tweet.retweeted_user_id, tweet.retweeted_screen_name = original
    return tweet


def _follow(record: Json, uri: str, did: str, seen: int | None) -> Found:
    if not (followed := did_of(record.get("subject"))):
        return Unreadable("a follow of no account")
    try:
        return Notice(follow=Follow(uri, did, followed, _created(record, seen)))
    except BadRecordError as error:
        return Unreadable(str(error))


def _versioned(record: Json, collection: str, revision: int | None, **where: Any) -> Tweet:
    tweet = (post if collection == POST else repost)(record, **where)
    tweet.revision = revision
    return tweet


def found_at(
    uri: str, record: Any, format_name: str, seen: int | None = None, revision: int | None = None
) -> Found:
    """Likes, blocks and other applications' records are only counted."""
    address = address_of(uri)
    if not address or not did_of(address[1]):
        return Unreadable("a record with no valid address")
    did, collection = address.groups()
    if collection not in COLLECTIONS:
        return Notice()
    if collection == FOLLOW:
        return _follow(as_object(record), uri, did, seen)
    read = partial(
        _versioned, collection=collection, revision=revision, uri=uri, did=did, seen=seen
    )
    return Candidate(format_name, as_object(record), read)
