"""From the study's files to its tweets."""

import logging
from collections.abc import Sequence, Set
from dataclasses import asdict
from pathlib import Path

from ap_platform.engine.arrivals import listing
from ap_platform.engine.batches import Batch, batches_of, regrouped
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, copy_to, reading, write_query, write_rows
from ap_platform.errors import UserError
from ap_platform.files.atomic import remove, write_json
from ap_platform.files.digests import digest, source_hash
from ap_platform.ingest.barren import barren_files
from ap_platform.ingest.companions import companion_files, post_sources
from ap_platform.ingest.completion import COMPLETED, completed_files
from ap_platform.ingest.merge import Settled, merge_parts, too_many_rejects
from ap_platform.ingest.parts import Part, part_number, plan_parts, write_parts
from ap_platform.sql import rows, scalar
from ap_platform.stages.posts.rereading import discard_outdated_leanings
from ap_platform.study.folder import Study

_TABLES = ("ingest_files", "ingest_rejects", "dropped_rows", "user_aliases", "follows")
_FILES_NAMED_IN_WARNINGS = 10
_NO_TWEETS = "The input files hold no tweets. `ap-platform inspect FILE` shows why."
log = logging.getLogger(__name__)


def _written(study: Study) -> list[Path]:
    return [study.work / "ingest", study.batch_list, *map(study.table, _TABLES)]


def _files(study: Study) -> list[Path]:
    companions = (file for path in study.tweet_files for file in companion_files(path))
    return list(dict.fromkeys([*study.tweet_files, *companions]))


@stage(
    outputs=["tweets", "follows", "ingest_files", "ingest_rejects"],
    inputs=_files,
    settings=lambda settings: (settings.tweets, settings.ingest),
    also_writes=["dropped_rows", "user_aliases"],
    writes=_written,
)
def tweets(study: Study) -> dict[str, int]:
    """Every distinct tweet in the input files, and an account of every line."""
    as_found, parts = listing(study), planned_parts(study)
    if not parts:
        raise UserError(_NO_TWEETS)
    new = [part for part in parts if not part.file("json").exists()]
    write_parts(new, study.compute)
    with reading(study) as db:
        merge_parts(db, parts, _settled(study, parts))
        for name in _TABLES:
            write_query(db, study, name, f"from temp.{name}")
        _report(db, study, parts)
        n_tweets = scalar(db, "select sum(kept) from ingest_files")
        discard_outdated_leanings(db, study, parts)
        _save_duplicates(db, study, parts)
        files = completed_files(db, parts)
        write_json(study.batch_list, [asdict(batch) for batch in _batches(db, study, files)])
    _remove_outdated(study.work / "ingest", parts, set(files))
    write_json(study.work / "listing.json", as_found)
    log.info("Read %s distinct tweets from %s files", f"{n_tweets:,}", len(study.tweet_files))
    return {"tweets": n_tweets, "parts read": len(new), "parts reused": len(parts) - len(new)}


def planned_parts(study: Study) -> list[Part]:
    paths = _files(study)
    hashes = dict(zip(paths, study.hashes(paths), strict=True))
    return [
        part
        for path in study.tweet_files
        for source in post_sources(path, study.name_of(path))
        for part in plan_parts(
            source,
            study.tweet_files[path].read_options(),
            "".join(hashes[each.path] for each in (source, *source.companions)),
            study.work / "ingest",
            study.forgotten,
        )
    ]


def _duplicates_among(study: Study, numbers: Set[int]) -> Path:
    key = digest(source_hash("ap_platform"), sorted(numbers))
    return study.work / "duplicates" / f"{key}.parquet"


def _settled(study: Study, parts: Sequence[Part]) -> Settled | None:
    """What the last run found, if all its parts are still here."""
    earlier = {part_number(name) for batch in batches_of(study) for name in batch.parts}
    file = _duplicates_among(study, earlier)
    is_usable = file.exists() and earlier <= {part.number for part in parts}
    return Settled(earlier, file) if is_usable else None


def _save_duplicates(db: Connection, study: Study, parts: Sequence[Part]) -> None:
    file = _duplicates_among(study, {part.number for part in parts})
    remove(file.parent)
    copy_to(db, "from duplicates", file)


def _batches(db: Connection, study: Study, files: Sequence[Path]) -> list[Batch]:
    marks = "select part, sum(hash(position + 1, reason = 'unplaced')) from dropped_rows group by 1"
    dropped = dict(db.execute(marks).fetchall())
    aliases = scalar(db, "select sum(hash(alias, real_user_id)) from user_aliases")
    return [
        Batch(names, digest(aliases, [dropped.get(part_number(name)) for name in names]))
        for names in regrouped(batches_of(study), {f.name: f.stat().st_size for f in files})
    ]


def _report(db: Connection, study: Study, parts: Sequence[Part]) -> None:
    limits = study.settings.ingest
    if limits.max_rejected_share < 1 and (barren := barren_files(db, parts)):
        raise UserError(
            f"{barren[0]} Mend the file or take it out. To go on without such files, set "
            "ingest.max_rejected_share = 1."
        )
    if faults := too_many_rejects(db, limits.max_rejected_share, limits.max_rejected_lines):
        raise UserError(
            f"{faults[0]} `ap-platform inspect` lists the lines. To go on without them, raise "
            "ingest.max_rejected_share or ingest.max_rejected_lines."
        )
    doubtful = rows(db, "from ingest_files where warnings is not null or rejected > 0 order by 1")
    for file in doubtful[:_FILES_NAMED_IN_WARNINGS]:
        rejected = file["rejected"] and f"{file['rejected']:,} rejected; see ingest_rejects"
        log.warning("%s: %s.", file["file"], "; ".join(filter(None, (file["warnings"], rejected))))
    if (more := len(doubtful) - _FILES_NAMED_IN_WARNINGS) > 0:
        log.warning("%d more files have warnings or rejected lines; see ingest_files.", more)
    if listed := {name for entry in study.settings.tweets for name in entry.subreddits}:
        found = {name for (name,) in db.execute("select distinct community from copies").fetchall()}
        if absent := sorted(listed - found):
            log.warning("subreddits: no post is in %s.", ", ".join(absent))
    if not scalar(db, "select sum(kept) from ingest_files"):
        raise UserError(_NO_TWEETS)


def _remove_outdated(folder: Path, parts: Sequence[Part], in_use: Set[Path]) -> None:
    wanted = {part.key for part in parts}
    # Summaries go first, since a summary promises that the part's other files exist.
    for file in sorted(folder.iterdir(), key=lambda file: file.suffix != ".json"):
        is_replaced = file.name.endswith(COMPLETED) and file not in in_use
        if is_replaced or file.name.partition(".")[0] not in wanted:
            file.unlink()


@stage(
    settings=lambda settings: (
        settings.study.model_dump(include={"start", "end", "interval_days"}),
        settings.panel,
    )
)
def study_settings(study: Study) -> None:
    """The settings that dbt needs, as a table of one row."""
    dates = study.settings.study
    row = {"start_date": dates.start, "end_date": dates.end, "interval_days": dates.interval_days}
    write_rows(study, "study_settings", [row | study.settings.panel.model_dump()])
