"""Other synthetic worlds."""

import pytest

from ap_platform.actions.run import run_study
from helpers import built_rows, cli, edit, query, quick_demo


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
