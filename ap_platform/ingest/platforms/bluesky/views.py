"""What the API shows: feeds, threads, searches and lists of records."""

from collections.abc import Iterator
from typing import Any

from ap_platform.ingest.platforms.bluesky import records
from ap_platform.ingest.platforms.bluesky.records import field, handle_of, seconds_of
from ap_platform.ingest.records import (
    NOT_A_TWEET,
    BadRecordError,
    Candidate,
    Found,
    Json,
    Notice,
    Tweet,
    as_object,
    as_objects,
    optional_text,
)

FORMAT = "bluesky-api"
_UNAVAILABLE = ("notFound", "blocked")


def _is_post(view: Any) -> bool:
    address = records.address_of(as_object(view).get("uri"))
    return bool(address and address[2] == records.POST and isinstance(view.get("record"), dict))


def _with_author(tweet: Tweet, account: Json) -> Tweet:
    tweet.screen_name, tweet.bio = handle_of(account), optional_text(account.get("description"))
    return tweet


def _post(view: Json) -> Tweet:
    author = as_object(view.get("author"))
    if not (did := records.did_of(author.get("did")) or records.target_of(view)[1]):
        raise BadRecordError("no author")
    seen = seconds_of(field(view, "indexedAt"))
    return _with_author(records.post(view["record"], view["uri"], did, seen), author)


def _repost(item: Json) -> Tweet:
    """The row is the reposter's, at the time of the repost. The original is not a row."""
    view, reason = item["post"], item["reason"]
    original, account = _post(view), as_object(reason["by"])
    if not (did := records.did_of(account.get("did"))):
        raise BadRecordError("no author")
    addresses = (reason.get("uri"), as_object(view.get("viewer")).get("repost"))
    own = (each for each in map(str, addresses) if each.startswith(f"at://{did}/"))
    uri = next(own, f"at://{did}{records.UNADDRESSED}{original.tweet_id.removeprefix('at://')}")
    record = {"subject": view, "createdAt": field(reason, "indexedAt")}
    tweet = _with_author(records.repost(record, uri, did, None), account)
    tweet.text, tweet.language = original.text, original.language
    tweet.retweeted_user_id, tweet.retweeted_screen_name = original.user_id, original.screen_name
    tweet.mentioned_user_ids = original.mentioned_user_ids
    return tweet


def _thread(first: Json) -> Iterator[Found]:
    """A feed's item is a thread of one: what it shows under `reply` is only context."""
    waiting = [first]
    while waiting:
        node = waiting.pop()
        node = as_object(node.get("value")) or node
        if not _is_post(node.get("post")):
            is_hidden = "post" not in node or any(field(node, key) for key in _UNAVAILABLE)
            yield Notice() if is_hidden else NOT_A_TWEET
        elif as_object(node.get("reason")).get("by"):
            yield Candidate(FORMAT, node, _repost)
        else:
            yield Candidate(FORMAT, node["post"], _post)
        waiting += as_objects(node.get("replies"))[::-1] + as_objects([node.get("parent")])


def shown(value: Json) -> list[Found]:
    """Lists under `posts` or `records` need no help from here."""
    if "uri" in value:
        if _is_post(value):
            return [Candidate(FORMAT, value, _post)]
        record = as_object(value.get("value"))
        if records.address_of(value["uri"]) and record and "post" not in record:
            return [records.found_at(value["uri"], record, FORMAT)]
    if _is_post(value.get("post")):
        return list(_thread(value))
    if value.get("feed") == [] and value.keys() <= {"feed", "cursor", "py_type"}:
        return [Notice()]
    listed = value.get("feed") or value.get("thread")
    nodes = as_objects(listed if isinstance(listed, list) else [listed])
    heads = (as_object(node.get("value")) or node for node in nodes)
    if any(_is_post(head.get("post")) or records.address_of(head.get("uri")) for head in heads):
        return [found for node in nodes for found in _thread(node)]
    return []


def other_kind(record: Json) -> str | None:
    listed = as_objects(record.get("follows") or record.get("followers") or record.get("profiles"))
    account = listed[0] if listed else record
    is_profile = records.did_of(account.get("did")) and "handle" in account
    return "Bluesky profiles" if is_profile and "text" not in account else None
