"""A study that grew step by step must equal one that was built at once."""

import gzip
import json
import random
import shutil

import pytest

from ap_platform.engine import batches
from ap_platform.engine.batches import Batch, regrouped
from ap_platform.engine.store import reading
from ap_platform.errors import UserError
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study
from ap_platform.warehouse.writing import database_of_tweets
from helpers import built_rows, edit, status, write_csv, write_lines

TABLES = ("ingest_files", "authors", "elite_retweets", "users", "text_ideology", "tweet_stances")


def build(folder):
    stamps = stamps_of(Study.open(folder))
    for stage in stamps.out_of_date(["tweet_stances", "daily_activity"]):
        stamps.build(stage)
    return stamps.study


def results(study):
    with reading(study, *TABLES, "daily_activity", "stance_classifiers") as db:
        shutil.copyfile(database_of_tweets(db, study), copy := study.folder.with_suffix(".duckdb"))
        db.execute("attach '" + str(copy).replace("'", "''") + "' as published")
        days = "(select user_id, day, sum(n_tweets) from daily_activity group by all)"
        return {
            name: db.execute(f"from {name} order by all").fetchall()
            for name in (*TABLES, days, "published.tweet_stances")
        }


def built_at_once(folder):
    """With the same models, which a refresh keeps too."""
    other = folder.with_name("at once")
    shutil.rmtree(other, ignore_errors=True)
    derived = shutil.ignore_patterns("tables", "stamps", "duplicates", "published", "leanings")
    return build(shutil.copytree(folder, other, ignore=derived))


def stance_files(study):
    return set(study.table_files("tweet_stances"))


def some_tweets(folder):
    with gzip.open(folder / "tweets" / "interval-03.jsonl.gz", "rt") as lines:
        found = [tweet for tweet in map(json.loads, lines) if "mask" in tweet.get("text", "")]
    return random.Random(0).sample(found, 30)


@pytest.mark.slow
def test_each_kind_of_change_gives_what_a_first_run_would(small_study):
    files, old = small_study / "tweets", some_tweets(small_study)
    first = build(small_study)
    seen, before = [results(first)], stance_files(first)

    def check():
        study = build(small_study)
        found = results(study)
        assert found == results(built_at_once(small_study)) and found != seen[-1]
        seen.append(found)
        return study

    renamed = old[0]["user"] | {"screen_name": "renamed", "location": "Paris, France"}
    write_lines(
        files / "later.jsonl",
        *old[:10],
        status(1, "I support masks", when="2020-12-01") | {"user": renamed},
        *(status(n, "No more masks", 901) for n in (2, 3, 3)),
    )
    write_csv(files / "names.csv", "username,date,text", [("user902", "2020-05-01", "masks!")])
    assert before < stance_files(check())  # The earlier batch was left alone.

    fuller = [tweet | {"text": f"{tweet['text']} And no lockdown."} for tweet in old[5:20]]
    write_lines(files / "longer.jsonl", *fuller)
    check()
    write_lines(files / "with_ids.jsonl", status(4, "Good morning", 902))
    check()
    deletes = [{"delete": {"status": {"id_str": tweet["id_str"]}}} for tweet in old[15:]]
    write_lines(files / "deletes.jsonl", *deletes)
    check()
    (files / "longer.jsonl").unlink()
    edit(small_study / "study.toml", "[stance]", "[location]\nus_only = true\n[stance]")
    check()
    abroad = {"user": status(0)["user"] | {"location": "Paris, France"}}
    write_lines(
        files / "moved.jsonl", *(status(n, when=f"2020-06-{n}") | abroad for n in range(10, 15))
    )
    assert "901" not in {row["user_id"] for row in built_rows(check().folder, "tweet_stances")}


def test_copies_that_lost_to_a_refused_file_count_again_without_it(small_study):
    expected = results(build(small_study))
    fuller = [tweet | {"text": f"{tweet['text']} More."} for tweet in some_tweets(small_study)]
    bad = write_lines(small_study / "tweets" / "bad.jsonl", *fuller, *['{"id": 1, "cut'] * 101)
    with pytest.raises(UserError, match="rejected"):
        build(small_study)
    bad.unlink()
    assert results(build(small_study)) == expected


def test_a_lost_file_of_a_table_is_written_again(small_study):
    expected = built_rows(small_study, "tweet_stances")
    Study.open(small_study).table_files("tweet_stances")[0].unlink()
    build(small_study)
    assert built_rows(small_study, "tweet_stances") == expected


def test_stances_are_not_built_from_matches_older_than_the_tweets(small_study):
    write_lines(small_study / "tweets" / "new.jsonl", status(1))
    stamps = stamps_of(Study.open(small_study))
    stamps.build(stamps.maker["tweets"])
    with pytest.raises(UserError, match="issue_tweets is older"):
        stamps.maker["tweet_stances"].build(stamps.study)


@pytest.mark.parametrize("seed", range(3))
def test_batches_hold_each_part_once_stay_few_and_seldom_change(seed, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_BYTES", 1000)
    rng, sizes, earlier, n_regrouped = random.Random(seed), {}, [], 0
    for step in range(300):
        sizes[str(step)] = rng.choice([1, 5, 20, 700])
        now = regrouped(earlier, sizes)
        assert sorted(part for parts in now for part in parts) == sorted(sizes)
        assert sum(sum(sizes[part] for part in parts) < 500 for parts in now) <= 50
        n_regrouped += any(batch.parts not in now for batch in earlier)
        earlier = [Batch(parts, "") for parts in now]
    assert 0 < n_regrouped < 6
