"""Read files as a study would, and report on them."""

import logging
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC
from pathlib import Path

from loky import cpu_count

from ap_platform.cli.output import as_json, print_rows, print_table
from ap_platform.engine.store import Connection
from ap_platform.errors import UserError
from ap_platform.files.sources import find_files
from ap_platform.ingest.barren import barren_files
from ap_platform.ingest.companions import post_sources
from ap_platform.ingest.completion import completed_files
from ap_platform.ingest.merge import kept_tweets, merge_parts, too_many_rejects
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.parts import TWEET_COLUMNS, Part, plan_parts, write_parts
from ap_platform.ingest.reader import Reader
from ap_platform.parallel.compute import Compute
from ap_platform.sql import connect, scalar
from ap_platform.study.settings import Ingest

_Mapping = tuple[tuple[str, str, str], ...]
_REJECTS_SHOWN = 20
_FILES = """
    select ingest_files.* exclude (warnings, left_out), coalesce(users, 0) as users,
        coalesce(retweets, 0) as retweets, first_day, last_day, days_without_tweets, warnings,
        left_out
    from ingest_files left join (
        select file, count(distinct user_id) as users, count_if(is_retweet)::bigint as retweets,
            min(created_at)::date as first_day, max(created_at)::date as last_day,
            last_day - first_day + 1 - count(distinct created_at::date) as days_without_tweets
        from tweets join parts using (part) group by file
    ) using (file) order by file
"""
log = logging.getLogger(__name__)


def inspect_files(patterns: Sequence[str], options: ReadOptions, style: str) -> None:
    """`style` is table, csv, json or rows. A refused file is an error, after the others' report."""
    paths = dict.fromkeys(path for pattern in patterns for path in find_files(pattern, Path()))
    refusals: list[str] = []
    mappings: dict[_Mapping, list[str]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, connect(temp_directory=scratch) as db:
        parts: list[Part] = []
        for path in paths:
            try:
                for source in post_sources(path, str(path).encode(errors="replace").decode()):
                    with closing(Reader(source, options)) as reader:
                        mappings[tuple(reader.mapping)].append(source.name)
                    parts += plan_parts(source, options, "", Path(scratch))
            except UserError as refusal:
                refusals.append(str(refusal))
        if parts:
            write_parts(parts, Compute(cpu_count()))
            merge_parts(db, parts)
            raw = [part.file("tweets.parquet") for part in parts]
            files = completed_files(db, parts, with_parents=True) if style == "rows" else raw
            db.execute(f"create temp view tweets as {kept_tweets(files)}")
            _print_tweets(db) if style == "rows" else _print_files(db, style)
            if style == "table":
                _print_mappings(mappings)
            _warn(db, list_rejects=style != "table")
            refusals += barren_files(db, parts)
        has_content = parts and scalar(db, "select sum(records - rejected) from ingest_files")
    if not (refusals or has_content):
        refusals.append(f"{', '.join(patterns)}: no tweets were found.")
    if refusals:
        raise UserError("\nerror: ".join(refusals))


def _print_tweets(db: Connection) -> None:
    result = db.execute(
        f"""select {", ".join(TWEET_COLUMNS)} from tweets join parts using (part)
        order by file, first_line, position"""
    )
    while batch := result.fetchmany(10_000):
        for row in batch:
            tweet = dict(zip(TWEET_COLUMNS, row, strict=True))
            print(as_json(tweet | {"created_at": tweet["created_at"].replace(tzinfo=UTC)}))


def _print_files(db: Connection, style: str) -> None:
    result = db.execute(_FILES)
    columns, files = [column[0] for column in result.description], result.fetchall()
    if style != "table":
        print_rows(columns, files, style)
        return
    print_table(columns, files)
    if n_rejects := scalar(db, "select count(*) from ingest_rejects"):
        print(f"\nRejected records ({min(n_rejects, _REJECTS_SHOWN)} of {n_rejects:,}):")
        listed = db.execute(f"from ingest_rejects limit {_REJECTS_SHOWN}").fetchall()
        print_table(["file", "line", "reason"], listed)


def _print_mappings(mappings: dict[_Mapping, list[str]]) -> None:
    for mapping, (name, *others) in mappings.items():
        if mapping:
            print(f"\nColumns of {name}{f' and {len(others):,} more' if others else ''}:")
            print_table(["field", "column", "why"], list(mapping))


def _warn(db: Connection, list_rejects: bool) -> None:
    if list_rejects:
        doubts = "select file, warnings from ingest_files where warnings is not null"
        for doubt in db.execute(doubts).fetchall():
            log.warning("%s: %s.", *doubt)
        for reject in db.execute(f"from ingest_rejects limit {_REJECTS_SHOWN}").fetchall():
            log.warning("%s, line %d was rejected: %s.", *reject)
    limits = Ingest()
    for fault in too_many_rejects(db, limits.max_rejected_share, limits.max_rejected_lines):
        log.warning("%s A run would stop here.", fault)
