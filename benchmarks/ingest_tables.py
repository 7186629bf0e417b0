"""CSV files of posts to Parquet, in CPU time. Run it as `ingest --tables`."""

import csv
import os
import random
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

_ROWS, _RUNS = 40_000, 3
_NAMES = "tweet_id user_id screen_name created_at text lang location retweeted_user_id"
_WORDS = "the a mask rule we they county vote today don’t works, never 😷 #covid @gov"
# Run with each copy of the source. It uses only what every release has.
_READ = """
import json, sys, tempfile, time
from pathlib import Path
from ap_platform.files.sources import Source
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.parts import plan_parts, write_part

def read(name):
    with tempfile.TemporaryDirectory() as folder:
        [part] = plan_parts(Source(Path(name), name), ReadOptions(), "", Path(folder))
        write_part(part)
        return json.loads(part.file("json").read_text())["tweets"]

read(sys.argv[1])
started = time.process_time()
print(sum(map(read, sys.argv[2:])) / (time.process_time() - started))
"""


def _write(path: Path, n_rows: int, n_other_columns: int) -> Path:
    rng = random.Random(0)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            [*_NAMES.split(), *(f"other_{number}" for number in range(n_other_columns))]
        )
        for row in range(n_rows):
            second, user, is_retweet = 1_593_000_000 + 7 * row, rng.getrandbits(30), row % 2
            tweet_id = (second * 1000 - 1_288_834_974_657 << 22) + rng.getrandbits(22)
            text = " ".join(rng.choices(_WORDS.split(), k=25)) + "\nand more" * (row % 5 == 0)
            writer.writerow(
                [
                    *(tweet_id, user, f"user{user}", datetime.fromtimestamp(second, UTC)),
                    *("RT @gov: " * is_retweet + text, "en", "Austin, TX", "777" * is_retweet),
                    *rng.choices(["", "0", "FALSE", "12", "some words"], k=n_other_columns),
                ]
            )
    return path


def _rows_a_second(source: Path, warm_up: Path, files: list[Path]) -> float:
    command = [sys.executable, "-c", _READ, str(warm_up), *map(str, files)]
    environment = os.environ | {"PYTHONPATH": str(source.absolute() / "ml")}
    return float(subprocess.check_output(command, cwd=source, env=environment))


def compare_tables(against: Path | None) -> None:
    sources = [Path(__file__).parents[1], *filter(None, [against])]
    with tempfile.TemporaryDirectory() as scratch:
        warm_up = _write(Path(scratch, "small.csv"), 10, 0)
        cases = {
            "synthetic, 8 columns": [_write(Path(scratch, "narrow.csv"), _ROWS, 0)],
            "synthetic, 40 columns": [_write(Path(scratch, "wide.csv"), _ROWS, 32)],
        }
        if data := os.environ.get("AP_PLATFORM_TEST_DATA"):
            timelines = Path(data, "congress/timelines").absolute()
            cases["Congress, 40 timelines"] = sorted(timelines.iterdir())[:40]
        for name, files in cases.items():
            runs = [[_rows_a_second(s, warm_up, files) for s in sources] for _ in range(_RUNS)]
            ratio = f"   {median(run[0] / run[-1] for run in runs):.2f}x {against}" * bool(against)
            print(f"  {name:24} {median(run[0] for run in runs):9,.0f} rows a CPU second{ratio}")
