"""Small tables that must be right in every row: labels, attributes, elites, panels and edges."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ap_platform.errors import UserError
from ap_platform.files.delimited import Rows, column_key, find_header
from ap_platform.files.encoding import as_utf8, refuse_other_code_pages
from ap_platform.files.ids import exact_id
from ap_platform.files.lines import Unreadable, split_lines
from ap_platform.files.missing import MISSING
from ap_platform.files.sources import Blocks, Source, sources_in
from ap_platform.files.typed_tables import kind_of, typed_table
from ap_platform.files.value_labels import or_by_code

Value = TypeVar("Value")
Aliases = Mapping[str, Sequence[str]]
Codes = Mapping[int, Mapping[str, str]]
Records = Iterator[tuple[int, list[str]]]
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
    codes: Codes = field(default_factory=dict)

    def has(self, column: str) -> bool:
        return column in self.positions

    def texts(self, column: str) -> list[str]:
        """A column's cells; empty ones if the file lacks the column."""
        position = self.positions.get(column)
        return [row[position] if position is not None else "" for row in self.rows]

    def parse(self, column: str, convert: Callable[[str], Value]) -> list[Value]:
        """Convert each cell. A ValueError from `convert` is reported with its line."""
        values: list[Value] = []
        convert = or_by_code(convert, self.codes.get(self.positions.get(column, -1), {}))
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


class OpenTable(NamedTuple):
    """A table whose rows, each with its line number, are yet to be read."""

    name: str
    header: Sequence[str]
    codes: Codes
    records: Records

    def position(self, names: Iterable[str]) -> int | None:
        """Of the first of these names that a column has."""
        keys = [column_key(cell) for cell in self.header]
        found = next((key for key in map(column_key, names) if key in keys), None)
        if found is not None and keys.count(found) > 1:
            doubled = self.header[keys.index(found)]
            raise UserError(f"{self.name} has two columns named {doubled!r}.")
        return None if found is None else keys.index(found)

    def positions(self, wanted: Aliases, required: Collection[str]) -> dict[str, int]:
        found = {column: self.position(names) for column, names in wanted.items()}
        if lacking := [column for column in wanted if found[column] is None and column in required]:
            raise self.lacks(wanted[lacking[0]][0])
        return {column: position for column, position in found.items() if position is not None}

    def lacks(self, column: str, advice: str = "") -> UserError:
        listed = ", ".join(filter(None, self.header))[:500] or "none"
        return UserError(f"{self.name} has no column {column!r}. Its columns: {listed}.{advice}")


def open_table(path: Path, names: Iterable[str], encoding: str | None = None) -> OpenTable:
    """CSV and its relatives, Parquet, a workbook, Stata or SPSS. `names` help find the header."""
    name, known = str(path), set(map(column_key, names))
    if path.is_dir():
        raise UserError(f"{name} is a folder, where one file is expected.")
    source, *others = sources_in(path, name)
    if others:
        raise UserError(f"{name} holds several files, where one is expected.")
    codes: Codes = {}
    header: Sequence[str]
    if kind := kind_of(next(iter(Blocks(source)), b""), source.name):
        header, rows, codes = typed_table(source, known)
        # Parquet's texts stay as they are, since they are the keys of trained models.
        as_text = str if kind == "parquet" else _as_in_csv
        records: Records = (
            (line, ["" if cell is None else as_text(cell) for cell in row]) for line, row in rows
        )
    else:
        header, records = _delimited(source, known, encoding)
    return OpenTable(name, header, codes, _less_totals(name, records))


def read_table(
    path: Path,
    required: Aliases,
    optional: Aliases | None = None,
    renamed: Mapping[str, str] | None = None,
    encoding: str | None = None,
    allow_empty: bool = False,
    limit: int | None = None,
) -> Table:
    """Each wanted column goes by its own name or one of its aliases."""
    renamed = renamed or {}
    wanted = {
        column: [renamed[column]] if column in renamed else [column, *aliases]
        for column, aliases in {**required, **(optional or {})}.items()
    }
    opened = open_table(path, chain(*wanted.values()), encoding)
    positions = opened.positions(wanted, {*required, *renamed})
    table = Table(opened.name, opened.header, positions, [], [], opened.codes)
    for line, cells in islice(opened.records, limit):
        table.lines.append(line)
        table.rows.append(cells)
    if not table.rows and not allow_empty:
        raise UserError(f"{table.name} has a header but no rows.")
    return table


def _as_in_csv(cell: Any) -> str:
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).strip()


def _less_totals(name: str, records: Records) -> Records:
    last = next(records, None)
    if last is None:
        return
    for record in records:
        yield last
        last = record
    if len(last[1]) > 1 and last[1][0].casefold() in ("total", "totals"):
        log.warning("%s, line %d: left out a row of totals.", name, last[0])
    else:
        yield last


def _delimited(
    source: Source, known: set[str], encoding: str | None
) -> tuple[Sequence[str], Records]:
    blocks = Blocks(source)
    lines = split_lines(as_utf8(blocks, encoding), source.name)
    head = list(islice(lines, 1000))
    if not any(line.strip() for line in head):
        raise UserError(f"{source.name} is empty.")
    refuse_other_code_pages(source.name, head)
    header = find_header(head, known, None)

    def records() -> Records:
        rows = Rows(chain(head, lines), header, pad_short=True)
        for line, cells in rows:
            if isinstance(cells, Unreadable):
                raise UserError(f"{source.name}, line {line}: {cells.reason}.")
            yield line, cells
        for note in sorted(rows.notes):
            log.warning("%s: %s.", source.name, note)
        if blocks.damage:
            raise UserError(f"{source.name} is {blocks.damage}.")

    return header.columns, records()
