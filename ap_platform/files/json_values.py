"""JSON values from a line, an array or a pretty-printed file. Fractions stay text, and exact."""

import codecs
import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import msgspec

from ap_platform.files.encoding import UNKNOWN_ENCODING, decode, decode_legacy
from ap_platform.files.json_dialects import (
    PYTHON_OPENING,
    has_mongo_types,
    python_value,
    without_mongo_types,
)
from ap_platform.files.lines import MAX_LINE_BYTES, OVERSIZED, TOO_LONG, Unreadable
from ap_platform.files.spilled import Pairs, Spilled

TOO_DEEP = "nested deeper than the limit of about 1,000 levels"
_NOT_PYTHON = "printed by Python, but not one whole dict of under 2 MB; save it with json.dumps"
_FAST = msgspec.json.Decoder(float_hook=str)
_LENIENT = json.JSONDecoder(parse_float=str, parse_constant=lambda _: None, strict=False)
SCRIPT_OPENING = r"(?:var )?[\w.]{1,80} ?= *(?=\s*\[)"  # As in `window.YTD.tweets.part0 = [`.
_BETWEEN_VALUES = re.compile(rf"(?:[\s,;\[\]\ufeff]+|```\w*|//[^\n]*\n|{SCRIPT_OPENING})*")
_BETWEEN_MEMBERS = re.compile(r"[\s,:]*")
_PYTHON_OPENING = re.compile(PYTHON_OPENING)
_FIRST_KEY = re.compile(r'\{\s*"[^"\\]{1,80}"')
_LOOK_AHEAD = 1 << 20
_SPILL_BYTES = 2 << 20  # An array or object that is larger goes to disk.
_PIECE_BYTES = 256 << 10
_DEEPEST_SPILL = 5


def is_filler(line: bytes) -> bool:
    """Whether a line of a JSON-lines file holds no record at all."""
    line = line.removeprefix(codecs.BOM_UTF8).strip()
    is_fence = line[:3] == b"```" and line[3:] in (b"", b"json", b"jsonl", b"ndjson")
    return is_fence or line in (b"", b"[", b"]", b"[]") or line[:3] == b"// "


def parse_line(line: bytes) -> Any:
    """The line's value, or `Unreadable`."""
    try:
        value = _parsed(line)
        return without_mongo_types(value) if has_mongo_types(line) else value
    except RecursionError:
        return Unreadable(TOO_DEEP)


def _parsed(line: bytes) -> Any:
    if line == OVERSIZED:
        return Unreadable(TOO_LONG)
    try:
        return _FAST.decode(line)
    except ValueError:
        pass
    text = decode(line)
    if text is None:
        return Unreadable(UNKNOWN_ENCODING)
    text = text.strip("\ufeff\x00 \t\r\n").removesuffix(",")
    if text.endswith("}") and (members := text[:-1].rstrip()).endswith(","):
        text = members[:-1] + "}"
    try:  # The standard parser also takes half an emoji, NaN and raw control characters.
        return _LENIENT.decode(text)
    except ValueError as error:
        if _PYTHON_OPENING.match(text):
            return python_value(text) or Unreadable(_NOT_PYTHON)
        return Unreadable(f"not valid JSON ({getattr(error, 'msg', 'a number is too long')})")


class Document:
    """The objects of an array or a run of values, each with its line, without loading the file.

    A large object comes as `Spilled`. A file that is one such object is parsed only once.
    """

    def __init__(self, blocks: Callable[[], Iterable[bytes]]) -> None:
        self._blocks = blocks
        self._only: tuple[int, Spilled] | None = None

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        if self._only:
            yield self._only
            return
        values = iter(_Parser(self._blocks()))
        first = list(islice(values, 2))
        if len(first) == 1 and isinstance(first[0][1], Spilled):
            self._only = first[0]
        yield from chain(first, values)


class _MalformedError(Exception):
    pass


class _Parser:
    def __init__(self, blocks: Iterable[bytes]) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._pieces = (decoder.decode(block) for block in blocks)
        self._text, self._at, self._line = "", 0, 1
        self._next_record: re.Pattern[str] | None = None
        self._fault: str | None = None

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        open_arrays = 0
        while True:
            gap = self._pass(_BETWEEN_VALUES)
            open_arrays += gap.count("[") - gap.count("]")
            if self._at < len(self._text):
                line, self._fault = self._line, None
                self._next_record = self._next_record or self._opening()
                try:
                    yield line, self._value()
                except _MalformedError as error:
                    self._fault = str(error)
                if self._fault:
                    open_arrays = 0  # Already reported, and brackets may have been skipped.
                    yield self._line, self._skip(self._fault)
            elif not self._read_more():
                break
        if open_arrays > 0:
            yield self._line, Unreadable("truncated: the JSON array is never closed")

    def _pass(self, pattern: re.Pattern[str]) -> str:
        if len(self._text) - self._at < _LOOK_AHEAD:
            self._read_more()
        gap = pattern.match(self._text, self._at)
        assert gap is not None
        self._advance(gap.end())
        return gap[0]

    def _opening(self) -> re.Pattern[str] | None:
        """What the records after the one at the cursor should start with."""
        key = _FIRST_KEY.match(self._text, self._at)
        return re.compile(rf"(?:\}}\s*,?\s*|\n)({re.escape(key[0])})") if key else None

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

    def _value(self, parent: Spilled | None = None, depth: int = 0) -> Any:
        while True:
            try:
                value, end = _LENIENT.raw_decode(self._text, self._at)
                value = _mended(self._text[self._at : end], value)
            except RecursionError:
                raise _MalformedError(TOO_DEEP) from None
            except ValueError as error:
                reason, held = getattr(error, "msg", "bad number"), len(self._text) - self._at
                ran_out = "Unterminated" in reason or len(self._text) - getattr(error, "pos", 0) < 9
                # Inside a large object, even a damaged member is worth reading as far as it goes.
                is_large = held > _SPILL_BYTES if ran_out else parent and not parent.is_array
                can_spill = depth < _DEEPEST_SPILL and self._text.startswith(("[", "{"), self._at)
                if is_large and can_spill:
                    return self._spill(parent, depth + 1)
                if ran_out and held > MAX_LINE_BYTES:
                    raise _MalformedError(TOO_LONG) from None
                if not (ran_out and self._read_more(held)):
                    raise _MalformedError(f"not valid JSON ({reason})") from None
            else:
                self._advance(end)
                return value

    def _spill(self, parent: Spilled | None, depth: int) -> Spilled:
        """The array or object at the cursor, up to its end or to a fault, which is noted."""
        spilled = Spilled(self._text[self._at] == "[", parent)
        self._at += 1
        if spilled.is_array:
            self._pass(_BETWEEN_MEMBERS)
            self._next_record = self._opening() or self._next_record
        while not (spilled.is_whole or self._fault):
            spilled.add(self._many_members(spilled) or self._some_members(spilled, depth))
        return spilled

    def _many_members(self, spilled: Spilled) -> Pairs:
        """All up to a distant comma at once. That parses only if the comma is between members."""
        self._pass(_BETWEEN_MEMBERS)
        start, brackets = self._at, "[]" if spilled.is_array else "{}"
        stop = start + _PIECE_BYTES
        cut = max(self._text.rfind(mark, start, stop) for mark in (',"', ', "', ",\n"))
        raw = brackets[0] + self._text[start : max(cut, start)] + brackets[1]
        try:
            members = _mended(raw, _LENIENT.decode(raw))
        except (ValueError, RecursionError):
            return []
        if not members or isinstance(members, Unreadable):
            return []
        self._advance(cut)
        return [("", item) for item in members] if spilled.is_array else list(members.items())

    def _some_members(self, spilled: Spilled, depth: int) -> Pairs:
        pairs: Pairs = []
        size = 0
        try:
            while size < _PIECE_BYTES and not self._fault:
                if not (first := self._next_character()):
                    raise _MalformedError("truncated: the JSON is never closed")
                if first in "]}":
                    self._at, spilled.is_whole = self._at + 1, True
                    break
                start, key = self._at, ""
                if not spilled.is_array:
                    if first != '"':
                        raise _MalformedError("not valid JSON (a key is not in double quotes)")
                    key = self._value()
                    self._next_character()
                pairs.append((key, value := self._value(spilled, depth)))
                is_large = isinstance(value, Spilled) or self._at < start
                size += _PIECE_BYTES if is_large else self._at - start
        except _MalformedError as error:
            self._fault = str(error)
        return pairs

    def _next_character(self) -> str:
        self._pass(_BETWEEN_MEMBERS)
        while self._at == len(self._text) and self._read_more():
            self._pass(_BETWEEN_MEMBERS)
        return self._text[self._at : self._at + 1]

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


def _mended(raw: str, value: Any) -> Any:
    """With bytes that are not UTF-8 read as Windows-1252, and without MongoDB's wrappers."""
    try:
        if not raw.isascii():
            raw.encode()
    except UnicodeEncodeError:
        text = decode_legacy(raw.encode("utf-8", "surrogateescape"))
        value = Unreadable(UNKNOWN_ENCODING) if text is None else _LENIENT.decode(text)
    return without_mongo_types(value) if has_mongo_types(raw) else value
