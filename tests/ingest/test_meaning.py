import json

import pandas as pd
import pytest

from helpers import cli, file_counts, id_at, kept_tweets, status, write_csv, write_lines

WHEN = "2020-04-14 10:00:00"
ORIGINAL = "the whole of the original"


def pick(tweet, *keys):
    return tuple(tweet[key] for key in keys)


def retweet_in(collector, path):
    """User 901 retweets tweet 7 by user 902, "source"."""
    cut = "RT @source: the whole…"
    original = status(0, "the whole…", 902, id_str="7", extended_tweet={"full_text": ORIGINAL})
    original["user"]["screen_name"] = "source"
    v2 = {"id": "5", "author_id": "901", "created_at": WHEN, "text": cut}
    reference, quoted = (
        {"type": "retweeted", "id": "7"},
        {"id": "7", "author_id": "902", "text": ORIGINAL},
    )
    source = {"id": "902", "username": "source"}
    objects = {
        "v1": status(5, cut, retweeted_status=original),
        "v1 search": {
            "statuses": [status(5, cut, retweeted_status=original)],
            "search_metadata": {},
        },
        "v2 page": {
            "data": [v2 | {"referenced_tweets": [reference]}],
            "includes": {"tweets": [quoted], "users": [source]},
        },
        "v2 flat": v2 | {"referenced_tweets": [reference | quoted | {"author": source}]},
        "snscrape": {
            "id": 5,
            "date": WHEN,
            "rawContent": cut,
            "renderedContent": cut,
            "user": {"id": 901, "username": "me"},
            "retweetedTweet": {"id": 7, "rawContent": ORIGINAL, "user": source},
        },
    }
    tables = {
        "rtweet": (
            "status_id,user_id,screen_name,is_quote,created_at,text,is_retweet,retweet_screen_name,retweet_text",
            ("x5", "x901", "me", "FALSE", WHEN, "the whole…", "TRUE", "source", ORIGINAL),
        ),
        "hydrator": (
            "id,user_id,user_screen_name,created_at,text,retweet_id,retweet_screen_name,tweet_url",
            (5, 901, "me", WHEN, ORIGINAL, 7, "source", ""),
        ),
        "json2csv": (
            "id,user_id,created_at,text,tweet_type,retweet_or_quote_id,retweet_or_quote_screen_name",
            (5, 901, WHEN, f"RT @source: {ORIGINAL}", "retweet", 7, "source"),
        ),
        "twarc-csv": (
            "id,author_id,created_at,text,referenced_tweets.retweeted.id,retweeted_username",
            (5, 901, WHEN, ORIGINAL, 7, "source"),
        ),
        "twint": (
            "id,user_id,username,created_at,tweet,retweet,user_rt_id,user_rt,retweet_id",
            (5, 901, "me", f"{WHEN} UTC", cut, True, 902, ORIGINAL, 7),
        ),
        "old twint": (
            "id,user_id,username,created_at,tweet,retweet,user_rt_id,user_rt,retweet_id",
            (7, 902, "source", f"{WHEN} UTC", ORIGINAL, True, 901, "me", 5),
        ),
        "plain": ("id,user,time,text", (5, 901, WHEN, f"RT @source {ORIGINAL}")),
    }
    if collector in tables:
        return write_csv(path, tables[collector][0], [tables[collector][1]])
    frame = pd.DataFrame([objects["v1"]])
    writers = {
        "frame csv": frame.to_csv,
        "frame parquet": frame.to_parquet,
        "frame json": frame.to_json,
    }
    if collector in writers:
        writers[collector](path)
        return path
    return write_lines(path, objects[collector])


@pytest.mark.parametrize(
    "collector",
    [
        *("v1", "v1 search", "v2 page", "v2 flat", "snscrape", "rtweet", "hydrator", "json2csv"),
        *("twarc-csv", "twint", "old twint", "plain", "frame csv", "frame parquet", "frame json"),
    ],
)
def test_a_retweet_has_the_originals_full_text_and_author(tmp_path, collector):
    [tweet] = kept_tweets(retweet_in(collector, tmp_path / "tweets.dat"))
    found = pick(tweet, "user_id", "is_retweet", "text", "retweeted_screen_name", "created_at")
    assert found == ("901", True, ORIGINAL, "source", "2020-04-14T10:00:00+00:00")


def test_rt_in_the_text_counts_only_where_there_is_no_retweet_field(tmp_path):
    [typed] = kept_tweets(write_lines(tmp_path / "a", status(1, "RT @someone: by hand")))
    assert pick(typed, "is_retweet", "text") == (False, "RT @someone: by hand")


def test_quotes_and_replies_keep_their_targets_but_not_their_words(tmp_path):
    tweet = status(
        1, "so wrong", quoted_status=status(2, "masks work", 902), in_reply_to_user_id=903
    )
    [structured] = kept_tweets(write_lines(tmp_path / "a", tweet))
    assert pick(structured, "text", "quoted_user_id", "replied_user_id") == (
        "so wrong",
        "902",
        "903",
    )
    path = write_csv(
        tmp_path / "b", "user,time,text", [("Me", WHEN, "so wrong QT @them masks work")]
    )
    [inline] = kept_tweets(path)
    assert pick(inline, "text", "quoted_screen_name", "user_id") == ("so wrong", "them", "me")


def test_the_fullest_copy_wins_in_either_order(tmp_path):
    cut, whole = status(1, "a long tweet, cut…", truncated=True), status(1, "whole")
    for order in ((cut, whole), (whole, cut)):
        files = [write_lines(tmp_path / name, copy) for name, copy in zip("ab", order, strict=True)]
        assert [tweet["text"] for tweet in kept_tweets(*files)] == ["whole"]


def test_deletes_and_edits_apply_across_files(tmp_path):
    def version(*history):
        return {
            "id": history[-1],
            "author_id": "9",
            "created_at": WHEN,
            "text": history[-1],
            "edit_history_tweet_ids": history,
        }

    write_lines(
        tmp_path / "a", version("98"), version("98", "99", "100"), version("50"), version("60")
    )
    deletes = [{"delete": {"status": {"id": 51}}}, {"id": "60", "action": "delete"}]
    write_lines(tmp_path / "b", version("98", "99"), version("50", "51"), *deletes)
    assert [tweet["text"] for tweet in kept_tweets(tmp_path)] == ["100"]
    assert sum(file["filtered"] for file in file_counts(tmp_path)) == 5


def test_made_up_ids_are_stable_and_names_find_their_ids(tmp_path):
    lines = [("User901", WHEN, "one"), ("other", WHEN, "one")]
    forward = kept_tweets(write_csv(tmp_path / "a", "username,date,text", lines))
    backward = kept_tweets(write_csv(tmp_path / "b", "username,date,text", lines[::-1]))
    assert forward == backward[::-1] and forward[0]["tweet_id"] != forward[1]["tweet_id"]
    write_lines(tmp_path / "c", status(1))
    assert sorted(tweet["user_id"] for tweet in kept_tweets(tmp_path)) == ["901", "901", "other"]


def test_row_numbers_are_not_taken_for_tweet_ids(tmp_path):
    for name in "ab":
        write_csv(tmp_path / name, "id,user_id,date,text", [(1, name, WHEN, name)])
    assert "row numbers" in cli("inspect", tmp_path).refusal()
    assert len(kept_tweets(tmp_path, "--column", "tweet_id=")) == 2


def test_ids_that_a_spreadsheet_filled_with_zeros_are_rejected(tmp_path):
    lines = [(1250000000123450000 + n * 10**4, 9, WHEN, n) for n in range(6)]
    path = write_csv(tmp_path / "a", "id,user_id,date,text", lines)
    assert "6 rejected" in cli("inspect", path).refusal()


def test_an_unknown_column_is_listed_with_the_mapping_to_write(tmp_path):
    path = tmp_path / "a.json"
    path.write_text(json.dumps([{"user_id": 1, "date": WHEN, "post": {"words": "hi"}}], indent=2))
    message = cli("inspect", path).refusal()
    assert "'post.words'" in message and 'columns = { text = "COLUMN" }' in message
    assert kept_tweets(path, "--column", "text=post.words")[0]["text"] == "hi"


@pytest.mark.parametrize(
    "written",
    [
        *("2020-04-14T15:30:00Z", "2020-04-14 10:30:00-05:00", "2020-04-14 10:30:00 CDT"),
        *("1586878200", "1586878200000", "43935.6458333333", "14/04/2020 15:30", "4/14/20 3:30 PM"),
        *(
            "14.04.2020 15:30:00",
            "2020/04/14 15:30",
            "14 Apr 2020 15:30",
            "April 14, 2020 at 3:30pm",
        ),
        *("Tue, 14 Apr 2020 17:30:00 GMT+0200", "Tue Apr 14 10:30:00 CDT 2020"),
    ],
)
def test_any_usual_spelling_gives_the_same_time(tmp_path, written):
    [tweet] = kept_tweets(write_csv(tmp_path / "a", "user,date,text", [(1, written, "x")]))
    assert tweet["created_at"] == "2020-04-14T15:30:00+00:00"


def test_ids_settle_the_zone_and_the_order_of_day_and_month(tmp_path):
    # Central time, on both sides of the change to summer time.
    times = {"2020-03-04T16:00:07": "04/03/2020 10:00", "2020-04-05T15:00:41": "05/04/2020 10:00"}
    lines = [(id_at(utc), 9, local, "x") for utc, local in times.items()]
    path = write_csv(tmp_path / "a", "id,user_id,date,text", lines)
    assert [tweet["created_at"][:16] for tweet in kept_tweets(path)] == [utc[:16] for utc in times]
    assert file_counts(path)[0]["warnings"] is None


def test_without_ids_doubts_are_refused_warned_of_or_settled_by_a_setting(tmp_path):
    lines = [(9, "03/04/2020 10:00", n) for n in range(900)]
    path = write_csv(tmp_path / "a", "user_id,date,text", lines)
    assert "day_first" in cli("inspect", path).refusal()
    settled = kept_tweets(path, "--month-first", "--timezone", "America/Chicago")
    assert settled[0]["created_at"] == "2020-03-04T16:00:00+00:00"
    write_csv(path, "user_id,date,text", [*lines, (9, "13/04/2020 10:00", "late evidence")])
    assert kept_tweets(path)[0]["created_at"].startswith("2020-04-03")
    assert "taken as UTC" in file_counts(path)[0]["warnings"]
    write_csv(path, "user_id,date,text", [(9, "2020-04-14 10:00:00 IST", "x")])
    assert "'IST' is ambiguous; set `timezone`" in cli("inspect", path).out
