"""Twitter, now X. An object is a tweet of either API, a page of them or a notice."""

from functools import partial

from ap_platform.files.ids import exact_id
from ap_platform.files.lines import Unreadable
from ap_platform.ingest.platforms.platform import Platform
from ap_platform.ingest.platforms.twitter import api_v1, api_v2, markup
from ap_platform.ingest.records import NOT_A_TWEET, Candidate, Found, Json, Notice

_NOTICE_KEYS = frozenset(
    {"limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "info"}
    | {"friends", "errors", "meta", "user_delete", "user_protect", "user_suspend", "withheld"}
)
_ENVELOPE_KEYS = frozenset({"__twarc", "includes", "timestamp_ms"})


def unpack(value: Json) -> list[Found]:
    if api_v1.is_status(value):
        return [Candidate(api_v1.FORMAT, value, api_v1.from_object)]
    if api_v2.is_tweet(value):
        return [Candidate(api_v2.FORMAT, value, api_v2.from_object)]
    if notice := _notice(value):
        return [notice]
    if not _is_v2_page(value):
        return []
    read, data = partial(api_v2.from_object, includes=api_v2.Includes(value)), value["data"]
    return [
        (_notice(item) or Candidate(api_v2.FORMAT, item, read))
        if isinstance(item, dict)
        else NOT_A_TWEET
        for item in (data if isinstance(data, list) else [data])
    ]


def _is_v2_page(value: Json) -> bool:
    data = value.get("data")
    first = data[0] if isinstance(data, list) and data else data
    if not isinstance(first, dict) or "schema" in value or api_v1.is_status(first):
        return False
    has_envelope = any(key in value for key in ("includes", "__twarc", "matching_rules"))
    is_tweet = "id" in first and "text" in first and "author_id" in first
    return has_envelope or is_tweet or "delete" in first or api_v2.is_tweet(first)


def _notice(value: Json) -> Notice | Unreadable | None:
    deleted = value.get("delete")
    if isinstance(deleted, dict):
        deleted = deleted.get("status") or deleted.get("tweet")
    elif value.get("action") == "delete":  # A result of the batch compliance API.
        deleted = value
    elif value and value.keys() - _ENVELOPE_KEYS <= _NOTICE_KEYS:
        return Notice()
    else:
        return None
    if not isinstance(deleted, dict):
        return Notice()
    try:
        return Notice(exact_id(deleted.get("id_str") or deleted.get("id")))
    except ValueError as error:
        return Unreadable(f"the id in a delete notice {error}")


TWITTER = Platform(markup.MARKUP, unpack, api_v2.other_kind, {api_v1.FORMAT: api_v1.from_lines})
