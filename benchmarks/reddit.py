"""A Reddit dump, from zstd to Parquet in one process: beside a json.loads loop, in CPU time."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.files.sources import Source
from ap_platform.ingest.merge import merge_parts
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.parts import plan_parts, write_part
from ap_platform.sql import connect, scalar
from benchmarks.common import peak_gigabytes

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_N_SUBREDDITS = 100
_FIELDS = ("id", "author", "author_flair_text", "created_utc", "subreddit", "parent_id", "body")


def _made_up_comment(rng: random.Random, number: int, words: list[str]) -> dict[str, Any]:
    """With as many fields, and about as many bytes, as a comment of 2024."""
    body = " ".join(rng.choices(words, k=int(rng.expovariate(1 / 30)) + 1))
    extras = ("&gt; as you said\n\n", "See [this](https://example.org/a). ", "It’s so. ")
    values = (None, False, None, False, 0, [], "text", None, 1_706_745_615)
    comment = {f"{'acgmrt'[n % 6]}_other_field_{n}": values[n % 9] for n in range(62)}
    return comment | {
        "author": f"user_{rng.randrange(50_000)}" if rng.random() < 0.93 else "[deleted]",
        "author_flair_text": "Flair" if rng.random() < 0.2 else None,
        "body": "".join(each for each in extras if rng.random() < 0.07) + body,
        "created_utc": 1_706_745_600 + number // 100,
        "id": f"k{number:06x}",
        "parent_id": f"t{rng.choice('13')}_k{rng.randrange(number + 1):06x}",
        "permalink": f"/r/forum/comments/{rng.getrandbits(30):x}/the_title/k{number:06x}/",
        "subreddit": f"Forum{rng.randrange(_N_SUBREDDITS)}",
    }


def write_dump(path: Path, n_comments: int) -> None:
    rng = random.Random(0)
    words = [f"{rng.getrandbits(20):x}" for _ in range(5000)]
    with zstd.open(path, "wt", level=1) as file:
        for number in range(n_comments):
            comment = _made_up_comment(rng, number, words)
            file.write(json.dumps(comment, sort_keys=True, separators=(",", ":")) + "\n")


def json_loop(path: Path, folder: Path, wanted: list[str]) -> int:
    """What a researcher would write. It cleans no text and looks for no copies or parents."""
    rows = []
    with zstd.open(path, "rt", options={zstd.DecompressionParameter.window_log_max: 31}) as file:
        for line in file:
            comment = json.loads(line)
            is_wanted = not wanted or comment["subreddit"].lower() in wanted
            if is_wanted and comment["author"] != "[deleted]":
                rows.append({field: comment[field] for field in _FIELDS})
    pq.write_table(pa.Table.from_pylist(rows), folder / "loop.parquet")
    return len(rows)


def measure(reader: str, path: Path, wanted: list[str]) -> dict[str, float]:
    pa.array([0])  # Its first call imports pandas, which is no part of either reader's work.
    with tempfile.TemporaryDirectory() as scratch, connect(threads=1) as db:
        folder, started = Path(scratch), time.process_time()
        if reader == "loop":
            kept = json_loop(path, folder, wanted)
            return {
                "kept": kept,
                "loop": time.process_time() - started,
                "loop GB": peak_gigabytes(),
            }
        [part] = plan_parts(Source(path, path.name), ReadOptions(subreddits=wanted), "", folder)
        write_part(part)
        found = {"read": time.process_time() - started, "read GB": peak_gigabytes()}
        merge_parts(db, [part])
        kept = scalar(db, "select sum(kept) from ingest_files")
        return found | {"kept": kept, "read and merged": time.process_time() - started}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comments", type=int, default=200_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--one", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:  # Each in a process of its own, for its peak of memory.
        print(json.dumps(measure(options.one[0], Path(options.one[1]), options.one[2:])))
        return
    with tempfile.TemporaryDirectory() as scratch:
        write_dump(path := Path(scratch) / "RC.zst", options.comments)
        for wanted in ([], ["forum1", "forum2"]):
            runs = defaultdict(list)
            for reader in ["ours", "loop"] * options.rounds:
                command = [sys.executable, "-m", "benchmarks.reddit", "--one", reader, str(path)]
                for name, value in json.loads(subprocess.check_output(command + wanted)).items():
                    runs[name].append(value)
            [kept] = set(runs.pop("kept"))
            print(f"{kept:,} of {options.comments:,} comments kept")
            for name, values in runs.items():
                ratio = f" s, {median(runs['loop']) / median(values):.1f} times the loop's speed"
                print(f"  {name}: {median(values):.2f}{'' if 'GB' in name else ratio}")


if __name__ == "__main__":
    main()
