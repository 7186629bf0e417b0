"""API v1.1 tweets, file to Parquet: beside a json.loads loop and DuckDB's read_json.

With --tables, CSV files instead: beside another copy of the source.
"""

import argparse
import json
import random
import resource
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.files.digests import file_hashes
from ap_platform.files.sources import Blocks, Source
from ap_platform.ingest.merge import merge_parts
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.parts import plan_parts, write_parts
from ap_platform.parallel.compute import Compute
from ap_platform.sql import connect, literal, scalar
from benchmarks.common import peak_gigabytes, timed
from benchmarks.ingest_tables import compare_tables

_USER = "struct(id_str text, screen_name text, location text, description text)"
_TEXT = f'id_str text, "text" text, full_text text, truncated bool, "user" {_USER}'
_EMBEDDED = f"struct({_TEXT}, extended_tweet struct(full_text text))"
_SAME_FIELDS = {
    **dict.fromkeys(("id_str", "created_at", "text", "full_text", "lang"), "text"),
    **dict.fromkeys(("in_reply_to_status_id_str", "in_reply_to_user_id_str"), "text"),
    **dict.fromkeys(("in_reply_to_screen_name", "quoted_status_id_str"), "text"),
    **dict.fromkeys(("retweeted_status", "quoted_status"), _EMBEDDED),
    **dict.fromkeys(("coordinates", "geo"), "struct(coordinates double[])"),
    "truncated": "bool",
    "user": _USER,
    "extended_tweet": "struct(full_text text)",
    "place": "struct(full_name text, place_type text, country_code text)",
}


def _made_up_tweet(rng: random.Random, is_embedded: bool = False) -> dict[str, Any]:
    """With as many fields, and about as many bytes, as a tweet from the stream."""

    def words(count: int) -> str:
        return " ".join(f"{rng.getrandbits(20):x}" for _ in range(count))

    def filler(prefix: str, count: int) -> dict[str, Any]:
        values = (None, False, rng.randrange(10**5), words(1), f"https://example.org/{words(6)}")
        return {f"{prefix}_field_{number}": values[number % 5] for number in range(count)}

    user = {"id_str": str(rng.getrandbits(40)), "screen_name": words(1), "location": words(2)}
    tweet = {
        "created_at": f"Tue Apr 14 10:{rng.randrange(60):02}:{rng.randrange(60):02} +0000 2020",
        "id_str": str(rng.getrandbits(60)),
        "text": words(22) + " …",
        "lang": "en",
        "user": user | {"description": words(14)} | filler("profile", 35),
        "entities": {"urls": [filler("url", 5)], "user_mentions": [filler("mention", 5)]},
        **filler("tweet", 22),
    }
    if rng.random() < 0.3:
        tweet["extended_tweet"] = {"full_text": words(45), "entities": tweet["entities"]}
    if not is_embedded and rng.random() < 0.6:
        tweet["retweeted_status"] = _made_up_tweet(rng, is_embedded=True)
    return tweet


def write_archive(path: Path, size: float, sample: Path | None) -> int:
    rng = random.Random(0)
    tweets = [_made_up_tweet(rng) for _ in range(5000)]
    if sample:
        tweets = list(map(json.loads, b"".join(Blocks(Source(sample, sample.name))).splitlines()))
    lines = [json.dumps(tweet | {"id_str": "@id@"}, separators=(",", ":")) for tweet in tweets]
    count = written = 0
    with path.open("w") as file:
        while written < size:
            line = lines[count % len(lines)].replace("@id@", str(125 * 10**16 + count))
            written, count = written + file.write(line + "\n"), count + 1
    return count


def ours(path: Path, folder: Path, workers: int) -> int:
    """With the hashing and the search for duplicates that a run also does."""
    [content_hash] = file_hashes([path], folder / "hashes.json")
    parts = list(plan_parts(Source(path, path.name), ReadOptions(), content_hash, folder))
    write_parts(parts, Compute(workers))
    with connect() as db:
        merge_parts(db, parts)
        return int(scalar(db, "select sum(kept) from ingest_files"))


def json_parse_only(path: Path) -> int:
    with path.open("rb") as file:
        return sum("id_str" in json.loads(line) for line in file)


def json_loop(path: Path, folder: Path) -> int:
    """What a researcher would write: one process, the same fields, and Parquet at the end."""
    rows = []
    with path.open(encoding="utf-8") as file:
        for line in file:
            tweet = json.loads(line)
            original, quoted = tweet.get("retweeted_status", {}), tweet.get("quoted_status", {})
            row = {key: tweet.get(key) for key, kind in _SAME_FIELDS.items() if kind == "text"}
            source = original or tweet
            row["text"] = source.get("extended_tweet", {}).get("full_text", source["text"])
            for prefix, part in (("user", tweet), ("retweeted", original), ("quoted", quoted)):
                row[f"{prefix}_id"] = part.get("user", {}).get("id_str")
                row[f"{prefix}_name"] = part.get("user", {}).get("screen_name")
            row["location"], row["bio"] = tweet["user"]["location"], tweet["user"]["description"]
            row["place"] = (tweet.get("place") or {}).get("full_name")
            rows.append(row)
    pq.write_table(pa.Table.from_pylist(rows), folder / "loop.parquet")
    return len(rows)


def duckdb_read_json(path: Path, folder: Path, workers: int) -> int:
    source = f"read_json({literal(path)}, format = 'newline_delimited', columns = {_SAME_FIELDS})"
    with connect(threads=workers) as db:
        return int(scalar(db, f"copy (from {source}) to {literal(folder / 'duckdb.parquet')}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--sample", type=Path, help="repeat these real tweets, not made-up ones")
    parser.add_argument("--tables", action="store_true", help="measure CSV files instead")
    parser.add_argument("--against", type=Path, help="for --tables: another copy of the source")
    options = parser.parse_args()
    if options.tables:
        compare_tables(options.against)
        return
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "tweets.jsonl"
        count = write_archive(path, options.gigabytes * 1e9, options.sample)
        readers: dict[str, Callable[[Path], int]] = {
            "ap-platform": lambda folder: ours(path, folder, options.workers),
            "DuckDB read_json": lambda folder: duckdb_read_json(path, folder, options.workers),
            "json.loads loop": lambda folder: json_loop(path, folder),
            "json.loads alone": lambda _: json_parse_only(path),
        }
        times, worker_gigabytes = defaultdict(list), 0.0
        # A shared machine's speed drifts, so the quick readers run before and after each slow one.
        quick, [loop, alone] = list(readers)[:2], list(readers)[2:]
        for name in (*quick, loop, *quick, alone, *quick):
            with tempfile.TemporaryDirectory() as output:
                seconds, n_read = timed(partial(readers[name], Path(output)))
            assert n_read == count
            times[name].append(seconds)
            # Later workers would be charged with what this process holds when they start.
            worker_gigabytes = worker_gigabytes or peak_gigabytes(resource.RUSAGE_CHILDREN)
    print(f"Ingest: {count:,} tweets, {options.gigabytes} GB, {options.workers} workers")
    for name, each in times.items():
        ratio = median(each) / median(times["ap-platform"])
        print(f"  {name:18} {count / median(each):9,.0f} tweets/s   ours is {ratio:.2f}x")
    print(f"  largest worker: {worker_gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
