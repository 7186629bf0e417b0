"""Cut a stream of bytes into lines, in bounded memory."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

from ap_platform.errors import UserError
from ap_platform.files.sources import BLOCK_BYTES

MAX_LINE_BYTES = 32 << 20
TOO_LONG = f"longer than the limit of {MAX_LINE_BYTES >> 20} MB"
# Stands in for a line that was over the limit, so that the lines after it keep their numbers.
OVERSIZED = b"\xff\x00oversized"
# A file is refused once it has gone this far without a record, since it may never end.
MAX_GAP_BYTES = 128 << 20
_SHORT_LINE_BYTES = 300
_BLANK = re.compile(rb'[\s,;|"\x00]*')


@dataclass(frozen=True)
class Unreadable:
    """A record that could not be parsed."""

    reason: str


def _endless(name: str, line: str) -> UserError:
    return UserError(f"{name}, {line}: {TOO_LONG}, with no end after {MAX_GAP_BYTES >> 20} MB.")


def _split(block: bytes) -> list[bytes]:
    """As `bytes.split`, which looks at one byte at a time and so is slow on long lines."""
    if block.count(b"\n", 0, _SHORT_LINE_BYTES * 10) > 10:
        return block.split(b"\n")
    lines = list(map(bytes.removesuffix, io.BytesIO(block), repeat(b"\n")))
    return [*lines, b""] if block[-1:] in (b"", b"\n") else lines


def split_lines(blocks: Iterable[bytes], name: str = "The file") -> Iterator[bytes]:
    return chain.from_iterable(_runs_of_lines(blocks, name))


def _runs_of_lines(blocks: Iterable[bytes], name: str) -> Iterator[Iterable[bytes]]:
    pending: list[bytes] = []
    size = n_lines = blank_bytes = n_blank = 0
    for block in blocks:
        # Blank blocks are only counted, which is a hundred times quicker than reading their lines.
        is_blank = (blank_bytes or len(block) > BLOCK_BYTES // 4) and _BLANK.fullmatch(block)
        if is_blank and all(map(_BLANK.fullmatch, pending)) and b"\n" in block:
            n_blank += block.count(b"\n")
            pending = [block.rpartition(b"\n")[2]]
            size = len(pending[0])
            if (blank_bytes := blank_bytes + len(block)) > MAX_GAP_BYTES:
                raise UserError(
                    f"{name}: after line {n_lines:,}, the blank lines run past the limit of "
                    f"{MAX_GAP_BYTES >> 20} MB."
                )
            continue
        yield repeat(b"", n_blank)
        lines = _split(block)
        n_lines, blank_bytes, n_blank = n_lines + n_blank, 0, 0
        if (size := size + len(lines[0])) > MAX_GAP_BYTES:
            raise _endless(name, f"line {n_lines + 1}")
        pending = [*pending, lines[0]] if size <= MAX_LINE_BYTES else [OVERSIZED]
        if len(lines) > 1:
            lines[0] = b"".join(pending)
            pending = [lines.pop()]
            size, n_lines = len(pending[0]), n_lines + len(lines)
            yield lines
    if size:
        yield [b"".join(pending)]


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

        def skip_rest_of_line(begun: int) -> int:
            while (rest := stream.readline(BLOCK_BYTES)) and not rest.endswith(b"\n"):
                if stream.tell() - begun > MAX_GAP_BYTES:
                    raise _endless(str(path), f"the line at byte {begun:,}")
            return stream.tell()

        position, readline = 0, stream.readline
        if start:
            stream.seek(start - 1)
            position = skip_rest_of_line(start)
        while position < stop and (line := readline(MAX_LINE_BYTES + 1)):
            position += len(line)
            if len(line) > MAX_LINE_BYTES and not line.endswith(b"\n"):
                line, position = OVERSIZED, skip_rest_of_line(position - len(line))
            yield line
