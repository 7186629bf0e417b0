"""Bring text to UTF-8, and notice when that would take a guess."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from ap_platform.errors import UserError

UNKNOWN_ENCODING = (
    "the text is neither UTF-8 nor Windows-1252. Save the file as UTF-8, or name its "
    'code page in the `encoding` setting (such as "cp1251" or "gbk")'
)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_HIGH_RUN = re.compile(rb"[\x80-\xff]{3,}")
_WESTERN_PUNCTUATION = "“”‘’„…–—•«»€£©®°¡¿\xa0".encode("cp1252")
_UNASSIGNED = re.compile("[\udc81\udc8d\udc8f\udc90\udc9d]")
_RARE_IN_THE_WEST = re.compile("[\udc83\udc86-\udc89\udc98]")  # But lead bytes in Shift JIS.
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, first in (("utf-16-le", 1), ("utf-16-be", 0)):
        if len(start) >= 8 and not any(start[first:8:2]) and all(start[1 - first : 8 : 2]):
            return encoding
    return None


def as_utf8(blocks: Iterable[bytes], encoding: str | None = None) -> Iterator[bytes]:
    """Drop a byte-order mark, transcode what is marked or named, and mend old Mac line ends."""
    rest = iter(blocks)
    start = next(rest, b"")
    encoding = _wide_encoding(start) or (None if start.startswith(codecs.BOM_UTF8) else encoding)
    if encoding and codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        rest = (decoder.decode(block).encode() for block in chain([start], rest))
        start = next(rest)
    recoded = chain([start.removeprefix(codecs.BOM_UTF8)], rest)
    is_old_mac = b"\r" in start and start.count(b"\r") > 2 * start.count(b"\n")
    for block in recoded:
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if is_old_mac else block


def decode_legacy(line: bytes) -> str | None:
    """Read the bytes that are not UTF-8 as Windows-1252; None if they look like another script.

    Western text has accented letters here and there. Other code pages fill whole words with them.
    """
    text = line.decode("utf-8", "surrogateescape")
    if _UNASSIGNED.search(text) or len(_RARE_IN_THE_WEST.findall(text)) > 1:
        return None
    for run in _HIGH_RUN.findall(line):
        is_stray = _STRAY_BYTE.search(run.decode("utf-8", "surrogateescape"))
        if is_stray and len(set(run.translate(None, _WESTERN_PUNCTUATION))) >= 3:
            return None
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 255]).decode("cp1252"), text)


def decode(line: bytes) -> str | None:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return decode_legacy(line)


def refuse_other_code_pages(name: str, lines: list[bytes]) -> None:
    """Stop if most lines that are not ASCII are text in an unknown code page."""
    marked = [(number, line) for number, line in enumerate(lines, 1) if not line.isascii()]
    unknown = [n for n, line in marked if decode(line) is None and not _CONTROL.search(line)]
    if len(unknown) * 2 >= len(marked) > 0:
        raise UserError(f"{name}, line {unknown[0]}: {UNKNOWN_ENCODING}.")


def decode_file(name: str, content: bytes) -> str:
    """A whole small text file, with plain line ends."""
    lines = b"".join(as_utf8([content])).replace(b"\r\n", b"\n").split(b"\n")
    decoded = [decode(line) for line in lines]
    if None in decoded:
        raise UserError(
            f"{name}, line {decoded.index(None) + 1}: the text is neither UTF-8 nor "
            "Windows-1252. Save the file as UTF-8."
        )
    return "\n".join(line or "" for line in decoded)
