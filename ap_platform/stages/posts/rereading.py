"""When a corrected reader reads a file again, discard only the scores that it outdates."""

from collections.abc import Sequence

from ap_platform.engine.store import Connection, copy_to
from ap_platform.ingest.parts import Part, part_number
from ap_platform.sql import parquet_scan, scalar
from ap_platform.study.folder import Study

# What a user's document is made from.
_READ = """part, position, user_id, tweet_id, created_at, text, is_retweet,
    retweeted_user_id, retweeted_screen_name"""


def discard_outdated_leanings(db: Connection, study: Study, parts: Sequence[Part]) -> None:
    """A user's leaning is stored under the rows of their tweets, which may now read otherwise.

    Stances need no such care: they are stored under the text itself.
    """
    current = {part.number: part.file("tweets.parquet") for part in parts}
    earlier = [
        file
        for file in (study.work / "ingest").glob("[!.]*.tweets.parquet")
        if current.get(part_number(file.name), file) != file
    ]
    stored = list(study.work.glob("leanings/*/*.parquet"))
    if not (earlier and stored):
        return
    before, after = (
        f"select user_id, hash({_READ}) as reading from {parquet_scan(files)}"
        for files in (earlier, [current[part_number(file.name)] for file in earlier])
    )
    db.execute(f"""
        create temp table read_otherwise as
        select distinct coalesce(real_user_id, user_id) as user_id
        from (({before} except {after}) union ({after} except {before}))
        left join user_aliases on alias = user_id
    """)
    if scalar(db, "select count(*) from read_otherwise"):
        for file in stored:
            copy_to(
                db, f"from {parquet_scan([file])} anti join read_otherwise using (user_id)", file
            )
