"""Other synthetic worlds, which share the demo's classifier."""

from helpers import cli, edit, query, run_demo_variant


def test_shuffled_states_fail_both_checks(demo, tmp_path):
    result = run_demo_variant(demo[0], tmp_path, "--users", 1500, "--shuffle-states")
    checks = {row["name"]: row["status"] for row in query(tmp_path, "from checks")}
    assert checks["vote_share"] == checks["mask_survey"] == "failed"
    assert "warning: The check vote_share failed" in result.err


def test_a_planted_trend_of_beta_across_states_is_recovered(demo, tmp_path):
    run_demo_variant(demo[0], tmp_path, "--users", 2500, "--beta-trend", 8)
    trends = query(tmp_path, "from state_correlations where parameter = 'beta'")
    assert len(trends) == 2 and all(trend["r_low"] > 0.2 for trend in trends)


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
