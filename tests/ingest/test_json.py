"""JSON as databases, scripts and downloads leave it."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

from ap_platform.stages.posts.tweets import planned_parts
from ap_platform.study.folder import Study
from helpers import cli, file_counts, kept_tweets, outcomes, status, write_lines

MISREAD = Path(__file__).with_name("misread")
NAMES = ["ann_k", "bo_r", "cy_t", "dee_m", "ed_w", "flo_s"]


def test_both_vocabularies_of_v2_give_the_same_rows():
    posts = kept_tweets(MISREAD / "x_posts_names.jsonl")
    assert posts == kept_tweets(MISREAD / "x_tweets_names.jsonl")
    retweet, long, edited, quote, cut = posts
    assert retweet["retweeted_user_id"] == "99" and retweet["text"].endswith("for masks.")
    assert long["text"].endswith("THE END") and edited["text"] == "masks fixed"
    assert quote["quoted_screen_name"] == "SenElite"
    assert [post for post in posts if post["is_truncated"]] == [cut]


@pytest.mark.parametrize(
    "name", ["mongoexport.jsonl", "double_encoded.jsonl", "python_dict_lines.txt"]
)
def test_near_json_is_read(name):
    tweets = outcomes(MISREAD / name)
    assert [tweet.screen_name for tweet in tweets] == NAMES
    assert (tweets[3].tweet_id, tweets[3].text) == (
        "1280071551537975776",
        "Don’t forget your mask 😷",
    )


ROW = {"id": 1278878691480375665, "user_id": 7, "date": "2020-07-03T02:30:15Z", "text": '"$date"'}
IN_MONGO = {"_id": {"$oid": "5f" * 12}} | ROW
IN_MONGO |= {"id": {"$numberLong": str(ROW["id"])}, "user_id": {"$numberInt": "7"}}
SPELT = {
    "relaxed": json.dumps(IN_MONGO | {"date": {"$date": ROW["date"]}}),
    "canonical": json.dumps([IN_MONGO | {"date": {"$date": {"$numberLong": "1593743415000"}}}]),
    "strings in an array": json.dumps([json.dumps(ROW)]),
    "an array in a string": json.dumps(json.dumps([ROW])),
    "python 2": repr(ROW).replace("{'", "{u'").replace("665,", "665L,"),
    "trailing comma": json.dumps(ROW)[:-1] + ", }",
    "python list": repr([ROW]),
    "script": f"var posts = {json.dumps([ROW])};",
    "any wrapper": json.dumps({"query": "mask", "found": [ROW]}),
    "two wrappers": json.dumps({"response": {"tweets": [ROW]}}),
    "lists of cells": json.dumps({key: [cell] for key, cell in ROW.items()}),
}


@pytest.mark.parametrize("how", SPELT)
def test_a_row_spelt_another_way_is_the_same_row(tmp_path, how):
    [clean] = outcomes(write_lines(tmp_path / "clean", ROW))
    assert (clean.tweet_id, clean.text) == (str(ROW["id"]), ROW["text"])
    assert outcomes(write_lines(tmp_path / "spelt", SPELT[how])) == [clean]


def test_a_row_with_a_list_of_replies_is_no_wrapper(tmp_path):
    [tweet] = outcomes(write_lines(tmp_path / "a", ROW | {"replies": [ROW | {"text": "no"}]}))
    assert tweet.text == ROW["text"]


@pytest.mark.parametrize("nothing", ["NA", "\\N", {}, [], {"id": None, "user": {"id": None}}])
def test_a_missing_original_makes_no_retweet(tmp_path, nothing):
    record = status(1, "NA", retweeted_status=nothing, in_reply_to_status_id=-1, lang="NA")
    [tweet] = outcomes(write_lines(tmp_path / "a", record | {"in_reply_to_screen_name": "NA"}))
    assert (tweet.text, tweet.is_retweet, tweet.language) == ("NA", False, None)
    assert tweet.replied_tweet_id is tweet.replied_screen_name is None


def test_ids_that_a_double_rounded_are_rejected(tmp_path):
    def read(ids):
        records = (status(0, id_str=None, id=number) for number in ids)
        return outcomes(write_lines(tmp_path / "a", *records))

    true = [1278878691480375665 + 123_456_789 * n for n in range(6)]
    assert all("rounded" in each.reason for each in read(int(float(n)) for n in true))
    for ids in (true, [number >> 12 << 12 for number in true]):
        assert [int(tweet.tweet_id) for tweet in read(ids)] == ids


def test_academictwitter_pages_take_their_users_from_the_companion(tmp_path):
    folder = shutil.copytree(MISREAD / "academictwitter_folder", tmp_path / "tweets")
    (folder / "query").write_text("mask\n2020-07-01\n")
    tweets = kept_tweets(folder)
    assert [tweet["screen_name"] for tweet in tweets] == NAMES
    assert tweets[1]["text"].endswith("masks work") and tweets[1]["profile_location"] == "Tulsa, OK"

    (tmp_path / "study.toml").write_text(
        'study.start = 2020-01-21\ntweets = [{ path = "tweets/data_*" }]\n'
        'issues.masks.keywords = ["mask"]\nusers.attributes = "a.csv"\n'
    )
    [before], [users] = planned_parts(Study.open(tmp_path)), folder.glob("users_*")
    users.write_text(users.read_text().replace("Tulsa", "Enid"))
    assert planned_parts(Study.open(tmp_path))[0].key != before.key
    users.write_text(users.read_text()[:300])
    assert "is damaged" in cli("inspect", folder).refusal()


def test_a_personal_archive_needs_its_account_and_nothing_else_in_it_is_read(tmp_path):
    assert "account.js" in cli("inspect", MISREAD / "tweets.js").refusal()
    private = {"id": 1, "user_id": 2, "date": "2020-07-03", "text": "private"}
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.write(MISREAD / "tweets.js", "data/tweets.js")
        for name, record in {
            "account": {"account": {"accountId": "42", "username": "me"}},
            "profile": {"profile": {"description": {"location": "Reno, NV"}}},
            "direct-messages": private,
        }.items():
            archive.writestr(f"data/{name}.js", f"window.YTD.x.part0 = {json.dumps([record])}")
        for name in ("Your archive.html", "assets/js/main.js", "data/tweets_media/1.jpg"):
            archive.writestr(name, "other")
        archive.extractall(tmp_path / "unpacked")
    tweets = kept_tweets(tmp_path / "x.zip")
    assert tweets == kept_tweets(tmp_path / "unpacked") and len(tweets) == 6
    assert {(t["user_id"], t["profile_location"]) for t in tweets} == {("42", "Reno, NV")}
    assert [t["retweeted_screen_name"] for t in tweets if t["is_retweet"]] == ["gov_lee"]


def test_files_that_only_look_like_companions_are_read(tmp_path):
    for number, name in enumerate(("users_1.json", "account.js", "query")):
        write_lines(tmp_path / name, status(number))
    assert [file["kept"] for file in file_counts(tmp_path)] == [1, 1, 1]
