import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from ap_platform.model.cells import Cells, complete_graph_cells
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.model.logistic import Regression, maximum_likelihood
from ap_platform.model.panel import Panel
from helpers import cli, random_panel, write_csv, write_panel


def row_by_row(panel):
    """Algorithm 1 as the paper writes it: one row for each transition."""
    held = {(u, t): (g, s) for u, t, g, s in zip(*vars(panel).values(), strict=True)}
    outcomes, covariates, clusters = [], [], []
    for now in range(panel.interval.max()):
        present = {u: held[u, t] for u, t in held if t == now and (u, t + 1) in held}
        for user, (group, stance) in present.items():
            others = [value for other, value in present.items() if other != user]
            toward = [(g == group, 1 if s != stance else -1) for g, s in others]
            x_in = sum(sign for is_own, sign in toward if is_own) / len(others)
            x_out = sum(sign for is_own, sign in toward if not is_own) / len(others)
            covariates.append([x_in, -x_out, -1])
            outcomes.append(float(held[user, now + 1][1] != stance))
            clusters.append(now)
    return np.array(outcomes), np.array(covariates), np.array(clusters)


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_on_cells_equals_statsmodels_row_by_row(seed):
    panel = random_panel(seed, n_users=400)
    outcomes, covariates, clusters = row_by_row(panel)
    reference = sm.Logit(outcomes, covariates).fit(disp=0, tol=1e-12)
    fit = fit_cells(complete_graph_cells(panel).two_parties())
    assert [fit.alpha, fit.beta, fit.delta] == pytest.approx(reference.params, abs=1e-8)
    assert [fit.alpha_se, fit.beta_se, fit.delta_se] == pytest.approx(reference.bse, abs=1e-8)
    null = sm.Logit(outcomes, np.ones(len(outcomes))).fit(disp=0, tol=1e-12)
    assert fit.pseudo_r2 == pytest.approx(1 - reference.llf / null.llf, abs=1e-8)
    assert fit.n_transitions == len(outcomes)

    left_out = [
        sm.Logit(outcomes[clusters != t], covariates[clusters != t]).fit(disp=0).params[0]
        for t in range(7)
    ]
    t_with_6_degrees = 2.446911851
    error = np.linalg.norm(left_out - reference.params[0])
    shorter_side = min(fit.alpha_high - fit.alpha, fit.alpha - fit.alpha_low)
    assert shorter_side == pytest.approx(t_with_6_degrees * error)


@pytest.mark.parametrize("spread", [1, 1e-2, 1e-4])
def test_steep_and_nearly_collinear_fits_equal_statsmodels(spread):
    rng = np.random.default_rng(0)
    for _ in range(50):
        x_in, trials = rng.uniform(-1, 1, 40), 10 ** rng.integers(1, 7, 40)
        design = np.column_stack([x_in, x_in + spread * rng.uniform(-1, 1, 40), -np.ones(40)])
        switches = rng.binomial(trials, expit(design @ rng.normal(0, [6, 3, 2])))
        outcomes = np.column_stack([switches, trials - switches])
        reference = sm.GLM(outcomes, design, sm.families.Binomial()).fit(tol=1e-10)
        found = maximum_likelihood(Regression(design, switches, trials))
        assert np.all(np.abs(found - reference.params) < 1e-4 * reference.bse)


def test_the_truth_is_recovered():
    fit = fit_cells(complete_graph_cells(random_panel(0, 50_000, 24)).two_parties())
    assert [fit.alpha, fit.beta, fit.delta] == pytest.approx([3.0, 0.8, 0.9], abs=0.08)


def cells(x_in, x_out, switches, trials=100):
    n = len(x_in)
    columns = (range(n), np.arange(n) % 2, [0] * n, x_in, x_out, switches, [trials] * n)
    return Cells(*map(np.array, columns))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (cells([], [], []), "too little data"),
        (cells([0.1, 0.5, -0.3], [0.2, 0.1, 0.4], [2, 3, 1], trials=5), "too little data"),
        (cells([0.1, 0.5, -0.3], [0.2, 0.1, 0.4], [0, 0, 0]), "too little data"),
        (cells([0.1, 0.2, 0.3, 0.4], [0.2, 0.4, 0.6, 0.8], [10, 20, 30, 40]), "collinear"),
        (cells([-0.4, -0.2, 0.3, 0.4], [0.2, 0.1, 0.6, -0.3], [0, 0, 100, 100]), "separation"),
        (cells([-0.4, 0, 0, 0.4], [0.2, 0.1, 0.6, -0.3], [0, 30, 60, 100]), "separation"),
    ],
)
def test_data_that_cannot_support_a_fit_get_a_status_and_no_number(data, reason):
    fit = fit_cells(data)
    assert fit.status.startswith(reason)
    assert (fit.alpha, fit.beta_se, fit.delta_low, fit.pseudo_r2) == (None,) * 4


def test_too_few_intervals_give_estimates_but_no_intervals():
    fit = fit_cells(complete_graph_cells(random_panel(0, n_intervals=3)).two_parties())
    assert fit.status == "ok" and fit.alpha_low is None and "too few intervals" in fit.note


def test_the_papers_example_exposures():
    group = np.array([0] * 101 + [1] * 10)
    stance = np.array([0] * 31 + [1] * 70 + [1] * 7 + [0] * 3)
    panel = Panel.from_arrays(
        np.tile(range(111), 2), np.repeat([0, 1], 111), *np.tile([group, stance], 2)
    )
    assert complete_graph_cells(panel, "degree").x[0] == pytest.approx([40 / 110, 4 / 110])
    assert complete_graph_cells(panel, "fraction").x[0] == pytest.approx([0.4, 0.4])


def test_estimate_reads_a_panel_file(tmp_path):
    panel = random_panel(1)
    printed = cli("estimate", write_panel(tmp_path / "p.csv", panel), "--format", "json").json()
    assert printed["alpha"] == pytest.approx(
        fit_cells(complete_graph_cells(panel).two_parties()).alpha
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (("a", 0, "blue", 0), "line 3: user a has another row for this interval on line 2"),
        (("a", 1, "red", 0), "line 3: user a is in another group"),
        (("b", 1, "green", 0), "line 3: group is 'green'"),
        (("b", 1, "red", 2), "line 3: stance is '2'"),
        (("b", 1.5, "red", 1), "line 3: interval is '1.5'"),
        (("1.25E+18", 1, "red", 1), "line 3: user_id 1.25E+18 was rounded"),
    ],
)
def test_a_faulty_panel_names_its_line(tmp_path, line, message):
    path = write_csv(
        tmp_path / "p.csv", "user_id,interval,group,stance", [("a", 0, "blue", 1), line]
    )
    assert message in cli("estimate", path).refusal()
