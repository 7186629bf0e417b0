"""Other synthetic worlds."""

import pytest

from ap_platform.actions.run import run_study
from helpers import built_rows, cli, edit, query, quick_demo


@pytest.mark.slow
def test_shuffled_states_fail_both_checks(dbt_project, tmp_path):
    study = quick_demo(tmp_path, dbt_project, "--users", 1500, "--shuffle-states")
    run_study(study, ["validations"])
    for name in ("vote_share", "mask_survey"):
        assert '"failed"' in (study / ".work" / "checks" / f"{name}.json").read_text()


@pytest.mark.slow
def test_a_planted_trend_of_beta_across_states_is_recovered(dbt_project, tmp_path):
    study = quick_demo(tmp_path, dbt_project, "--users", 2500, "--beta-trend", 8)
    run_study(study, ["state_correlations"])
    trends = [row for row in built_rows(study, "state_correlations") if row["parameter"] == "beta"]
    assert len(trends) == 2 and all(trend["r_low"] > 0.2 for trend in trends)
    assert '"passed"' in (study / ".work" / "checks" / "state_parameters.json").read_text()


def test_the_demo_has_no_trend_across_states_and_the_check_finds_none(demo):
    (check,) = query(demo[0], "from checks where name = 'state_parameters'")
    assert check["status"] == "failed" and "6 comparisons" in check["detail"]


def test_only_trajectories_of_the_wrong_exposure_miss_the_demos_data(demo):
    flags = """select distinct exposure, misses_data from {}
        where issue = 'lockdowns' and network = 'complete' and exposure != 'tweets' order by all"""
    for table in ("outlooks", "trajectories"):
        assert query(demo[0], flags.format(table)) == [
            {"exposure": "degree", "misses_data": False},
            {"exposure": "fraction", "misses_data": True},
        ]


def test_the_forecast_carries_on_from_the_last_whole_interval(demo):
    points = query(
        demo[0],
        """select horizon, f.interval_start - s.interval_start as days,
            abs(share - share_favor) as step, share between share_low and share_high as is_inside
        from forecasts as f join stance_shares as s using (issue, population, ideology_group)
        where s."interval" = 23 and f."interval" = 23 + horizon""",
    )
    assert len(points) == 2 * 2 * 2 * 6
    assert all(
        p["days"] == 15 * p["horizon"] and p["step"] < 0.1 and p["is_inside"] for p in points
    )
    for row in query(demo[0], "from forecast_scores"):
        assert row["n_origins"] == 16 and row["band_coverage"] > 0.8


@pytest.mark.slow
def test_a_study_can_keep_us_users_and_a_check_without_data_is_not_run(small_study):
    edit(
        small_study / "study.toml",
        "[stance]",
        "[location]\nus_only = true\n[validations.other]\n[stance]",
    )
    assert cli("run", small_study).status == 0
    assert query(small_study, "select distinct location_status as at from users") == [{"at": "us"}]
    assert not query(small_study, "from tweet_stances anti join users using (user_id)")
    checks = {row["name"]: row for row in query(small_study, "from checks")}
    assert checks["vote_share"]["status"] == checks["other"]["status"] == "not run"
    assert "states have enough data" in checks["vote_share"]["detail"]
