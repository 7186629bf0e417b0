"""A JSON array or object that is too large to hold, kept in a temporary file."""

import marshal
import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

Pairs = list[tuple[str, Any]]


class Spilled:
    """Iterate for (key, value); an array's keys are empty. A value can be `Spilled` too."""

    def __init__(self, is_array: bool, parent: "Spilled | None" = None) -> None:
        self.is_array, self.is_whole = is_array, False
        self._file: _File = parent._file if parent else _File()
        self._pieces: list[tuple[int, int] | Pairs] = []

    def add(self, pairs: Pairs) -> None:
        try:
            self._pieces.append(self._file.append(marshal.dumps(pairs)))
        except ValueError:  # They hold a `Spilled`, which is small.
            self._pieces.append(pairs)

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        for piece in self._pieces:
            yield from self._pairs(piece)

    def runs(self, n_bytes: int) -> Iterator[list[Any]]:
        """The values, in lists of about this size."""
        run, size = [], 0
        for piece in self._pieces:
            run += [value for _, value in self._pairs(piece)]
            if (size := size + (piece[1] if isinstance(piece, tuple) else n_bytes)) >= n_bytes:
                yield run
                run, size = [], 0
        if run:
            yield run

    def _pairs(self, piece: tuple[int, int] | Pairs) -> Any:
        return marshal.loads(self._file.read(*piece)) if isinstance(piece, tuple) else piece


class _File:
    def __init__(self) -> None:
        self._stream = tempfile.TemporaryFile()  # noqa: SIM115 (closed with its last user)
        weakref.finalize(self, self._stream.close)

    def append(self, content: bytes) -> tuple[int, int]:
        return self._stream.seek(0, os.SEEK_END), self._stream.write(content)

    def read(self, start: int, size: int) -> bytes:
        self._stream.seek(start)
        return self._stream.read(size)


def loaded(value: Any) -> Any:
    """The value, in memory."""
    if not isinstance(value, Spilled):
        return value
    if value.is_array:
        return [loaded(item) for _, item in value]
    return {key: loaded(item) for key, item in value}
