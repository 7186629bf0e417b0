"""Python rows to Parquet in bounded memory, each marked with its part and its position."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.files.atomic import replacing

Row = tuple[Any, ...]
_PIECE_ROWS = 256  # Few enough to be converted while still in the processor's cache.
_GROUP_ROWS, _GROUP_CHARACTERS = 16_384, 32 << 20
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def _mended(row: Row) -> Row:
    """Without half an emoji, as left by a collector that cut the text short."""
    return tuple(_HALF_CHARACTER.sub("\ufffd", v) if isinstance(v, str) else v for v in row)


class RowWriter:
    def __init__(self, file: Any, fields: Any, part: int) -> None:
        self._file, self._fields, self._part = file, fields, part
        self._rows: list[Row] = []
        self._pieces: list[Any] = []
        self._characters = 0
        self.n_rows = 0

    def narrow(self, names: Sequence[str]) -> None:
        """From here on, rows have only these fields, and the others are null. That is quicker."""
        self.flush()
        self._fields = pa.struct([self._file.schema.field(name) for name in names])

    def add(self, rows: Iterable[Row], characters: int = 0) -> None:
        self._rows += rows
        self._characters += characters
        if self._characters > _GROUP_CHARACTERS:
            self.flush()
        elif len(self._rows) >= _PIECE_ROWS:
            self._convert()
            if len(self._pieces) * _PIECE_ROWS >= _GROUP_ROWS:
                self.flush()

    def _convert(self) -> None:
        try:
            self._pieces.append(pa.array(self._rows, self._fields))
        except UnicodeEncodeError:
            self._pieces.append(pa.array(list(map(_mended, self._rows)), self._fields))
        self._rows.clear()

    def flush(self) -> None:
        self._convert()
        if len(rows := pa.concat_arrays(self._pieces)):
            positions = self.n_rows + np.arange(len(rows), dtype=np.int64)
            given = dict(zip(self._fields.names, rows.flatten(), strict=True))
            given |= {"part": np.full_like(positions, self._part), "position": positions}
            columns = [
                given[field.name] if field.name in given else pa.nulls(len(rows), field.type)
                for field in self._file.schema
            ]
            self._file.write(pa.record_batch(columns, schema=self._file.schema))
        self.n_rows += len(rows)
        self._pieces, self._characters = [], 0


@contextmanager
def row_writer(path: Path, fields: Any, part: int) -> Iterator[RowWriter]:
    """`fields` is the rows' struct type. The file appears only when it is whole."""
    schema = pa.schema([*fields, ("part", pa.int64()), ("position", pa.int64())])
    encoding = {"use_dictionary": ["language", "platform", "part"], "write_statistics": ["part"]}
    with (
        replacing(path) as temporary,
        pq.ParquetWriter(temporary, schema, compression="lz4", **encoding) as file,
    ):
        yield (writer := RowWriter(file, fields, part))
        writer.flush()
