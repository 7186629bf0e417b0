"""Groups from follows, flairs and communities. Only the stages that lead to them are built."""

import pytest

from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study
from helpers import built_rows, write_lines

STUDY = """
study = { start = 2024-01-01, country = "GB" }
compute.workers = 1
tweets.path = "posts.jsonl"
issues.brexit.keywords = ["brexit"]
"""
NOON = 1_704_110_400
pytestmark = pytest.mark.slow


def groups(folder, camps, records):
    write_lines(folder / "posts.jsonl", *records)
    (folder / "study.toml").write_text(STUDY + camps)
    (folder / ".work").mkdir()
    stamps = stamps_of(Study.open(folder))
    for stage in stamps.out_of_date(["labelled_users"]):
        stamps.build(stage)
    return {
        row["user_id"]: (row["ideology_group"], row["ideology_source"])
        for row in built_rows(folder, "labelled_users")
        if row["ideology_group"]
    }


def test_flairs_beat_communities_and_posts_on_the_issue_do_not_count(tmp_path, caplog):
    posts = [
        ("ann", "Europe", None, "nice trains"),
        ("bob", "europe", "Take  BACK control", "brexit now"),
        *[("cat", "tories", None, "nice tea")] * 3,
        ("cat", "europe", None, "hello"),
        ("torn", "tories", None, "hello"),
        ("torn", "europe", None, "hello"),
        ("circular", "tories", None, "brexit now"),
    ]
    comments = [
        {"id": f"c{n}", "author": author, "subreddit": community, "author_flair_text": flair}
        | {"body": text, "created_utc": NOON + n, "link_id": "t3_a", "parent_id": "t3_a"}
        for n, (author, community, flair, text) in enumerate(posts)
    ]
    camps = """
        camps.blue = { communities = ["r/Europe", "eurpoe"], flairs = ["FBPE"] }
        camps.red = { communities = ["tories"], flairs = ["take back control"] }
    """
    assert groups(tmp_path, camps, comments) == {
        "reddit:ann": ("blue", "community"),
        "reddit:bob": ("red", "flair"),
        "reddit:cat": ("red", "community"),
    }
    assert "the community eurpoe" in caplog.text and "the flair fbpe" in caplog.text


def test_one_follow_is_enough_whatever_the_cut(tmp_path):
    def event(user, kind, **record):
        record |= {"$type": kind, "createdAt": "2024-01-01T12:00:00Z"}
        commit = {"operation": "create", "collection": kind, "rkey": f"k{user}", "record": record}
        return {"did": f"did:plc:u{user}", "time_us": NOON * 10**6, "kind": "commit"} | {
            "commit": commit
        }

    events = [event(n, "app.bsky.graph.follow", subject=f"did:plc:e{n % 2}") for n in range(6)]
    events += [event(n, "app.bsky.feed.post", text="brexit") for n in range(6)]
    camps = """
        ideology.min_retweets = 10
        camps.blue.accounts = ["did:plc:e0"]
        camps.red.accounts = ["did:plc:e1"]
    """
    assert groups(tmp_path, camps, events) == {
        f"did:plc:u{n}": (("blue", "red")[n % 2], "ideal_point") for n in range(6)
    }
