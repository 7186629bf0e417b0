"""Jetstream's events, which `collect` writes too: commits, handles and the state of accounts."""

from ap_platform.ingest.platforms.bluesky import records
from ap_platform.ingest.records import Change, Found, Json, Naming, Notice, as_object

FORMAT = "jetstream"
_STILL_THERE = ("desynchronized", "throttled")


def event(value: Json) -> Found | None:
    """None if the object is something else."""
    did = records.did_of(value.get("did"))
    if not did:
        return None
    microseconds = records.whole_number(value.get("time_us"))
    seen = records.seconds_of(microseconds // 10**6) if microseconds else None
    if commit := as_object(value.get("commit")):
        uri = f"at://{did}/{commit.get('collection')}/{commit.get('rkey')}"
        operation = commit.get("operation") or commit.get("type")  # At first, one letter.
        if operation in ("delete", "d"):
            return Notice(uri if commit.get("collection") in records.COLLECTIONS else None)
        revision = (microseconds if seen else 1) if operation in ("update", "u") else None
        return records.found_at(uri, commit.get("record"), FORMAT, seen, revision)
    if identity := as_object(value.get("identity")):
        handle = records.handle_of(identity)
        return Notice(naming=Naming(did, handle, seen) if handle else None)
    if account := as_object(value.get("account")):
        is_gone = account.get("active") is False and account.get("status") not in _STILL_THERE
        return Notice(change=Change("hide" if is_gone else "show", did, None, "account", seen))
    return Notice() if "time_us" in value and "kind" in value else None
