"""Each kind of classifier, through the study and its Dagster assets."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

import tiny_models
from ap_ml.options import DEVICES_VARIABLE
from ap_ml.stance.backends import Member
from ap_platform.actions.run import run_study
from ap_platform.defs.definitions import definitions
from ap_platform.engine.store import reading
from ap_platform.sql import rows
from ap_platform.stages.stance.costs import announce
from ap_platform.study.folder import Study
from helpers import (
    built_rows,
    cli,
    edit,
    query,
    status,
    with_parsed_project,
    write_csv,
    write_lines,
)

SETTINGS = """
[study]
start = 2020-01-21
[[tweets]]
path = "tweets.jsonl"
[users]
attributes = "users.csv"
[issues.weather]
keywords = ["sun", "rain", "fog"]
[stance]
"""
LABELS = 'labels = "labels.csv"\n'
MINI = "sentence-transformers/all-MiniLM-L6-v2"


@pytest.fixture
def toy(tmp_path, dbt_project):
    """Returns a function that writes a toy study with these stance settings."""
    with_parsed_project(tmp_path, dbt_project)
    write_csv(tmp_path / "labels.csv", "text,stance", tiny_models.toy_rows(300))
    write_csv(tmp_path / "new.csv", "text,stance", tiny_models.toy_rows(60, seed=1))
    write_csv(tmp_path / "users.csv", "user_id,party", [(901, "D")])
    texts = [text for text, _ in tiny_models.toy_rows(400, seed=2)]
    write_lines(tmp_path / "tweets.jsonl", *(status(n, text) for n, text in enumerate(texts)))

    def write(stance):
        (tmp_path / "study.toml").write_text(SETTINGS + stance)
        return tmp_path

    return write


def accuracy(study):
    classified = cli("classify", study, "--issue", "weather", study / "new.csv").csv()
    for row in classified:
        chances = {stance: float(row[f"p_{stance}"]) for stance in tiny_models.CUES}
        assert (
            sum(chances.values()) == pytest.approx(1)
            and max(chances, key=chances.get) == row["stance"]
        )
    return sum(row["stance"] == row["input_stance"] for row in classified) / len(classified)


def test_the_tiny_llama_learns_its_task_through_an_asset_tagged_for_a_gpu(toy, tiny_llama):
    study = toy(
        f"{LABELS}kind = 'llm'\nmodel = '{tiny_llama}'\nallow_cpu = true\n"
        "epochs = 6\nlearning_rate = 3e-3"
    )
    assert accuracy(study) > 0.95
    specs = {
        spec.key.to_user_string(): spec for spec in definitions(study).resolve_all_asset_specs()
    }
    assert specs["stance_model"].tags["compute"] == "gpu" and "compute" not in specs["tweets"].tags
    assert {file.suffix for file in (study / "models").rglob("*.*")} == {".json", ".safetensors"}


@pytest.mark.slow
def test_an_encoder_learns_and_another_study_reuses_it(toy):
    study = toy(f"{LABELS}model = '{MINI}'\nlearning_rate = 1e-3\nepochs = 3")
    learnt = accuracy(study)
    [model] = (study / "models").iterdir()
    shutil.move(model, study / "borrowed")
    edit(toy("") / "study.toml", "[stance]", 'trained = "borrowed"\n[stance]')
    assert accuracy(study) == learnt > 0.95 and not list((study / "models").iterdir())


def test_the_fast_setting_distils_a_student(toy, tmp_path):
    study = toy(
        f"{LABELS}kind = 'ngrams'\nfast = true\n"
        f"student.model = '{tiny_models.nli(tmp_path / 'tiny')}'"
    )
    assert accuracy(study) > 0.95
    with reading(Study.open(study), "stance_classifiers") as db:
        [chosen] = rows(db, "from stance_classifiers")
    assert chosen["model"].endswith("then ngrams") and (study / chosen["student"]).is_dir()


@pytest.mark.slow
def test_a_new_issue_goes_from_zero_shot_to_a_labelled_sheet_and_a_model(toy, tmp_path):
    study = toy(f"zero_shot_model = '{tiny_models.nli(tmp_path / 'tiny')}'")
    assert "unvalidated" in cli("run", study).out
    for table in ("parameters", "tweet_stances"):
        assert query(study, f"select distinct is_validated from {table}") == [
            {"is_validated": False}
        ]
    assert query(study, "select status from checks where name = 'stance_f1'") == [
        {"status": "not run"}
    ]
    assert "unvalidated" in cli("classify", study, "--issue", "weather", study / "new.csv").err

    assert (
        cli("sample", study, "--issue", "weather", "--random", 45, "--uncertain", 200).status == 0
    )
    assert "may hold your labels" in cli("sample", study, "--issue", "weather").refusal()
    sheet = study / "sample-weather.csv"
    header, *lines = csv.reader(sheet.read_text(encoding="utf-8-sig").splitlines())
    assert [[line[3] for line in lines].count(split) for split in ("train", "val", "test")] == [
        200,
        15,
        30,
    ]
    for line in lines:
        line[1] = next(s for s, cue in tiny_models.CUES.items() if cue in line[0]).title()
    write_csv(sheet, ",".join(header), lines, delimiter=";")
    assert accuracy(toy("labels = 'sample-weather.csv'\nkind = 'ngrams'\nmin_f1 = 0.9")) > 0.95


@pytest.mark.slow
def test_a_killed_run_resumes_without_redoing_finished_shards(toy):
    study = toy(f"{LABELS}kind = 'ngrams'")
    tweets = (status(n, f"sun {n} " + "and so on " * 20) for n in range(16_000))
    write_lines(study / "tweets.jsonl", *tweets)

    def finished():
        shards = study.glob(".work/scores/*/[0-9a-f]*.parquet")
        return {shard: shard.stat().st_mtime_ns for shard in shards if shard.stem != "empty"}

    run_study(study, ["issue_tweets", "stance_classifiers", "users"])
    code = f"from ap_platform.actions.run import *; run_study({str(study)!r}, ['tweet_stances'])"
    with subprocess.Popen([sys.executable, "-c", code]) as run:
        while len(finished()) < 2 and run.poll() is None:
            time.sleep(0.01)
        os.kill(run.pid, signal.SIGKILL)
    before = finished()
    assert 2 <= len(before) < 8
    run_study(study, ["tweet_stances"])
    assert before.items() < finished().items() and len(finished()) == 8


def test_unsure_posts_stay_out_of_the_panel_and_nothing_is_classified_again(toy):
    study, sides = toy(f"{LABELS}kind = 'ngrams'"), []
    write_lines(study / "tweets.jsonl", status(1, "sun"), status(2, "sun rain"), status(3, "fog"))
    run_study(study, ["tweet_stances"])
    scores = {file: file.stat().st_mtime_ns for file in study.glob(".work/scores/*/*.parquet")}
    posts = built_rows(study, "tweet_stances")
    sure, unsure = (max(post["p_favor"], post["p_against"]) for post in posts[:2])
    sides.append([post["takes_side"] for post in posts])
    toy(f"{LABELS}kind = 'ngrams'\nmin_confidence = {(sure + unsure) / 2}")
    assert run_study(study, ["tweet_stances"]) == ["tweet_stances"]
    sides.append([post["takes_side"] for post in built_rows(study, "tweet_stances")])
    assert sides == [[True, True, False], [True, False, False]]
    assert scores == {
        file: file.stat().st_mtime_ns for file in study.glob(".work/scores/*/*.parquet")
    }


@pytest.mark.slow
def test_several_devices_share_the_shards_and_give_the_same_scores(toy, tmp_path, monkeypatch):
    study = toy(f"{LABELS}model = '{tiny_models.nli(tmp_path / 'tiny')}'\nepochs = 1")
    monkeypatch.setattr("ap_platform.stages.stance.scores.SHARD_TEXTS", 20)

    def scores():
        shutil.rmtree(study / ".work" / "scores", ignore_errors=True)
        shutil.rmtree(study / ".work" / "stamps", ignore_errors=True)
        run_study(study, ["tweet_stances"])
        return {row["tweet_id"]: row["p_favor"] for row in built_rows(study, "tweet_stances")}

    alone = scores()
    monkeypatch.setenv(DEVICES_VARIABLE, "cpu,cpu")
    monkeypatch.setattr("ap_platform.stages.stance.scores.load_classifier", None)  # Not here.
    assert scores() == pytest.approx(alone, abs=1e-4)


def test_a_long_wait_is_announced_with_a_setting_that_shortens_it(toy, caplog):
    study = Study.open(toy(LABELS))
    with caplog.at_level("INFO", "ap_platform"):
        announce(study, Member("frozen", MINI), 500_000_000, 200)
    assert re.search(
        r"500,000,000 distinct texts will take about \d+ (days|h)\. .*stance.fast", caplog.text
    )
