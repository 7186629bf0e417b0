"""Messages that are no tweets: the compliance events of v1.1 and v2, and a stream's own."""

from contextlib import suppress
from typing import Any

from ap_platform.files.ids import exact_id
from ap_platform.files.lines import Unreadable
from ap_platform.ingest.records import BadRecordError, Change, Json, Notice
from ap_platform.ingest.times import api_seconds

# Each can be undone, by the same name with "un" before its verb.
_HIDING = ("drop", "user_delete", "user_protect", "user_suspend")
_UNDOING = {"undrop": "drop"} | {name.replace("_", "_un"): name for name in _HIDING[1:]}
_COUNTED = frozenset(
    {"limit", "disconnect", "warning", "info", "friends", "errors", "meta", "tweet_edit"}
    | {"post_edit", "withheld", "status_withheld", "user_withheld", "user_profile_modification"}
)
_KINDS = _COUNTED | {"delete", "scrub_geo", *_HIDING, *_UNDOING}
_ENVELOPE_KEYS = frozenset({"__twarc", "includes", "timestamp_ms"})


def notice(value: Json) -> Notice | Unreadable | None:
    """None if the object is something else."""
    try:
        if value.get("action") == "delete":  # A result of the batch compliance API.
            tweet_id = _id(value, "id")
            if value.get("reason") == "scrub_geo" and tweet_id:
                return Notice(change=Change("unplace", tweet_id=tweet_id))
            return Notice(tweet_id)
        if isinstance(value.get("delete"), dict):
            return Notice(_tweet_id(value["delete"]))
        if not value or not (kinds := value.keys() - _ENVELOPE_KEYS) <= _KINDS:
            return None
        changes = (_change(kind, value[kind]) for kind in sorted(kinds - _COUNTED))
        return Notice(change=next(filter(None, changes), None))
    except ValueError as error:
        return Unreadable(f"the id in a notice {error}")


def _id(body: Any, *names: str) -> str | None:
    keys = (key for name in names for key in (f"{name}_str", name))
    return exact_id(next(filter(None, map(body.get, keys)), None)) if type(body) is dict else None


def _tweet_id(body: Json) -> str | None:
    return _id(body.get("status") or body.get("tweet") or body.get("post"), "id")


def _change(kind: str, body: Any) -> Change | None:
    if not isinstance(body, dict):
        return None
    user_id = _id(body.get("user"), "id") or _id(body, "user_id", "id")
    if kind == "scrub_geo":
        last = _id(body, "up_to_status_id", "up_to_tweet_id", "up_to_post_id")
        return Change("unplace", user_id, last) if user_id else None
    state = _UNDOING.get(kind, kind)
    user_id, tweet_id = (None, _tweet_id(body)) if state == "drop" else (user_id, None)
    if not (user_id or tweet_id):
        return None
    return Change("show" if kind in _UNDOING else "hide", user_id, tweet_id, state, _seconds(body))


def _seconds(body: Json) -> int | None:
    with suppress(BadRecordError):
        return api_seconds(str(body.get("event_at") or body.get("timestamp_ms")))
    return None
