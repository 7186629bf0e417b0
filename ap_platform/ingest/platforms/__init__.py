"""The platforms whose posts can be read. The first to recognise an object reads it."""

from collections.abc import Callable, Sequence

from ap_platform.ingest.platforms.bluesky import BLUESKY
from ap_platform.ingest.platforms.mastodon import MASTODON
from ap_platform.ingest.platforms.platform import Binary, Bundle, LineReader, Platform
from ap_platform.ingest.platforms.reddit import REDDIT
from ap_platform.ingest.platforms.twitter import TWITTER
from ap_platform.ingest.records import Found, Json
from ap_platform.text.markup import Markup

PLATFORMS: dict[str, Platform] = {
    "twitter": TWITTER,
    "bluesky": BLUESKY,
    "mastodon": MASTODON,
    "reddit": REDDIT,
}
MARKUP = TWITTER.markup  # For texts of no known platform, such as labels.


def by_platform(method: Callable[[Markup, str], str]) -> str:
    """SQL that applies a method of `Markup` to the column `text`, as the column `platform` asks."""
    cases = (
        f"when '{name}' then {method(each.markup, 'text')}" for name, each in PLATFORMS.items()
    )
    return f"(case platform {' '.join(cases)} end)"


def binary_of(first_bytes: bytes) -> Binary | None:
    known = (binary for each in PLATFORMS.values() for binary in each.binaries)
    return next((binary for binary in known if binary.signature.match(first_bytes)), None)


def recognise(value: Json) -> Sequence[Found]:
    return next(filter(None, (each.unpack(value) for each in PLATFORMS.values())), ())


def other_kind(record: Json) -> str | None:
    return next(filter(None, (each.other_kind(record) for each in PLATFORMS.values())), None)


def bundles() -> list[Bundle]:
    return [bundle for each in PLATFORMS.values() for bundle in each.bundles]


def line_reader(name: str) -> LineReader | None:
    return next(filter(None, (each.line_readers.get(name) for each in PLATFORMS.values())), None)
