import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ap_platform.api import open_warehouse
from ap_platform.stages import PYTHON_STAGES
from helpers import edit, published, query, status, wait_for, write_lines

RUN = [sys.executable, "-m", "ap_platform", "run"]


def interrupt(study, *assets):
    script = Path(__file__).with_name("interrupt.py")
    result = subprocess.run(
        [sys.executable, script, study, *assets], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.slow
def test_killed_or_out_of_disk_at_each_stage_and_then_the_same_result(small_study):
    expected = published(small_study)
    for name in ("stamps", "tables", "ingest", "scores", "leanings"):
        shutil.rmtree(small_study / ".work" / name)
    shutil.rmtree(small_study / "models")
    said = interrupt(small_study, "tweet_stances", "daily_activity", "study_settings")

    database = small_study / ".work" / "build.duckdb"
    written = database.stat().st_mtime_ns
    code = f"from ap_platform.actions.run import *; run_study({str(small_study)!r}, MODELS)"
    code = code.replace(
        "MODELS",
        str(["transition_cells", "int_observations", "stance_shares", "interval_coverage"]),
    )
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True) as run:
        wait_for(lambda: Path(f"{database}.wal").exists() or database.stat().st_mtime_ns != written)
        os.killpg(run.pid, signal.SIGKILL)  # In the middle of dbt.
    assert published(small_study) == expected
    subprocess.run([sys.executable, "-c", code], check=True)

    said += interrupt(small_study, "report")
    assert all(f"{stage.outputs[0]} survived" in said for stage in PYTHON_STAGES)
    assert said.count("The disk is full") == 3
    assert published(small_study) == expected and not list(small_study.rglob("*.tmp"))


@pytest.mark.slow
def test_two_runs_queue_while_a_reader_holds_the_warehouse(small_study):
    inputs = "select inputs, settings from provenance"
    [before] = query(small_study, inputs)
    write_lines(small_study / "tweets" / "new.jsonl", status(1, "I support masks"))
    edit(small_study / "study.toml", "Synthetic demo", "Renamed")
    with open_warehouse(small_study) as reader:
        runs = [
            subprocess.Popen([*RUN, small_study], stderr=subprocess.PIPE, text=True) for _ in "ab"
        ]
        said = "".join(run.communicate()[1] for run in runs)
        assert [run.returncode for run in runs] == [0, 0]
        assert said.count("Building warehouse") == 1 and "Waiting for it to finish" in said
        assert not reader.execute("from users where user_id = '901'").fetchall()
        [after] = query(small_study, inputs)  # Also from the process that holds the old one.
    assert "new.jsonl" in after["inputs"] and "new.jsonl" not in before["inputs"]
    assert "Renamed" in after["settings"]
