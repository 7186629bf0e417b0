import json

import pytest

from ap_platform.actions.demo import study as demo_study
from helpers import cli, query

NATIONAL = """
    from parameters where state is null and population = 'all' and exposure = 'degree'
        and network = 'complete' and estimator = 'plain'
"""


def test_the_demo_recovers_its_truth(demo):
    truth = json.loads((demo[0] / "truth.json").read_text())
    fits = query(demo[0], NATIONAL)
    assert {fit["issue"] for fit in fits} == {"masking", "lockdowns"}
    for fit in fits:
        true = truth[fit["issue"]]
        assert fit["alpha"] == pytest.approx(true["alpha"], rel=0.15)
        assert [fit["beta"], fit["delta"]] == pytest.approx([true["beta"], true["delta"]], abs=0.25)


@pytest.mark.slow
def test_the_command_tunes_a_transformer_and_says_what_to_try(tmp_path, monkeypatch):
    monkeypatch.setattr(demo_study, "_LABELS_PER_ISSUE", {"train": 120, "val": 15, "test": 45})
    result = cli("demo", tmp_path, "--users", 20)
    assert all(words in result.out for words in ("synthetic", "truth", "What to try next"))
    scores = query(tmp_path, "from classifier_metrics where task = 'stance' and split = 'test'")
    assert len(scores) == 2 and all("MiniLM" in s["model"] and s["macro_f1"] > 0.8 for s in scores)


def test_trajectories_start_from_the_measured_shares(demo):
    starts = query(
        demo[0],
        """select share, share_favor from trajectories
        join stance_shares using (issue, population, ideology_group)
        where time = 0 and "interval" = 0""",
    )
    assert len(starts) >= 16
    assert all(start["share"] == pytest.approx(start["share_favor"]) for start in starts)


def test_every_table_and_column_is_described(demo):
    listed = "select comment from duckdb_tables() union all select comment from duckdb_columns()"
    comments = query(demo[0], f"{listed} where not internal")
    assert len(comments) > 150 and all(row["comment"] for row in comments)


def test_sql_prints_csv_and_json_and_cannot_write(demo):
    sql = "select issue, count(*) > 0 as has_rows from tweet_stances group by 1 order by 1"
    assert cli("sql", demo[0], sql, "--format", "csv").csv()[0]["issue"] == "lockdowns"
    assert cli("sql", demo[0], sql, "--format", "json").json()[1] == {
        "issue": "masking",
        "has_rows": True,
    }
    assert "read-only" in cli("sql", demo[0], "delete from users").refusal()


def test_every_check_runs_in_the_demo_and_labels_agree_with_the_outside_figures(demo):
    checks = {row["name"]: row["status"] for row in query(demo[0], "from checks")}
    assert checks["vote_share"] == checks["mask_survey"] == "passed"
    assert "not run" not in checks.values()
    statuses = query(demo[0], "select distinct location_status from users")
    assert {row["location_status"] for row in statuses} == {"us", "abroad", "unknown"}


def test_the_demo_uses_both_phases_and_no_known_label(demo):
    sources = query(
        demo[0],
        """select ideology_source as source, bool_and(is_partisan) as all_partisans
        from users where source is not null group by 1""",
    )
    assert {row["source"]: row["all_partisans"] for row in sources} == {
        "ideal_point": True,
        "text": False,
    }
    f1 = {
        row["split"]: row["macro_f1"]
        for row in query(demo[0], "from classifier_metrics where task = 'ideology'")
    }
    assert f1["test_without_elite_retweets"] > 0.97 > f1["test_with_1_tweets"]
    assert f1["reference"] > 0.95
