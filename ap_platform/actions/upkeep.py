"""Undo what a study has learnt: all its models, or all that it holds on some users."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from ap_platform.actions.whom import define_accounts, find_theirs, meant_by
from ap_platform.catalog import PUBLISHED
from ap_platform.collect.forgetting import collected_names, forget_collected
from ap_platform.engine.store import Connection, reading
from ap_platform.errors import UserError
from ap_platform.files.atomic import remove, replacing, write_text
from ap_platform.ingest.forgotten import Forgotten, mark_of
from ap_platform.sql import identifier, literal, parquet_scan, scalar
from ap_platform.stages.stance.served import ANSWERS_FOLDER, forget_answers
from ap_platform.study.folder import Study
from ap_platform.warehouse.reading import open_warehouse

_OWN_MODEL = re.compile(r"(stance|student|ideal-points|ideology)-[0-9a-f]{20}")
_NOTHING_PERSONAL = (
    "run.lock",
    "ui.lock",
    "format.json",
    "hashes.json",
    "downloads",
    "scores",
    ANSWERS_FOLDER,
    "wikipedia",
)
_HEADER = (
    "# Hashes of the users whom `ap-platform forget` keeps out of this study. Keep this file.\n"
)
log = logging.getLogger(__name__)


def _own_models(study: Study, pattern: str = "*") -> list[Path]:
    issues = study.settings.issues.values()
    borrowed = {(study.folder / issue.trained).resolve() for issue in issues if issue.trained}
    found = study.models.glob(pattern)
    return [path for path in found if _OWN_MODEL.fullmatch(path.name) and path not in borrowed]


def set_models_aside(study: Study) -> None:
    """The next run trains them all again. They may have cost hours, so they are not deleted."""
    for name in ("stamps", "scores", "leanings"):
        remove(study.work / name)
    remove(study.table("tweet_stances"))
    for model in _own_models(study):
        target = study.models / "replaced" / model.name
        remove(target)
        target.parent.mkdir(exist_ok=True)
        model.rename(target)


def _remove_scores(db: Connection, study: Study) -> None:
    """Classifying is too costly to redo for everyone, so only these users' texts go."""
    for pending in study.work.glob("scores/*/pending"):
        remove(pending)
    for shard in study.work.glob("scores/*/*.parquet"):
        scan = parquet_scan([shard])
        if scalar(db, f"select count(*) from {scan} semi join theirs using (text_key)"):
            with replacing(shard) as temporary:
                rest = f"from {scan} anti join theirs using (text_key)"
                db.execute(f"copy ({rest}) to {literal(temporary)} (format parquet)")


def forget_users(study: Study, accounts: Sequence[str]) -> list[str]:
    """Record the users, and delete all that was derived from tweets. The caller holds the lock."""
    if not all(account.strip().removeprefix("@") for account in accounts):
        raise UserError("A user id is empty.")
    try:
        FileLock(study.work / "ui.lock").acquire(blocking=False).lock.release()
    except Timeout:
        raise UserError("Stop this study's UI first: its run history is deleted too.") from None
    with reading(study) as db:
        define_accounts(db, study)
        meanings = [meant_by(db, account) for account in accounts]
        for spellings in meanings:
            spellings.update(map(str.lower, collected_names(study, sorted(spellings))))
        marks = study.forgotten.marks | set(map(mark_of, find_theirs(db, study, meanings)))
        _remove_scores(db, study)
        forget_answers(
            study, (text for (text,) in db.execute("select text from theirs").fetchall())
        )
    write_text(study.forgotten_file, _HEADER + "".join(f"{mark}\n" for mark in sorted(marks)))
    forget_collected(study, Forgotten(frozenset(marks)))
    from_tweets = [m for m in _own_models(study, "**/*") if not m.name.startswith("stance-")]
    derived = [path for path in study.work.iterdir() if path.name not in _NOTHING_PERSONAL]
    derived = [path for path in derived if not path.name.startswith(("dbt-", "report-parts-"))]
    for path in (
        study.warehouse,
        study.report,
        *from_tweets,
        *derived,
        *study.work.glob("dbt-*/logs"),
    ):
        remove(path)
    return sorted(set[str]().union(*meanings))


def warn_of_traces(study: Study, accounts: Sequence[str]) -> None:
    """No column that the catalog calls personal may still hold one of their ids or names."""
    with open_warehouse(study.folder) as db:
        for table in PUBLISHED.values():
            for column in (c.name for c in table.columns if c.is_personal and c.name != "text"):
                theirs = f"list_contains(?, lower({identifier(column)}::text))"
                if scalar(db, f"select count(*) from {table.name} where {theirs}", [accounts]):
                    log.warning("%s.%s still holds a forgotten id or name.", table.name, column)
