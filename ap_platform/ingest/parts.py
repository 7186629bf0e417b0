"""A part is one file, or a span of one, as Parquet. Its name is a hash of all that made it."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa

from ap_platform.files.atomic import write_json
from ap_platform.files.digests import versioned_key
from ap_platform.files.sources import Source
from ap_platform.ingest.forgotten import Forgotten
from ap_platform.ingest.formats import detect
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.platforms import PLATFORMS
from ap_platform.ingest.reader import Reader
from ap_platform.ingest.records import LeftOut, Notice, Tweet
from ap_platform.ingest.row_writer import row_writer
from ap_platform.parallel.compute import Compute
from ap_platform.parallel.workers import run_tasks

READER_VERSION = 3  # Raise it when a reader's output changes, so that studies read files again.
SPAN_BYTES = 64 << 20
_BYTES_WORTH_A_PROCESS = 4 << 20
_TYPES = {
    "created_at": pa.timestamp("s"),
    "revision": pa.int64(),
    **dict.fromkeys(("has_user_id", "is_truncated", "is_retweet"), pa.bool_()),
    **dict.fromkeys(("latitude", "longitude"), pa.float64()),
}
TWEET_COLUMNS = Tweet.__struct_fields__
_TWEET_FIELDS = pa.struct([(name, _TYPES.get(name, pa.string())) for name in TWEET_COLUMNS])
_EVENT_FIELDS = pa.struct([("line", pa.int64()), ("kind", pa.string()), ("detail", pa.string())])
_NOBODY = Forgotten()


def part_number(name: str) -> int:
    """The `part` column, from a part's key or the name of one of its files."""
    return int(name[:15], 16)


@dataclass(frozen=True)
class Part:
    source: Source
    options: ReadOptions
    span: tuple[int, int] | None
    folder: Path
    key: str
    forgotten: Forgotten

    @property
    def number(self) -> int:
        return part_number(self.key)

    def file(self, suffix: str) -> Path:
        return self.folder / f"{self.key}.{suffix}"


def part_key(
    name: str,
    content_hash: str,
    options: ReadOptions,
    span: tuple[int, int] | None,
    forgotten: Forgotten,
) -> str:
    """Studies find their parsed files by it. See study/keys.py before you change it."""
    listed = ("columns", "encoding", "delimiter", "timezone", "day_first", "time_format")
    given = {option: getattr(options, option) for option in listed}
    given |= {"subreddits": sorted(options.subreddits)} if options.subreddits else {}
    what = versioned_key(1, 1, name, content_hash, given, span, sorted(forgotten.marks))
    # The part keeps its number under a later reader, since users' leanings are stored by it.
    return f"{what}v{READER_VERSION}"


def plan_parts(
    source: Source,
    options: ReadOptions,
    content_hash: str,
    folder: Path,
    forgotten: Forgotten = _NOBODY,
) -> Iterator[Part]:
    size = source.path.stat().st_size
    spans: Sequence[tuple[int, int] | None] = [None]
    if size > SPAN_BYTES and detect(source, options).can_split:
        spans = [(start, min(start + SPAN_BYTES, size)) for start in range(0, size, SPAN_BYTES)]
    for span in spans:
        key = part_key(source.name, content_hash, options, span, forgotten)
        yield Part(source, options, span, folder, key, forgotten)


def _events(notice: Notice) -> Iterator[tuple[str, str]]:
    if notice.deleted_tweet_id:
        yield "deleted", notice.deleted_tweet_id
    if change := notice.change:
        yield change.kind, json.dumps(change._asdict())
    for kind, detail in (("follow", notice.follow), ("naming", notice.naming)):
        if detail:
            yield kind, json.dumps(detail._asdict())


def write_part(part: Part) -> None:
    """Stream a part to Parquet. Its summary is written last, and marks it as done."""
    reader = Reader(part.source, part.options, part.span)
    counts = {"tweets": 0, "notices": 0, "rejected": 0, "forgotten": 0}
    left_out, platforms = Counter[str](), set[str]()
    as_row: Callable[[Tweet], tuple[Any, ...]] = msgspec.structs.astuple
    with (
        row_writer(part.file("tweets.parquet"), _TWEET_FIELDS, part.number) as tweets,
        row_writer(part.file("events.parquet"), _EVENT_FIELDS, part.number) as events,
    ):
        for line, outcome in reader:
            if isinstance(outcome, list):
                kept = part.forgotten.left_of(outcome)
                counts["forgotten"] += len(outcome) - len(kept)
                if not platforms.issuperset(seen := {tweet.platform for tweet in kept}):
                    platforms |= seen
                    names = (len(platforms) == 1 and PLATFORMS[min(seen)].fields) or TWEET_COLUMNS
                    tweets.narrow(names)
                    as_row = (
                        msgspec.structs.astuple if names is TWEET_COLUMNS else attrgetter(*names)
                    )
                characters = sum([len(tweet.text) + len(tweet.bio or "") for tweet in kept])
                tweets.add(map(as_row, kept), characters)
            elif isinstance(outcome, Notice):
                counts["notices"] += 1
                events.add((line, *each) for each in _events(part.forgotten.left_in(outcome)))
            elif isinstance(outcome, LeftOut):
                left_out[outcome.reason] += outcome.n_posts
            else:
                counts["rejected"] += 1
                events.add([(line, "rejected", outcome.reason)], len(outcome.reason))
    counts["tweets"] = tweets.n_rows
    about = {"format": reader.format, "n_lines": reader.n_lines, "warnings": reader.warnings}
    about |= {"platforms": sorted(platforms), "left_out": +left_out}
    write_json(part.file("json"), about | counts)


def write_parts(parts: Sequence[Part], compute: Compute) -> None:
    """The largest go first, so that no worker is left alone with one at the end."""
    sizes = {part.key: part.source.path.stat().st_size for part in parts}
    if sum(sizes.values()) < _BYTES_WORTH_A_PROCESS:
        compute = replace(compute, workers=1)
    run_tasks(write_part, sorted(parts, key=lambda p: -sizes[p.key]), compute, "Reading tweets")
