"""Comments and submissions, which Reddit calls things. Only the fields used are decoded."""

import re
from collections.abc import Sequence
from typing import Any

import msgspec

from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.platforms.reddit.markdown import own_words, unescaped
from ap_platform.ingest.records import (
    ADVERTISEMENT,
    OTHER_COMMUNITY,
    BadRecordError,
    Json,
    LeftOut,
    Tweet,
    as_object,
    plain_text,
)
from ap_platform.ingest.times import api_seconds

NAME = FORMAT = "reddit"
FIELDS = (
    *("tweet_id", "user_id", "created_at", "text", "has_user_id", "is_truncated", "is_retweet"),
    *("screen_name", "replied_tweet_id", "platform", "community", "flair"),
)
_NO_AUTHOR, _NO_TEXT = LeftOut("by deleted authors"), LeftOut("removed texts")
_ROBOT = LeftOut("by moderators' robots")
# PRAW gives None for a deleted author, and exports print that.
_NOBODY = frozenset({None, "", "[deleted]", "[removed]", "None"})
_REMOVED = re.compile(r"\\?\[ ?(?:deleted|removed)(?: by [^\]]*)?(?:\]\s*$|(?<=policy)\])", re.I)
_EARLIEST, _LATEST = 10**9, 4 * 10**9
_KEY = b'"subreddit":'
_SUBREDDIT = re.compile(rb' ?"([\w.-]+)"')


class Thing(msgspec.Struct, gc=False):
    """The fields are in the dumps' order, in which the decoder finds them soonest."""

    author: str | None
    author_flair_text: str | None = None
    body: str | None = None
    created_utc: int | float | str | None = None
    id: str | None = None
    parent_id: str | int | None = None
    promoted: bool | None = None
    selftext: str | None = None
    subreddit: str | None = None
    title: str | None = None


class _Dumped(Thing, gc=False):
    """A line with others nested in it does not fit."""

    comments: None = None
    replies: str | None = None


_decode = msgspec.json.Decoder(_Dumped).decode


def community_of(subreddit: Any) -> str | None:
    name = as_object(subreddit).get("display_name", subreddit)
    return name.strip().lower().strip("/").removeprefix("r/") or None if type(name) is str else None


def _is_removed(text: str) -> bool:
    return bool(_REMOVED.match(text)) or text.startswith("[ Removed by Reddit")


def _seconds(when: float | str) -> int:
    """The dumps have integers, decimals and strings of digits; exports have dates too."""
    try:
        if _EARLIEST < (seconds := float(when)) < _LATEST:
            return int(seconds)
    except (ValueError, OverflowError):
        pass
    return api_seconds(str(when))


def read(thing: Thing) -> Tweet | LeftOut:
    """A thing with a `title` and no `parent_id` is a submission."""
    author, text, parent, when = thing.author, thing.body, thing.parent_id, thing.created_utc
    if when is None or not thing.id:
        raise BadRecordError("no time" if thing.id else "no id")
    title = None if parent else thing.title
    if title is not None:
        text = thing.selftext or text or ""
    if text is None:
        raise BadRecordError("no text")
    if author is None or author in _NOBODY:
        return _NO_AUTHOR
    if ("[" in text and _is_removed(text)) or (title and _is_removed(title)):
        return _NO_TEXT
    name = author.lower()
    if name == "automoderator" or ("-" in name and name.endswith("-modteam")):
        return _ROBOT
    if thing.promoted:
        return ADVERTISEMENT
    if "&" in text or ">" in text or "]" in text or "\\" in text:
        text = own_words(text)
    if title is None:
        tweet_id = f"reddit:t1_{thing.id}"
    else:
        tweet_id, text = f"reddit:t3_{thing.id}", f"{unescaped(title)}\n\n{text.lstrip()}"
    if type(when) is not int or not _EARLIEST < when < _LATEST:
        when = _seconds(when)
    if "\r" in text or not text.isascii():
        text = plain_text(text)
    tweet = Tweet(tweet_id, f"reddit:{name}", when, text.strip(), True, False, False, author)
    tweet.platform = NAME
    if subreddit := thing.subreddit:
        tweet.community = subreddit.lower()
    if flair := thing.author_flair_text:
        tweet.flair = (unescaped(flair) if "&" in flair else flair).strip() or None
    if parent:
        tweet.replied_tweet_id = f"reddit:{parent}"
    return tweet


def bare_id(value: Any) -> str | None:
    return re.sub("^t[13]_", "", str(value).strip()) if type(value) in (str, int) else None


def from_object(record: Json) -> Tweet | LeftOut:
    """PRAW's objects can have been saved as objects, or printed."""
    author = as_object(record.get("author")).get("name", record.get("author"))
    if type(author) is str:
        author = re.sub(r"^/?u/|^Redditor\(name='(.*)'\)$", r"\1", author.strip())
    plain = {
        "author": str(author) if type(author) is int else author,
        "subreddit": community_of(record.get("subreddit")),
        "id": bare_id(record.get("id")),
        "promoted": record.get("promoted") is True,
    }
    try:
        return read(msgspec.convert(record | plain, Thing))
    except (msgspec.ValidationError, UnicodeError) as error:
        raise BadRecordError(f"not a Reddit comment or submission: {error}") from None


def _is_elsewhere(line: bytes, wanted: frozenset[bytes]) -> bool:
    """Without parsing it. A crosspost names two subreddits, and a page of posts many."""
    at = line.rfind(_KEY)
    name = at > 0 and _SUBREDDIT.match(line, at + len(_KEY))
    if not name or name[1].lower() in wanted:
        return False
    return line.find(_KEY, 0, at) < 0 and b"}" in line[-3:]


def from_lines(lines: Sequence[bytes], options: ReadOptions) -> list[Tweet | LeftOut | None]:
    """None for each line that is not plainly a thing, as the dumps write it."""
    wanted = frozenset(name.encode() for name in options.subreddits)
    results: list[Tweet | LeftOut | None] = []
    for line in lines:
        result: Tweet | LeftOut | None = None
        if wanted and _is_elsewhere(line, wanted):
            result = OTHER_COMMUNITY
        else:
            try:
                dumped = _decode(line)
                subreddit = dumped.subreddit or "/"
                names = f"{subreddit}{dumped.author}"
                if not ("/" in names or "(" in names or " " in names or "_" in (dumped.id or "")):
                    is_wanted = not wanted or subreddit.lower() in options.subreddits
                    result = read(dumped) if is_wanted else OTHER_COMMUNITY
            except (ValueError, RecursionError):
                pass
        results.append(result)
    return results
