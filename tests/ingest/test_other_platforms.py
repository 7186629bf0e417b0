"""Bluesky, Reddit, Mastodon and captures of X: what each file gives."""

import csv
import hashlib
import json
import shutil
from pathlib import Path

import libipld
import pytest

from ap_platform.files.sources import zstd
from ap_platform.ingest.platforms.reddit import things
from ap_platform.ingest.records import LeftOut, Tweet
from helpers import cli, file_counts, kept_tweets, outcomes, write_csv, write_lines
from platform_files import (
    POST,
    REPOST,
    SECONDS,
    WHEN,
    account,
    captured,
    comment,
    commit,
    event,
    facet,
    profile,
    toot,
    uri,
    view,
)


@pytest.fixture
def read(tmp_path):
    return lambda *records: outcomes(write_lines(tmp_path / "records", *records))


def test_the_real_samples_give_the_expected_counts(real_data):
    """That file counts a feed's repost as its original, and includes what is left out here."""
    folder = real_data / "platforms"
    expected = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    left_out = {"importer_comments": (5, 1), "importer_submissions": (1, 1), "afp_2026": (9, 6)}
    for row in expected:
        found = outcomes(folder / row["file"])
        posts = [each for each in found if isinstance(each, Tweet)]
        posts = [post for post in posts if not (post.is_retweet and "jetstream" in row["file"])]
        n_left_out, n_their_authors = left_out.get(Path(row["file"]).stem, (0, 0))
        assert sum(each.n_posts for each in found if isinstance(each, LeftOut)) == n_left_out
        assert [
            len(posts) + n_left_out,
            len({post.retweeted_tweet_id or post.tweet_id for post in posts}) + n_left_out,
            len({post.retweeted_user_id or post.user_id for post in posts}) + n_their_authors,
        ] == [int(row[key]) for key in ("items", "distinct_posts", "distinct_authors")], row["file"]
    keys = (folder / "bluesky/car_expected_records.tsv").read_text().split()[::2]
    posts = [each for each in outcomes(folder / "bluesky/repo.car") if isinstance(each, Tweet)]
    assert sorted(post.tweet_id.split("/", 3)[3] for post in posts) == [
        key for key in keys if key.startswith((POST, REPOST))
    ]


def test_facets_count_bytes_and_give_links_and_mentions(read):
    text = "🎭 @bo.sky.test see example.org/ma... &amp; this"
    facets = [
        facet(text, "@bo.sky.test", did="did:plc:bo"),
        facet(text, "example.org/ma...", uri="https://example.org/masks"),
        facet(text, "this", uri="https://example.org/b"),
    ]
    quote = {"record": {"record": {"uri": uri("cy", 1)}}}
    [post] = read(commit("al", 1, text=text, facets=facets, embed=quote, langs=["pt-BR"]))
    assert post.text.endswith("see https://example.org/masks &amp; this https://example.org/b")
    assert (post.mentioned_user_ids, post.quoted_user_id) == ("did:plc:bo", "did:plc:cy")
    assert (post.user_id, post.language, post.created_at) == ("did:plc:al", "pt", SECONDS)


def test_threads_and_the_sdks_spelling(read):
    replies = [{"post": view("cy", 3, "c")}, {"uri": uri("di", 4), "notFound": True}]
    thread = {"post": view("bo", 2, "b"), "parent": {"post": view("al", 1, "a")}}
    as_sent = json.dumps({"thread": thread | {"replies": replies}})
    posts = read(as_sent)
    assert sorted(post.text for post in posts if isinstance(post, Tweet)) == ["a", "b", "c"]
    assert read(as_sent.replace("edAt", "ed_at")) == posts


def test_reposts_edits_handles_and_deletes_apply_across_files(tmp_path):
    reason = {"by": profile("bo"), "indexedAt": WHEN}
    write_lines(tmp_path / "a", {"feed": [{"post": view("al", 1, "in a feed"), "reason": reason}]})
    write_lines(
        tmp_path / "b",
        *(commit("bo", key, REPOST, subject={"uri": uri("al", key)}) for key in (1, 2, 3, 4)),
        commit("al", 2, text="a first, longer wording"),
        commit("al", 3, text="deleted"),
        commit("cy", 1, text="deactivated"),
    )
    write_lines(
        tmp_path / "c",
        commit("al", 2, operation="update", text="edited"),
        commit("al", 3, operation="delete"),
        event("cy", "account", {"active": False, "status": "deactivated"}),
        event("al", "identity", {"handle": "renamed.test"}),
    )
    assert [
        (t["screen_name"], t["retweeted_screen_name"], t["text"]) for t in kept_tweets(tmp_path)
    ] == [
        *(("bo.sky.test", "renamed.test", text) for text in ("in a feed", "edited", "", "")),
        ("renamed.test", None, "edited"),
    ]


def test_a_repository_is_read_whole_or_refused(tmp_path):
    blocks = {}

    def stored(value):
        data = libipld.encode_dag_cbor(value)
        blocks[cid := b"\x01\x71\x12\x20" + hashlib.sha256(data).digest()] = data
        return cid

    def framed(data):
        return (bytes([len(data)]) if len(data) < 128 else bytes([len(data) | 128, 1])) + data

    entries = [
        {"p": shared, "k": key, "t": None, "v": stored({"text": text, "createdAt": WHEN})}
        for shared, key, text in ((0, f"{POST}/a1".encode(), "one"), (len(POST) + 2, b"2", "two"))
    ]
    root = stored({"did": "did:plc:al", "data": stored({"e": entries, "l": None})})
    header = libipld.encode_dag_cbor({"roots": [root], "version": 1})
    whole = b"".join(map(framed, [header, *(cid + data for cid, data in blocks.items())]))
    (path := tmp_path / "repo").write_bytes(whole)
    assert [(post.tweet_id, post.text) for post in outcomes(path)] == [
        (uri("al", "a1"), "one"),
        (uri("al", "a2"), "two"),
    ]
    path.write_bytes(whole[:-9])
    assert "truncated or damaged" in cli("inspect", path).refusal()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("&gt; masks work\n&gt;&gt; yes\n\nThey don't &amp; 2 &gt; 1", "They don't & 2 > 1"),
        ("&gt;!a secret!&lt;&amp;#x200B;", "a secret"),
        (r"[See](https://a.test/b_(c)) u/a\_b ![gif](giphy|1)", "See https://a.test/b_(c)  u/a_b"),
        ("[removed] is all that I see", "[removed] is all that I see"),
    ],
)
def test_only_a_redditors_own_words_are_kept(read, body, words):
    assert read(comment("a", "Al", body))[0].text == words


def test_a_dump_with_a_long_window_is_filtered_counted_and_linked(tmp_path):
    submission = {"id": "top", "author": "Al", "title": "A &amp; B", "selftext": "Why?"}
    submission |= {"created_utc": f"{SECONDS}.0", "subreddit": "Town"}
    records = [
        submission | {"crosspost_parent_list": [{"subreddit": "Other"}]},
        comment("b", "Bo", "Because", created_utc=SECONDS + 0.5, author_flair_text="Left"),
        comment("c", "[deleted]", "a text"),
        comment("d", "Cy", "[removed]"),
        comment("e", "AutoModerator", "The rules"),
        comment("f", "Di", 'I said "subreddit": "Town"', subreddit="Other"),
    ]
    options = {zstd.CompressionParameter.window_log: 28}
    with zstd.open(path := tmp_path / "RC.zst", "wt", options=options) as dump:
        dump.writelines(json.dumps(record) + "\n" for record in records)
    post, reply = kept_tweets(path, "--subreddit", "r/town")
    assert (post["text"], post["created_at"]) == ("A & B\n\nWhy?", reply["created_at"])
    assert (reply["replied_user_id"], reply["community"], reply["flair"]) == (
        "reddit:al",
        "town",
        "Left",
    )
    [counts] = file_counts(path, "--subreddit", "town")
    assert (counts["records"], counts["filtered"], counts["left_out"]) == (
        6,
        4,
        "1 by deleted authors; 1 by moderators' robots; 1 in other subreddits; 1 removed texts",
    )


def test_praws_exports_and_the_api_give_the_dumps_posts(tmp_path, read):
    top = {"id": "top", "author": "Al", "title": "Why", "selftext": "", "created_utc": SECONDS}
    top, reply = top | {"subreddit": "Town"}, comment("x1", "Bo", "So", author_flair_text="Left")
    dumped = read(top, reply)
    nested = {key: value for key, value in reply.items() if key not in ("subreddit", "parent_id")}
    assert read(top | {"comments": [nested | {"author": {"name": "Bo"}}]}) == dumped
    children = [{"kind": "t3", "data": top}, {"kind": "t1", "data": reply}]
    assert read({"kind": "Listing", "data": {"children": children}}) == dumped
    table = write_csv(
        tmp_path / "praw.csv",
        "id,author,title,body,created_utc,subreddit,parent_id,author_flair_text",
        [
            ("top", "Al", "Why", "", f"{SECONDS}.0", "Town", "", ""),
            ("x1", "Bo", "Why", "So", "2024-03-01 10:00:00", "Town", "t3_top", "Left"),
            ("x2", "None", "Why", "Gone", SECONDS, "Town", "t3_top", ""),
        ],
    )
    assert outcomes(table) == [*dumped, LeftOut("by deleted authors")]
    usual = Tweet("", "", 0, "", False, False, False)
    others = set(Tweet.__struct_fields__) - set(things.FIELDS)
    assert all(getattr(post, name) == getattr(usual, name) for post in dumped for name in others)


def test_a_status_is_plain_text_and_the_same_from_every_server(read):
    html = (
        '<p><a href="https://two.test/@Bo" class="mention">@<span>Bo</span></a> it&#39;s<br>'
        '<a href="https://one.test/tags/a">#<span>A</span></a> <a href="https://a.test/long">'
        "a.test/l…</a></p><blockquote><p>not mine</p></blockquote><p>&lt;end&gt;</p>"
    )
    home, abroad = (
        read(toot(1, "Al", html, "one.test", server, spoiler_text="Politics", **reply))[0]
        for server in ("one.test", "two.test")
        for bo in [account("Bo", "two.test", server)]
        for reply in [{"mentions": [bo], "in_reply_to_account_id": bo["id"]}]
    )
    assert home == abroad
    assert home.text == "Politics\n\n@bo@two.test it's\n#A https://a.test/long\n\n<end>"
    assert (home.user_id, home.replied_user_id) == ("al@one.test", "bo@two.test")


def test_boosts_contexts_and_private_statuses(read):
    boost = toot(2, "al", "", reblog=toot(1, "bo", "<p>Hello</p>", "two.test"))
    post, private = read(
        {"ancestors": [boost], "descendants": [toot(3, "al", "x", visibility="direct")]}
    )
    assert (post.is_retweet, post.text, post.retweeted_user_id) == (True, "Hello", "bo@two.test")
    assert private == LeftOut("not public")


def test_captures_of_x_have_whole_texts_and_no_advertisements(tmp_path, read):
    long = captured(
        1, "al", "cut…", note_tweet={"note_tweet_results": {"result": {"text": "whole"}}}
    )
    items = [
        captured(2, "bo", "RT @al: cu…", {"retweeted_status_result": {"result": {"tweet": long}}}),
        captured(3, "cy", "mine", quoted_status_result={"result": long}),
        captured(4, "shop", "Buy", promoted=True),
    ]
    found = read(*({"source_platform": "twitter.com", "data": item} for item in items))
    retweet, quote, advertisement = found
    assert (retweet.text, retweet.is_retweet, retweet.retweeted_screen_name) == (
        "whole",
        True,
        "al",
    )
    assert (quote.text, quote.quoted_user_id) == ("mine", retweet.retweeted_user_id)
    assert advertisement == LeftOut("advertisements")
    assert read(*(item | {"__import_meta": {}} for item in items)) == found
    table = write_csv(
        tmp_path / "4cat.csv",
        "id,thread_id,unix_timestamp,body,author,author_fullname,author_id,source,is_retweet,"
        "retweeted_user,quote_author",
        [
            (
                retweet.tweet_id,
                1,
                SECONDS,
                "RT @al: whole",
                "bo",
                "B O",
                209,
                "Web",
                "yes",
                "al",
                "",
            ),
            (quote.tweet_id, 2, SECONDS, "mine", "cy", "C Y", 220, "Web", "no", "", "al"),
            (3, 3, SECONDS, "Buy", "shop", "S", 1, "advertiser-interface", "no", "", ""),
        ],
    )
    retweet.retweeted_tweet_id = retweet.retweeted_user_id = None
    quote.quoted_tweet_id = quote.quoted_user_id = None
    assert outcomes(table) == found


def test_half_of_academictwitters_download_is_never_read_silently(tmp_path):
    data, users = sorted((Path(__file__).parent / "misread/academictwitter_folder").iterdir())
    [counts] = file_counts(alone := shutil.copy(data, tmp_path))
    assert "users file is not beside it" in counts["warnings"]
    Path(alone).unlink()
    assert "data file" in cli("inspect", shutil.copy(users, tmp_path)).refusal()
