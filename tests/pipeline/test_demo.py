import asyncio
import gzip
import json
import re
import shutil
import signal
import sys
import threading
from contextlib import closing

import pytest

from ap_platform.actions.demo.forum import FORUM_TRUTH
from ap_platform.checks.agreement import STATE_PARAMETERS
from ap_platform.cli.lesson import print_lesson
from ap_platform.cli.shell import program
from ap_platform.cli.summary import print_summary
from ap_platform.defs.event_loop import outside_event_loop
from ap_platform.study.folder import Study
from benchmarks.demo import RIGHT, forum_fits, verdicts
from helpers import cli, edit, query, wait_for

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


def test_the_forum_fools_the_papers_fit_but_not_the_findings():
    for issue, fits in forum_fits(seed=100):
        assert fits["plain"].alpha_low > 0 and fits["plain"].beta_low > 0
        assert verdicts(fits) == RIGHT[issue]
        true = list(FORUM_TRUTH[issue].values())
        assert fits["within"].values() == pytest.approx(true, abs=0.2)


def test_the_forum_leaves_the_publics_posts_as_they_are(tmp_path):
    def posts(n_forum_users):
        folder = tmp_path / str(n_forum_users)
        cli("demo", folder, "--users", 20, "--forum-users", n_forum_users, "--no-run")
        with gzip.open(folder / "tweets" / "interval-00.jsonl.gz") as file:
            return {post.get("id_str"): post for post in map(json.loads, file)}

    alone, together = posts(0), posts(10)
    assert all(together[key] == post for key, post in alone.items())
    assert sum("in_reply_to_user_id_str" in post for post in together.values()) == 10 * 3
    refused = cli("demo", tmp_path / "tiny", "--forum-users", 2).refusal()
    assert "--forum-users" in refused and not (tmp_path / "tiny").exists()


def test_the_screen_makes_no_point_that_the_study_lacks(demo, capsys):
    print_lesson(demo[0])
    screen = capsys.readouterr().out
    assert "The point" not in screen and "state_parameters failed" in screen
    assert re.search(r"the truth +love +3.30 +hate +0.80", screen)


def test_a_study_that_expects_no_trend_is_not_warned_of_its_absence(demo, tmp_path):
    folder = shutil.copytree(demo[0], tmp_path / "copy")
    edit(folder / "study.toml", "trend = true", "trend = false")
    verdict = STATE_PARAMETERS.run(Study.open(folder))
    assert verdict.status == "not run" and "no parameter clearly varies" in verdict.detail


def test_the_summary_is_wrapped_on_a_terminal(demo, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    print_summary(demo[0])
    shown = capsys.readouterr().out
    assert shown.split() == demo[1].out.split() and "volume: passed" in shown
    assert max(len(line) for line in shown.splitlines() if line.startswith("  ")) <= 100


def test_work_leaves_a_running_event_loop_and_still_takes_an_interrupt(request):
    # A script's background jobs start with the signal ignored.
    before, ends = signal.signal(signal.SIGINT, signal.default_int_handler), []
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def work():
        asyncio.run(asyncio.sleep(0))  # Refused inside a running loop.
        try:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            wait_for(lambda: False, seconds=20)
        except KeyboardInterrupt:
            ends.append("interrupted")

    async def cell():
        outside_event_loop(work)

    with closing(asyncio.new_event_loop()) as loop, pytest.raises(KeyboardInterrupt):
        loop.run_until_complete(cell())
    assert ends == ["interrupted"]


@pytest.mark.slow
def test_the_whole_demo_makes_its_point_on_one_screen_with_no_warning(tmp_path):
    result = cli("demo", tmp_path)
    assert result.status == 0 and "warning" not in result.err.lower(), result.err
    assert "Building" not in result.err and "Reading the posts" in result.err
    screen = result.out.replace(str(tmp_path), "demo").replace(program(), "ap-platform")
    assert len(screen.splitlines()) <= 35 and max(map(len, screen.splitlines())) <= 100
    assert all(words in screen for words in ("The point", "none failed", "What to try next"))

    assert json.loads((tmp_path / "truth.json").read_text())["speed_cameras"]["alpha"] == 0
    fits = query(tmp_path, NATIONAL)
    assert len(fits) == 4 and all(fit["alpha_low"] > 0 and fit["beta_low"] > 0 for fit in fits)
    listed = "select issue, list(verdict order by question) as verdicts from findings group by 1"
    found = {row["issue"]: row["verdicts"] for row in query(tmp_path, listed)}
    assert {issue: found[issue] for issue in RIGHT} == RIGHT
    for own_side, other_side in (found["masking"], found["lockdowns"]):
        assert own_side in ("toward", "cannot tell") and other_side in ("away", "cannot tell")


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
