"""A platform is a module and a line in the registry."""

import json
import re
from dataclasses import replace

from ap_platform.files.sources import Source
from ap_platform.ingest.forgotten import Forgotten, mark_of
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.platforms import MARKUP, PLATFORMS
from ap_platform.ingest.platforms.platform import Platform
from ap_platform.ingest.reader import Reader
from ap_platform.ingest.records import Candidate, Notice, Tweet


def read_chirp(record):
    known = record["chirp"], record["by"], 1_600_000_000, record["says"]
    return Tweet(*known, True, False, False, platform="chirper")


def unpack_chirp(value):
    if "unchirp" in value:
        return [Notice(value["unchirp"])]
    return [Candidate("chirps", value, read_chirp)] if "chirp" in value else []


def test_a_new_platform_is_read_and_its_mentions_are_forgotten(tmp_path, monkeypatch):
    markup = replace(MARKUP, account=re.compile(r"~(\w+)"))
    monkeypatch.setitem(PLATFORMS, "chirper", Platform(markup, unpack_chirp))
    path = tmp_path / "chirps.jsonl"
    records = [{"chirp": "c1", "by": "ann", "says": "hello ~bob"}, {"unchirp": "c0"}]
    path.write_text("".join(json.dumps(record) + "\n" for record in records))

    reader = Reader(Source(path, path.name), ReadOptions())
    [(_, posts), (_, notice)] = reader
    assert (reader.format, notice) == ("chirps", Notice("c0"))
    [post] = Forgotten(frozenset({mark_of("bob")})).left_of(posts)
    assert (post.tweet_id, post.user_id, post.text) == ("c1", "ann", "hello @user")
