"""What changed in an account's repository, from the blocks that are new in it.

A repository is a tree of keys, whose nodes are named by their hashes. A server sends only the
nodes and records since a given revision. With the nodes of last time, that gives every key of
today: so deletions show, and so do new records under old or backdated keys.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import libipld

from ap_platform.collect.addresses import Unreachable

COLLECTIONS = ("app.bsky.feed.post", "app.bsky.feed.repost", "app.bsky.graph.follow")
WANTED_KEY = re.compile(rf"(?:{'|'.join(map(re.escape, COLLECTIONS))})/[\w.:~-]{{1,512}}", re.ASCII)
_LONGEST_KEY = 1024
# A node's children, and the CID of each wanted record in it.
Node = tuple[list[bytes], dict[str, bytes]]
Tree = dict[bytes, Node]


class Incomplete(Exception):
    """The blocks cannot be decoded, or do not make a whole tree."""


@dataclass(frozen=True)
class Contents:
    """`cids` has every wanted key, and `records` the new and changed ones. Paging has no tree."""

    cids: dict[str, str]
    records: dict[str, Any]
    tree: Tree | None = None


def _node(block: Any) -> Node:
    children, wanted, key = [block["l"]], {}, b""
    for entry in block["e"]:
        key = (key[: entry["p"]] + entry["k"])[:_LONGEST_KEY]
        children.append(entry["t"])
        if WANTED_KEY.fullmatch(name := key.decode("ascii", "replace")):
            wanted[name] = entry["v"]
    return [child for child in children if child], wanted


def contents_of(car: bytes, did: str, earlier: Tree, known: Mapping[str, str]) -> Contents:
    """`known` has the CID of each record that is already collected."""
    tree: Tree = {}
    cids, records = {}, {}
    try:
        header, blocks = libipld.decode_car(car)
        commit = blocks[header["roots"][0]]
        if commit["did"] != did:
            raise Unreachable("its server sent another account's records")
        waiting = [commit["data"]]
        while waiting:
            if (name := waiting.pop()) in tree:
                raise Incomplete
            children, wanted = tree[name] = earlier.get(name) or _node(blocks[name])
            waiting += children
            for key, cid in wanted.items():
                cids[key] = libipld.encode_cid(cid)
                if cids[key] != known.get(key):
                    records[key] = blocks[cid]
    except (LookupError, TypeError, ValueError, RecursionError):
        raise Incomplete from None
    return Contents(cids, records, tree)
