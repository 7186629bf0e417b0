"""Long tables of repeated values, such as panels and edges, as arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ap_platform.files.tables import Aliases, Table, read_table

Parsers = dict[str, Callable[[str], Any]]
LARGE_BYTES = 8 << 20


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


def _from_plain_csv(path: Path, head: Table, parsers: Parsers) -> dict[str, Coded]:
    """Arrow reads the file, and each distinct cell is parsed once. Any doubt is a ValueError."""
    import pyarrow as pa
    from pyarrow import csv

    names = [str(position) for position in range(len(head.header))]
    wanted = {column: names[position] for column, position in head.positions.items()}
    with path.open("rb") as file:
        first_line = file.readline(1 << 16).decode("utf-8-sig").strip().replace('"', "")
    if first_line.split(",") != list(head.header):
        raise ValueError("not a plain CSV file")
    table = csv.read_csv(
        path,
        csv.ReadOptions(column_names=names, skip_rows=1),
        convert_options=csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()), include_columns=[*wanted.values()]
        ),
    )
    columns = {}
    for column, name in wanted.items():
        coded = table[name].combine_chunks().dictionary_encode()
        cells = coded.dictionary.to_pylist()
        if any(not cell.isascii() or cell != cell.strip() or cell in head.header for cell in cells):
            raise ValueError("cells that need cleaning")
        columns[column] = Coded(coded.indices.to_numpy(), list(map(parsers[column], cells)))
    del table
    pa.default_memory_pool().release_unused()  # A large fit needs the room.
    return columns


def read_columns(
    path: Path, required: Aliases, optional: Aliases, parsers: Parsers
) -> Mapping[str, Coded]:
    """As `read_table` reads them. A large, plain file takes a quicker way to the same result."""
    if path.is_file() and path.stat().st_size > LARGE_BYTES:
        head = read_table(path, required, optional, limit=10)
        try:
            return _from_plain_csv(path, head, parsers)
        except ValueError:
            pass  # The careful reader copes, or names the line.
    table, columns = read_table(path, required, optional), {}
    for column in table.positions:
        codes: dict[Any, int] = {}
        found = [codes.setdefault(v, len(codes)) for v in table.parse(column, parsers[column])]
        columns[column] = Coded(np.array(found, np.int64), list(codes))
    return columns
