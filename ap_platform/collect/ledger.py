"""What has been collected, and the files that follow from it.

An account's changes and its revision are saved in one transaction, and a file is only ever a copy
of its rows here. So a kill at any moment loses and doubles nothing.
"""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ap_platform.collect import events
from ap_platform.collect.repository import Contents, Tree
from ap_platform.errors import UserError
from ap_platform.files.atomic import remove, replacing
from ap_platform.study.collecting import COLLECTED_FILES
from ap_platform.study.folder import Study

LEDGER_FILE = ".ledger.sqlite"
_FILE_BYTES = 32 << 20
_SCHEMA = """
    pragma secure_delete = on;
    create table if not exists names (name text primary key, did text not null);
    create table if not exists accounts (did text primary key, handle text, rev text, tree blob);
    create table if not exists files (number integer primary key, size integer);
    create table if not exists events (
        did text, key text, cid text, file integer, line blob, primary key (did, key)
    );
    create index if not exists by_file on events (file);
    -- A file with no size is yet to be written.
    create trigger if not exists added after insert on events
        begin insert or replace into files values (new.file, null); end;
    create trigger if not exists removed after delete on events
        begin update files set size = null where number = old.file; end;
"""


@dataclass(frozen=True)
class Account:
    handle: str | None = None
    rev: str | None = None


class Ledger:
    def __init__(self, db: sqlite3.Connection, folder: Path) -> None:
        self._db, self._folder = db, folder
        db.executescript(_SCHEMA)
        self._file = db.execute("select coalesce(max(number), 0) + 1 from files").fetchone()[0]
        self._file_bytes = 0

    def names(self) -> dict[str, str]:
        """The DID that each listed handle had at first. A handle can pass to someone else."""
        return dict(self._db.execute("select name, did from names"))

    def add_name(self, name: str, did: str) -> None:
        with self._db:
            self._db.execute("insert into names values (?, ?)", (name, did))

    def accounts(self) -> dict[str, Account]:
        rows = self._db.execute("select did, handle, rev from accounts")
        return {did: Account(handle, rev) for did, handle, rev in rows}

    def tree(self, did: str) -> Tree | None:
        row = self._db.execute("select tree from accounts where did = ?", (did,)).fetchone()
        return msgspec.msgpack.decode(row[0], type=Tree) if row and row[0] else None

    def cids(self, did: str) -> dict[str, str]:
        query = "select key, cid from events where did = ? and cid is not null"
        return dict(self._db.execute(query, (did,)))

    def _set(self, did: str, key: str, line: bytes | None, cid: str | None = None) -> None:
        self._db.execute("delete from events where did = ? and key = ?", (did, key))
        if line is None:
            return
        if self._file_bytes > _FILE_BYTES:
            self._file, self._file_bytes = self._file + 1, 0
        self._file_bytes += len(line)
        row = (did, key, cid, self._file, line)
        self._db.execute("insert into events values (?, ?, ?, ?, ?)", row)

    def set_handle(self, did: str, handle: str | None) -> None:
        with self._db:
            self._db.execute("insert or ignore into accounts (did) values (?)", (did,))
            self._db.execute("update accounts set handle = ? where did = ?", (handle, did))
            self._set(did, "identity", events.identity(did, handle) if handle else None)

    def save(self, did: str, rev: str | None, contents: Contents) -> int:
        """Gives the number of deletions. Each leaves a notice, for the study's other files."""
        known, tree = self.cids(did), contents.tree and msgspec.msgpack.encode(contents.tree)
        deleted = sorted(known.keys() - contents.cids.keys())
        with self._db:
            self._db.execute("insert or ignore into accounts (did) values (?)", (did,))
            self._db.execute(
                "update accounts set rev = ?, tree = ? where did = ?", (rev, tree, did)
            )
            self._set(did, "account", None)
            for key in deleted:
                self._set(did, key, events.commit(did, rev, "delete", key))
            for key in sorted(contents.records):
                operation, cid = "update" if key in known else "create", contents.cids[key]
                line = events.commit(
                    did, rev, operation, key, record=contents.records[key], cid=cid
                )
                self._set(did, key, line, cid)
        return len(deleted)

    def withdraw(self, did: str, status: str | None) -> None:
        """Remove all but its DID and, if it has a status, a notice of that."""
        keys = self._db.execute("select key from events where did = ? limit 2", (did,)).fetchall()
        if status and keys == [("account",)]:
            return
        with self._db:
            self._db.execute("delete from events where did = ?", (did,))
            self._db.execute("insert or replace into accounts (did) values (?)", (did,))
            self._set(did, "account", events.account(did, status) if status else None)

    def erase(self, dids: Collection[str], names: Collection[str] = ()) -> None:
        with self._db:
            self._db.executemany("delete from names where name = ?", zip(names))
            for table in ("events", "accounts", "names"):
                self._db.executemany(f"delete from {table} where did = ?", zip(dids))

    def write_files(self) -> None:
        """Each file whose rows have changed, or that has been lost or cut short."""
        for leftover in self._folder.glob(f".{COLLECTED_FILES}.*.tmp"):
            remove(leftover)
        for number, size in self._db.execute("select number, size from files").fetchall():
            path = self._folder / COLLECTED_FILES.replace("*", f"{number:06}")
            if size == (path.stat().st_size if path.exists() else 0):
                continue
            query = "select line from events where file = ? order by rowid"
            if data := b"".join(line for (line,) in self._db.execute(query, (number,))):
                with replacing(path) as temporary:
                    temporary.write_bytes(data)
            else:
                remove(path)
            with self._db:
                self._db.execute("update files set size = ? where number = ?", (len(data), number))


@contextmanager
def open_ledger(study: Study) -> Iterator[Ledger]:
    """The caller holds the study's lock. The files are brought up to date however it ends."""
    folder, path = study.collected, study.collected / LEDGER_FILE
    if not path.exists() and any(folder.glob(COLLECTED_FILES)):
        raise UserError(
            f"{folder} has lost its hidden file {LEDGER_FILE}. Put that back, or delete the "
            "folder to collect everything again."
        )
    folder.mkdir(exist_ok=True)
    try:
        with closing(sqlite3.connect(path)) as db:
            ledger = Ledger(db, folder)
            try:
                yield ledger
            finally:
                ledger.write_files()
    except sqlite3.DatabaseError as error:
        raise UserError(f"{path} cannot be used: {error}.") from error
