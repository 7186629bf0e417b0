"""CSV and its relatives, as spreadsheets and data frames write them."""

import csv
import re
import string
import unicodedata
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from ap_platform.files import quoting
from ap_platform.files.encoding import UNKNOWN_ENCODING, decode
from ap_platform.files.lines import OVERSIZED, TOO_LONG, Unreadable

MAX_RECORD_LINES = 1000
_DELIMITERS = ",\t;|"
_HEADER_SEARCH_LINES = 40
_ANY_DELIMITER = re.compile(f"[{_DELIMITERS}]")
_SPACING = re.compile(r"[\W_]+")
# The csv module ends a row at a bare carriage return, which tweets can hold.
_CARRIAGE_RETURN = quoting.LINE_BREAK
_LONG_LINE, _LONG_HEADERS_TRIED = 20_000, 2
_BAD_QUOTE = Unreadable("a quotation mark is not closed, or stands inside a quoted cell")

csv.field_size_limit(max(csv.field_size_limit(), 8 << 20))


def column_key(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", name)).casefold()


@dataclass(frozen=True)
class Header:
    columns: tuple[str, ...]
    delimiter: str
    line: int
    has_escapes: bool = False  # Backslashes, as in the files of databases that write \N.
    wraps_cells: bool = False  # Every row has a cell in quotation marks.


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip().lstrip("\ufeff") for cell in cells]


def find_header(lines: list[bytes], known: Collection[str], delimiter: str | None) -> Header:
    """The line and separator that give the most known column names, or else the most columns."""
    texts, n_long = [], 0
    for line in lines[:_HEADER_SEARCH_LINES]:
        n_long += len(line) > _LONG_LINE
        whole = line if n_long <= _LONG_HEADERS_TRIED else line[:_LONG_LINE]
        texts.append((decode(whole) or "").rstrip("\r"))
    candidates = [
        Header(tuple(_cells(text, separator)), separator, number)
        for number, text in enumerate(texts, 1)
        for separator in delimiter or _DELIMITERS
    ] or [Header((), ",", 0)]

    def n_known(header: Header) -> int:
        whole = (name for name in header.columns if not _ANY_DELIMITER.search(name))
        return len({column_key(name) for name in whole}.intersection(known))

    best = max(candidates, key=lambda header: (n_known(header), -header.line, len(header.columns)))
    if not n_known(best):
        widths = [len(header.columns) for header in candidates]
        usual = max(widths, key=lambda width: (width > 1, widths.count(width)))
        best = candidates[widths.index(usual)]
    filled = [text for text in texts[best.line :] if text.strip()]
    below = [_cells(text, best.delimiter) for text in filled]
    opening = f'{best.delimiter}"'
    best = replace(
        best,
        has_escapes=any("\\N" in row for row in below),
        wraps_cells=len(filled) > 2 and all(opening in best.delimiter + text for text in filled),
    )
    if below and all(len(row) == len(best.columns) + 1 and row[0].isdigit() for row in below):
        numbers = [int(row[0]) for row in below if row[0].isascii() and len(row[0]) < 10]
        # R's write.table numbers the rows and gives that column no name.
        if numbers == list(range(1, len(below) + 1)) and any(row[-1] for row in below):
            return replace(best, columns=("", *best.columns))
    return best


class Rows:
    """Each record's first line number and its cells. A broken record costs only its own lines."""

    def __init__(self, lines: Iterable[bytes], header: Header, pad_short: bool = False) -> None:
        self._lines = islice(enumerate(lines, 1), header.line, None)
        self._header, self._pad_short = header, pad_short
        self._names = [column_key(name) for name in header.columns]
        self._first_named = next((i for i, name in enumerate(self._names) if name), 0)
        self._n_named = max((i + 1 for i, name in enumerate(self._names) if name), default=0)
        self._put_back: deque[tuple[int, bytes]] = deque()
        self._has_escapes = header.has_escapes
        self._seen: set[str] = set()
        self.notes: set[str] = set()
        # The state of the record that is being read.
        self._first: str | None = None
        self._taken: list[tuple[int, bytes]] = []
        self._texts: list[str] = []
        self._escaping = False
        self._reader = self._reader_of(self._line_of_record)

    def __iter__(self) -> Iterator[tuple[int, list[str] | Unreadable]]:
        filler, put_back, lines = f' \t"\x1a{self._header.delimiter}', self._put_back, self._lines
        initial = "".join(self._names)[:1]
        other_initials = set(string.ascii_letters + string.digits) - {initial, initial.upper()}
        width, line_alone = len(self._names), list[str]()
        one_line_reader = self._reader_of(line_alone.pop)
        while entry := put_back.popleft() if put_back else next(lines, None):
            number, line = entry
            text = _as_text(line)
            if text is None:
                yield number, Unreadable(TOO_LONG if line == OVERSIZED else UNKNOWN_ENCODING)
                continue
            if not text.lstrip(filler) or (text[0] == "`" and text.rstrip() in ("```", "```csv")):
                continue
            cells: Any = []
            is_escaped = self._has_escapes and "\\" in text
            if not (n_quotes := text.count('"')):
                cells = self._split(text)
            elif n_quotes % 2 == 0:
                line_alone.append(text)
                try:
                    cells = next(one_line_reader)
                except (csv.Error, IndexError):  # It is faulty, or asked for another line.
                    cells = []
            is_plain = not is_escaped and len(cells) == width
            if not is_plain:
                cells = self._record(text) if n_quotes or is_escaped else self._fit(cells)
            if isinstance(cells, Unreadable):
                yield number, cells
            elif cells[self._first_named][:1] in other_initials or not self._repeats_header(cells):
                if not is_plain or _CARRIAGE_RETURN in text:
                    cells = [cell.replace(_CARRIAGE_RETURN, "\n") for cell in cells]
                if width == 2 and len(self._seen) < 100:
                    self._seen.update(cells)
                yield number, list(map(str.strip, cells))

    def _split(self, text: str) -> list[str]:
        return text.split(self._header.delimiter) if len(self._names) > 1 else [text]

    def _reader_of(self, next_line: Callable[[], str | None]) -> Iterator[list[str]]:
        lines, delimiter = iter(next_line, None), self._header.delimiter
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)

    def _line_of_record(self) -> str | None:
        text, self._first = self._first, None
        if text is None and (text := self._continuation()) is None:
            return None
        if self._escaping:
            text = quoting.hide_escapes(text, self._header.delimiter)
            while text.endswith("\\") and (rest := self._continuation()) is not None:
                rest = quoting.hide_escapes(rest, self._header.delimiter)
                text = text[:-1] + _CARRIAGE_RETURN + rest
        return text + "\n"

    def _continuation(self) -> str | None:
        if len(self._taken) >= MAX_RECORD_LINES:
            return None
        if not (entry := self._put_back.popleft() if self._put_back else next(self._lines, None)):
            return None
        self._taken.append(entry)
        if (text := _as_text(entry[1])) is not None:
            self._texts.append(text)
        return text

    def _parse(self, first: str, escaping: bool) -> list[str] | Unreadable:
        self._first, self._escaping, self._taken, self._texts = first, escaping, [], [first]
        try:
            cells = self._fit(next(self._reader))
        except csv.Error:
            cells, self._reader = _BAD_QUOTE, self._reader_of(self._line_of_record)
        if isinstance(cells, Unreadable):
            self._put_back.extendleft(reversed(self._taken))
        elif escaping:
            if any(text != quoting.hide_escapes(text, "") for text in self._texts):
                self.notes.add("backslashes were read as a database's escapes")
            return [quoting.show_escapes(cell, self._header.delimiter) for cell in cells]
        return cells

    def _record(self, first: str) -> list[str] | Unreadable:
        delimiter, width = self._header.delimiter, len(self._names)
        cells = self._parse(first, self._has_escapes)
        if isinstance(cells, Unreadable) and any("\\" in text for text in self._texts):
            other = self._parse(first, not self._has_escapes)
            if not isinstance(other, Unreadable):
                self._has_escapes = self._escaping
                return other
        if isinstance(cells, Unreadable):
            pieces = self._split(first)
            if loose := quoting.loosely_quoted(pieces, width, delimiter, self._header.wraps_cells):
                self.notes.add(
                    "quotation marks that are not doubled inside a cell were kept as text"
                )
                return loose
            # Some writers never quote, so a text that opens with a quotation mark keeps it.
            tabs = {text.count("\t") + 1 for text in self._texts[:2]}
            is_tabbed = delimiter == "\t" and len(self._texts) > 1 and tabs == {width}
            if len(pieces) == width and (is_tabbed or not any(c.count('"') % 2 for c in pieces)):
                return pieces
        elif self._taken and quoting.swallows_rows(self._texts, cells, delimiter, self._seen):
            self._put_back.extendleft(reversed(self._taken))
            self.notes.add("quotation marks that would swallow whole rows were kept as text")
            return self._fit(self._split(first))
        return cells

    def _fit(self, cells: list[str]) -> list[str] | Unreadable:
        width = len(self._names)
        if len(cells) == width:
            return cells
        if (len(cells) < self._n_named and not self._pad_short) or any(
            cell.strip() for cell in cells[width:]
        ):
            return Unreadable(f"{len(cells)} cells, where the header has {width}")
        return (cells + [""] * width)[:width]

    def _repeats_header(self, cells: list[str]) -> bool:
        first = self._first_named
        if len(self._names) < 2 or column_key(cells[first][:80]) != self._names[first]:
            return False
        return all(column_key(c) == n for c, n in zip(cells, self._names, strict=True) if n)


def _as_text(line: bytes) -> str | None:
    text = None if line == OVERSIZED else decode(line.rstrip(b"\r"))
    if not text:
        return text
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    if "\r" in text or "\x00" in text:
        return text.replace("\r", _CARRIAGE_RETURN).replace("\x00", "")
    return text
