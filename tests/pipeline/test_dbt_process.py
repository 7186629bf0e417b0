from contextlib import closing

import psutil

from ap_platform.pipeline.dbt import DBT_COMMAND
from ap_platform.pipeline.dbt_process import DbtProcess
from ap_platform.pipeline.run import run_study
from ap_platform.study.folder import Study
from helpers import cli, published, write_lines


def test_a_waiting_dbt_ends_when_its_run_is_gone_and_has_touched_no_data(small_study):
    study = Study.open(small_study)
    study.build_database.unlink()
    with closing(DbtProcess()) as dbt:
        process = dbt.start(study)
        process.stdin.close()  # As when the run is killed.
        assert process.wait(120) == 1
    assert not study.build_database.exists()


def test_a_dbt_that_died_while_waiting_is_replaced(small_study):
    study, dbt = Study.open(small_study), DbtProcess()
    study.table("tweet_counts").unlink()
    first = dbt.start(study)
    first.kill()
    first.wait()
    with dbt.building(study, ["--select", "tweet_counts"]) as process:
        said, status = process.stdout.read(), process.wait()
    assert status == 0 and study.table("tweet_counts").exists(), said


def test_a_run_that_fails_before_the_panel_leaves_no_dbt_behind(small_study):
    write_lines(small_study / "tweets" / "bad.jsonl", *['{"id": 1, "cut'] * 101)
    assert "bad.jsonl" in cli("run", small_study).refusal()
    children = [child for child in psutil.Process().children() if child.status() != "zombie"]
    assert not [child for child in children if DBT_COMMAND[-1] in child.cmdline()]


def test_a_lost_panel_file_is_rebuilt_whatever_the_users_own_dbt_settings(small_study, monkeypatch):
    expected = published(small_study)
    monkeypatch.setenv("DBT_PROFILES_DIR", str(small_study / "elsewhere"))
    monkeypatch.setenv("DBT_EMPTY", "true")
    Study.open(small_study).table("transitions").unlink()
    rebuilt = run_study(small_study)
    assert "transitions" in rebuilt and "user_stances" not in rebuilt
    assert published(small_study) == expected
