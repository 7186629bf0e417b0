import json
import shutil

import dagster as dg
import pytest

from ap_platform.actions.run import run_study
from ap_platform.defs.definitions import definitions
from ap_platform.defs.launch import instance
from ap_platform.study.folder import Study
from helpers import built_rows, cli, edit, status, write_lines


def test_a_refresh_keeps_the_models_and_scores_only_changed_users_until_retrain(small_study):
    models = {folder: folder.stat().st_ino for folder in (small_study / "models").iterdir()}
    elites = built_rows(small_study, "elite_scores")
    elite = {"text": "lower taxes", "user": {"id_str": elites[-1]["elite_id"]}}
    write_lines(
        small_study / "tweets" / "new.jsonl",
        *(status(n, "RT lower taxes", 901, retweeted_status=elite) for n in range(10)),
        status(20, "Thinking about voting rights and a living wage today.", 902),
    )
    edit(small_study / "study.toml", "end = 2021-01-15", "")
    run_study(small_study, ["users"])
    assert {folder: folder.stat().st_ino for folder in (small_study / "models").iterdir()} == models
    assert built_rows(small_study, "elite_scores") == elites
    found = {
        row["user_id"]: (row["ideology_group"], row["ideology_source"])
        for row in built_rows(small_study, "users")
    }
    assert (found["901"], found["902"]) == (("red", "ideal_point"), ("blue", "text"))
    assert (
        json.loads((small_study / ".work/stamps/text_ideology.json").read_text())["facts"][
            "users scored"
        ]
        == 1
    )

    run_study(small_study, ["users"], retrain=True)
    assert built_rows(small_study, "elite_scores") != elites
    assert {folder.name for folder in (small_study / "models/replaced").iterdir()} == {
        m.name for m in models
    }


def test_the_sensor_waits_until_a_file_has_stopped_growing(small_study):
    edit(small_study / "study.toml", "[stance]", "[refresh]\nsettle_seconds = 0\n[stance]")
    sensor, context = (
        definitions(small_study).resolve_sensor_def("new_files"),
        dg.build_sensor_context(),
    )

    def starts_a_run():
        return isinstance(sensor(context), dg.RunRequest)

    assert not starts_a_run()
    for size in (1, 2, 3):
        write_lines(small_study / "tweets" / "growing.jsonl", *map(status, range(size)))
        assert not starts_a_run()
    assert [starts_a_run(), starts_a_run()] == [True, False]


def test_the_schedule_comes_from_the_settings_and_skips_when_nothing_changed(small_study):
    settings = small_study / "study.toml"
    edit(settings, "[stance]", '[refresh]\ncron = "0 6 * * *"\n[stance]')
    schedule = definitions(small_study).resolve_schedule_def("scheduled_refresh")
    assert schedule.cron_schedule == "0 6 * * *"
    assert not schedule.evaluate_tick(dg.build_schedule_context()).run_requests
    shutil.copy(write_lines(small_study / "one.jsonl", status(1)), small_study / "tweets")
    assert schedule.evaluate_tick(dg.build_schedule_context()).run_requests
    edit(settings, "0 6 * * *", "daily at six")
    assert "refresh.cron" in cli("run", small_study).refusal()


def test_plan_counts_the_input_and_changes_nothing(small_study):
    before = set(small_study.rglob("*"))
    costs = {row["stage"]: row for row in cli("plan", small_study, "--format", "json").json()}
    n_tweets = sum(row["kept"] for row in built_rows(small_study, "ingest_files"))
    assert costs["ingest"]["count"] == pytest.approx(n_tweets, rel=0.1)
    assert costs["panel"]["count"] == pytest.approx(
        len(built_rows(small_study, "tweet_stances")), rel=0.1
    )
    assert (
        all(row["seconds"] > 0 for row in costs.values()) and set(small_study.rglob("*")) == before
    )


def test_usage_reporting_is_off_whatever_the_folders_name(small_study):
    with instance(Study.open(small_study)) as history:
        assert not history.telemetry_enabled and history.get_runs_count() == 1
