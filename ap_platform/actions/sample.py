"""A sheet of tweets for the user to label."""

import csv
import random
from pathlib import Path

from ap_ml.stance.examples import fingerprint
from ap_platform.engine.store import Connection, reading
from ap_platform.errors import UserError
from ap_platform.files.atomic import replacing
from ap_platform.files.spreadsheets import as_text_cell
from ap_platform.study.folder import Study

_ONE_IN_THIS_MANY_CALIBRATES = 3


def _first_new(db: Connection, issue: str, order: str, count: int, seen: set[str]) -> list[str]:
    result = db.execute(f"select text from tweet_stances where issue = ? order by {order}", [issue])
    texts: list[str] = []
    while len(texts) < count and (row := result.fetchone()):
        if (mark := fingerprint(row[0])) not in seen:
            seen.add(mark)
            texts.append(row[0])
    return texts


def write_sheet(
    study: Study, issue: str, n_random: int, n_uncertain: int, seed: int, path: Path
) -> int:
    """The sheet shows no prediction, which would sway the labeller, and no id to be rounded."""
    if path.exists():
        raise UserError(f"{path} exists, and may hold your labels. Name another file with --out.")
    with reading(study, "tweet_stances", "labelled_stances") as db:
        labelled = db.execute("select text from labelled_stances where issue = ?", [issue])
        seen = {fingerprint(text) for (text,) in labelled.fetchall() if text}
        shuffled = f"hash(tweet_id, {seed})"
        drawn = _first_new(db, issue, shuffled, n_random, seen)
        doubt = f"greatest(p_favor, p_against, p_neutral), {shuffled}"
        rows = [(text, "train") for text in _first_new(db, issue, doubt, n_uncertain, seen)]
    rows += [
        (t, "test" if n % _ONE_IN_THIS_MANY_CALIBRATES else "val") for n, t in enumerate(drawn)
    ]
    if not rows:
        raise UserError(f"There is no unlabelled tweet on {issue} to sample.")
    random.Random(seed).shuffle(rows)
    # The byte-order mark makes Excel read the file as UTF-8.
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(["text", "stance", "target", "split"])
        writer.writerows(
            [as_text_cell(text), "", as_text_cell(issue), split] for text, split in rows
        )
    return len(rows)
