"""Tell from a file's first bytes how its records are stored."""

import re
from dataclasses import dataclass
from itertools import islice

from ap_platform.errors import UserError
from ap_platform.files.delimited import Header, column_key, find_header
from ap_platform.files.encoding import as_utf8, refuse_other_code_pages
from ap_platform.files.json_values import SCRIPT_OPENING, is_filler, parse_line
from ap_platform.files.sources import BLOCK_BYTES, Blocks, Source
from ap_platform.files.typed_tables import kind_of
from ap_platform.ingest.layouts import KNOWN
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.platforms import binary_of
from ap_platform.ingest.platforms.platform import Binary

_ONLY_AN_ID = re.compile(rb"""["']?\d{5,20}["']?,?""")
_ID_HEADERS = ("id", "ids", "tweetid", "tweetids", "statusid", "idstr")
_BEFORE_JSON = rf"(?:\s|```\w*|//[^\n]*\n)*+(?:{SCRIPT_OPENING}\s*)?"
_OPENING = re.compile(rf"""{_BEFORE_JSON}(\[\s*(?:[\[{{\]]|"\{{|$)|\{{\s*["}}])""".encode())
# JSON inside a JSON string, or a dict as Python prints it.
_DIALECT = re.compile(rb"""\s*(?:"\[?\{\s*\\"|\[?\{u?')""")


@dataclass(frozen=True)
class Container:
    kind: str  # empty, json-lines, json, csv, or a kind of typed table
    header: Header | None = None
    can_split: bool = False
    is_typed: bool = False
    binary: Binary | None = None


def known_columns(options: ReadOptions) -> frozenset[str]:
    return KNOWN | {column_key(column) for column in options.columns.values()}


def detect(source: Source, options: ReadOptions) -> Container:
    raw = next(iter(Blocks(source)), b"")
    if binary := binary_of(raw):
        return Container(binary.format, binary=binary)
    if kind := kind_of(raw, source.name):
        return Container(kind, is_typed=True)
    if raw[257:262] == b"ustar" or raw.startswith(b"PK\x03\x04"):
        raise UserError(f"{source.name} is an archive of other files. Unpack it first.")
    head = b"".join(as_utf8([raw], options.encoding))
    lines = head.split(b"\n")
    filled = list(islice((line.strip() for line in lines if not is_filler(line)), 50))
    if not filled:
        return Container("empty")
    _refuse_bare_ids(source.name, filled)
    opening = _OPENING.match(head)
    whole = sum(
        line[:1] == b"{" and isinstance(parse_line(line), dict) for line in lines[:50]
    ) + sum(isinstance(parse_line(line), dict) for line in filled[:1])
    if _DIALECT.match(filled[0]):
        return Container("json-lines")
    if opening and opening[1].startswith(b"[") and whole * 2 <= len(filled):
        return Container("json")
    is_untouched = raw.removeprefix(b"\xef\xbb\xbf") == head and not options.encoding
    json_lines = Container("json-lines", can_split=is_untouched and source.is_plain())
    if opening:
        return json_lines if whole else Container("json")
    known = known_columns(options)
    header = find_header(lines, known, options.delimiter)
    is_table = len({*map(column_key, header.columns)} & known) >= 3
    if whole and not is_table:  # Its first line is damaged.
        return json_lines
    if head[:4096].count(b"\x00") > 40 and not is_table:
        raise UserError(f"{source.name} is not text, Parquet or a known kind of compressed file.")
    if len(raw) >= BLOCK_BYTES and header.line == len(lines) and len(header.columns) > 1:
        raise UserError(f"{source.name}: the header is over the limit of {BLOCK_BYTES >> 20} MB.")
    refuse_other_code_pages(source.name, lines[:-1] or lines)
    return Container("csv", header)


def _refuse_bare_ids(name: str, lines: list[bytes]) -> None:
    if column_key(lines[0][:40].decode("latin-1")) in _ID_HEADERS:
        lines = lines[1:]
    if lines and all(map(_ONLY_AN_ID.fullmatch, lines[:-1] or lines)):
        raise UserError(
            f"{name} holds only tweet ids. These need hydrating: use a file that has the "
            "tweets' text, authors and times."
        )
