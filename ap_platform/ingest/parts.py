"""A part is one file, or a span of one, as Parquet. Its name is a hash of all that made it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.files.atomic import replacing, write_json
from ap_platform.files.digests import digest
from ap_platform.files.sources import Source
from ap_platform.ingest.forgotten import Forgotten
from ap_platform.ingest.formats import detect
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.reader import Reader
from ap_platform.ingest.records import Notice, Tweet
from ap_platform.pipeline.compute import Compute
from ap_platform.pipeline.workers import run_tasks

READER_VERSION = 1  # Raise it when a reader's output changes, so that studies read files again.
SPAN_BYTES = 64 << 20
_BYTES_WORTH_A_PROCESS = 4 << 20
_BATCH_ROWS, _PIECE_ROWS = 16_384, 512
_BATCH_CHARACTERS = 32 << 20
_TYPES = {
    "created_at": pa.timestamp("s"),
    **dict.fromkeys(("has_user_id", "is_truncated", "is_retweet"), pa.bool_()),
    **dict.fromkeys(("latitude", "longitude"), pa.float64()),
}
TWEET_COLUMNS = Tweet.__struct_fields__
TWEETS = pa.schema(
    [(name, _TYPES.get(name, pa.string())) for name in TWEET_COLUMNS]
    + [("part", pa.int64()), ("position", pa.int64())]
)
EVENTS = pa.schema(
    [("part", pa.int64()), ("line", pa.int64()), ("kind", pa.string()), ("detail", pa.string())]
)
_NOBODY = Forgotten()
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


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
        key = digest(
            READER_VERSION,
            source.name,
            content_hash,
            asdict(options),
            span,
            sorted(forgotten.marks),
        )
        yield Part(source, options, span, folder, key, forgotten)


def _array(values: Sequence[Any], kind: Any) -> Any:
    if values[0] is None and values.count(None) == len(values):
        return pa.nulls(len(values), kind)
    try:
        return pa.array(values, kind)
    except UnicodeEncodeError:  # Half an emoji, left by a collector that cut the text short.
        return _array([value and _HALF_CHARACTER.sub("\ufffd", value) for value in values], kind)


def _batch(rows: Iterable[Sequence[Any]], schema: Any, *extra: Sequence[Any]) -> Any:
    columns = [*zip(*rows, strict=True), *extra]
    return pa.RecordBatch.from_arrays(list(map(_array, columns, schema.types)), schema=schema)


def _tweet_batch(tweets: Sequence[Tweet], part: int, first: int) -> Any:
    """Converted in small pieces, which stay in the processor's cache."""
    pieces = []
    for start in range(0, len(tweets), _PIECE_ROWS):
        piece = tweets[start : start + _PIECE_ROWS]
        positions = list(range(first + start, first + start + len(piece)))
        rows = map(msgspec.structs.astuple, piece)
        pieces.append(_batch(rows, TWEETS, [part] * len(piece), positions))
    return pa.Table.from_batches(pieces)


def write_part(part: Part) -> None:
    """Stream a part to Parquet. Its summary is written last, and marks it as done."""
    reader = Reader(part.source, part.options, part.span)
    counts = {"tweets": 0, "notices": 0, "rejected": 0, "forgotten": 0}
    tweets: list[Tweet] = []
    events: list[tuple[int, int, str, str]] = []
    characters = 0
    with (
        replacing(part.file("tweets.parquet")) as tweet_file,
        replacing(part.file("events.parquet")) as event_file,
        pq.ParquetWriter(
            tweet_file, TWEETS, use_dictionary=["language", "part"], write_statistics=["part"]
        ) as tweet_writer,
        pq.ParquetWriter(event_file, EVENTS) as event_writer,
    ):

        def flush() -> None:
            if tweets:
                tweet_writer.write(_tweet_batch(tweets, part.number, counts["tweets"]))
            if events:
                event_writer.write(_batch(events, EVENTS))
            counts["tweets"] += len(tweets)
            tweets.clear()
            events.clear()

        for line, outcome in reader:
            if isinstance(outcome, Tweet):
                if part.forgotten.marks:
                    if part.forgotten.wrote(outcome):
                        counts["forgotten"] += 1
                        continue
                    part.forgotten.remove_from(outcome)
                tweets.append(outcome)
                characters += len(outcome.text) + len(outcome.bio or "")
            elif isinstance(outcome, Notice):
                counts["notices"] += 1
                if outcome.deleted_tweet_id:
                    events.append((part.number, line, "deleted", outcome.deleted_tweet_id))
            else:
                counts["rejected"] += 1
                events.append((part.number, line, "rejected", outcome.reason))
            if len(tweets) + len(events) >= _BATCH_ROWS or characters > _BATCH_CHARACTERS:
                flush()
                characters = 0
        flush()
    about = {"format": reader.format, "n_lines": reader.n_lines, "warnings": reader.warnings}
    write_json(part.file("json"), about | counts)


def write_parts(parts: Sequence[Part], compute: Compute) -> None:
    """The largest go first, so that no worker is left alone with one at the end."""
    sizes = {part.key: part.source.path.stat().st_size for part in parts}
    if sum(sizes.values()) < _BYTES_WORTH_A_PROCESS:
        compute = replace(compute, workers=1)
    run_tasks(write_part, sorted(parts, key=lambda p: -sizes[p.key]), compute, "Reading tweets")
