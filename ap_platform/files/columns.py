"""Long tables of repeated values, such as panels and edges, as arrays."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ap_platform.errors import UserError
from ap_platform.files.tables import Aliases, open_table
from ap_platform.files.value_labels import or_by_code

Parsers = dict[str, Callable[[str], Any]]
LARGE_BYTES = 8 << 20
_FIRST_LOOK_ROWS = 10_000


@dataclass(frozen=True)
class Coded:
    """Row i holds `values[codes[i]]`."""

    codes: Any
    values: list[Any]

    def mapped(self, number_of: Callable[[Any], int]) -> Any:
        return np.array([number_of(value) for value in self.values], np.int64)[self.codes]

    def numbers(self) -> Any:
        """None becomes NaN."""
        return np.array(self.values, float)[self.codes]

    def counts(self) -> list[int]:
        return np.bincount(self.codes, minlength=len(self.values)).tolist()

    def converted(self, convert: Callable[[Any], Any]) -> "Coded":
        """Equal results share a code. A ValueError becomes a `CellError`."""
        found: dict[Any, int] = {}
        codes = []
        for value in self.values:
            try:
                codes.append(found.setdefault(convert(value), len(found)))
            except ValueError as error:
                raise self.error(value, str(error)) from None
        return Coded(np.array(codes, np.int32)[self.codes], list(found))

    def error(self, value: Any, problem: str) -> "CellError":
        return CellError(int(np.argmax(self.codes == self.values.index(value))), problem)


class CellError(Exception):
    """A fault in a row, which is counted from 0. `LongTable.error` finds its line."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


class LongTable:
    """Keeps only the columns asked for, and each distinct cell once."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self._path, self._names = path, list(names)
        self.opened = open_table(path, self._names)

    def growing(self, positions: Sequence[int]) -> Iterator[dict[int, Coded]]:
        """Ever more of the rows, so that a fault is seen early. The last has them all."""
        if self._is_large_plain_csv():
            try:
                yield from self._by_arrow(positions)
                return
            except ValueError:
                pass  # The careful reader copes, or names the line.
        seen: dict[int, dict[str, int]] = {position: {} for position in positions}
        codes = {position: array("i") for position in positions}
        columns = [(position, seen[position], codes[position].append) for position in seen]
        n_rows, limit = 0, _FIRST_LOOK_ROWS
        while True:
            for _, cells in islice(self.opened.records, limit - n_rows):
                n_rows += 1
                for position, known, append in columns:
                    append(known.setdefault(cells[position], len(known)))
            if not n_rows:
                raise UserError(f"{self.opened.name} has a header but no rows.")
            yield {at: Coded(np.array(codes[at], np.int32), list(seen[at])) for at in seen}
            if n_rows < limit:
                return
            limit *= 2

    def line(self, row: int) -> int:
        return next(islice(open_table(self._path, self._names).records, row, None))[0]

    def error(self, row: int, problem: str) -> UserError:
        return UserError(f"{self.opened.name}, line {self.line(row)}: {problem}.")

    def parsed(self, name: str, at: int, cells: Coded, convert: Callable[[str], Any]) -> Coded:
        try:
            return cells.converted(or_by_code(convert, self.opened.codes.get(at, {})))
        except CellError as fault:
            raise self.error(fault.row, f"{name} {fault}") from None

    def _is_large_plain_csv(self) -> bool:
        if not self._path.is_file() or self._path.stat().st_size <= LARGE_BYTES:
            return False
        with self._path.open("rb") as file:
            first_line = file.readline(1 << 16).decode("utf-8-sig", "replace")
        return first_line.strip().replace('"', "").split(",") == list(self.opened.header)

    def _by_arrow(self, positions: Sequence[int]) -> Iterator[dict[int, Coded]]:
        """A quicker way to the same result. Any doubt is a ValueError."""
        import pyarrow as pa
        from pyarrow import csv

        names = [str(position) for position in range(len(self.opened.header))]
        doubtful = {*self.opened.header, "total", "totals", "Total", "Totals", "TOTAL", "TOTALS"}
        kinds = dict.fromkeys(names, pa.large_string())
        wanted = list(map(str, dict.fromkeys(positions)))

        def coded(batches: list[Any]) -> dict[int, Coded]:
            table, columns = pa.Table.from_batches(batches), {}
            for name in wanted:
                column = table[name].combine_chunks().dictionary_encode()
                cells = column.dictionary.to_pylist()
                if any(not c.isascii() or c != c.strip() or c in doubtful for c in cells):
                    raise ValueError("cells that need cleaning")
                columns[int(name)] = Coded(column.indices.to_numpy(), cells)
            is_blank = np.logical_and.reduce([c.mapped(lambda v: not v) for c in columns.values()])
            if is_blank.any():
                raise ValueError("rows that may be blank")
            return columns

        batches, limit = [], 1
        with csv.open_csv(
            self._path,
            csv.ReadOptions(column_names=names, skip_rows=1),
            convert_options=csv.ConvertOptions(column_types=kinds, include_columns=wanted),
        ) as reader:
            for batch in reader:
                batches.append(batch)
                if len(batches) == limit:
                    yield coded(batches)
                    limit *= 8
        whole = coded(batches)
        batches.clear()
        pa.default_memory_pool().release_unused()  # A large fit needs the room.
        yield whole


def read_columns(
    path: Path, required: Aliases, optional: Aliases, parsers: Parsers
) -> Mapping[str, Coded]:
    """As `read_table` reads them, but each distinct cell is parsed once."""
    wanted = {column: [column, *aliases] for column, aliases in {**required, **optional}.items()}
    table = LongTable(path, chain(*wanted.values()))
    positions = table.opened.positions(wanted, required)
    cells: dict[int, Coded] = {}
    for more in table.growing(list(positions.values())):
        cells = more
    return {
        column: table.parsed(column, at, cells[at], parsers[column])
        for column, at in positions.items()
    }
