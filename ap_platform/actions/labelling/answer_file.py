"""The page's label file. It is read afresh for every change, so others may write to it too."""

import csv
import os
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock

from ap_platform.files.atomic import replacing
from ap_platform.files.spreadsheets import as_text_cell
from ap_platform.files.tables import Table
from ap_platform.inputs.labels import Answer, answers_in, label_table
from ap_platform.stages.stance.training import names_for
from ap_platform.study.folder import Study

COLUMNS = ("text", "stance", "target", "split", "labeller")


class AnswerFile:
    """Use it within `opened`. `answers` has the issue's rows, by their position in the file."""

    def __init__(self, study: Study, issue: str) -> None:
        self.path, self._issue = study.labelled_file(issue), issue
        # A run refuses a file with no stance in it, so skips wait here for the first answer.
        self._only_skips = self.path.with_name(f".{self.path.name}")
        self._lock = FileLock(self.path.with_name(f".{self.path.name}.lock"))
        self._targets = {"", *names_for(study, issue)}
        self._encoding = study.settings.stance.encoding
        self.answers: dict[int, Answer] = {}

    @contextmanager
    def opened(self) -> Iterator[None]:
        with self._lock:
            self._read()
            yield

    def add(self, text: str, stance: str, split: str, labeller: str) -> None:
        row = [""] * len(self._table.header)
        for column, cell in zip(COLUMNS, (text, stance, self._issue, split, labeller), strict=True):
            row[self._table.positions[column]] = as_text_cell(cell)
        self._write([*self._table.rows, row])

    def remove(self, position: int) -> None:
        self._write([row for n, row in enumerate(self._table.rows) if n != position])

    def _read(self) -> None:
        table = Table(str(self.path), [], {}, [], [])
        for path in (self.path, self._only_skips):
            if path.exists() and path.stat().st_size:
                table = label_table(path, None, self._encoding, allow_empty=True)
                break
        self.answers = {
            position: answer._replace(target=self._issue)
            for position, answer in enumerate(answers_in(table))
            if answer.text and answer.target in self._targets
        }
        lacking = [column for column in COLUMNS if not table.has(column)]
        filling = [as_text_cell(self._issue) if column == "target" else "" for column in lacking]
        self._table = Table(
            table.name,
            [*table.header, *lacking],
            table.positions | {column: n for n, column in enumerate(lacking, len(table.header))},
            table.lines,
            [row + filling for row in table.rows],
        )

    def _write(self, rows: list[list[str]]) -> None:
        has_stance = any(row[self._table.positions["stance"]] for row in rows)
        path, other = (self.path, self._only_skips)[:: 1 if has_stance else -1]
        # The byte-order mark makes Excel read the file as UTF-8.
        with replacing(path) as new, new.open("w", encoding="utf-8-sig", newline="") as file:
            # Quoted, no post can pass for a header, or split at a spreadsheet's semicolons.
            csv.writer(file, quoting=csv.QUOTE_ALL).writerows([self._table.header, *rows])
            file.flush()
            os.fsync(file.fileno())
        other.unlink(missing_ok=True)
        self._read()
