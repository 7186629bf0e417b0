"""Lines in the shape of Jetstream's events. Their time is when they were collected."""

import base64
import json
import time
from typing import Any

import libipld

from ap_platform.collect.addresses import Unreachable

_CID_BYTES = 36


def _as_json(data: bytes) -> dict[str, str]:
    """The decoder gives both links and bytes as bytes."""
    if len(data) == _CID_BYTES and data[:4] in (b"\x01\x55\x12\x20", b"\x01\x71\x12\x20"):
        return {"$link": libipld.encode_cid(data)}
    return {"$bytes": base64.b64encode(data).decode().rstrip("=")}


def _line(did: str, kind: str, body: dict[str, Any]) -> bytes:
    event = {"did": did, "time_us": time.time_ns() // 1000, "kind": kind, kind: body}
    try:
        text = json.dumps(event, ensure_ascii=False, separators=(",", ":"), default=_as_json)
    except RecursionError:
        raise Unreachable("one of its records is nested too deeply") from None
    return text.encode(errors="replace") + b"\n"


def commit(did: str, rev: str | None, operation: str, key: str, **record: Any) -> bytes:
    collection, _, rkey = key.partition("/")
    about = {"rev": rev, "operation": operation, "collection": collection, "rkey": rkey}
    return _line(did, "commit", about | record)


def identity(did: str, handle: str) -> bytes:
    return _line(did, "identity", {"did": did, "handle": handle})


def account(did: str, status: str) -> bytes:
    return _line(did, "account", {"did": did, "active": False, "status": status})
