"""Work on tweets that is done once for each part of the input, so a refresh does only the new."""

from collections.abc import Iterator
from pathlib import Path

from ap_platform.files.atomic import read_json, remove, replacing, write_json
from ap_platform.files.digests import digest
from ap_platform.ingest.merge import kept_tweets
from ap_platform.ingest.parts import part_number
from ap_platform.pipeline.store import Connection, has_aliases, part_files
from ap_platform.sql import literal, parquet_scan
from ap_platform.study.folder import Study

_BATCH_BYTES = 64 << 20


def _batches(files: list[Path]) -> Iterator[list[Path]]:
    """Preparing a query costs as much as thousands of tweets, so small parts go together."""
    batch, size = [], 0
    for file in files:
        batch.append(file)
        if (size := size + file.stat().st_size) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def kept_rows(db: Connection, study: Study, name: str, query: str) -> str:
    """SQL for the rows that `query` makes from `{parts}`, less those of dropped tweets.

    `query` must keep `part`, `position`, `user_id` and `has_user_id`. `db` must have `tweets`.
    """
    cache, results = study.work / f"{name}-{digest(query)}", []
    waiting = {file.name: file for file in part_files(db, study)}

    def save(parts: list[str], rows: str) -> None:
        results.append(cache / f"{digest(parts)}.parquet")
        with replacing(results[-1]) as temporary:
            db.execute(f"copy ({rows}) to {literal(temporary)} (format parquet)")
        write_json(results[-1].with_suffix(".json"), parts)  # Last, since it marks the batch done.

    for summary in sorted(cache.glob("*.json")):
        covered, result = read_json(summary, []), summary.with_suffix(".parquet")
        current = [part for part in covered if part in waiting and result.exists()]
        for part in current:
            del waiting[part]
        if current and current == covered:
            results.append(result)
        elif current:
            numbers = list(map(part_number, current))
            save(current, f"from {parquet_scan([result])} where part in {numbers}")
    for batch in _batches(list(waiting.values())):
        save([file.name for file in batch], query.replace("{parts}", parquet_scan(batch), 1))
    in_use = {cache, *results, *(result.with_suffix(".json") for result in results)}
    for outdated in {*study.work.glob(f"{name}-*"), *cache.iterdir()} - in_use:
        remove(outdated)
    return kept_tweets(results, has_aliases(db))
