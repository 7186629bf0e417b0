"""Small tables that must be right in every row: labels, attributes, elites, panels and edges."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from ap_platform.errors import UserError
from ap_platform.files.delimited import Rows, column_key, find_header
from ap_platform.files.encoding import as_utf8, refuse_other_code_pages
from ap_platform.files.ids import exact_id
from ap_platform.files.lines import Unreadable, split_lines
from ap_platform.files.missing import MISSING
from ap_platform.files.sources import Blocks, Source, sources_in

Value = TypeVar("Value")
Aliases = Mapping[str, Sequence[str]]
_GROUPED = re.compile(r"[-−+]?[1-9]\d{0,2}([,.])\d{3}")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Table:
    """Cells as text, with each row's line number for messages."""

    name: str
    header: Sequence[str]
    positions: dict[str, int]
    lines: list[int]
    rows: list[list[str]]

    def has(self, column: str) -> bool:
        return column in self.positions

    def texts(self, column: str) -> list[str]:
        """A column's cells; empty ones if the file lacks the column."""
        position = self.positions.get(column)
        return [row[position] if position is not None else "" for row in self.rows]

    def parse(self, column: str, convert: Callable[[str], Value]) -> list[Value]:
        """Convert each cell. A ValueError from `convert` is reported with its line."""
        values: list[Value] = []
        try:
            values.extend(map(convert, self.texts(column)))
        except ValueError as error:
            raise self.error(len(values), f"{column} {error}") from None
        return values

    def error(self, row: int, problem: str) -> UserError:
        return UserError(f"{self.name}, line {self.lines[row]}: {problem}.")


def required_id(cell: str) -> str:
    if (value := exact_id(cell)) is None:
        raise ValueError("is empty")
    return value


def optional_number(cell: str) -> float | None:
    """A finite number, with a decimal point or comma."""
    if cell in MISSING:
        return None
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"is {cell!r}, which is not a number")
    return value


def optional_amount(cell: str, has_decimal_commas: bool = False) -> float | None:
    """A number that may well run to thousands, so that 1,200 could be read in two ways."""
    if (grouped := _GROUPED.fullmatch(cell)) and (grouped[1] == "," or has_decimal_commas):
        raise ValueError(f"is {cell!r}; write a decimal point, and no thousands separator")
    return optional_number(cell)


def optional_count(cell: str) -> int | None:
    """A whole number. 1,000 is refused: it is a thousand in some countries and one in others."""
    if cell.isascii() and cell.isdigit():
        return int(cell)
    value = optional_number(cell)
    if value is not None and (value % 1 or cell[-4:-3] in (",", ".")):
        raise ValueError(f"is {cell!r}; write a whole number, with no thousands separator")
    return None if value is None else int(value)


def read_table(
    path: Path,
    required: Aliases,
    optional: Aliases | None = None,
    renamed: Mapping[str, str] | None = None,
    encoding: str | None = None,
    allow_empty: bool = False,
    limit: int | None = None,
) -> Table:
    """Read CSV, TSV or Parquet. Each wanted column goes by its own name or one of its aliases."""
    name, renamed = str(path), renamed or {}
    if path.is_dir():
        raise UserError(f"{name} is a folder, where one file is expected.")
    source, *others = sources_in(path, name)
    if others:
        raise UserError(f"{name} holds several files, where one is expected.")
    wanted = {
        column: [renamed[column]] if column in renamed else [column, *aliases]
        for column, aliases in {**required, **(optional or {})}.items()
    }
    known = {column_key(alias) for aliases in wanted.values() for alias in aliases}
    header, records = _records(source, known, encoding)
    keys = [column_key(cell) for cell in header]
    positions = {}
    for column, aliases in wanted.items():
        found = next((key for key in map(column_key, aliases) if key in keys), None)
        if found is not None and keys.count(found) > 1:
            raise UserError(f"{name} has two columns named {header[keys.index(found)]!r}.")
        if found is not None:
            positions[column] = keys.index(found)
        elif column in required or column in renamed:
            listed = ", ".join(filter(None, header)) or "none"
            raise UserError(f"{name} has no column {aliases[0]!r}. Its columns: {listed[:500]}.")
    table = Table(name, header, positions, [], [])
    for line, cells in islice(records, limit):
        if isinstance(cells, Unreadable):
            raise UserError(f"{name}, line {line}: {cells.reason}.")
        table.lines.append(line)
        table.rows.append(cells)
    if len(header) > 1 and table.rows and table.rows[-1][0].casefold() in ("total", "totals"):
        log.warning("%s, line %d: left out a row of totals.", name, table.lines.pop())
        table.rows.pop()
    if not table.rows and not allow_empty:
        raise UserError(f"{name} has a header but no rows.")
    return table


def _records(
    source: Source, known: set[str], encoding: str | None
) -> tuple[Sequence[str], Iterator[tuple[int, list[str] | Unreadable]]]:
    blocks = Blocks(source)
    lines = split_lines(as_utf8(blocks, encoding))
    head = list(islice(lines, 1000))
    if not any(line.strip() for line in head):
        raise UserError(f"{source.name} is empty.")
    if head[0].startswith(b"PAR1"):
        columns, rows = parquet_rows(source)
        texts = (["" if cell is None else str(cell) for cell in row] for row in rows)
        return columns, enumerate(texts, 1)
    refuse_other_code_pages(source.name, head)
    header = find_header(head, known, None)

    def records() -> Iterator[tuple[int, list[str] | Unreadable]]:
        yield from Rows(chain(head, lines), header, pad_short=True)
        if blocks.damage:
            raise UserError(f"{source.name} is {blocks.damage}.")

    return header.columns, records()


def parquet_rows(source: Source) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def batches() -> Iterator[Any]:
        try:
            with source.open() as stream:
                parquet = pq.ParquetFile(stream)
                yield parquet.schema_arrow.names
                for batch in parquet.iter_batches(batch_size=4096):
                    yield zip(*(column.to_pylist() for column in batch.columns), strict=True)
        except (pa.ArrowException, OSError, ValueError, OverflowError, EOFError) as error:
            raise UserError(f"{source.name} is truncated or damaged Parquet: {error}") from None

    pieces = batches()
    return next(pieces), chain.from_iterable(pieces)
