"""A small, seeded version of the simulation study, and known answers for its parts."""

import numpy as np
import pytest

from ap_platform.api import Panel, Scenario, estimate
from ap_platform.model import logistic
from ap_platform.model.cells import complete_graph_cells
from ap_platform.model.dynamics.backtest import Shares, backtest
from ap_platform.model.dynamics.bands import bands
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.model.label_error import ErrorRates
from benchmarks import intervals as study
from helpers import cli, random_panel, write_panel


def test_intervals_cover_under_shocks_where_the_papers_do_not():
    rng = np.random.default_rng(0)
    results = [study.coverage(case, 100, rng) for case in TABLE_1.values()]
    pooled = {key: np.mean([each[key] for each in results], axis=0) for key in results[0]}
    assert np.all(pooled["covered"] >= [0.92, 0.92, 0.9]) and np.all(pooled["width"] < 1.5)
    assert pooled["paper's covered"][0] < 0.5


def test_influence_is_found_only_where_there_is_some():
    rng, worlds = np.random.default_rng(0), study.worlds_without_influence().values()
    assert np.mean([study.rejections(case, 150, rng, **world) for case, world in worlds]) <= 0.07
    assert min(study.rejections(case, 20, rng) for case in TABLE_1.values()) >= 0.9


def test_estimate_says_in_words_when_stable_differences_would_do(tmp_path):
    rng, group = np.random.default_rng(0), (np.arange(1500) < 270).astype(int)
    afresh = Panel.from_history(rng.random((24, 1500)) < np.where(group, 0.6, 0.92), group)
    assert estimate(afresh).alpha > 3
    printed = cli("estimate", write_panel(tmp_path / "panel.csv", afresh)).out
    assert "stable group differences would explain these data as well" in printed


@pytest.mark.parametrize("case", TABLE_1.values())
def test_the_correction_undoes_flipped_stances(case):
    plain, corrected = (
        study.columns(fits).mean(axis=0) for fits in study.under_label_error(case, 2)
    )
    allowed = [0.05 * case.alpha, 0.1, 0.1]
    assert np.all(np.abs(corrected - study.truth_of(case)) < allowed)
    assert abs(plain[2] - case.delta) > 0.1


def test_with_no_error_the_corrected_fit_is_the_plain_one(tmp_path):
    command = ("estimate", write_panel(tmp_path / "panel.csv", random_panel(0)), "--format", "json")
    expected = cli(*command).json() | {"estimator": "corrected"}
    assert cli(*command, "--label-error", 0).json() == pytest.approx(expected, abs=1e-5)
    hopeless = cli(*command, "--label-error", 0.4).json()
    assert hopeless["alpha"] is None and "wrong labels alone" in hopeless["status"]


def test_a_users_error_falls_with_their_tweets_and_a_tie_counts_as_against():
    rates = ErrorRates(np.array([0.1, 0.2]), is_per_tweet=True).for_users(np.array([1, 2, 3]))
    assert rates == pytest.approx(np.array([[0.1, 0.01, 0.028], [0.2, 0.36, 0.104]]))


def test_error_rates_allow_for_misread_neutral_tweets_and_for_the_samples_size():
    confusion = np.array([[80, 10, 10], [20, 60, 20], [10, 10, 80]])
    no_neutral, half_neutral = (np.array(mix) @ confusion for mix in ([1, 1, 0], [1, 1, 2]))
    small = ErrorRates.from_confusion(confusion, half_neutral)
    assert small.rates == pytest.approx([30 / 100, 20 / 110], abs=1e-3)
    assert ErrorRates.from_confusion(confusion, no_neutral).rates == pytest.approx(
        [2 / 8, 1 / 9], abs=2e-3
    )
    large = ErrorRates.from_confusion(100 * confusion, half_neutral)
    assert np.diag(small.covariance / large.covariance) == pytest.approx(100, rel=0.25)


def test_every_way_of_leaving_an_interval_out_agrees(monkeypatch):
    cells = complete_graph_cells(random_panel(0, 3000, 16)).two_parties()
    data = cells.regression()
    full = logistic.maximum_likelihood(data)
    exact = np.array(
        [logistic.maximum_likelihood(data.subset(cells.interval != t)) for t in range(15)]
    )
    assert logistic.leave_one_out(data, full, cells.interval) == pytest.approx(exact, abs=1e-6)
    monkeypatch.setattr(logistic, "_MOST_CELLS_AT_ONCE", 0)
    assert logistic.leave_one_out(data, full, cells.interval) == pytest.approx(exact, abs=2e-3)


def test_the_backtest_sees_nothing_after_the_split():
    case = Scenario(3.76, 0.75, 2.2, 0.43, (0.7, 0.7))
    table = study.tables(case, np.random.default_rng(0))
    counts, cells = table.sum(axis=-1), study.cells_of(table)
    shares = Shares(np.arange(23), counts[..., 1] / counts.sum(axis=-1), np.full(23, 0.43))
    result = backtest(cells, shares)
    errors = {name: np.abs(f - result.observed).mean() for name, f in result.forecasts.items()}
    assert errors["model"] < min(errors["no change"] / 3, errors["linear trend"])
    shares.shares[result.last_fitted_interval + 1 :] = 0
    cells.switches[cells.interval >= result.last_fitted_interval] = 1
    again = backtest(cells, shares).forecasts
    assert all(np.array_equal(again[name], result.forecasts[name]) for name in again)


def test_bands_split_beside_a_tipping_point_and_not_far_from_one():
    covariance = np.diag([0.05, 0.1, 0.01]) ** 2
    near, far = (bands(TABLE_1["lockdowns", who], covariance, 23) for who in ("partisans", "all"))
    assert 0.1 < near.share_divided < 0.5 and near.high[-1, 1] - near.low[-1, 1] > 0.7
    path = TABLE_1["lockdowns", "all"].trajectory().shares
    assert far.share_divided == 1 and np.all((far.low <= path + 1e-9) & (path <= far.high + 1e-9))
