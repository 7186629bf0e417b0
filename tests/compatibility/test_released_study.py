"""A study that a release wrote opens and runs, and keeps its models and scores."""

import csv
import shutil

import pytest

from ap_platform import api
from compatibility.interface import exported_columns, published_columns
from compatibility.stored import Stored
from compatibility.write_release import KINDS
from helpers import cli

# One process, so that the study is run once.
pytestmark = pytest.mark.xdist_group("released")
FIT_KEYS = ("issue", "population", "exposure", "network", "estimator", "state")


def assert_all_was_reused(study, before):
    after = Stored.of(study)
    assert sorted(after.files.keys() ^ before.files.keys()) == []
    assert [name for name, written in after.files.items() if written != before.files[name]] == []
    # A stage that was skipped would report nothing, and prove nothing.
    facts = after.facts_since(before)
    assert (facts["texts classified"], facts["users scored"]) == (0, 0)
    # The release misread some files, so none of its readings is trusted.
    assert facts["parts reused"] == 0 < facts["parts read"]


def fits(study):
    with api.open_warehouse(study) as db:
        found = db.sql("from parameters").to_arrow_table().to_pylist()
    return [(tuple(row[key] for key in FIT_KEYS), row) for row in found]


def test_files_are_read_again_but_nothing_is_trained_or_classified(upgraded):
    kinds = {model.name.rpartition("-")[0] for model in (upgraded.folder / "models").iterdir()}
    assert kinds == {"stance", "ideal-points", "ideology"}
    assert_all_was_reused(upgraded.folder, upgraded.before)


def test_every_published_column_is_still_there_with_its_type(upgraded, untouched):
    today = published_columns(upgraded.folder)
    for table, columns in published_columns(untouched).items():
        assert {name: today[table].get(name) for name in columns} == columns, table


def test_the_fits_are_equal(upgraded, untouched):
    before = dict(fits(untouched))
    estimated = {row["estimator"] for row in before.values() if row["status"] == "ok"}
    assert estimated >= {"plain", "corrected"}
    after = [(key, row) for key, row in fits(upgraded.folder) if row["estimator"] in estimated]
    assert len(after) == len(before) and dict(after).keys() == before.keys()
    for key, row in after:
        for name, value in before[key].items():
            if isinstance(value, float):  # Optimisers stop a little apart on other processors.
                value = pytest.approx(value, rel=1e-5, abs=1e-6, nan_ok=True)
            assert row[name] == value, (key, name)


def test_the_released_warehouse_is_read_and_exported_before_any_run(untouched, released, tmp_path):
    assert published_columns(untouched) == released["published"]
    result = cli("export", untouched, tmp_path)
    assert result.status == 0, result.err
    exported = exported_columns(tmp_path)
    for table, columns in released["exported"].items():
        assert columns.items() <= exported[table].items(), table
    with (tmp_path / "parameters.csv").open(encoding="utf-8") as file:
        assert any(row["status"] == "ok" and float(row["alpha"]) for row in csv.DictReader(file))


@pytest.fixture(scope="module")
def toy(unpack):
    """Shared by the kinds, so that the dbt project is parsed once."""
    folder = unpack() / "toy"
    return folder, Stored.of(folder).stamps


@pytest.mark.parametrize("kind", KINDS)
def test_each_other_kind_of_model_is_found_and_answers_as_it_did(kind, toy, tmp_path, monkeypatch):
    study, released_stamps = toy
    monkeypatch.chdir(study.parent)  # The base models are here.
    shutil.copyfile(study / f"{kind}.toml", study / "study.toml")
    before = Stored(Stored.of(study).files, released_stamps)
    # The quickest command that needs every tweet's stance and every user's group.
    result = cli("sample", study, "--issue", "weather", "--out", tmp_path / "sheet.csv")
    assert result.status == 0, result.err
    answers = cli("classify", study, "--issue", "weather", study / "new.csv").csv()
    assert_all_was_reused(study, before)
    with (study / f"{kind}.csv").open(encoding="utf-8") as file:
        expected = list(csv.DictReader(file))
    for column in ("p_favor", "p_against", "p_neutral"):
        today, then = ([float(row[column]) for row in rows] for rows in (answers, expected))
        assert today == pytest.approx(then, abs=1e-4)
