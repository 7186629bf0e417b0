"""Cut a stream of bytes into lines, in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ap_platform.files.sources import BLOCK_BYTES

MAX_LINE_BYTES = 32 << 20
TOO_LONG = f"longer than the limit of {MAX_LINE_BYTES >> 20} MB"
# Stands in for a line that was over the limit, so that the lines after it keep their numbers.
OVERSIZED = b"\xff\x00oversized"


@dataclass(frozen=True)
class Unreadable:
    """A record that could not be parsed."""

    reason: str


def split_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    pending: list[bytes] = []
    size = 0
    for block in blocks:
        lines = block.split(b"\n")
        size += len(lines[0])
        pending = [*pending, lines[0]] if size <= MAX_LINE_BYTES else [OVERSIZED]
        if len(lines) > 1:
            lines[0] = b"".join(pending)
            pending = [lines.pop()]
            size = len(pending[0])
            yield from lines
    if size:
        yield b"".join(pending)


def in_batches(lines: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Lists of lines that are small enough to stay in the processor's cache."""
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line) + 1) >= BLOCK_BYTES // 4:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def lines_between(path: Path, start: int, stop: int) -> Iterator[bytes]:
    """The lines that begin at or after byte `start` and before byte `stop`, with their ends."""
    with path.open("rb", buffering=BLOCK_BYTES // 4) as stream:

        def skip_rest_of_line() -> int:
            while (rest := stream.readline(BLOCK_BYTES)) and not rest.endswith(b"\n"):
                pass
            return stream.tell()

        position, readline = 0, stream.readline
        if start:
            stream.seek(start - 1)
            position = skip_rest_of_line()
        while position < stop and (line := readline(MAX_LINE_BYTES + 1)):
            position += len(line)
            if len(line) > MAX_LINE_BYTES and not line.endswith(b"\n"):
                line, position = OVERSIZED, skip_rest_of_line()
            yield line
