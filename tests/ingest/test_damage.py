"""Files as people save them, and as accidents leave them."""

import bz2
import gzip
import json
import lzma
import random
import zipfile

import pytest

from ap_platform.errors import UserError
from ap_platform.files.lines import MAX_LINE_BYTES
from ap_platform.files.sources import Source, zstd
from ap_platform.ingest import parts
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.reader import Reader
from helpers import cli, file_counts, kept_tweets, status, write_lines

HEADER = "id,user_id,created_at,text\n"
BODY = '11,901,2020-04-14 10:00:01,"café, “two”\nlines"\n12,902,2020-04-15 10:00:02,NA\n'
CLEAN = HEADER + BODY
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace("é;", "é,").encode(),
    "header as words": ("ID ,User ID,Created At,TEXT\n" + BODY).encode(),
    "title": ("Tweets, April\n\n" + CLEAN).encode(),
    "repeated header": (CLEAN + ",,,\n\n" + CLEAN).encode(),
    "index": ("," + CLEAN.replace("\n11", "\n0,11").replace("\n12", "\n1,12")).encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": zstd.compress(HEADER.encode()) + zstd.compress(BODY.encode()),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_saved_another_way_gives_the_same_tweets(tmp_path, how):
    (tmp_path / "clean").write_bytes(CLEAN.encode())
    (tmp_path / "saved").write_bytes(SAVED[how])
    clean = kept_tweets(tmp_path / "clean")
    assert [tweet["text"] for tweet in clean] == ["café, “two”\nlines", "NA"]
    assert kept_tweets(tmp_path / "saved") == clean


def test_zip_members_and_globs_are_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.writestr("b/c.gz", gzip.compress(json.dumps(status(1)).encode()))
        archive.writestr("__MACOSX/._a.csv", b"\x00\x05")
    assert [file["kept"] for file in file_counts(tmp_path / "*.zip")] == [2, 1]


def test_another_code_page_is_refused_until_it_is_named(tmp_path):
    (path := tmp_path / "a").write_bytes((HEADER + "1,2,2020-04-14,Привет\n").encode("cp1251"))
    assert "`encoding`" in cli("inspect", path).refusal()
    assert kept_tweets(path, "--encoding", "cp1251")[0]["text"] == "Привет"


def test_an_unclosed_quote_costs_one_line(tmp_path):
    (path := tmp_path / "a").write_text(HEADER + '10,9,2020-04-14,"open\n' + BODY, encoding="utf-8")
    assert [(file["kept"], file["rejected"]) for file in file_counts(path)] == [(2, 1)]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_broken_element_costs_an_array_one_tweet(tmp_path, indent):
    text = json.dumps([status(n, f"text {n}") for n in range(3)], indent=indent)
    (path := tmp_path / "a").write_text(text.replace('"text 1"', "text 1"))
    assert [tweet["text"] for tweet in kept_tweets(path)] == ["text 0", "text 2"]


def test_a_truncated_csv_never_keeps_its_cut_line(tmp_path):
    lines = "".join(f"{n},9,2020-04-14,{random.Random(n).random()} end\n" for n in range(400))
    (path := tmp_path / "a").write_bytes(gzip.compress((HEADER + lines).encode())[:-900])
    texts = [tweet["text"] for tweet in kept_tweets(path)]
    assert len(texts) > 200 and all(text.endswith(" end") for text in texts)
    assert "truncated" in file_counts(path)[0]["warnings"]


def test_lines_beyond_the_limits_are_rejected_and_the_rest_kept(tmp_path):
    deep = json.dumps(status(2))[:-1] + ', "x": ' + "[" * 100_000 + "]" * 100_000 + "}"
    path = write_lines(tmp_path / "a", status(1), deep, status(3, "x" * MAX_LINE_BYTES), status(4))
    report = cli("inspect", path).out
    assert (
        "2     nested deeper than the limit" in report and "3     longer than the limit" in report
    )
    assert len(kept_tweets(path)) == 2


def test_spans_of_a_large_file_give_the_same_account(tmp_path, monkeypatch):
    path = write_lines(
        tmp_path / "a", *(status(n % 90) if n % 17 else "{cut" for n in range(1, 120))
    )
    whole = cli("inspect", path).out, kept_tweets(path)
    for size in (len(json.dumps(status(1))) + 1, 1000):
        monkeypatch.setattr(parts, "SPAN_BYTES", size)
        assert (cli("inspect", path).out, kept_tweets(path)) == whole


ODD_VALUES = [
    None,
    True,
    -1,
    10**40,
    1.5e18,
    "",
    "\ud83d",
    "²",
    [],
    [[1]],
    {},
    {"id": {}},
    "9" * 5000,
]
RECORDS = [
    status(
        1, retweeted_status=status(2), place={"full_name": "x"}, coordinates={"coordinates": [1, 2]}
    ),
    {
        "data": [
            {
                "id": "3",
                "author_id": "9",
                "text": "x",
                "created_at": "2020-04-14T10:00:00Z",
                "geo": {"place_id": "p"},
                "referenced_tweets": [{"type": "retweeted", "id": "4"}],
                "edit_history_tweet_ids": ["2", "3"],
            }
        ],
        "includes": {"users": [{"id": "9", "username": "u"}], "tweets": [{"id": "4", "text": "y"}]},
    },
    {
        "id": 5,
        "date": "14/04/2020",
        "content": "x",
        "user": {"id": 9, "username": "u"},
        "lat": 1,
        "lon": 2,
        "timezone": "CET",
    },
    {"delete": {"status": {"id": 1}}},
]


def with_wrong_types(value, rng):
    if rng.random() < 0.08:
        return rng.choice(ODD_VALUES)
    if isinstance(value, dict):
        return {key: with_wrong_types(item, rng) for key, item in value.items()}
    return [with_wrong_types(item, rng) for item in value] if isinstance(value, list) else value


def damaged(seed):
    rng = random.Random(seed)
    records = [with_wrong_types(RECORDS[seed % 4], rng) for _ in range(25)]
    text = rng.choice(["\n".join(map(json.dumps, records)), json.dumps(records), CLEAN + BODY * 9])
    content = rng.choice([bytes, bytes, gzip.compress, zstd.compress])(text.encode())
    for _ in range(rng.randrange(4)):
        start, stop = sorted(rng.randrange(len(content) + 1) for _ in range(2))
        content = rng.choice(
            [
                content[:stop],
                content[:start] + content[stop:],
                content[:stop] + content[start:],
                content[:start] + rng.randbytes(9) + content[start:],
            ]
        )
    return content


def test_damaged_input_never_crashes_a_reader(tmp_path):
    n_read = 0
    for seed in range(1500):
        (path := tmp_path / "a").write_bytes(damaged(seed))
        try:
            outcomes = list(Reader(Source(path, "a"), ReadOptions()))
        except UserError:
            continue
        n_read += any(isinstance(outcome, list) for _, outcome in outcomes)
    assert n_read > 700


@pytest.mark.parametrize("seed", range(40))
def test_the_accounting_adds_up_on_damaged_input(tmp_path, seed):
    (path := tmp_path / "a").write_bytes(damaged(seed))
    result = cli("inspect", path, "--format", "json")
    if result.status:
        assert str(path) in result.refusal()
        return
    [file] = result.json()
    outcomes = sum(file[key] for key in ("kept", "duplicates", "notices", "filtered", "rejected"))
    read = [outcome for _, outcome in Reader(Source(path, "a"), ReadOptions())]
    assert file["records"] == outcomes == sum(len(o) if isinstance(o, list) else 1 for o in read)
    assert file["kept"] == len({tweet["tweet_id"] for tweet in kept_tweets(path)})


@pytest.mark.parametrize("seed", range(5))
def test_every_line_is_one_record_and_undamaged_lines_are_kept(tmp_path, seed):
    rng = random.Random(seed)
    lines = [json.dumps(status(n)) for n in range(60)]
    for number in rng.sample(range(60), 20):
        cut = rng.randrange(2, 100)
        lines[number] = rng.choice([lines[number][:cut], lines[number][cut:]])
    [file] = file_counts(write_lines(tmp_path / "a", *lines))
    assert (file["records"], file["kept"], file["rejected"]) == (60, 40, 20)
