"""JSON values from a line, an array or a pretty-printed file. Fractions stay text, and exact."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from ap_platform.files.encoding import UNKNOWN_ENCODING, decode, decode_legacy
from ap_platform.files.lines import MAX_LINE_BYTES, OVERSIZED, TOO_LONG, Unreadable

TOO_DEEP = "nested deeper than the limit of about 1,000 levels"
_FAST = msgspec.json.Decoder(float_hook=str)
_LENIENT = json.JSONDecoder(parse_float=str, parse_constant=lambda _: None, strict=False)
_BETWEEN_VALUES = re.compile(r"(?:[\s,\[\]\ufeff]+|```\w*|//[^\n]*\n)*")
_FIRST_KEY = re.compile(r'\{\s*"[^"\\]{1,80}"')
_LOOK_AHEAD = 1 << 20


def is_filler(line: bytes) -> bool:
    """Whether a line of a JSON-lines file holds no record at all."""
    line = line.removeprefix(codecs.BOM_UTF8).strip()
    return line in (b"", b"[", b"]", b"[]", b"```", b"```json", b"```jsonl") or line[:3] == b"// "


def parse_line(line: bytes) -> Any:
    """The line's value, or `Unreadable`."""
    if line == OVERSIZED:
        return Unreadable(TOO_LONG)
    try:
        return _FAST.decode(line)
    except RecursionError:
        return Unreadable(TOO_DEEP)
    except ValueError:
        pass
    text = decode(line)
    if text is None:
        return Unreadable(UNKNOWN_ENCODING)
    try:  # The standard parser also takes half an emoji, NaN and raw control characters.
        return _LENIENT.decode(text.strip("\ufeff\x00 \t\r\n").removesuffix(","))
    except RecursionError:
        return Unreadable(TOO_DEEP)
    except ValueError as error:
        return Unreadable(f"not valid JSON ({getattr(error, 'msg', 'a number is too long')})")


class Document:
    """The objects of an array or a run of values, each with its line, without loading the file."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._pieces = (decoder.decode(block) for block in blocks)
        self._text, self._at, self._line = "", 0, 1
        self._next_record: re.Pattern[str] | None = None

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        open_arrays = 0
        while True:
            if len(self._text) - self._at < _LOOK_AHEAD:
                self._read_more()
            gap = _BETWEEN_VALUES.match(self._text, self._at)
            assert gap is not None
            open_arrays += gap[0].count("[") - gap[0].count("]")
            self._advance(gap.end())
            if self._at < len(self._text):
                line, value = self._line, self._value()
                if isinstance(value, Unreadable):
                    open_arrays = 0  # Already reported, and brackets may have been skipped.
                yield line, value
            elif not self._read_more():
                break
        if open_arrays > 0:
            yield self._line, Unreadable("truncated: the JSON array is never closed")

    def _read_more(self, at_least: int = 1) -> bool:
        parts, size = [self._text[self._at :]], 0
        while size < at_least and (piece := next(self._pieces, None)) is not None:
            parts.append(piece)
            size += len(piece)
        if size:
            self._text, self._at = "".join(parts), 0
        return size > 0

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _value(self) -> Any:
        if self._next_record is None and (opening := _FIRST_KEY.match(self._text, self._at)):
            self._next_record = re.compile(rf"(?:\}}\s*,?\s*|\n)({re.escape(opening[0])})")
        while True:
            try:
                value, end = _LENIENT.raw_decode(self._text, self._at)
            except RecursionError:
                return self._skip(TOO_DEEP)
            except ValueError as error:
                reason, held = getattr(error, "msg", "bad number"), len(self._text) - self._at
                ran_out = "Unterminated" in reason or len(self._text) - getattr(error, "pos", 0) < 9
                if ran_out and held > MAX_LINE_BYTES:
                    return self._skip(TOO_LONG)
                if not (ran_out and self._read_more(held)):
                    return self._skip(f"not valid JSON ({reason})")
            else:
                raw = self._text[self._at : end]
                self._advance(end)
                return value if raw.isascii() else _with_legacy_bytes_read(raw, value)

    def _skip(self, reason: str) -> Unreadable:
        """Move to the next value that opens as the first one did."""
        pattern = self._next_record or re.compile(r"(\{)")
        while not (found := pattern.search(self._text, self._at + 1)):
            self._advance(max(self._at, len(self._text) - 200))
            if not self._read_more():
                self._advance(len(self._text))
                return Unreadable(f"{reason}; nothing after it could be read")
        self._advance(found.start(1))
        return Unreadable(reason)


def _with_legacy_bytes_read(raw: str, value: Any) -> Any:
    try:
        raw.encode()
    except UnicodeEncodeError:
        text = decode_legacy(raw.encode("utf-8", "surrogateescape"))
        return Unreadable(UNKNOWN_ENCODING) if text is None else _LENIENT.decode(text)
    return value
