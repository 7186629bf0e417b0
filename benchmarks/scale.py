"""Synthetic studies from raw files to the report, and a refresh with 1% more tweets."""

import argparse
import gzip
import tempfile
from pathlib import Path

from ap_platform.files.atomic import read_json, remove
from benchmarks.common import measured

_TWEETS_PER_USER = 78.7  # In the demo's world.
_PUBLIC_ONLY = ("--forum-users", 0, "--no-run")
_CLASSIFIER = 'model = "sentence-transformers/all-MiniLM-L6-v2"\nepochs = 3\nlearning_rate = 1e-3'
_LATER = "later.jsonl.gz"
_CLASSIFIER = ("stance_model", "tweet_stances")


def hold_back(folder: Path, share: float) -> Path:
    """Move the end of the last file out of the study. A file holds about 1/24 of the tweets."""
    last, later = max((folder / "tweets").iterdir()), folder / _LATER
    lines = gzip.decompress(last.read_bytes()).splitlines(keepends=True)
    lines.sort(key=lambda line: line.partition(b"id_str")[2])  # By time, as they would arrive.
    cut = len(lines) - round(len(lines) * 24 * share)
    for path, part in ((last, lines[:cut]), (later, lines[cut:])):
        path.write_bytes(gzip.compress(b"".join(part), 1))
    return later


def fresh_study(folder: Path, users: int) -> Path:
    """Returns the file of later tweets. The inputs of an earlier benchmark serve again."""
    if not folder.exists():
        measured("-m", "ap_platform", "demo", folder, "--users", users, *_PUBLIC_ONLY)
        settings = folder / "study.toml"
        settings.write_text(settings.read_text().replace('kind = "ngrams"', _CLASSIFIER))
        return hold_back(folder, 0.01)
    for derived in (".work", "models", "warehouse.duckdb"):
        remove(folder / derived)
    return next(folder.rglob(_LATER)).rename(folder / _LATER)


def run(folder: Path, title: str) -> float:
    before = {file: file.stat().st_mtime_ns for file in folder.glob(".work/stamps/*.json")}
    seconds, gigabytes = measured("-m", "ap_platform", "run", folder)
    facts = {
        file.stem: read_json(file)["facts"]
        for file in folder.glob(".work/stamps/*.json")
        if file.stat().st_mtime_ns != before.get(file)
    }
    times = {name: found.get("seconds", 0) for name, found in facts.items()}
    training, classifying = (times.get(name, 0) for name in _CLASSIFIER)
    disk = sum(
        file.stat().st_size for file in folder.rglob("*") if "tweets" not in file.parts[-2:-1]
    )
    print(
        f"{title}: {facts['tweets']['tweets']:,} tweets, {seconds:.0f} s, {gigabytes:.1f} GB; "
        f"wrote {disk / 1e9:.2f} GB\n"
        f"  stance classifier: {training:.0f} s training, {classifying:.0f} s "
        f"for {facts['tweet_stances']['texts classified']:,} new distinct texts"
    )
    slowest = sorted(times.items(), key=lambda pair: -pair[1])[:14]
    print("  " + ", ".join(f"{name} {each:.1f}" for name, each in slowest))
    print(f"  dbt, checks, Dagster and imports: {seconds - sum(times.values()):.0f} s")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tweets", type=int, default=10_000_000, help="in the larger study")
    parser.add_argument("--folder", type=Path, help="keep the studies here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        seconds = []
        for size in (options.tweets // 10, options.tweets):
            folder = (options.folder or Path(temporary)) / str(size)
            users = round(1.01 * size / _TWEETS_PER_USER)
            later = fresh_study(folder, users)
            seconds.append(run(folder, f"{users:,} users"))
        later.rename(folder / "tweets" / later.name)
        refresh = run(folder, "Refresh")
    print(f"Ten times the size takes {seconds[1] / seconds[0]:.1f}x the time.")
    print(f"Adding 1% takes {refresh / seconds[1]:.0%} of the full run.")


if __name__ == "__main__":
    main()
