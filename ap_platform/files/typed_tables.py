"""Tables whose cells have types: Parquet, workbooks, Stata and SPSS."""

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.sources import Blocks, Source
from ap_platform.files.statistical import read_statistical
from ap_platform.files.typed_cells import MAX_UNPACKED_BYTES, TOO_LARGE, TypedTable
from ap_platform.files.workbooks import read_workbook

_SIGNATURES = {
    "parquet": re.compile(rb"PAR1"),
    "excel": re.compile(
        rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
        rb"|PK\x03\x04.{26}(\[Content_Types]|_rels/|docProps/|xl/|mimetype)",
        re.DOTALL,
    ),
    "stata": re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    "spss": re.compile(rb"\$FL[23]@\(#\)"),
}
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")


def kind_of(first_bytes: bytes, name: str) -> str | None:
    """One of parquet, excel (any workbook), stata and spss; None for other files."""
    if first_bytes.startswith(b"PK\x03\x04") and name.lower().endswith(_WORKBOOK_SUFFIXES):
        return "excel"
    return next((kind for kind, start in _SIGNATURES.items() if start.match(first_bytes)), None)


def typed_table(source: Source, known: Collection[str]) -> TypedTable:
    """`known` holds the `column_key`s by which a workbook's sheet and header row are found."""
    kind = kind_of(next(iter(Blocks(source)), b""), source.name)
    if kind == "parquet":
        columns, rows = parquet_rows(source)
        return TypedTable(columns, enumerate(rows, 1))
    if kind == "excel":
        with _seekable(source) as file:
            return read_workbook(source.name, file, known)

    def pieces() -> Iterator[Any]:
        with _seekable(source) as file:
            table = read_statistical(source.name, file, is_stata=kind == "stata")
            yield table
            yield from table.rows

    rest = pieces()  # Keeps the file open for as long as its rows are read.
    return next(rest)._replace(rows=rest)


def typed_rows(source: Source, known: Collection[str]) -> tuple[list[str], Iterator[Any]]:
    """The columns' names, and each row's cells."""
    table = typed_table(source, known)
    return table.columns, (cells for _, cells in table.rows)


@contextmanager
def _seekable(source: Source) -> Iterator[Any]:
    if source.is_plain():
        with source.open() as stream:
            yield stream
        return
    with tempfile.TemporaryFile() as copy:
        for block in (blocks := Blocks(source)):
            if copy.tell() > MAX_UNPACKED_BYTES:
                raise UserError(f"{source.name} {TOO_LARGE}.")
            copy.write(block)
        if blocks.damage:
            raise UserError(f"{source.name} is {blocks.damage}.")
        copy.seek(0)
        yield copy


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
