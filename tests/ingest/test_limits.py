"""Files that are huge, endless, deep or barren. The limits are lowered to keep the tests quick."""

import gzip
import json
import random
import shutil
from itertools import chain, repeat
from pathlib import Path

import pandas as pd
import pytest

from ap_platform.errors import UserError
from ap_platform.files import json_values, lines, progress, sources
from ap_platform.files.json_values import Document
from ap_platform.files.sources import BLOCK_BYTES
from ap_platform.files.spilled import Spilled, loaded
from ap_platform.ingest import objects
from ap_platform.ingest.records import Tweet
from ap_platform.inputs.models import read_model
from helpers import cli, outcomes, status, write_lines

ROWS = [
    {"id": str(n), "user_id": "7", "created_at": "2020-07-03T02:30:15Z", "text": f'é {n}", "}}],'}
    for n in range(1, 300)
]
FRAME = pd.DataFrame(ROWS)
PAGE = [row | {"author_id": "7"} for row in ROWS]
LARGE = {
    **{how: FRAME.to_json(orient=how) for how in ("columns", "index", "split", "table", "records")},
    "lists": json.dumps(FRAME.to_dict("list")),
    "wrapped": json.dumps({"query": "mask", "tweets": ROWS, "count": 1}, indent=1),
    "wrapped twice": json.dumps({"result": {"mine": ROWS}}),
    "page": json.dumps({"data": PAGE, "includes": {"users": [{"id": "7", "username": "me"}]}}),
}


@pytest.fixture
def small_limits(monkeypatch):
    for name, size in {"_LOOK_AHEAD": 200, "_SPILL_BYTES": 600, "_PIECE_BYTES": 300}.items():
        monkeypatch.setattr(json_values, name, size)
    monkeypatch.setattr(json_values, "MAX_LINE_BYTES", 2000)
    monkeypatch.setattr(objects, "_RUN_BYTES", 5000)
    monkeypatch.setattr(sources, "BLOCK_BYTES", 500)


@pytest.mark.parametrize("how", LARGE)
def test_a_value_over_the_limit_is_read_in_pieces(tmp_path, small_limits, how):
    tweets = outcomes(write_lines(tmp_path / "a", LARGE[how]))
    assert [(t.tweet_id, t.text) for t in tweets] == [(row["id"], row["text"]) for row in ROWS]
    assert how != "page" or {tweet.screen_name for tweet in tweets} == {"me"}


def random_value(rng, depth=0):
    if depth == 3 or (depth and rng.random() < 0.3):
        return rng.choice([None, 123456789, True, "", 'a,"b": ', "é\\", "]}"])
    items = [random_value(rng, depth + 1) for _ in range(rng.randrange(25))]
    return items if depth and rng.random() < 0.5 else {f'k,"{n}': v for n, v in enumerate(items)}


def test_a_spilled_value_equals_the_one_that_was_written(small_limits):
    n_spilled = 0
    for seed in range(30):
        rng = random.Random(seed)
        value, size = random_value(rng), rng.randrange(50, 500)
        text = json.dumps(value, indent=rng.choice([None, 1]), ensure_ascii=False).encode()
        blocks = [text[at : at + size] for at in range(0, len(text), size)]
        [(_, found)] = Document(blocks.copy)
        n_spilled += isinstance(found, Spilled)
        assert loaded(found) == value
    assert n_spilled > 20


def test_damage_in_a_large_value_is_never_silent(tmp_path, small_limits):
    def counts(text):
        found = outcomes(write_lines(tmp_path / "a", text))
        return sum(isinstance(each, Tweet) for each in found), len(found)

    wrapped = json.dumps({"tweets": ROWS})
    assert counts(wrapped[: wrapped.index('{"id": "201"') + 9]) == (200, 201)
    kept, records = counts(wrapped.replace('"id": "100"', '"id": 1 00'))
    assert kept == len(ROWS) - 1 < records
    assert counts(LARGE["columns"][:-100]) == (0, 1)


@pytest.mark.parametrize(
    ("filling", "message"),
    [(b"a", "a, line 2: longer than"), (b"\r\n", "blank lines"), (b",,,\n", "blank lines")],
)
def test_an_endless_stream_is_refused(monkeypatch, filling, message):
    monkeypatch.setattr(lines, "MAX_GAP_BYTES", 3 * BLOCK_BYTES)
    with pytest.raises(UserError, match=message):
        list(lines.split_lines(chain([b"header\n"], repeat(filling * BLOCK_BYTES)), "a"))


def test_lines_keep_their_numbers_after_a_long_gap():
    found = list(lines.split_lines([b"one\n", b"\n" * BLOCK_BYTES, b"\n ", b"two\n"]))
    assert (found[0], found.index(b" two")) == (b"one", BLOCK_BYTES + 2)


@pytest.mark.parametrize("command", ["inspect", "estimate"])
def test_commands_name_the_endless_file(tmp_path, monkeypatch, command):
    monkeypatch.setattr(lines, "MAX_GAP_BYTES", 2 * BLOCK_BYTES)
    head = b"user_id,interval,group,stance,date,text\n1,0,blue,1,2020-07-03,hello\n"
    (path := tmp_path / "a").write_bytes(gzip.compress(head + b"a" * 4 * BLOCK_BYTES))
    assert f"{path}, line 3: longer than" in cli(command, path).refusal()


def test_only_a_long_read_shows_progress(tmp_path, monkeypatch, capsys):
    outcomes(path := write_lines(tmp_path / "a", status(1)))
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    outcomes(path)
    assert "Reading a: 1 MB so far" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no tweets"),
        ("[]", "no tweets"),
        ("id,user,date,text\n", "no tweets"),
        (json.dumps(status(1, user="") | {"user": None}), "no author"),
        ('{"a":' * 5000 + "1" + "}" * 5000, "nested deeper"),
        ("{'id': 1,\n 'text': 'pretty'}", "yields no tweet"),
    ],
    ids=["empty", "array", "header", "rejected", "deep", "pprint"],
)
def test_a_file_that_yields_no_post_is_an_error(tmp_path, content, cause):
    assert cause in cli("inspect", write_lines(tmp_path / "a", content)).refusal()


def test_deep_toml_gets_a_message(tmp_path):
    path = shutil.copyfile(
        Path(__file__).with_name("misread") / "deep.toml", tmp_path / "study.toml"
    )
    assert "nested deeper" in cli("plan", tmp_path).refusal()
    for text in (path.read_text(), "a." * 100_000 + "a = 1", f"groups = {'[' * 99}{']' * 99}"):
        with pytest.raises(UserError, match="nested deeper"):
            read_model(write_lines(path, text))
