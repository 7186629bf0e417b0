"""An account's whole repository, as Bluesky exports it: a tree of keys, in a CAR file."""

import re
from collections.abc import Iterator
from typing import Any

import libipld

from ap_platform.errors import UserError
from ap_platform.files.lines import Unreadable
from ap_platform.files.sources import Blocks, Source
from ap_platform.ingest.platforms.bluesky import records
from ap_platform.ingest.records import Found

FORMAT = "bluesky-car"
SIGNATURE = re.compile(rb".{1,2}\xa2(?:eroots[\x80-\x97]|gversion\x01eroots)", re.DOTALL)
_MOST_BYTES = 512 << 20  # It is decoded whole.
_LONGEST_KEY = 1024
_LACKING = Unreadable("a part of the repository is not in the file")


def _content(source: Source) -> bytes:
    content = bytearray()
    for block in Blocks(source):
        content += block
        if len(content) > _MOST_BYTES:
            raise UserError(f"{source.name} is over the limit of {_MOST_BYTES >> 20} MB for a CAR.")
    return bytes(content)


def _records(blocks: dict[bytes, Any], commit: Any) -> Iterator[Found]:
    waiting = [commit["data"]]
    while waiting:
        if (node := blocks.pop(waiting.pop(), None)) is None:  # Popped, so that no loop is endless.
            yield _LACKING
            continue
        key = b""
        for entry in node["e"]:
            key = (key[: entry["p"]] + entry["k"])[:_LONGEST_KEY]
            uri, record = f"at://{commit['did']}/{key.decode()}", blocks.get(entry["v"])
            yield _LACKING if record is None else records.found_at(uri, record, FORMAT)
        waiting += filter(None, [node["l"], *(entry["t"] for entry in node["e"])])


def read(source: Source) -> Iterator[Found]:
    try:
        header, blocks = libipld.decode_car(_content(source))
        yield from _records(blocks, blocks[header["roots"][0]])
    except (LookupError, TypeError, ValueError, RecursionError):
        raise UserError(
            f"{source.name} is truncated or damaged, or is not a Bluesky repository."
        ) from None
