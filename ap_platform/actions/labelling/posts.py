"""What the page takes from a study: posts in a fixed random order, labels, and earlier scores."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from ap_ml.stance import STANCES
from ap_ml.stance.examples import Example, fingerprint
from ap_platform.actions.run import run_study
from ap_platform.engine.store import reading
from ap_platform.files.delimited import MAX_RECORD_LINES
from ap_platform.files.spreadsheets import from_text_cell
from ap_platform.inputs.labels import read_labels
from ap_platform.stages import stamps_of
from ap_platform.stages.stance.training import names_for
from ap_platform.study.folder import Study

_POSTS_PER_TEXT = 10
mark_of = lru_cache(maxsize=50_000)(fingerprint)  # The file is read again for every answer.


@dataclass(frozen=True)
class Post:
    """`split` is test for the random sample, and train for the rest."""

    text: str
    split: str
    tweet_id: str = ""

    @property
    def mark(self) -> str:
        return mark_of(self.text)


def _tables(study: Study) -> list[str]:
    return ["issue_tweets", *["user_locations"] * study.settings.location.us_only]


def match_posts(study: Study) -> None:
    """A run that is past these tables is not waited for, since it may classify for hours."""
    if stamps_of(study).out_of_date(_tables(study)):
        run_study(study.folder, only=_tables(study))


def _as_read_back(text: str) -> str:
    """The text as a label file will give it, so that its answer is found again."""
    lines = unicodedata.normalize("NFC", text).replace("\x00", "").strip().splitlines()
    return from_text_cell(("\n" if len(lines) < MAX_RECORD_LINES else " ").join(lines))


def draw(study: Study, issue: str, split: str, count: int, known: Collection[str]) -> list[Post]:
    """Posts with distinct texts, none of whose marks is `known`. Each split has its own order.

    Posts are drawn, not texts, so a text that was often reposted is the likelier to come up.
    """
    in_the_us = "and user_id in (select user_id from user_locations where location_status = 'us')"
    # Unlike DuckDB's own hash, MD5 is the same in every version.
    query = f"""
        select tweet_id, text from issue_tweets
        where issue = ? {in_the_us * study.settings.location.us_only}
        order by md5_number_lower(? || tweet_id) limit ?
    """
    limit = count
    with reading(study, *_tables(study)) as db:
        while True:
            limit *= _POSTS_PER_TEXT
            rows = db.execute(query, [issue, split, limit]).fetchall()
            found: dict[str, Post] = {}
            for tweet_id, text in rows:
                post = Post(_as_read_back(text), split, tweet_id)
                if post.mark not in known:
                    found.setdefault(post.mark, post)
                if len(found) == count:
                    break
            if len(found) == count or len(rows) < limit:
                return list(found.values())


def labels_elsewhere(study: Study, issue: str) -> list[Example]:
    """The issue's labels in all that the study names. An error sample is held out."""
    stance, own = study.settings.stance, study.settings.issues[issue]
    named = stance.labels if own.labels is None else own.labels
    setting = "stance.labels" if own.labels is None else f"issues.{issue}.labels"
    files: dict[str, str] = dict.fromkeys(named, setting)
    for key, path in (("error_sample", own.error_sample), ("examples_file", own.examples_file)):
        if path:
            files[path] = f"issues.{issue}.{key}"
    columns = {str(column): name for column, name in stance.columns.items()}
    targets = {"", *names_for(study, issue)}
    examples = [Example(each.text, issue, STANCES.index(each.stance)) for each in own.examples]
    for name, setting in files.items():
        if (study.folder / name).resolve() != study.labelled_file(issue).resolve():
            renamed = columns if name in stance.labels[:1] else None
            examples += [
                Example(e.text, issue, e.label, "test" if name == own.error_sample else e.split)
                for e in read_labels(study.input(name, setting), renamed, stance.encoding)
                if e.target in targets
            ]
    return examples


def last_run_guesses(study: Study, issue: str, posts: list[Post]) -> dict[str, int]:
    """By mark, what the study's classifier made of these posts, if a run has classified them."""
    if not posts or stamps_of(study).version("tweet_stances") is None:
        return {}
    if not all(file.exists() for file in study.table_files("tweet_stances")):
        return {}
    marks = {post.tweet_id: post.mark for post in posts}
    query = """select tweet_id, stance from tweet_stances
        where issue = ? and tweet_id in (select unnest(?))"""
    with reading(study, "tweet_stances") as db:
        scored = db.execute(query, [issue, list(marks)]).fetchall()
    return {marks[tweet]: STANCES.index(stance) for tweet, stance in scored if stance in STANCES}
