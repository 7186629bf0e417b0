"""The answers that were paid for, and the running total. It holds hashes of posts, not posts."""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ap_ml.stance.served.replies import Answer
from ap_platform.errors import UserError

_SCHEMA = """
    pragma secure_delete = on;
    pragma synchronous = normal;
    create table if not exists answers (
        post text, question text, status text, probabilities text, said text, answer_tokens integer,
        primary key (post, question)
    ) without rowid;
    create index if not exists by_question on answers (question, status, answer_tokens);
    create table if not exists spent as select 0 as requests, 0 as tokens;
"""
# A reply that was cut short is asked for again once it has more room.
_STANDING = "question = ? and (status != 'truncated' or answer_tokens >= ?)"


class Store:
    """Threads can share it. Each answer is committed by itself, so a kill loses none."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._lock = db, threading.Lock()

    def find(self, question: str, answer_tokens: int, post: str) -> Answer | None:
        query = f"select status, probabilities, said from answers where {_STANDING} and post = ?"
        with self._lock:
            row = self._db.execute(query, (question, answer_tokens, post)).fetchone()
        return Answer(row[0], json.loads(row[1]), row[2]) if row else None

    def tally(self, question: str, answer_tokens: int) -> dict[str, int]:
        query = f"select status, count(*) from answers where {_STANDING} group by 1"
        with self._lock:
            return dict(self._db.execute(query, (question, answer_tokens)))

    def example(self, question: str, status: str) -> str:
        query = "select said from answers where question = ? and status = ? limit 1"
        with self._lock:
            return self._db.execute(query, (question, status)).fetchone()[0]

    def spent(self) -> tuple[int, int]:
        """Requests and tokens, since the study began."""
        with self._lock:
            return self._db.execute("select requests, tokens from spent").fetchone()

    def add(
        self, question: str, answer_tokens: int, post: str | None, answer: Answer, tokens: int
    ) -> None:
        """Without a post, only the cost is kept. A request of no tokens cost nothing."""
        row = (post, question, answer.status, json.dumps(answer.probabilities), answer.said)
        with self._lock, self._db:
            if post:
                self._db.execute(
                    "insert or replace into answers values (?, ?, ?, ?, ?, ?)",
                    (*row, answer_tokens),
                )
            self._db.execute(
                "update spent set requests = requests + ?, tokens = tokens + ?",
                (tokens > 0, tokens),
            )

    def remove(self, posts: Iterable[str]) -> None:
        with self._lock, self._db:
            self._db.executemany("delete from answers where post = ?", ([post] for post in posts))


@contextmanager
def opened(file: Path) -> Iterator[Store]:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(file, timeout=60, check_same_thread=False)) as db:
            db.executescript(_SCHEMA)
            yield Store(db)
    except sqlite3.DatabaseError as error:
        raise UserError(
            f"{file}, which holds the served answers, cannot be used: {error}."
        ) from None
