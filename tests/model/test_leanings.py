"""The estimator `leanings`: against an outside fit, in known worlds, and on awkward data."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from ap_platform.api import Network, Panel, estimate
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.estimators.leanings import news, transitions
from ap_platform.model.estimators.leanings.columns import transition_columns
from ap_platform.model.estimators.leanings.design import build_design
from ap_platform.model.estimators.leanings.mixed import posterior_mode
from benchmarks.leanings import CAUSE, FAR, Upheaval, simulate_upheaval, steady, summary, upheaval

SMALL = {"n_users": 400, "n_intervals": 12}


def fit(panel, **options):
    return estimate(panel, estimator="leanings", **options)


def with_columns(panel, **columns):
    return Panel.from_arrays(panel.user, panel.interval, panel.group, panel.stance, columns)


def assert_sound(found):
    assert found.status == "ok"
    assert np.isfinite([found.values(end) for end in ("", "_se", "_low", "_high")]).all()
    assert (found.values("_low") < found.values()).all()
    assert (found.values() < found.values("_high")).all()
    assert (found.influence_p < 0.05) == (found.alpha_low > 0 or found.alpha_high < 0)
    assert found.in_points_low < found.in_points < found.in_points_high
    assert found.out_points_low < found.out_points < found.out_points_high


def experiment(alpha, beta, sorting=0, n_users=600):
    """Exposures are drawn for each user, and follow their leaning as far as `sorting`."""
    rng = np.random.default_rng(1)
    leaning, group = rng.normal(0, 1, n_users), np.arange(n_users) % 2
    x_in, x_out = rng.uniform(-1, 1, (2, 12, n_users))
    x_in += sorting * leaning
    history = [rng.random(n_users) < expit(leaning)]
    for t in range(11):
        logit = alpha * x_in[t] - beta * x_out[t] + 0.9 * (2 * history[-1] - 1) + leaning
        history.append(rng.random(n_users) < expit(logit))
    panel = Panel.from_history(history, group)
    return with_columns(panel, x_in=x_in.T.ravel(), x_out=x_out.T.ravel())


def design_of(sample):
    data = transitions.choose_transitions(sample, sample.panel.transitions())
    columns = transition_columns(data)
    return data, columns, build_design(data, columns.values)


@pytest.fixture(scope="module")
def panel():
    return simulate_upheaval(Upheaval(**SMALL, posting="half", start=FAR), 0)


def test_without_leanings_or_shocks_the_regression_is_statsmodels_logit():
    from statsmodels.api import Logit

    data, columns, design = design_of(Sample(experiment(1, 0.5), exposure="given"))
    is_column = np.arange(len(design.start)) < columns.values.shape[1]
    model = replace(design.model, precision=np.where(is_column, 1e-9, 1e9))
    mode, information = posterior_mode(model, 0 * design.start)

    rows, panel = data.rows, data.panel
    lines = [(panel.group[rows] == g) * panel.interval[rows] ** k for g in (0, 1) for k in (0, 1)]
    raw = np.column_stack([data.x * [1, -1], 2 * panel.stance[rows] - 1, *lines])
    outside = Logit(panel.stance[rows + 1], raw).fit(disp=0)
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    assert mode[:3] / columns.scales == pytest.approx(outside.params[:3], abs=1e-3)
    assert errors[:3] / columns.scales == pytest.approx(outside.bse[:3], rel=0.02)


def test_under_known_news_the_second_step_is_statsmodels_gls():
    from statsmodels.api import GLS

    rng = np.random.default_rng(0)
    columns, levels, variances = rng.normal(size=(20, 4)), rng.normal(size=20), rng.random(20)
    both = np.column_stack([columns, np.eye(20)])
    likelihood = news.Quadratic(both.T / variances @ both, both.T @ (levels / variances))
    found = news.scenarios(likelihood, np.arange(10), np.zeros((2, 20, 4)), 16)
    at = (3, 1, 28)
    (_, memory), sharing, size = news._MEMORIES[at[0]], news._SHARINGS[at[1]], news._SIZES[at[2]]
    shocks = np.kron(memory ** np.abs(np.arange(10)[:, None] - np.arange(10)), sharing) * size**2
    outside = GLS(levels, columns, shocks + np.diag(variances)).fit()
    row = np.ravel_multi_index(at, (len(news._MEMORIES), len(news._SHARINGS), len(news._SIZES)))
    assert found.estimates[row] == pytest.approx(outside.params[:3])
    assert found.covariances[row] == pytest.approx(outside.normalized_cov_params[:3, :3])


def test_the_information_is_the_curvature_of_the_likelihood(panel):
    design = design_of(Sample(panel))[2]
    mode, information = posterior_mode(design.model, design.start)
    steps = 1e-5 * np.eye(len(mode))
    curvature = [
        (design.model.loss(mode + s)[1] - design.model.loss(mode)[1]) / 1e-5 for s in steps
    ]
    variances = [np.diag(np.linalg.inv(each))[:3] for each in (information, curvature)]
    assert variances[0] == pytest.approx(variances[1], rel=0.05)


@pytest.mark.parametrize(
    "case",
    [
        steady(**SMALL, drift=1, is_skewed=True),
        steady(**SMALL, news=0.5, posting="half"),
        upheaval(**SMALL, shocks=(0.5, 0.5)),
    ],
    ids=["drift", "slow news", "shocks"],
)
def test_false_alarms_are_rare(case):
    found = summary(case, range(100, 120))
    assert found["declined"] == 0
    assert found["either"] <= 0.1
    assert found["δ"] == pytest.approx(0.9, abs=0.06)


def test_settling_from_a_far_start_is_not_influence():
    panel = simulate_upheaval(Upheaval(n_intervals=12, start=FAR, is_skewed=True), 0)
    found = fit(panel)
    assert -1.5 < found.alpha_low < 0 < found.alpha_high < 1.5


def test_a_measured_cause_reveals_influence():
    found = fit(simulate_upheaval(Upheaval(alpha=1.5, beta=0.8, cause=0.6), 0), covariates=[CAUSE])
    assert_sound(found)
    assert 0 < found.alpha_low < 1.5 < found.alpha_high
    assert 0 < found.beta_low < 0.8 < found.beta_high
    assert found.out_points < 0 < found.in_points


@pytest.mark.parametrize(("alpha", "beta"), [(1, -0.5), (0, 0)])
def test_given_exposures_may_follow_the_users_leanings(alpha, beta):
    found = fit(experiment(alpha, beta, sorting=0.5), exposure="given")
    assert_sound(found)
    assert found.values() == pytest.approx([alpha, beta, 0.9], abs=0.15)


def test_fractions_and_degrees_differ_by_the_groups_share():
    panel = simulate_upheaval(Upheaval(alpha=2, n_intervals=12, cause=1), 0)
    degree, fraction = (fit(panel, exposure=e, covariates=[CAUSE]) for e in ("degree", "fraction"))
    # The cause moves only blue, so α is learned from blue.
    assert fraction.alpha == pytest.approx(degree.alpha * np.mean(panel.group == 0), rel=0.1)
    assert fraction.in_points == pytest.approx(degree.in_points, rel=0.2)


@pytest.mark.parametrize("shift", [-7, 10**17])
def test_intervals_may_have_any_numbers(panel, shift):
    moved = fit(replace(panel, interval=panel.interval + shift))
    assert moved.values("_low") == pytest.approx(fit(panel).values("_low"))


def test_a_long_silence_between_intervals_is_no_trouble(panel):
    assert_sound(fit(replace(panel, interval=panel.interval + 10**9 * (panel.interval > 5))))


def test_absorbed_covariates_are_dropped_and_named(panel):
    columns = {"party": panel.group, "date": 2e9 + panel.interval, "zero": 0 * panel.user}
    found = fit(with_columns(panel, **columns), covariates=list(columns))
    assert found.values() == pytest.approx(fit(panel).values())
    assert all(f"{name} is dropped" in found.note for name in columns)


def test_missing_covariates_are_left_out_and_counted(panel):
    age = np.where(panel.user < 40, np.nan, panel.user % 50)
    found = fit(with_columns(panel, age=age), covariates=["age"])
    n_missing = np.isnan(age[panel.transitions()]).sum()
    assert_sound(found)
    assert found.n_transitions == len(panel.transitions()) - n_missing
    assert found.note == f"{n_missing} transitions with a missing value are left out"


def test_a_huge_panel_is_thinned_but_keeps_everyones_exposure(monkeypatch):
    monkeypatch.setattr(transitions, "MOST_ROWS", 20_000)
    panel = simulate_upheaval(Upheaval(alpha=2, n_users=6000, n_intervals=12, cause=1), 0)
    found = fit(panel, covariates=[CAUSE])
    assert 0 < found.alpha_low < 2 < found.alpha_high
    assert "drawn at random" in found.note


def test_what_it_cannot_do_is_declined(panel):
    network = Network.from_edges([0], [1], SMALL["n_users"])
    outcome = np.roll(2 * panel.stance - 1, -1)
    revealing = with_columns(panel, x_in=outcome, x_out=np.sin(np.arange(len(outcome))))
    declined = [
        ("within", fit(panel, network=network)),
        ("wrong stances", fit(panel, label_error=0.1)),
        ("More waves", fit(panel.subset(panel.interval < 5))),
        ("too few intervals", fit(panel.subset(panel.group == 0))),
        ("too few intervals", fit(panel.subset(panel.user < 0))),
        ("too little data", fit(replace(panel, stance=panel.user % 2))),
        ("too little data", fit(replace(panel, stance=panel.stance | panel.group))),
        ("collinear", fit(with_columns(panel, x_in=outcome, x_out=outcome), exposure="given")),
        ("separation", fit(revealing, exposure="given")),
    ]
    for reason, found in declined:
        assert reason in found.status
        assert found.alpha is found.influence_p is found.in_points is None


def test_thin_and_lopsided_panels_give_a_sound_fit_or_none():
    n_fitted = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        n_users = (15, 60, 500)[seed % 3]
        favour = rng.random((14, n_users)) < expit(rng.normal(3, 1.5, n_users))
        whole = Panel.from_history(favour, rng.random(n_users) < 0.3)
        found = fit(whole.subset(rng.random(favour.size) < 0.5))
        if found.status == "ok":
            assert_sound(found)
            n_fitted += 1
        else:
            assert found.alpha is None
    assert 0 < n_fitted < 12


@pytest.mark.parametrize("question", ["owngun", "born"])
def test_the_general_social_survey_has_too_few_waves(real_data, question):
    with (real_data / "panels" / "gss.csv").open() as file:
        rows = [
            (int(row["respondent"]), int(row["year"]) // 2, is_red, row[question] == "Yes")
            for row in csv.DictReader(file)
            if row[question] in ("Yes", "No")
            and ((is_red := "Republican" in row["partyid"]) or "Democrat" in row["partyid"])
        ]
    first_party = {user: is_red for user, _, is_red, _ in reversed(rows)}
    user, wave, _, stance = zip(*rows, strict=True)
    found = fit(Panel.from_arrays(user, wave, [first_party[each] for each in user], stance))
    assert found.n_transitions > 1000
    assert found.status.startswith("too few intervals")
    assert found.alpha is found.influence_p is None
