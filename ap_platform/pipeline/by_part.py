"""Work on tweets that is done once for each part of the input, so a refresh does only the new."""

from ap_platform.files.atomic import remove, replacing
from ap_platform.files.digests import digest
from ap_platform.ingest.merge import kept_tweets
from ap_platform.pipeline.store import Connection, has_aliases, part_files
from ap_platform.sql import literal, parquet_scan
from ap_platform.study.folder import Study


def kept_rows(db: Connection, study: Study, name: str, query: str) -> str:
    """SQL for the rows that `query` makes from `{part}`, less those of dropped tweets.

    `query` must keep `part`, `position`, `user_id` and `has_user_id`. `db` must have `tweets`.
    """
    cache = study.work / f"{name}-{digest(query)}"
    sources = {cache / file.name: file for file in part_files(db, study)}
    for outdated in {*study.work.glob(f"{name}-*"), *cache.glob("*")} - {cache, *sources}:
        remove(outdated)
    for result, source in sources.items():
        if not result.exists():
            with replacing(result) as temporary:
                rows = query.replace("{part}", parquet_scan([source]), 1)
                db.execute(f"copy ({rows}) to {literal(temporary)} (format parquet)")
    return kept_tweets(list(sources), has_aliases(db))
