"""Real files from each collector, and made-up awkward ones."""

import csv

import pytest

from helpers import cli, file_counts, kept_tweets


def test_every_collectors_sample_gives_the_expected_counts(real_data):
    expected = list(csv.DictReader((real_data / "formats/expected.csv").read_text().splitlines()))
    assert len(expected) >= 17
    for row in expected:
        [found] = file_counts(real_data / "formats" / row.pop("file"))
        counts = [found[key] for key in ("kept", "users", "retweets", "rejected")]
        assert counts == [int(value) for value in row.values()], found["file"]


def test_v2_pages_and_their_flattened_form_give_the_same_tweets(real_data):
    flat, pages = (
        kept_tweets(real_data / f"formats/v2_{name}.jsonl") for name in ("flat", "noflat")
    )
    assert flat == pages


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formats/v2_counts.jsonl", "tweet counts"),
        ("formats/v2_users.jsonl", "user profiles"),
        ("awkward/day_or_month.csv", "day and month are ambiguous"),
        ("awkward/day_or_month.csv", "day_first"),
        ("awkward/ids_only.txt", "need hydrating"),
    ],
)
def test_files_that_cannot_be_read_say_what_they_are(real_data, name, message):
    assert message in cli("inspect", real_data / name).refusal()


def test_awkward_files(real_data):
    folder = real_data / "awkward"
    [retweet] = kept_tweets(folder / "long_retweet.jsonl")
    assert retweet["screen_name"] == "person1" and retweet["is_retweet"]
    assert retweet["text"].endswith("a mask indoors.")
    assert len(kept_tweets(folder / "half_emoji.jsonl")) == 2

    assert [t["text"] for t in kept_tweets(folder / "stream_noise.jsonl")] == ["first", "third"]
    [noise] = file_counts(folder / "stream_noise.jsonl")
    assert [noise[key] for key in ("duplicates", "notices", "rejected", "filtered")] == [1, 2, 2, 1]

    exact = [(t["text"], t["tweet_id"]) for t in kept_tweets(folder / "spreadsheet_ids.csv")]
    assert exact == [("first", "1250000000000000001"), ("fourth", "1250000000000000005")]
    assert file_counts(folder / "spreadsheet_ids.csv")[0]["rejected"] == 2

    [sparse] = kept_tweets(folder / "v2_sparse.jsonl")
    assert " & " in sparse["text"]
    assert (sparse["profile_location"], sparse["latitude"]) == ("Austin, TX", 30.27)

    [cut] = file_counts(folder / "cut_short.jsonl.gz")
    assert cut["kept"] == 22 and "truncated" in cut["warnings"]


@pytest.mark.slow
def test_the_congress_archive_holds_the_known_number_of_tweets(real_data):
    files = file_counts(real_data / "congress/timelines", real_data / "congress/daily")
    assert sum(file["kept"] for file in files) == 345_286
    assert sum(file["rejected"] for file in files) == 0
