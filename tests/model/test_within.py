from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

from ap_platform.api import Network, Panel, estimate
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.estimators.within import fit_within
from ap_platform.model.estimators.within.control import friends_of_friends
from ap_platform.model.estimators.within.design import FIRST, TRANSITION, build_design, kinds
from ap_platform.model.estimators.within.exposure import given_exposures, network_exposures
from ap_platform.model.estimators.within.labels import error_rates
from ap_platform.model.estimators.within.likelihood import Likelihood
from ap_platform.model.estimators.within.solver import maximise
from ap_platform.model.label_error import ErrorRates
from ap_platform.model.network import network_cells
from benchmarks.within import INFLUENCE, WORLDS, score
from benchmarks.worlds import World, simulate

SMALL = World(**INFLUENCE, n_users=600, n_intervals=12, alike=0.5, news=0.3)


def experiment(n_users=300, n_intervals=12):
    """One group with α = 1, β = 0.5 and δ = 0.6, whose exposure follows each user's leaning."""
    rng = np.random.RandomState(0)  # Its draws never change, and lme4's figures rest on them.
    leaning = rng.normal(size=n_users)
    x = rng.uniform(-0.7, 0.7, (2, n_intervals, n_users)) + 0.3 * np.tanh(leaning)
    stances = [rng.uniform(size=n_users) < 0.5]
    for x_in, x_out in zip(*x[:, :-1], strict=True):
        logit = x_in - 0.5 * x_out + 0.6 * (2 * stances[-1] - 1) + leaning + rng.normal(0, 0.3)
        stances.append(rng.uniform(size=n_users) < expit(logit))
    panel = Panel.from_history(stances, np.zeros(n_users, int))
    return with_columns(panel, x_in=x[0].T.ravel(), x_out=x[1].T.ravel())


def with_columns(panel, **columns):
    return Panel.from_arrays(
        panel.user, panel.interval, panel.group, panel.stance, {**panel.columns, **columns}
    )


def fit_given(panel, **options):
    return estimate(panel, estimator="within", exposure="given", **options)


def likelihood_of(sample):
    exposures = given_exposures(sample)
    kind = kinds(sample.panel, exposures.is_known)
    return Likelihood.of(build_design(sample, exposures, error_rates(sample), kind), True)


@pytest.fixture(scope="module")
def small():
    run = simulate(SMALL, 0)
    return Sample(run.panel(), run.network)


def test_it_agrees_with_lme4():
    """glmer(later ~ x_in + x_out + spin + mean_in + mean_out + factor(interval) + (1 | user),
    family = binomial, nAGQ = 25) in lme4 1.1.31, where the means are over all of a user's rows.
    """
    coefficients, errors = [0.90667, -0.54473, 0.58913], [0.11241, 0.11492, 0.05001]
    likelihood = likelihood_of(Sample(experiment(), exposure="given"))
    place, is_free, start = likelihood.place, likelihood.is_free.copy(), likelihood.start()
    is_free[place.skew] = is_free[place.spread[FIRST]] = start[place.spread[FIRST]] = 0
    as_glmer = replace(likelihood, is_free=is_free, precision=likelihood.precision / 1000)
    found = likelihood.parts(maximise(as_glmer, start).parameters)
    assert [*found.slopes[0, :2], found.inertia[0]] == pytest.approx(coefficients, abs=0.005)
    assert found.spread[TRANSITION, 0] == pytest.approx(0.48523, abs=0.01)

    # The whole fit has a richer leaning and an instrument, which cost a little precision.
    fit = fit_given(experiment())
    assert fit.values() * [1, -1, 1] == pytest.approx(coefficients, abs=0.05)
    assert np.all((fit.values("_se") > errors) & (fit.values("_se") < 1.5 * np.array(errors)))


@pytest.mark.parametrize("rates", [(0, 0), (0.05, 0.2)])
def test_the_likelihood_sums_over_every_true_history_and_has_the_right_slopes(rates):
    rng, panel = np.random.default_rng(0), experiment(8, 10)
    panel = replace(panel, group=panel.user % 2).subset(rng.random(80) < 0.8)
    likelihood = likelihood_of(Sample(panel, None, "given", errors=ErrorRates(np.array(rates))))
    design, parameters = likelihood.design, rng.normal(0, 0.5, len(likelihood.is_free))
    parameters[likelihood.place.inertia[FIRST]] = 0
    parts, u, total = likelihood.parts(parameters), likelihood.nodes[:, None, None], 0
    for rows in map(np.arange, design.begin, design.end):
        kind, group, is_other = design.kind[rows], panel.group[rows], design.cell[rows] % 2
        true = np.array(list(product((0, 1), repeat=len(rows))))
        logit = (design.exposures.values[rows - 1 + is_other] * parts.slopes[is_other]).sum(axis=1)
        logit = logit + parts.cells[design.cell[rows]]
        logit = logit + parts.inertia[kind] * (2 * np.roll(true, 1, axis=1) - 1)
        logit = logit + parts.spread[kind, group] * u + parts.skew[kind, group] * (u**2 - 1)
        read = np.where(true == panel.stance[rows], 1 - np.take(rates, true), np.take(rates, true))
        by_node = (expit((2 * true - 1) * logit) * read).prod(axis=2).sum(axis=1)
        total += np.log(by_node @ softmax(-(likelihood.nodes**2) / 2))
    point = likelihood.at(parameters)
    assert point.value == pytest.approx(total - likelihood.precision @ parameters**2 / 2)
    step = 1e-6 * rng.normal(size=len(parameters)) * likelihood.is_free
    rise = likelihood.at(parameters + step).value - likelihood.at(parameters - step).value
    assert rise == pytest.approx(2 * point.gradient @ step, rel=1e-5)


@pytest.mark.parametrize("exposure", ["degree", "fraction"])
def test_exposure_is_the_papers_from_neighbours_with_an_earlier_stance(exposure):
    run = simulate(replace(SMALL, posting="half", is_directed=True), 0)
    panel = run.panel()
    cells, n_isolated = network_cells(panel, run.network, exposure, "current")
    sample, cells = Sample(panel, run.network, exposure), cells.two_parties()
    x = network_exposures(sample, run.network, None).total(panel.transitions())
    signed = x * (1 - 2 * panel.stance[panel.transitions(), None])
    expected = [cells.trials @ cells.x_in, cells.trials @ cells.x_out]
    assert signed.sum(axis=0) == pytest.approx(expected, abs=1e-3)
    fit = fit_within(sample)
    assert (fit.n_transitions, fit.n_isolated) == (cells.trials.sum(), n_isolated)


def test_a_small_battery():
    worlds = [replace(world, n_users=1000) for name, world in WORLDS.items() if name != "thin"]
    without = [score(world, range(4)) for world in worlds]
    with_it = [score(replace(world, **INFLUENCE), range(4)) for world in worlds]
    assert all(each.n_fits == 4 for each in without + with_it)
    assert np.mean([each.found[:2] for each in without]) <= 0.08
    assert np.abs(np.mean([each.bias for each in with_it], axis=0)).max() < 0.08
    assert np.mean([each.coverage for each in with_it]) >= 0.88
    assert np.mean([each.found[:2] for each in with_it]) >= 0.8
    assert np.mean([each.flagged for each in with_it]) <= 0.13


def test_intervals_are_honest_on_thin_data():
    result = score(WORLDS["thin"], range(25))
    assert result.n_fits >= 23 and result.coverage.min() >= 0.88


def test_ties_made_while_changing_ones_mind_are_not_influence():
    run = simulate(World(n_users=1000, new_ties=0.8, are_ties_early=True), 0)
    undated = Network(run.network.adjacency, run.network.since - 1)
    assert estimate(run.panel(), undated, estimator="within").influence_p < 0.001
    assert estimate(run.panel(), run.network, estimator="within").influence_p > 0.05


def test_the_control_warns_of_news_within_circles():
    run = simulate(World(n_users=1500, circle_news=0.5), 0)
    fit = estimate(run.panel(), run.network, estimator="within")
    assert fit.control_p < 0.01 and "circles of friends" in fit.note


def test_friends_of_friends_are_strangers_and_few_even_around_a_hub():
    n = 5000
    star = Network.from_edges([*range(1, n), 1], [0] * (n - 1) + [2], n)
    distant = friends_of_friends(star).adjacency
    assert n < distant.nnz <= 32 * n
    assert distant.multiply(star.adjacency).sum() == distant.diagonal().sum() == 0


def test_the_correction_undoes_wrong_stances_and_admits_doubt_about_their_rates():
    run = simulate(replace(SMALL, n_users=3000, n_intervals=24), 0)
    panel, rng = run.panel(), np.random.default_rng(0)
    errors, n_posts = ErrorRates(np.array([0.1, 0.2]), True), rng.choice([1, 3], len(panel.user))
    wrong_posts = rng.binomial(n_posts, errors.rates[panel.stance])
    sample = Sample(replace(panel, stance=panel.stance ^ (2 * wrong_posts > n_posts)), run.network)
    sure = fit_within(replace(sample, errors=errors, n_posts=n_posts))
    assert fit_within(sample).alpha < 0.7 and sure.is_corrected
    assert np.all(sure.values("_low") < [1.5, 0.8, 0.9])
    assert np.all(sure.values("_high") > [1.5, 0.8, 0.9]) and sure.beta_low > 0
    doubted = replace(errors, covariance=np.full((2, 2), 0.015**2))
    unsure = fit_within(replace(sample, errors=doubted, n_posts=n_posts))
    assert unsure.alpha == sure.alpha and unsure.alpha_se > 1.3 * sure.alpha_se


def test_more_wrong_stances_than_switches_cannot_be_corrected(small):
    fit = fit_within(replace(small, errors=ErrorRates.symmetric(0.3)))
    assert fit.status.startswith("no correction") and fit.alpha is None


def test_it_declines_when_all_see_the_same(small):
    few = small.panel.subset(small.panel.user < 150)
    complete = Network.from_edges(*np.triu_indices(150), 150)
    news = np.sin(few.interval + few.group)
    given = Sample(with_columns(few, x_in=news, x_out=news**2), exposure="given")
    for sample in (Sample(few), Sample(few, complete), given):
        fit = fit_within(sample)
        assert fit.status.startswith("no personal exposure") and fit.alpha is None


def test_it_declines_with_too_little_data(small):
    panel = small.panel
    for rows in (panel.user < 0, panel.user < 8, panel.interval % 2 == 0, panel.stance == 1):
        assert fit_within(replace(small, panel=panel.subset(rows))).status.startswith("too little")
    two_waves = fit_within(replace(small, panel=panel.subset(panel.interval < 2)))
    assert "three intervals" in two_waves.status


def test_one_group_alone_gives_alpha_but_no_beta(small):
    fit = fit_within(replace(small, panel=small.panel.subset(small.panel.group == 1)))
    assert fit.alpha_low > 0 and fit.in_points > 0 and "no β" in fit.note
    assert fit.beta is fit.beta_low is fit.out_points is None


def test_interval_numbers_and_units_do_not_matter():
    panel = experiment()
    fit, columns = fit_given(panel), {name: 1e6 * x + 1e9 for name, x in panel.columns.items()}
    moved = fit_given(
        Panel.from_arrays(panel.user, panel.interval - 10**12, panel.group, panel.stance, columns)
    )
    assert moved.values() * [1e6, 1e6, 1] == pytest.approx(fit.values(), abs=1e-3)


def test_points_are_the_change_in_the_chance_of_favour():
    # In the true model of this world, x_in = 1 adds 17.6 points to x_in = 0.
    fit = fit_given(experiment(2000))
    assert fit.in_points == pytest.approx(17.6, abs=1.5) and fit.out_points < 0
    assert fit.in_points_low < fit.in_points < fit.in_points_high


def test_a_covariate_takes_away_the_influence_that_it_explains():
    panel, rng = experiment(), np.random.default_rng(0)
    cause = panel.columns["x_in"]
    bystander = cause + rng.normal(0, 0.3, len(cause))
    gaps = np.where((panel.user < 7) & (panel.interval == 3), np.nan, cause)
    absorbed = {"date": panel.interval**2.0, "age": panel.user % 50.0, "one": 0 * cause + 1}
    panel = with_columns(panel, x_in=bystander, cause=gaps, **absorbed)
    assert fit_given(panel).alpha_low > 0
    fit = fit_given(panel, covariates=["cause", *absorbed])
    assert fit.alpha_low < 0 < fit.alpha_high and fit.influence_p > 0.05
    assert "7 transitions" in fit.note and fit.n_transitions == 300 * 11 - 7
    assert [name for name in panel.columns if f"covariate {name} " in fit.note] == [*absorbed]


def test_degenerate_data_give_a_status_or_a_wide_interval():
    panel = experiment(60)
    twins = with_columns(panel, x_out=2 * panel.columns["x_in"])
    assert fit_given(twins).status.startswith("collinear")
    unanimous = fit_given(replace(panel, stance=panel.stance | (panel.interval % 3 == 0)))
    assert unanimous.status == "ok" and np.isfinite(unanimous.values("_high")).all()
    # Two exposed users who both agree are no evidence, however perfect the prediction.
    is_exposed = (panel.user < 2) & (panel.interval == 6)
    rare = fit_given(with_columns(panel, x_in=is_exposed * (2.0 * np.roll(panel.stance, -1) - 1)))
    assert rare.influence_p > 0.05


def test_people_in_a_real_experiment_copy_both_groups_and_their_own_more(real_data):
    rows = pd.read_csv(real_data / "panels" / "copy_the_ingroup.csv")
    rows = rows.assign(
        user=rows.groupby(["experiment", "subject"]).ngroup(),
        x_in=rows.in_1 - rows.in_0,
        x_out=rows.out_1 - rows.out_0,
        signal=rows.used_machine * (2 * rows.machine_says - 1),
    ).sort_values(["user", "round"])
    # A row's counts were seen before its own choice.
    columns = rows.groupby("user")[["x_in", "x_out", "signal"]].shift(-1)
    panel = Panel.from_arrays(rows.user, rows["round"], rows.group, rows.choice, dict(columns))
    fit = fit_given(panel, covariates=["signal"])
    assert fit.alpha > -fit.beta > 0 and fit.alpha_low > 0 > fit.beta_high
