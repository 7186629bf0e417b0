"""What may be claimed from a set of fits, and the words for it."""

import numpy as np
import pytest

from ap_platform import api
from ap_platform.model.estimators.effects import with_points
from ap_platform.model.estimators.fit import Fit, Sample
from ap_platform.model.estimators.placebo import out_of_step, placebo
from ap_platform.report.findings import finding_rows, statements
from benchmarks.worlds import World, simulate
from helpers import cli, random_panel, write_csv, write_panel


def fitted(alpha, beta, reach=0.1, **more):
    """Around even odds, with half of each user's contacts on each side."""
    ends = {"alpha": alpha, "beta": beta}
    values = {
        n + e: v + s * reach
        for n, v in ends.items()
        for e, s in (("", 0), ("_low", -1), ("_high", 1))
    }
    fit = Fit(**values, n_transitions=1000, **more)
    return with_points(fit, np.zeros(1), np.zeros((1, 2)), np.full((1, 2), 0.5), np.ones(1))


def verdicts(fits, **options):
    return [(row["verdict"], row["estimator"]) for row in finding_rows(fits, **options)]


def test_points_are_the_change_in_chance_from_an_even_split_to_all_in_favour():
    fit = fitted(2 * np.log(3), 2 * np.log(1.5))  # Odds of 3 to 1, and of 2 to 3.
    assert (fit.in_points, fit.out_points) == pytest.approx((25, -10))
    assert fit.out_points_low < -10 < fit.out_points_high
    inward, outward = finding_rows({"within": fit})
    assert "own-side contacts" in inward["sentence"] and "rises by 25 points" in inward["sentence"]
    assert outward["verdict"] == "away" and "falls by 10 points" in outward["sentence"]


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        (fitted(1, -1), ["toward", "toward"]),
        (fitted(-1, 1), ["away", "away"]),
        (fitted(0.05, -0.05), ["none found", "none found"]),
        (fitted(0.06, 0.2, reach=0.02), ["none found", "away"]),
        (fitted(0.05, 0.9, reach=1), ["cannot tell", "cannot tell"]),
    ],
)
def test_each_verdict_follows_from_its_interval(fit, expected):
    assert verdicts({"within": fit}) == [(verdict, "within") for verdict in expected]


def test_the_strongest_estimator_decides_and_the_papers_never_does():
    loud, quiet, absent = fitted(3, 1), fitted(0, 0), Fit(status="no ties")
    assert verdicts({"plain": loud, "leanings": loud, "within": quiet})[0] == (
        "none found",
        "within",
    )
    assert verdicts({"plain": loud, "corrected": loud, "within": absent})[0] == (
        "cannot tell",
        None,
    )
    rows = list(finding_rows({"leanings": loud, "within": absent}, covariates=["cases"]))
    assert "covariate cases" in rows[0]["ruled_out"] and "news" in rows[0]["not_ruled_out"]
    assert sum("no ties" in line for line in statements(rows)[1]) == 1


def test_uncorrected_wrong_stances_cannot_show_that_there_is_no_effect():
    for is_corrected, verdict in ((False, "cannot tell"), (True, "none found")):
        fits = {"within": fitted(0, 0, is_corrected=is_corrected)}
        assert verdicts(fits, has_wrong_stances=True)[0][0] == verdict


def test_a_failed_negative_control_is_said_beside_the_claim():
    notes = [next(finding_rows({"within": fitted(1, 0, control_p=p)}))["note"] for p in (0.01, 0.5)]
    assert "circles of friends" in notes[0] and notes[1] is None


def test_the_placebo_keeps_what_leanings_give_and_loses_what_influence_adds():
    gaps = []
    for alpha in (0, 1.5):
        run = simulate(World(alpha, alike=0.6, n_users=2000), 0)
        panel = run.panel()
        moved = out_of_step(panel, np.random.default_rng(0))
        assert (
            np.bincount(moved.user, moved.stance) == np.bincount(panel.user, panel.stance)
        ).all()
        fit = api.estimate(panel, run.network)
        assert fit.alpha_low > 0.5
        gaps.append(fit.alpha - placebo(Sample(panel, run.network))[0])
    assert abs(gaps[0]) < 0.1 and gaps[1] > 0.3


def test_the_papers_fit_says_what_it_cannot_rule_out_and_claims_nothing(tmp_path):
    result = cli("estimate", write_panel(tmp_path / "panel.csv", random_panel(0)))
    [line] = result.err.splitlines()
    assert "cannot rule out" in line and "With no influence at all" in result.out
    assert "Users move" not in result.out


@pytest.fixture
def experiment(tmp_path):
    """Exposures are drawn at random, but follow a signal that also moves people."""
    rng, rows = np.random.default_rng(0), []
    for user in range(500):
        stance, leaning = int(rng.random() < 0.5), rng.normal()
        for wave in range(10):
            signal, x_out = rng.choice([-1, 1]), rng.uniform(-1, 1)
            x_in = 0.5 * signal + rng.uniform(-0.5, 0.5)
            rows.append((user, wave, ("blue", "red")[user % 2], stance, x_in, x_out, signal))
            pull = -x_out + signal + leaning + 0.5 * (2 * stance - 1)
            stance = int(rng.logistic() < pull)
    rng.shuffle(rows)
    return write_csv(
        tmp_path / "panel.csv", "user_id,interval,group,stance,x_in,x_out,signal", rows
    )


def test_a_covariate_takes_away_the_influence_that_it_explains(experiment):
    flags = ("--estimator", "within", "--exposure", "given")
    without = cli("estimate", experiment, *flags, "--format", "json").json()
    found = cli("estimate", experiment, *flags, "--covariate", "signal", "--format", "json").json()
    assert without["alpha_low"] > 1 and found["alpha_low"] < 0 < found["alpha_high"]
    assert found["estimator"] == "within" and found["beta"] == pytest.approx(1, abs=0.2)
    assert "Users move away from the other side" in cli("estimate", experiment, *flags).out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--estimator", "magic"], "within"),
        (["--covariate", "signal"], "takes no covariates"),
        (["--estimator", "within", "--covariate", "cases"], "no column 'cases'"),
        (["--estimator", "within", "--covariate", "stance"], "cannot be a covariate"),
        (["--estimator", "within", "--groups"], "two parties"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(experiment, flags, words):
    assert words in cli("estimate", experiment, *flags).refusal()


def test_what_within_excludes_is_the_pull_of_contacts_and_not_of_whole_groups():
    def opening(estimator):
        return next(finding_rows({estimator: fitted(0, 0)}))["sentence"].partition(":")[0]

    assert "contacts" in opening("within") and "contacts" not in opening("leanings")
