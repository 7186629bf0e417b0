"""Downloads that keep the tweets apart from their authors: academictwitteR's, and X's own."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from ap_platform.ingest.platforms.platform import Bundle, Unpack
from ap_platform.ingest.platforms.twitter import api_v1, api_v2
from ap_platform.ingest.platforms.twitter.markup import looks_cut_off, take_retweet_prefix
from ap_platform.ingest.records import (
    BadRecordError,
    Candidate,
    Found,
    Json,
    Tweet,
    as_object,
    as_objects,
)

_ARCHIVE_FORMAT = "x-archive"
_NO_USERS = (
    "academictwitteR's users file is not beside it, so it lacks profiles and retweeted texts"
)
_NO_ACCOUNT = (
    "the tweets of X's personal archive carry no author. Keep the archive's account.js beside "
    "tweets.js, under these names, or give the whole zip"
)


def _pages(includes: Sequence[Any], data: Sequence[Any]) -> Unpack | None:
    if not includes or not isinstance(includes[0], dict):
        return None
    page = api_v2.Includes({"includes": includes[0], "data": list(data)})
    read = partial(api_v2.from_object, includes=page)
    return lambda value: [Candidate(api_v2.FORMAT, value, read)] if "author_id" in value else []


def _first(values: Sequence[Any], key: str) -> Json:
    return as_object(as_object(values[0]).get(key)) if values else {}


def _archive(accounts: Sequence[Any], profiles: Sequence[Any]) -> Unpack:
    account, profile = _first(accounts, "account"), _first(profiles, "profile")
    about = as_object(profile.get("description"))
    user = {
        "id_str": account.get("accountId"),
        "screen_name": account.get("username"),
        "location": about.get("location"),
        "description": about.get("bio"),
    }
    return partial(archive_entry, user=user if account else None)


def archive_entry(value: Json, user: Json | None = None) -> list[Found]:
    """Archives from before 2020 do not wrap each tweet in an object."""
    is_wrapped = value.keys() == {"tweet"}
    entry = as_object(value["tweet"]) if is_wrapped else value if user else {}
    has_author = any(key.startswith(("user", "author", "screen_name")) for key in entry)
    if has_author or not {"id_str", "full_text"} <= entry.keys():
        return []
    return [Candidate(_ARCHIVE_FORMAT, entry, partial(_from_entry, user=user))]


def _from_entry(entry: Json, user: Json | None) -> Tweet:
    if user is None:
        raise BadRecordError(_NO_ACCOUNT)
    edit = as_object(as_object(entry.get("edit_info")).get("edit"))
    history = {"initial_tweet_id": edit.get("initialTweetId")}
    tweet = api_v1.from_object(entry | {"user": user, "edit_history": history})
    tweet.is_retweet = tweet.is_retweet or take_retweet_prefix(tweet)
    tweet.is_truncated = looks_cut_off(tweet.text)
    for mention in as_objects(as_object(entry.get("entities")).get("user_mentions")):
        is_source = tweet.is_retweet and mention.get("screen_name") == tweet.retweeted_screen_name
        if is_source and str(mention.get("id_str")).isdigit():
            tweet.retweeted_user_id = str(mention["id_str"])
    return tweet


BUNDLES = (
    Bundle(
        posts=re.compile(r"data_(\d*\.json(?:\.\w+)?)"),
        # The API leaves out of `includes` the tweets that the page itself holds.
        companions=(r"users_\1", r"data_\1"),
        others=re.compile(r"query|(?:users|errors)_\d*\.json(?:\.\w+)?"),
        unpacker=_pages,
        lookalike=(re.compile(r"users_\d*\.json(?:\.\w+)?"), re.compile(rb'\s*\{\s*"users"')),
        if_alone={api_v2.FORMAT: _NO_USERS},
    ),
    Bundle(
        posts=re.compile(r"tweets?(?:-part\d+)?\.js"),
        companions=("account.js", "profile.js"),
        others=re.compile(r"[\w-]+\.js|Your archive\.html|(?:assets|[\w-]+_media)/.+"),
        unpacker=_archive,
    ),
)
