"""CSV and its relatives, as spreadsheets and data frames write them."""

import csv
import re
import unicodedata
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from ap_platform.files.encoding import UNKNOWN_ENCODING, decode
from ap_platform.files.lines import OVERSIZED, TOO_LONG, Unreadable

MAX_RECORD_LINES = 1000
_DELIMITERS = ",\t;|"
_HEADER_SEARCH_LINES = 40
_SPACING = re.compile(r"[\W_]+")
# The csv module ends a row at a bare carriage return, which tweets can hold.
_CARRIAGE_RETURN = "\ufdd0"

csv.field_size_limit(max(csv.field_size_limit(), 8 << 20))


def column_key(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", name)).casefold()


@dataclass(frozen=True)
class Header:
    columns: tuple[str, ...]
    delimiter: str
    line: int


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip().lstrip("\ufeff") for cell in cells]


def find_header(lines: list[bytes], known: Collection[str], delimiter: str | None) -> Header:
    """The line and separator that give the most known column names, or else the most columns."""
    texts = [(decode(line[:100_000]) or "").rstrip("\r") for line in lines[:_HEADER_SEARCH_LINES]]
    candidates = [
        Header(tuple(_cells(text, separator)), separator, number)
        for number, text in enumerate(texts, 1)
        for separator in delimiter or _DELIMITERS
    ] or [Header((), ",", 0)]

    def n_known(header: Header) -> int:
        whole = (name for name in header.columns if not set(name) & set(_DELIMITERS))
        return len({column_key(name) for name in whole}.intersection(known))

    best = max(candidates, key=lambda header: (n_known(header), -header.line, len(header.columns)))
    if not n_known(best):
        widths = [len(header.columns) for header in candidates]
        usual = max(widths, key=lambda width: (width > 1, widths.count(width)))
        best = candidates[widths.index(usual)]
    below = [_cells(text, best.delimiter) for text in texts[best.line :] if text.strip()]
    if below and all(len(row) == len(best.columns) + 1 and row[0].isdigit() for row in below):
        numbers = [int(row[0]) for row in below if row[0].isascii() and len(row[0]) < 10]
        # R's write.table numbers the rows and gives that column no name.
        if numbers == list(range(1, len(below) + 1)) and any(row[-1] for row in below):
            return Header(("", *best.columns), best.delimiter, best.line)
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

    def __iter__(self) -> Iterator[tuple[int, list[str] | Unreadable]]:
        delimiter = self._header.delimiter
        while entry := self._next_line():
            number, line = entry
            text = _as_text(line)
            if text is None:
                yield number, Unreadable(TOO_LONG if line == OVERSIZED else UNKNOWN_ENCODING)
                continue
            if not text.strip(f' \t"\x1a{delimiter}') or text.rstrip() in ("```", "```csv"):
                continue
            cells = self._quoted_record(text) if '"' in text else self._fit(self._split(text))
            if isinstance(cells, Unreadable):
                yield number, cells
            elif not self._repeats_header(cells):
                yield number, [cell.replace(_CARRIAGE_RETURN, "\n").strip() for cell in cells]

    def _next_line(self) -> tuple[int, bytes] | None:
        return self._put_back.popleft() if self._put_back else next(self._lines, None)

    def _split(self, text: str) -> list[str]:
        return text.split(self._header.delimiter) if len(self._names) > 1 else [text]

    def _quoted_record(self, first: str) -> list[str] | Unreadable:
        taken: list[tuple[int, bytes]] = []

        def continuation() -> Iterator[str]:
            yield first + "\n"
            while len(taken) < MAX_RECORD_LINES and (entry := self._next_line()):
                taken.append(entry)
                if (text := _as_text(entry[1])) is None:
                    return
                yield text + "\n"

        delimiter = self._header.delimiter
        reader = csv.reader(continuation(), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = self._fit(next(reader))
        except csv.Error:
            cells = Unreadable("a quotation mark is not closed, or stands inside a quoted cell")
        if isinstance(cells, Unreadable):
            self._put_back.extendleft(reversed(taken))
            # Some writers never quote, so a text that opens with a quotation mark keeps it.
            unquoted = self._split(first)
            if len(unquoted) == len(self._names) and not any(c.count('"') % 2 for c in unquoted):
                return unquoted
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
    if text and not text.isascii():
        text = unicodedata.normalize("NFC", text)
    return text and text.replace("\r", _CARRIAGE_RETURN).replace("\x00", "")
