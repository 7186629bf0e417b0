"""From labelled tweets to every national and state fit, at the paper's size and beside pandas."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from ap_platform.api import Fit, simulate_users
from ap_platform.engine.dbt import DBT_COMMAND, prepared_project
from ap_platform.engine.store import add_view, copy_to, reading, write_rows
from ap_platform.geo.states import STATES
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.model.dynamics.stochastic import population
from ap_platform.sql import rows
from ap_platform.stages.estimates import fits
from ap_platform.stages.posts import tweets
from ap_platform.study.folder import Study
from benchmarks.common import measured, timed

TWEETS, USERS = 19_700_000, 8_700_000
SETTINGS = """
study = { start = 2020-01-21, end = 2021-01-15 }
tweets = [{ path = "none" }]
issues = { masking.preset = "masking", lockdowns.preset = "lockdowns" }
ideology.elites = "none"
"""
_TABLES = {
    "users": """select (7000000000 + number)::text as user_id, $states[number % 51 + 1] as state,
        if(is_red = 1, 'red', 'blue') as ideology_group, hash(number) % 4 = 0 as is_partisan
        from people""",
    "tweet_stances": """select if(issue = 0, 'masking', 'lockdowns') as issue,
        (7000000000 + author)::text as user_id,
        timestamp '2020-01-21' + to_days(day::int) as created_at,
        false as is_retweet, ['against', 'favor', 'neutral'][stance + 1] as stance,
        posts.stance < 2 as takes_side from posts""",
    "daily_activity": """select user_id, created_at::date as day, count(*) as n_tweets
        from tweet_stances group by all""",
    "label_errors": """select unnest(['masking', 'lockdowns']) as issue, true as is_per_tweet,
        0.01::double as against_error, against_error as favor_error,
        0.001::double as against_error_se, against_error_se as favor_error_se,
        0::double as error_covariance, 'ok' as status""",
}


def write_study(folder: Path, share: float) -> None:
    """Activity has a long tail, and a quarter of the tweets are neutral."""
    (folder / "study.toml").write_text(SETTINGS, encoding="utf-8")
    study, case, rng = Study.open(folder), TABLE_1["lockdowns", "all"], np.random.default_rng(0)
    n_users, n_tweets = round(USERS * share), round(TWEETS * share)
    group, stance = population(case.model, case.start, n_users)
    history = simulate_users(case.model, group, stance, 23)
    activity = rng.lognormal(0, 1.7, n_users)
    author = rng.permutation(
        np.repeat(np.arange(n_users), rng.multinomial(n_tweets, activity / activity.sum()))
    )
    day = np.sort(rng.integers(360, size=n_tweets))
    said = np.where(rng.random(n_tweets) < 0.25, 2, history[day // 15, author])
    with reading(study) as db:
        db.register("people", pa.table({"number": np.arange(n_users), "is_red": group}))
        posts = {
            "issue": rng.integers(2, size=n_tweets),
            "author": author,
            "day": day,
            "stance": said,
        }
        db.register("posts", pa.table(posts))
        for name, query in _TABLES.items():
            copy_to(db, query.replace("$states", str(list(STATES))), study.table(name))
            add_view(db, study, name)
    tweets.study_settings.build(study)
    for name in ("network_fits", "influence_fits"):  # This benchmark is of the paper's fits.
        write_rows(study, name, [])
    prepared_project(study.work)


def build(folder: Path) -> None:
    study = Study.open(folder)
    command = [*DBT_COMMAND, "build", "--profiles-dir", ".", "--exclude-resource-type", "unit_test"]
    subprocess.run(command, cwd=prepared_project(study.work), check=True)
    fits.parameters.build(study)


def in_new_process(call: str, folder: Path) -> tuple[float, float]:
    return measured("-c", f"from benchmarks.panel import *; folder = Path({str(folder)!r}); {call}")


def compare(folder: Path) -> None:
    """The peer gives the estimates alone. Ours also gives intervals, and the tables of volumes."""
    from benchmarks import plain_panel

    our_seconds, gigabytes = in_new_process("build(folder)", folder)
    study = Study.open(folder)
    with reading(study, "parameters") as db:
        found = rows(db, "from parameters where estimator = 'plain' and status = 'ok'")
    ours = {
        (r["issue"], r["population"], r["exposure"], r["state"]): Fit.from_row(r) for r in found
    }
    regressions = plain_panel.regressions(study.table("users").parent)
    seconds, theirs = timed(lambda: {k: plain_panel.fit(r) for k, r in regressions if k in ours})
    gap = max(np.abs(theirs[key] - fit.values()).max() for key, fit in ours.items())
    print(f"  ap-platform: {our_seconds:.1f} s, {gigabytes:.1f} GB")
    print(f"  pandas and statsmodels: {seconds:.1f} s, {seconds / our_seconds:.1f}x ours")
    print(f"  largest difference: {gap:.1e} in {len(ours)} fits")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1, help="of the paper's size")
    share = parser.parse_args().share
    with tempfile.TemporaryDirectory() as temporary:
        in_new_process(f"write_study(folder, {share})", Path(temporary))
        print(f"{round(TWEETS * share):,} tweets, {round(USERS * share):,} users")
        compare(Path(temporary))


if __name__ == "__main__":
    main()
