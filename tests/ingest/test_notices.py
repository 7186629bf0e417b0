"""Compliance notices, of both APIs and from any file, and a study that reads its files again."""

from pathlib import Path

import pandas as pd
import pytest

from ap_platform.engine.batches import batches_of
from ap_platform.engine.store import reading
from ap_platform.errors import UserError
from ap_platform.ingest import parts
from ap_platform.ingest.platforms.twitter import api_v1
from ap_platform.stages.posts import tweets as stage
from ap_platform.study.folder import Study
from helpers import edit, file_counts, kept_tweets, status, write_lines

PLACE = {"coordinates": {"coordinates": [-87.6, 41.8]}, "place": {"full_name": "Chicago, IL"}}


def id_of(number):
    return status(number)["id_str"]


def v2(kind, day=1, **body):
    return {"data": {kind: body | {"event_at": f"2022-06-0{day}T10:00:00.000Z"}}}


def test_a_scrubbed_tweet_stays_without_its_point():
    tweet = kept_tweets(Path(__file__).with_name("misread") / "scrub_geo_stream.jsonl")[0]
    assert (tweet["text"], tweet["latitude"], tweet["longitude"]) == ("geo masks", None, None)


def test_places_are_withdrawn_up_to_an_id_and_for_that_user_alone(tmp_path):
    write_lines(tmp_path / "a", *(status(n, user=900 + n // 3, **PLACE) for n in range(12)))
    write_lines(
        tmp_path / "b",
        {"scrub_geo": {"user_id": 900, "up_to_status_id": int(id_of(1))}},
        v2("scrub_geo", user={"id": "902"}, up_to_tweet_id=id_of(6)),
        {"id": id_of(10), "action": "delete", "reason": "scrub_geo"},
    )
    tweets = kept_tweets(tmp_path)
    for field in ("latitude", "place_name"):
        assert [n for n in range(12) if tweets[n][field] is None] == [0, 1, 6, 10]


def test_the_last_notice_of_each_kind_decides_what_is_hidden(tmp_path):
    write_lines(tmp_path / "a", *(status(n, user=900 + n) for n in range(9)))
    notices = [
        {"user_delete": {"id": 900, "timestamp_ms": "1432228177137"}},
        v2("user_suspend", user={"id": "901"}),
        v2("user_unprotect", 2, user={"id": "901"}),
        v2("user_unprotect", 2, user={"id": "902"}),
        v2("user_protect", 1, user={"id": "902"}),
        v2("drop", tweet={"id": id_of(3), "author_id": "904"}),
        {"drop": {"status": {"id_str": id_of(5)}}},
        {"undrop": {"status": {"id_str": id_of(5)}}},
        v2("withheld", tweet={"id": id_of(6)}, withheld_in_countries=["DE"]),
        {"user_withheld": {"id": 907, "withheld_in_countries": ["DE"]}},
        v2("delete", post={"id": id_of(8)}),
    ]
    write_lines(tmp_path / "b", *notices)
    assert [t["user_id"] for t in kept_tweets(tmp_path)] == ["902", "904", "905", "906", "907"]
    posts, others = file_counts(tmp_path)
    assert (posts["filtered"], others["notices"], others["rejected"]) == (4, len(notices), 0)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tweets").mkdir()
    (tmp_path / "study.toml").write_text(
        'study.start = 2020-01-21\ntweets = [{ path = "tweets" }]\n'
        'issues.masks.keywords = ["mask"]\nusers.attributes = "a.csv"\n'
    )
    write_lines(tmp_path / "tweets" / "a", status(1, **PLACE), status(2, **PLACE))
    return tmp_path


def latitudes(folder):
    stage.tweets.build(study := Study.open(folder))
    with reading(study, "tweets") as db:
        return db.execute("select list(latitude order by tweet_id) from tweets").fetchone()[0]


def test_a_later_notice_changes_a_studys_tweets_and_their_batch(folder):
    assert latitudes(folder) == [41.8, 41.8]
    [before] = batches_of(Study.open(folder))
    write_lines(folder / "tweets" / "b", v2("scrub_geo", user={"id": 901}, up_to_tweet_id=id_of(1)))
    assert latitudes(folder) == [None, 41.8]
    assert batches_of(Study.open(folder))[0].version != before.version


def test_a_run_stops_at_a_file_with_no_post_but_not_at_one_that_has_none_yet(folder):
    for name, content in {"empty": "", "begun": '{"id_str": "12', "README": "Tweets"}.items():
        (folder / "tweets" / name).write_text(content)
    assert len(latitudes(folder)) == 2
    write_lines(folder / "tweets" / "bad", status(3, created_at="soon"))
    with pytest.raises(UserError, match="tweets/bad yields no tweet"):
        latitudes(folder)
    edit(folder / "study.toml", "users.", "ingest.max_rejected_share = 1\nusers.")
    assert len(latitudes(folder)) == 2


def test_a_corrected_reader_outdates_only_the_leanings_of_users_read_otherwise(folder, monkeypatch):
    write_lines(folder / "tweets" / "a", status(1, "same", 901), status(2, "a &amp; b", 902))
    with monkeypatch.context() as earlier:
        earlier.setattr(parts, "READER_VERSION", 1)
        earlier.setattr(api_v1, "clean_text", str)
        latitudes(folder)
    (stored := folder / ".work/leanings/model/current.parquet").parent.mkdir(parents=True)
    pd.DataFrame({"user_id": ["901", "902"], "p_red": 0.5}).to_parquet(stored)
    assert stage.tweets.build(Study.open(folder))["parts read"] == 1
    assert list(pd.read_parquet(stored)["user_id"]) == ["901"]
