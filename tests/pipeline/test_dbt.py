import shutil
import subprocess
from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest

from ap_platform.api import estimate
from ap_platform.engine.dbt import DBT_COMMAND, prepared_project
from ap_platform.model.estimators.corrected import fit_corrected
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.model.label_error import ErrorRates
from ap_platform.stages.estimates.fits import cells_by, observations_by
from helpers import cli, random_panel, write_panel

pytestmark = pytest.mark.xdist_group("dbt")
PANELS = {f"issue {seed}": random_panel(seed) for seed in range(3)}


def tweets_behind(issue, panel):
    """One to three agreeing tweets for each stance, and a neutral one."""
    rng = np.random.default_rng(0)
    for user, interval, stance in zip(panel.user, panel.interval, panel.stance, strict=True):
        for label in ["favor" if stance else "against"] * rng.integers(1, 4) + ["neutral"]:
            when = datetime(2020, 1, 21) + timedelta(days=15 * (interval + rng.random()))
            yield issue, f"{issue}/{user}", when, False, label


@pytest.fixture(scope="module", params=["both", "current"])
def built(request, tmp_path_factory, dbt_project):
    work = tmp_path_factory.mktemp("dbt")
    (work / "tables").mkdir()
    shutil.copytree(dbt_project, work / dbt_project.name)
    tweets = pd.DataFrame(
        [tweet for issue, panel in PANELS.items() for tweet in tweets_behind(issue, panel)],
        columns=["issue", "user_id", "created_at", "is_retweet", "stance"],
    )
    users = {
        f"{issue}/{user}": ("blue", "red")[group]
        for issue, panel in PANELS.items()
        for user, group in zip(panel.user, panel.group, strict=True)
    }
    dates = {"start_date": date(2020, 1, 21), "end_date": date(2020, 6, 1), "interval_days": 15}
    tables = {
        "tweet_stances": tweets.assign(takes_side=tweets.stance != "neutral"),
        "users": pd.DataFrame(users.items(), columns=["user_id", "ideology_group"]).assign(
            state="OH", is_partisan=False
        ),
        "daily_activity": tweets.assign(day=tweets.created_at.dt.date, n_tweets=1),
        "study_settings": pd.DataFrame([dates]).assign(
            include_retweets=True, neighbours=request.param
        ),
    }
    for name, frame in tables.items():
        frame.to_parquet(work / "tables" / f"{name}.parquet")
    command = [
        *DBT_COMMAND,
        "build" if request.param == "both" else "run",
        "--profiles-dir",
        ".",
    ]
    result = subprocess.run(command, cwd=prepared_project(work), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    if request.param == "both":
        assert "PASS exposures::exposures_match_the_papers_example" in result.stdout
    with duckdb.connect(work / "build.duckdb", read_only=True) as db:
        db.execute(f"set file_search_path = '{prepared_project(work)}'")
        yield db, request.param


@pytest.mark.parametrize("exposure", ["degree", "fraction"])
@pytest.mark.parametrize("issue", PANELS)
def test_dbt_and_estimate_agree_on_random_panels(built, tmp_path, issue, exposure):
    db, neighbours = built
    cells = cells_by(db, "transition_cells", ["issue", "exposure", "state"])[issue, exposure, None]
    path = write_panel(tmp_path / "panel.csv", PANELS[issue])
    flags = ["--exposure", exposure, "--neighbours", neighbours, "--format", "json"]
    printed, from_dbt = cli("estimate", path, *flags).json(), fit_cells(cells).as_row()
    assert from_dbt["status"] == "ok"
    assert {key: printed[key] for key in from_dbt} == pytest.approx(from_dbt, abs=1e-8)


def test_tweet_exposures_equal_a_count_over_all_other_users(built):
    db, neighbours = built
    source = {"both": "transitions", "current": "user_stances"}[neighbours]
    at = """issue = 'issue 0' and "interval" = 2"""
    others = db.execute(f"from {source} where {at}").df()
    egos = db.execute(f"from transitions natural join exposures where {at} and exposure = 'tweets'")
    egos = egos.df()
    assert len(egos) > 200
    for ego in egos.itertuples():
        rest = others[others.user_id != ego.user_id]
        net, total = rest.n_favor - rest.n_against, (rest.n_favor + rest.n_against).sum()
        is_own = rest.ideology_group == ego.ideology_group
        assert ego.in_exposure == pytest.approx(net[is_own].sum() / total)
        assert ego.out_exposure == pytest.approx(net[~is_own].sum() / total)


def test_the_corrected_fit_reads_the_same_counts_from_dbt_as_from_a_panel(built):
    db, neighbours = built
    panel, errors = PANELS["issue 1"], ErrorRates.symmetric(0.03)
    seen = observations_by(db)["issue 1", "all"]
    from_dbt = fit_corrected(
        estimate(panel, neighbours=neighbours), seen, errors, "degree", neighbours
    )
    expected = estimate(panel, neighbours=neighbours, label_error=0.03)
    assert from_dbt.status == "ok" and from_dbt.as_row() == pytest.approx(
        expected.as_row(), abs=1e-4
    )
