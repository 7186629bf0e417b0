"""The platforms whose posts can be read. The first to recognise an object reads it."""

from collections.abc import Sequence

from ap_platform.ingest.platforms.platform import Bundle, LineReader, Platform
from ap_platform.ingest.platforms.twitter import TWITTER
from ap_platform.ingest.records import Found, Json

PLATFORMS: dict[str, Platform] = {
    "twitter": TWITTER,
}
MARKUP = TWITTER.markup  # That of a study's posts.


def recognise(value: Json) -> Sequence[Found]:
    return next(filter(None, (each.unpack(value) for each in PLATFORMS.values())), ())


def other_kind(record: Json) -> str | None:
    return next(filter(None, (each.other_kind(record) for each in PLATFORMS.values())), None)


def bundles() -> list[Bundle]:
    return [bundle for each in PLATFORMS.values() for bundle in each.bundles]


def line_reader(name: str) -> LineReader | None:
    return next(filter(None, (each.line_readers.get(name) for each in PLATFORMS.values())), None)
