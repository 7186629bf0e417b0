"""The first rows of a table, by column; and all of its rows, for doubts that those leave."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import msgspec

from ap_platform.files.ids import id_if_exact
from ap_platform.files.missing import is_missing

SAMPLE_ROWS, SAMPLE_CELLS = 500, 2_000_000


class Row(msgspec.Struct, gc=False):
    columns: tuple[str, ...]
    cells: Sequence[Any]


class Sample:
    def __init__(self, rows: list[Row], read_all: Callable[[], Iterable[Row]] | None) -> None:
        """Without `read_all`, these rows are the whole file."""
        self._rows, self._read_all, self.is_whole_file = rows, read_all, read_all is None
        self._values: dict[str, list[Any]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def rows(self) -> Iterator[Row]:
        """The whole file's. It is read again only if the caller goes past the sample."""
        yield from self._rows
        if self._read_all:
            yield from islice(self._read_all(), len(self), None)

    def scan(self, column: str) -> Iterator[Any]:
        return _cells(self.rows(), column)

    def values(self, *columns: str) -> list[Any]:
        """Each row's first filled cell among these columns, or None."""
        for column in set(columns) - self._values.keys():
            self._values[column] = list(_cells(self._rows, column))
        found: list[Any] = self._values[columns[0]] if columns else [None] * len(self)
        for column in columns[1:]:
            pairs = zip(found, self._values[column], strict=True)
            found = [second if first is None else first for first, second in pairs]
        return found

    def texts(self, *columns: str) -> list[str]:
        return ["" if value is None else str(value) for value in self.values(*columns)]

    def ids(self, *columns: str) -> list[str | None]:
        return list(map(id_if_exact, self.values(*columns)))


def _cells(rows: Iterable[Row], column: str) -> Iterator[Any]:
    columns, at = None, None
    for row in rows:
        if row.columns is not columns:
            columns = row.columns
            at = columns.index(column) if column in columns else None
        yield None if at is None or is_missing(row.cells[at]) else row.cells[at]


def grouped(keys: Iterable[Any], values: Iterable[Any]) -> dict[Any, set[Any]]:
    """The distinct values that go with each key, where both are filled."""
    groups = defaultdict(set)
    for key, value in zip(keys, values, strict=True):
        if key and value:
            groups[key].add(value)
    return groups


def share(flags: Iterable[Any]) -> float:
    listed = list(map(bool, flags))
    return sum(listed) / len(listed) if listed else 0
