"""Whom a request to forget means: every id and name that those accounts have had."""

import logging
import re
from collections.abc import Sequence

from ap_platform.engine.store import Connection
from ap_platform.errors import UserError
from ap_platform.files.accounts import usual_spelling
from ap_platform.ingest.parts import write_parts
from ap_platform.sql import parquet_scan, scalar
from ap_platform.stages.posts.issues import TEXT_KEY
from ap_platform.stages.posts.tweets import planned_parts
from ap_platform.study.folder import Study

# On Reddit the id holds the name, and the bare name may be someone else's on Twitter.
_ACCOUNTS = """
    create table accounts as
    select user_id as id, if(platform = 'reddit', null, lower(screen_name)) as name, platform
    from {posts}
    union select retweeted_user_id, lower(retweeted_screen_name), platform from {posts}
    union select detail->>'user_id', lower(detail->>'handle'), 'bluesky'
    from (from {events} where kind = 'naming')
    union select detail->>'user_id', null, 'bluesky' from (from {events} where kind = 'follow')
"""
_THEIRS = f"""
    create table theirs as
    select distinct text, {TEXT_KEY} as text_key from posts
    where list_contains($1, user_id) or list_contains($1, retweeted_user_id)
        or list_contains($1, lower(retweeted_screen_name))
        or (platform != 'reddit' and list_contains($1, lower(screen_name)))
"""
log = logging.getLogger(__name__)


def define_accounts(db: Connection, study: Study) -> None:
    parts = planned_parts(study)
    write_parts([part for part in parts if not part.file("json").exists()], study.compute)
    posts, events = (
        parquet_scan([part.file(f"{kind}.parquet") for part in parts])
        for kind in ("tweets", "events")
    )
    db.execute(f"create view posts as from {posts}")
    db.execute(_ACCOUNTS.format(posts="posts", events=events))


def _has(db: Connection, column: str, value: str) -> bool:
    return bool(scalar(db, f"select count(*) from accounts where ? in ({column})", [value]))


def meant_by(db: Connection, given: str) -> set[str]:
    """The spellings to look for. A bare name can be Twitter's or Reddit's."""
    account = usual_spelling(given).lower()
    name = account.removeprefix("@").removeprefix("reddit:")
    is_bare = re.fullmatch(r"[\w-]+", account)
    if not account.startswith("reddit:") and not (
        re.fullmatch(r"[\w-]+", name) and _has(db, "platform", "reddit")
    ):
        return {name}
    if not _has(db, "platform", "twitter"):
        return {name, f"reddit:{name}"}
    if not is_bare:
        return {account.removeprefix("@")}
    found = {each for each in (name, f"reddit:{name}") if _has(db, "id, name", each)}
    if len(found) > 1:
        raise UserError(f"{given} is a name on Twitter and on Reddit. Write @{given} or u/{given}.")
    return found or {name, f"reddit:{name}"}


def find_theirs(db: Connection, study: Study, meanings: Sequence[set[str]]) -> set[str]:
    """Define `theirs`, and return every id and name that these accounts have had."""
    known = set[str]().union(*meanings)
    query = "select id, name from accounts where list_contains($1, id) or list_contains($1, name)"
    seen = {name for pair in db.execute(query, [sorted(known)]).fetchall() for name in pair if name}
    for spellings in meanings:
        if seen.isdisjoint(spellings) and not study.forgotten.includes(*spellings):
            log.warning(
                "%s has no tweets here. They will be kept out if any arrive.", min(spellings)
            )
    db.execute(_THEIRS, [sorted(known | seen)])
    return known | seen
