"""From labelled tweets to every national and state fit, at the paper's size and beside pandas."""

import argparse
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa

from ap_platform.api import Fit, simulate_users
from ap_platform.files.atomic import remove
from ap_platform.geo.states import STATES
from ap_platform.model.paper import TABLE_1
from ap_platform.model.stochastic import population
from ap_platform.pipeline.dbt import DBT_COMMAND, prepared_project
from ap_platform.pipeline.store import reading, write_query
from ap_platform.sql import rows
from ap_platform.stages import fits, networks, tweets
from ap_platform.study.folder import Study
from benchmarks.common import Value, measured, timed

TWEETS, USERS = 19_700_000, 8_700_000
SETTINGS = """
study = { start = 2020-01-21, end = 2021-01-15 }
tweets = [{ path = "none" }]
issues = { masking.preset = "masking", lockdowns.preset = "lockdowns" }
ideology.elites = "none"
"""
# These count tweets on any topic. No fit reads them, and the peer does not make them.
_VOLUMES = ("tweet_counts", "interval_coverage")
_PANEL_FILES = ("user_stances", "transitions", "tweet_counts")
_TABLES = {
    "users": """select (7000000000 + number)::text as user_id, $states[number % 51 + 1] as state,
        if(is_red = 1, 'red', 'blue') as ideology_group, hash(number) % 4 = 0 as is_partisan
        from people""",
    "tweet_stances": """select if(issue = 0, 'masking', 'lockdowns') as issue,
        (7000000000 + author)::text as user_id,
        timestamp '2020-01-21' + to_days(day::int) as created_at,
        false as is_retweet, ['against', 'favor', 'neutral'][stance + 1] as stance from posts""",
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
            write_query(db, study, name, query.replace("$states", str(list(STATES))))
    for stage in (tweets.study_settings, networks.network_fits):
        stage.build(study)
    prepared_project(study.work)


def build(folder: Path, without: Sequence[str] = ()) -> None:
    study = Study.open(folder)
    command = [*DBT_COMMAND, "build", "--profiles-dir", ".", "--exclude-resource-type", "unit_test"]
    command += ["--exclude", *without] if without else []
    subprocess.run(command, cwd=prepared_project(study.work), check=True)
    fits.parameters.build(study)


def in_new_process(call: str, folder: Path) -> tuple[float, float]:
    return measured("-c", f"from benchmarks.panel import *; folder = Path({str(folder)!r}); {call}")


def ours(folder: Path) -> list[tuple[float, float]]:
    """Seconds and gigabytes without the tables of tweet volumes, and with them."""
    study, found = Study.open(folder), []
    for without in (_VOLUMES, ()):
        for built in (study.build_database, *map(study.table, _PANEL_FILES)):
            remove(built)
        found.append(in_new_process(f"build(folder, {without})", folder))
    return found


def median_seconds(name: str, runs: Sequence[tuple[float, float]]) -> float:
    seconds, gigabytes = zip(*runs, strict=True)
    spread = f"{min(seconds):.1f} to {max(seconds):.1f}"
    print(f"  ap-platform, {name}: {median(seconds):.1f} s ({spread}), {max(gigabytes):.1f} GB")
    return median(seconds)


def compare(folder: Path) -> None:
    """Ours runs between the peer's steps, so that a slow spell of the machine falls on both."""
    from benchmarks import plain_panel

    runs = [ours(folder)]
    study = Study.open(folder)
    with reading(study, "parameters") as db:
        found = rows(db, "from parameters where estimator = 'plain' and alpha_low is not null")
    fitted = {
        (r["issue"], r["population"], r["exposure"], r["state"]): Fit.from_row(r) for r in found
    }
    tested = {key: fit.influence_p for key, fit in fitted.items() if fit.influence_p is not None}

    def peer(step: Callable[[], Value]) -> tuple[float, Value]:
        outcome = timed(step)
        runs.append(ours(folder))
        return outcome

    seconds, tables = peer(lambda: dict(plain_panel.regressions(study.table("users").parent)))
    fitting, values = peer(lambda: {key: plain_panel.fit(tables[key]) for key in fitted})
    refitting, errors = peer(
        lambda: {k: plain_panel.jackknife_errors(tables[k], values[k]) for k in fitted}
    )
    testing, p_values = peer(lambda: {k: plain_panel.influence_p(tables[k]) for k in tested})
    our_seconds = median_seconds("panel and fits", [run[0] for run in runs])
    with_volumes = median_seconds("also the tables of volumes", [run[1] for run in runs])
    for name, total in (
        ("estimates alone", seconds + fitting),
        ("also the intervals", seconds + fitting + refitting),
        ("also the influence tests", seconds + fitting + refitting + testing),
    ):
        print(
            f"  pandas and statsmodels, {name}: {total:.0f} s, {total / our_seconds:.1f}x ours "
            f"({total / with_volumes:.1f}x ours with volumes)"
        )
    gaps = [
        [values[key] - fit.values(), errors[key] - np.sqrt(np.diag(fit.covariance))]
        for key, fit in fitted.items()
    ]
    print(
        f"  largest difference: {np.abs(gaps).max():.1e} in {len(gaps)} fits, "
        f"{max(abs(p_values[key] - p) for key, p in tested.items()):.1e} in {len(tested)} tests"
    )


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
