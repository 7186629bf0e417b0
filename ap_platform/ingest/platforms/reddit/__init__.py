"""Reddit: dumps, the API's listings and PRAW's exports. Its ids are prefixed with `reddit:`."""

import re
from collections.abc import Iterator
from typing import Any

from ap_platform.ingest.platforms.platform import Platform
from ap_platform.ingest.platforms.reddit import things
from ap_platform.ingest.records import (
    Candidate,
    Found,
    Json,
    LeftOut,
    Notice,
    Tweet,
    as_object,
    as_objects,
)
from ap_platform.text.markup import markup_for

_OWN_KEYS = ("subreddit", "subreddit_id", "selftext", "link_id", "parent_id", "num_comments")
_PROFILE = re.compile(r"https?://(?:\w+\.)?reddit\.com/(u(?:ser)?/[\w-]+)\S*", re.ASCII)
_PERMALINK = re.compile(r"/r/([\w.-]+)/comments/(\w+)(?:/[^/]*/(\w+))?")


def _is_thing(value: Json) -> bool:
    has_text = "body" in value or "title" in value
    is_whole = has_text and "id" in value and "created_utc" in value and "author" in value
    return is_whole and any(key in value for key in _OWN_KEYS)


def _children(value: Any) -> list[Json]:
    return as_objects(as_object(as_object(value).get("data")).get("children") or value)


def _tree(first: Json) -> Iterator[Found]:
    """An export that nests comments may leave their subreddit and parent to be understood."""
    waiting: list[tuple[Json, Json]] = [(first, {})]
    while waiting:
        thing, inherited = waiting.pop()
        if "kind" in thing and "data" in thing:
            if thing["kind"] not in ("t1", "t3"):
                yield Notice()
                continue
            thing = as_object(thing["data"])
        thing = inherited | thing
        below = _children(thing.get("comments")) + _children(thing.get("replies"))
        community = things.community_of(thing.get("subreddit"))
        yield Candidate(things.FORMAT, thing, things.from_object, community)
        parent = f"{'t3' if 'title' in thing else 't1'}_{things.bare_id(thing.get('id'))}"
        waiting += [(each, {"subreddit": community, "parent_id": parent}) for each in below[::-1]]


def unpack(value: Json) -> list[Found]:
    if value.get("kind") == "Listing":
        return [found for child in _children(value) for found in _tree(child)] or [Notice()]
    is_wrapped = value.get("kind") in ("t1", "t3") and _is_thing(as_object(value.get("data")))
    return list(_tree(value)) if is_wrapped or _is_thing(value) else []


def from_row(fields: Json, seconds: int, made_up_id: str) -> Tweet | LeftOut:
    """A table of comments can have their submission's title and id too."""
    text, title = str(fields.get("text", "")), fields.get("title")
    link = _PERMALINK.search(str(fields.get("permalink", "")))
    own_id = fields.get("tweet_id") or (link and (link[3] or link[2])) or made_up_id
    is_comment = "comment_mark" in fields or str(own_id).startswith("t1_") or (link and link[3])
    is_submission = title is not None and not is_comment
    return things.from_object(
        {
            "id": own_id,
            "author": fields.get("screen_name") or fields.get("user_id"),
            "author_flair_text": str(fields.get("flair", "")),
            "subreddit": fields.get("community") or (link and link[1]),
            "created_utc": seconds,
            "parent_id": fields.get("replied_tweet_id"),
            "title": str(title) if is_submission else None,
            "body": "" if is_submission and text == str(title) else text,
        }
    )


REDDIT = Platform(
    markup_for(r"/?(u/[\w-]+)", _PROFILE),
    unpack,
    line_readers={things.FORMAT: things.from_lines},
    fields=things.FIELDS,
    from_row=from_row,
)
