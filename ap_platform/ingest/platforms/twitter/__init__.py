"""Twitter, now X. An object is a tweet of either API, a page of them or a notice."""

from functools import partial

from ap_platform.ingest.platforms.platform import Platform
from ap_platform.ingest.platforms.twitter import api_v1, api_v2, bundles, captures, markup
from ap_platform.ingest.platforms.twitter.notices import notice
from ap_platform.ingest.records import NOT_A_TWEET, Candidate, Found, Json


def unpack(value: Json) -> list[Found]:
    if api_v1.is_status(value):
        return [Candidate(api_v1.FORMAT, value, api_v1.from_object)]
    if api_v2.is_tweet(value):
        return [Candidate(api_v2.FORMAT, value, api_v2.from_object)]
    if found := notice(value):
        return [found]
    if not _is_v2_page(value):
        return bundles.archive_entry(value) or captures.captured(value)
    read, data = partial(api_v2.from_object, includes=api_v2.Includes(value)), value["data"]
    return [
        (notice(item) or Candidate(api_v2.FORMAT, item, read))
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
    return has_envelope or is_tweet or api_v2.is_tweet(first) or bool(notice(first))


TWITTER = Platform(
    markup.MARKUP,
    unpack,
    lambda record: api_v2.other_kind(record) or captures.other_kind(record),
    {api_v1.FORMAT: api_v1.from_lines},
    bundles.BUNDLES,
)
