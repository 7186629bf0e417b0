"""Made-up records in each platform's format."""

WHEN, SECONDS = "2024-03-01T10:00:00.000Z", 1_709_287_200
POST, REPOST, FOLLOW = "app.bsky.feed.post", "app.bsky.feed.repost", "app.bsky.graph.follow"


def uri(name, key, collection=POST):
    return f"at://did:plc:{name}/{collection}/{key}"


def event(name, kind, body, later=0):
    time_us = (SECONDS + 400 * 86_400 + later) * 10**6
    return {"did": f"did:plc:{name}", "time_us": time_us, "kind": kind, kind: body}


def commit(name, key, collection=POST, operation="create", **record):
    body = {"operation": operation, "collection": collection, "rkey": str(key)}
    return event(name, "commit", body | {"record": {"createdAt": WHEN} | record})


def facet(text, shown, **feature):
    start = text.encode().index(shown.encode())
    return {"index": {"byteStart": start, "byteEnd": start + len(shown)}, "features": [feature]}


def profile(name):
    return {"did": f"did:plc:{name}", "handle": f"{name}.sky.test"}


def view(name, key, text):
    record = {"text": text, "createdAt": WHEN}
    return {"uri": uri(name, key), "author": profile(name), "record": record, "indexedAt": WHEN}


def comment(key, author, body, **extra):
    known = {"id": str(key), "author": author, "body": body, "created_utc": SECONDS}
    return known | {"subreddit": "Town", "parent_id": "t3_top"} | extra


def account(name, server="one.test", seen_from="one.test"):
    acct = name if server == seen_from else f"{name}@{server}"
    return {"id": f"{seen_from}/{name}", "acct": acct, "url": f"https://{server}/@{name}"}


def toot(key, name, content, server="one.test", seen_from="one.test", **extra):
    return {
        "id": f"{seen_from}/{key}",
        "uri": f"https://{server}/users/{name}/statuses/{key}",
        "created_at": WHEN,
        "content": content,
        "account": account(name, server, seen_from),
    } | extra


def captured(number, name, text, legacy=(), **extra):
    """A post as X's site receives it."""
    user_id, created_at = str(sum(name.encode())), "Fri Mar 01 10:00:00 +0000 2024"
    known = {"created_at": created_at, "full_text": text, "user_id_str": user_id}
    return {
        "rest_id": str(1_763_500_000_000_000_001 + number),
        "core": {"user_results": {"result": {"core": {"screen_name": name}}}},
        "legacy": known | dict(legacy),
    } | extra
