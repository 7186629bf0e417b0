"""A study's folder: its inputs as one run sees them, and the places that a run writes to."""

import copy
import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json, remove, write_json
from ap_platform.files.digests import file_hashes, versioned_key
from ap_platform.files.encoding import decode_file
from ap_platform.files.sources import find_files
from ap_platform.ingest.forgotten import Forgotten
from ap_platform.parallel.compute import Compute
from ap_platform.study.collecting import COLLECTED_FILES, COLLECTED_FOLDER
from ap_platform.study.loading import load_settings
from ap_platform.study.settings import Settings, TweetFiles

FORMAT_VERSION = 1
SETTINGS_FILE, WORK_FOLDER, WAREHOUSE_FILE = "study.toml", ".work", "warehouse.duckdb"
FILE_LIST = "_files.json"
log = logging.getLogger(__name__)


@dataclass
class Study:
    """Inputs are listed and hashed once, so a file that arrives mid-run waits for the next run."""

    folder: Path
    settings: Settings
    may_download: bool = True
    readable: frozenset[str] | None = None
    _hashes: dict[Path, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.work, self.models = self.folder / WORK_FOLDER, self.folder / "models"
        self.warehouse, self.report = self.folder / WAREHOUSE_FILE, self.folder / "report.html"
        self.forgotten_file = self.folder / "forgotten.txt"
        self.collected = self.folder / COLLECTED_FOLDER
        self.build_database = self.work / "build.duckdb"
        self.batch_list = self.work / "tables" / "batches.json"

    @classmethod
    def open(cls, folder: str | Path) -> "Study":
        path = Path(folder)
        path = path.parent if path.name.lower() == SETTINGS_FILE else path
        study = cls(path.resolve(), load_settings(path / SETTINGS_FILE))
        if read_json(study.work / "format.json", FORMAT_VERSION) > FORMAT_VERSION:
            raise UserError(f"{path} was written by a newer ap-platform. Upgrade to open it.")
        return study

    def reading_only(self, tables: frozenset[str] | None) -> "Study":
        """The same listing of inputs, for a stage that may read no other tables. None is all."""
        view = copy.copy(self)
        view.readable = tables
        return view

    @cached_property
    def forgotten(self) -> Forgotten:
        if not self.forgotten_file.exists():
            return Forgotten()
        text = decode_file(str(self.forgotten_file), self.forgotten_file.read_bytes())
        marks = {line.strip() for line in text.splitlines() if not line.startswith("#")} - {""}
        if not all(re.fullmatch("[0-9a-f]{64}", mark) for mark in marks):
            raise UserError(
                f"{self.forgotten_file} holds hashes only. Add users with `ap-platform forget`."
            )
        return Forgotten(frozenset(marks))

    @cached_property
    def compute(self) -> Compute:
        from loky import cpu_count

        given = self.settings.compute
        return Compute(given.workers or cpu_count(), given.scheduler, self.work, given.wait_minutes)

    def table(self, name: str) -> Path:
        return self.work / "tables" / f"{name}.parquet"

    def table_files(self, name: str) -> list[Path]:
        """A table that is written by batch is a folder, with a list of its files."""
        if not (table := self.table(name)).is_dir():
            return [table]
        listed = read_json(table / FILE_LIST)
        return [table / file for file in listed.values()] if listed else [table / FILE_LIST]

    def input(self, path: str, setting: str) -> Path:
        full = self.folder / Path(path).expanduser()
        if not full.is_file():
            raise UserError(f"{setting} names {path}, but there is no such file ({full}).")
        return full

    def local_or_hub(self, model: str) -> str:
        """A model's folder starts at the study, like any path; any other name is the hub's."""
        path = self.folder / Path(model).expanduser()
        return str(path.resolve()) if model and (path / "config.json").exists() else model

    def labelled_file(self, issue: str) -> Path:
        """Where `ap-platform label` keeps its answers. A run reads it unasked."""
        name = issue if re.fullmatch(r"[a-z0-9_-]{1,60}", issue) else versioned_key(1, issue)
        return self.folder / "labelled" / f"{name}.csv"

    def name_of(self, path: Path) -> str:
        """What tables call a file. It survives a move of the study folder."""
        name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
        return os.fsencode(name.as_posix()).decode("utf-8", "replace")

    @cached_property
    def tweet_files(self) -> dict[Path, TweetFiles]:
        """Each file with its settings; a file that two entries name follows the first."""
        own = {self.folder / SETTINGS_FILE, self.warehouse, self.report, self.forgotten_file}
        own |= set(map(self.labelled_file, self.settings.issues))
        found: dict[Path, TweetFiles] = {}
        if self.settings.collect.is_wanted:
            collected = sorted(self.collected.glob(COLLECTED_FILES))
            found = dict.fromkeys(collected, TweetFiles(path=COLLECTED_FOLDER))
            if not (found or self.settings.tweets):
                raise UserError(f"Nothing is collected yet. Run: ap-platform collect {self.folder}")
        for entry in self.settings.tweets:
            for path in find_files(entry.path, self.folder):
                if path not in own and not path.is_relative_to(self.models):
                    found.setdefault(path, entry)
        if not found:
            raise UserError(f"{self.settings.tweets[0].path}: there are no tweet files here.")
        return found

    def list_inputs_again(self) -> None:
        """For a run that has itself written some."""
        vars(self).pop("tweet_files", None)
        self._hashes.clear()

    def hashes(self, paths: Sequence[Path]) -> list[str]:
        if new := [path for path in paths if path not in self._hashes]:
            self._hashes.update(zip(new, file_hashes(new, self.work / "hashes.json"), strict=True))
        return [self._hashes[path] for path in paths]


def user_cache() -> Path:
    """For what belongs to no study."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ap-platform"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One run at a time. The operating system frees the lock however its holder ends."""
    work = folder.resolve() / WORK_FOLDER
    work.mkdir(exist_ok=True)
    lock = FileLock(work / "run.lock", is_singleton=True, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        log.info("Another run of this study is under way. Waiting for it to finish.")
        lock.acquire()
    try:
        if lock.lock_counter == 1:
            write_json(work / "format.json", FORMAT_VERSION)
            for pattern in (".*.tmp*", "models/.*.tmp", ".work/*/.*.tmp", ".work/*/*/.*.tmp"):
                for leftover in folder.glob(pattern.replace(".*.tmp", f".*.{'?' * 8}.tmp")):
                    remove(leftover)
        yield
    finally:
        lock.release()
