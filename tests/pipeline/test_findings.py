"""From raw posts to findings, in one study whose issues have different truths."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from ap_platform import api
from ap_platform.actions.demo.wording import Writer
from benchmarks.worlds import World, simulate
from helpers import cli, query, status, with_parsed_project, write_csv

SETTINGS = """
study = { start = 2020-01-21, end = 2020-09-17 }
tweets = [{ path = "posts.jsonl" }]
issues = { masking.preset = "masking", lockdowns.preset = "lockdowns" }
stance = { labels = "labels.csv", kind = "ngrams" }
users.attributes = "users.csv"
ideology.text.kind = "none"
covariates.file = "cases.csv"
"""
WORLD = World(n_users=1200, n_intervals=16, alike=0.4, drift=1, news=0.3, is_directed=True)
# With one seed, both issues have the same people and ties.
ISSUES = {"masking": replace(WORLD, alpha=1.5, beta=1.5), "lockdowns": replace(WORLD, copies=0.3)}


def day(interval):
    return str(datetime(2020, 1, 22) + timedelta(days=15 * int(interval)))


def write_study(folder):
    runs, writer, posts = {name: simulate(w, 0) for name, w in ISSUES.items()}, Writer(0, 0), []
    for issue, run in runs.items():
        said = run.posts
        for user, interval, spin, is_copy in zip(
            said.user, said.day, said.spin, said.is_retweet, strict=True
        ):
            text = "RT @someone: " * bool(is_copy) + writer.opinion(
                issue, "favor" if spin > 0 else "against", True
            )
            posts.append(status(len(posts), text, user + 1, day(interval)))
            if is_copy and user % 2:  # The others typed their reposts by hand.
                posts[-1]["retweeted_status"] = status(0, text.partition(": ")[2], 9999)
    for source, target in zip(*run.network.adjacency.nonzero(), strict=True):
        posts.append(status(len(posts), f"hello @user{target + 1}", source + 1, day(-2)))
    folder.mkdir()
    (folder / "posts.jsonl").write_text("\n".join(map(json.dumps, posts)))
    groups = dict(zip(said.user + 1, np.array(["D", "R"])[said.group], strict=True))
    write_csv(folder / "users.csv", "user_id,party", groups.items())
    sizes = {"train": 200, "val": 30, "test": 200}
    labels = [row for issue in ISSUES for row in writer.labelled_rows(issue, sizes)]
    write_csv(folder / "labels.csv", "target,split,stance,text", labels)
    write_csv(folder / "cases.csv", "date,cases", [(day(t)[:10], t * 7 % 5) for t in range(16)])
    (folder / "study.toml").write_text(SETTINGS)
    return folder


@pytest.fixture(scope="session")
def planted(once, dbt_project):
    return once("planted", lambda f: cli("run", with_parsed_project(write_study(f), dbt_project)))


@pytest.mark.slow
def test_influence_is_found_through_mentions_where_it_was_planted(planted):
    found = query(planted[0], "from findings where issue = 'masking' order by question")
    assert [(row["verdict"], row["estimator"]) for row in found] == [
        ("toward", "within"),
        ("away", "within"),
    ]
    assert [row["estimate"] for row in found] == pytest.approx([1.5, 1.5], abs=0.4)
    assert "the covariate cases" in found[0]["ruled_out"]


@pytest.mark.slow
def test_drift_alike_friends_and_reposts_fool_the_papers_fit_but_not_the_findings(planted):
    run = simulate(ISSUES["lockdowns"], 0)
    assert api.estimate(run.panel(with_reposts=True), run.network, estimator="within").alpha_low > 0
    [plain] = query(
        planted[0],
        """from parameters where issue = 'lockdowns' and state is null and population = 'all'
        and exposure = 'degree' and estimator = 'plain'""",
    )
    assert plain["alpha_low"] > 0
    found = query(planted[0], "from findings where issue = 'lockdowns'")
    assert {row["estimator"] for row in found} == {"within"}
    assert {row["verdict"] for row in found} <= {"none found", "cannot tell"}


@pytest.mark.slow
def test_the_summary_and_the_report_say_what_the_table_says(planted):
    folder, result = planted
    report = (folder / "report.html").read_text().replace("&#39;", "'")
    for row in query(folder, "from findings"):
        assert row["sentence"] in result.out and row["sentence"] in report
    assert result.out.count("Users move") == report.count("Users move") == 2
    assert result.out.count("With no influence at all") == 2
