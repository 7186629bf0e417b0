"""The one table in an Excel or OpenDocument workbook."""

import logging
import re
import zipfile
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from ap_platform.errors import UserError
from ap_platform.files.delimited import column_key
from ap_platform.files.sources import BLOCK_BYTES
from ap_platform.files.typed_cells import MAX_UNPACKED_BYTES, TOO_LARGE, TypedTable, exact_cell

MAX_CELLS = 40_000_000
_EXACT_BELOW = 10**15  # A spreadsheet keeps 15 digits.
_HEADER_SEARCH_ROWS = 40
_FILLED_CELL = re.compile(rb'[<:]c r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')
log = logging.getLogger(__name__)


class _Header(NamedTuple):
    n_known: int
    row: int
    columns: list[str]


def read_workbook(name: str, file: Any, known: Collection[str]) -> TypedTable:
    """Reads the sheet whose header has the most `known` names."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        _refuse_oversized(name, file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        headers, chosen = {}, None
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                sheet = book.get_sheet_by_name(about.name)
                if header := _find_header(sheet.to_python(nrows=_HEADER_SEARCH_ROWS), known):
                    headers[sheet.name] = header
                    if chosen is None or header.n_known > headers[chosen.name].n_known:
                        chosen = sheet
    except PasswordError:
        raise UserError(f"{name} is locked with a password. Save a copy without it.") from None
    except (UserError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        raise UserError(f"{name} is truncated or damaged, or is no workbook ({error}).") from None
    if chosen is None:
        raise UserError(f"{name} is empty.")
    header = headers.pop(chosen.name)
    if rivals := [title for title, other in headers.items() if other.n_known == header.n_known > 0]:
        raise UserError(
            f"{name}: the sheets {chosen.name!r} and {rivals[0]!r} could each be the table. Put "
            "all rows on one sheet, or hide the sheets that are not meant."
        )
    if headers:
        others = ", ".join(map(repr, headers))
        log.warning("%s: read the sheet %r, and not %s.", name, chosen.name, others)
    return TypedTable(header.columns, _rows(chosen, header))


def _refuse_oversized(name: str, file: Any) -> None:
    """The library holds a sheet's whole rectangle in memory, and aborts if it cannot."""
    if file.read(2) != b"PK":
        return
    with zipfile.ZipFile(file) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise UserError(f"{name} {TOO_LARGE}.")
        for item in archive.infolist():
            width, height, tail = 0, 0, b""
            with archive.open(item) as part:
                while block := part.read(BLOCK_BYTES):
                    if cells := _FILLED_CELL.findall(tail + block):
                        width = max(width, *map(_column_number, {cell[0] for cell in cells}))
                        height = max(height, *map(int, {cell[1] for cell in cells}))
                    tail = block[-200:]
                    if width * height > MAX_CELLS:
                        raise UserError(
                            f"{name} has a sheet that spans more than {MAX_CELLS:,} cells. "
                            "Delete any stray cells far from the table, or save it as CSV."
                        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _find_header(top: list[list[Any]], known: Collection[str]) -> _Header | None:
    """The row with the most known names, or else the first of the fullest."""
    rows = [[str(exact_cell(cell, _EXACT_BELOW)).strip() for cell in row] for row in top]
    headers = [
        _Header(len({*map(column_key, row)}.intersection(known)), number, row)
        for number, row in enumerate(rows)
        if any(row)
    ]
    if any(header.n_known for header in headers):
        return max(headers, key=lambda header: header.n_known)
    return max(headers, key=lambda header: sum(map(bool, header.columns)), default=None)


def _rows(sheet: Any, header: _Header) -> Iterator[tuple[int, list[Any]]]:
    top, left = sheet.start
    # Cells merged down a column, as pandas writes an index, hold their value only in the first.
    merged: dict[int, list[tuple[int, int]]] = {}
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        if column == last_column and first > top + header.row and 0 <= column - left < sheet.width:
            merged.setdefault(first, []).append((column - left, last))
    running: dict[int, tuple[int, Any]] = {}
    # The library's rows start at the top of the sheet, and its columns at the first in use.
    for number, row in enumerate(sheet.iter_rows()):
        if number <= top + header.row or row.count("") == len(row) or row == header.columns:
            continue
        running |= {column: (last, row[column]) for column, last in merged.get(number, ())}
        for column, (last, value) in running.items():
            if number <= last:
                row[column] = value
        yield number + 1, [None if cell == "" else exact_cell(cell, _EXACT_BELOW) for cell in row]
