import json

import pytest

from ap_platform.actions.run import run_study
from ap_platform.study.folder import Study
from helpers import cli, edit, published, query, status, write_lines


def facts(study, stage):
    return json.loads((study / ".work" / "stamps" / f"{stage}.json").read_text())["facts"]


def test_a_copied_study_is_still_up_to_date(small_study):
    assert run_study(small_study) == []


@pytest.mark.slow
def test_new_keywords_rerun_neither_ingest_nor_training_nor_known_texts(small_study):
    edit(
        small_study / "study.toml", 'preset = "masking"', 'preset = "masking"\nkeywords = ["masks"]'
    )
    rebuilt = run_study(small_study)
    assert {"issue_tweets", "transition_cells", "parameters", "warehouse"} <= set(rebuilt)
    assert not {"tweets", "stance_model", "user_locations"} & set(rebuilt)
    assert facts(small_study, "tweet_stances")["texts classified"] == 0
    assert not query(small_study, "from tweet_stances where text ilike '%face coverings%'")
    assert run_study(small_study) == []


@pytest.mark.slow
def test_added_changed_and_removed_files_leave_nothing_stale(small_study):
    [victim] = query(small_study, "from tweet_stances where created_at > '2020-06-01' limit 1")
    (small_study / "tweets" / "interval-00.jsonl.gz").unlink()
    write_lines(
        small_study / "tweets" / "interval-01.jsonl.gz",
        status(1, "I support masks", 5, "2020-02-06"),
    )
    write_lines(
        small_study / "tweets" / "new.json", {"delete": {"status": {"id_str": victim["tweet_id"]}}}
    )
    run_study(small_study)
    assert facts(small_study, "tweets")["parts read"] == 2
    assert len(list((small_study / ".work" / "ingest").glob("*.json"))) == 24
    assert not query(small_study, f"from tweet_stances where tweet_id = '{victim['tweet_id']}'")
    coverage = query(small_study, 'from interval_coverage order by "interval" limit 3')
    assert [(row["has_gap"], row["n_tweets"] > 1) for row in coverage] == [(True, False)] * 2 + [
        (False, True)
    ]
    [totals] = query(
        small_study, "select sum(kept) as kept, sum(filtered) as gone from ingest_files"
    )
    assert [totals] == query(
        small_study, "select sum(n_tweets) as kept, 1 as gone from tweet_counts"
    )


def test_too_many_rejected_lines_stop_the_run_and_keep_the_warehouse(small_study):
    before = (small_study / "warehouse.duckdb").read_bytes()
    path = write_lines(small_study / "tweets" / "bad.jsonl", status(1), *['{"id": 1, "cut'] * 101)
    message = cli("run", small_study).refusal()
    assert "tweets/bad.jsonl: 101 of 102 records" in message and "max_rejected_share" in message
    assert (small_study / "warehouse.duckdb").read_bytes() == before
    inspected = cli("inspect", path)
    assert inspected.status == 0 and "A run would stop here" in inspected.err


@pytest.mark.slow
def test_a_lost_panel_file_is_rebuilt_whatever_the_users_own_dbt_settings(small_study, monkeypatch):
    expected = published(small_study)
    monkeypatch.setenv("DBT_PROFILES_DIR", str(small_study / "elsewhere"))
    monkeypatch.setenv("DBT_EMPTY", "true")
    Study.open(small_study).table("transitions").unlink()
    rebuilt = run_study(small_study)
    assert "transitions" in rebuilt and "user_stances" not in rebuilt
    assert published(small_study) == expected
