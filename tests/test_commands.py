import subprocess
import sys

import pytest

from ap_platform.study.folder import Study
from helpers import cli, edit, status, write_csv, write_lines


@pytest.fixture
def new_study(tmp_path):
    assert cli("init", tmp_path).status == 0
    write_lines(tmp_path / "tweets" / "a.jsonl", status(1))
    write_csv(tmp_path / "labels.csv", "text,stance", [("masks work", "favor")])
    write_csv(tmp_path / "elites.csv", "user_id,phi", [(1, 0.5)])
    return tmp_path


def test_help_imports_nothing_heavy():
    code = "import sys, ap_platform.cli.main as m; m.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"dagster", "torch", "duckdb", "numpy", "pydantic", "pandas"} & set(loaded)


def test_init_writes_a_valid_study_and_never_overwrites_one(new_study):
    assert "mask" in Study.open(new_study).settings.issues["masking"].keywords
    assert "already exists" in cli("init", new_study).refusal()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "# interval_days",
            "intervall_days",
            "study.intervall_days is not a setting. Did you mean",
        ),
        ("# interval_days = 15", "interval_days = 0", "study.interval_days: should be greater"),
        ("end = 2021-01-01", "end = 2019-01-01", "must be after start"),
        ("start = 2020-01-21", "start = 2020", "study.start: write a date"),
        ('preset = "masking"', 'preset = "masks"', "issues.masking: preset 'masks' is not one of"),
        ('preset = "masking"', 'keyword = ["a"]', "issues.masking.keyword is not a setting"),
        ('path = "tweets"', 'pth = "tweets"', "tweets[1].pth is not a setting. Did you mean path?"),
        ('path = "tweets"', 'path = "tweets', "not valid TOML"),
        ('path = "tweets"', 'path = "gone"', "gone: no such file or folder"),
        ('# timezone = "America/Chicago"', 'timezone = "Mars"', "tweets[1].timezone: 'Mars'"),
        ('labels = "labels.csv"', 'labels = "gone.csv"', "stance.labels names gone.csv"),
    ],
)
def test_a_mistake_gets_one_message_that_names_it(new_study, old, new, message):
    edit(new_study / "study.toml", old, new)
    assert message in cli("run", new_study).refusal()


def test_empty_folders_get_one_message(new_study):
    (new_study / "tweets" / "a.jsonl").unlink()
    assert "tweets: this folder is empty" in cli("run", new_study).refusal()
    assert "has no study.toml" in cli("run", new_study / "tweets").refusal()
    assert "has no warehouse yet" in cli("sql", new_study, "select 1").refusal()


def test_the_demo_does_not_write_over_other_files(new_study):
    assert "not a demo's" in cli("demo", new_study).refusal()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_on_windows_read_the_same(new_study, encoding):
    path = new_study / "study.toml"
    text = path.read_text(encoding="utf-8").replace("My study", "Café").replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    assert Study.open(new_study).settings.study.name == "Café"


def test_a_folder_from_a_newer_release_is_refused(new_study):
    (new_study / ".work").mkdir()
    (new_study / ".work" / "format.json").write_text("999")
    assert "newer ap-platform" in cli("run", new_study).refusal()
