"""Studies that collect, and what their files hold."""

import json

from ap_platform.files.atomic import write_text

_REST = """
[study]
start = 2024-01-01
[issues.tram]
keywords = ["tram"]
[users]
attributes = "users.csv"
"""


def collecting_study(folder, accounts, directory, resolver, rest=_REST, **more):
    """The directory and the resolver are test servers, unless `more` lists others."""
    settings = {"accounts": accounts, "directory": directory, "resolver": resolver}
    settings |= {"test_servers": [directory, resolver]} | more
    lines = (f"{name} = {json.dumps(value)}\n" for name, value in settings.items())
    write_text(folder / "study.toml", f"[collect]\n{''.join(lines)}{rest}")
    return folder


def files(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.glob("collected/*.jsonl"))}


def events(folder, kind):
    found = (json.loads(line) for data in files(folder).values() for line in data.splitlines())
    return [{"did": event["did"]} | event[kind] for event in found if event["kind"] == kind]


def records(folder):
    """Each record's CID and value, by its address. None may be there twice."""
    commits = events(folder, "commit")
    by_address = {"at://{did}/{collection}/{rkey}".format(**each): each for each in commits}
    assert len(by_address) == len(commits)
    return {
        address: (each["cid"], each["record"])
        for address, each in by_address.items()
        if each["operation"] != "delete"
    }


def holds(folder, text):
    """Whether any byte of the collector's files does, the hidden ones included."""
    return any(text.encode() in path.read_bytes() for path in (folder / "collected").iterdir())
