"""The forecast, its score, and the flag on trajectories that miss the data."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

from ap_platform.model.dynamics.forecast import Series, forecast, forecasts_from, score
from ap_platform.model.dynamics.forecast_misses import misses
from ap_platform.model.dynamics.forecast_model import Candidates, ahead, filtered
from ap_platform.model.logistic import NoEstimateError
from benchmarks.forecast import WORLDS, bands, flagged, of_samples


def steady(share, n_users, length=12):
    return Series(np.arange(length), np.full(length, float(share)), np.full(length, n_users))


def first(series, length):
    return Series(*(column[:length] for column in astuple(series)))


def test_each_candidate_agrees_with_a_structural_model_of_its_own():
    values = np.random.default_rng(0).normal(size=15).cumsum()
    values[[4, 5, 11]] = np.nan
    noise, start = 0.3, np.diag([100.0, 2, 0.5])
    settings = [(0.5, 0.01, 0.2, 0.6), (0.02, 0.1, 1.5, 0.1)]
    models = Candidates(
        np.array([[[1, 0, 1], [0, memory, 0], [0, 0, 1]] for *_, memory in settings]),
        np.array([np.diag([level, news, drift]) for level, drift, news, _ in settings]),
        np.array([start, start]),
    )
    run = filtered(values, np.full(15, noise), models)
    means, variances = ahead(run.state[:, -1], run.covariance[:, -1], models, 6)
    for at, parameters in enumerate(settings):
        reference = UnobservedComponents(values, "local linear trend", autoregressive=1)
        reference.ssm.initialize_known(np.zeros(3), np.diag([100.0, 0.5, 2]))
        expected = reference.filter([noise, *parameters]).get_forecast(6)
        assert means[:, at] == pytest.approx(expected.predicted_mean)
        assert variances[:, at] + noise == pytest.approx(expected.var_pred_mean)


@pytest.mark.parametrize("world", ["Slow news", "Uneven and missing intervals"])
def test_the_bands_hold_about_nine_points_in_ten(world):
    found = bands(WORLDS[world], runs=10)
    assert 0.83 < found["coverage"] < 0.96 and found["error / no change"] < 1.15


def test_a_forecast_uses_nothing_after_its_origin():
    series = WORLDS["Uneven and missing intervals"](0)[0]
    early, alone = forecasts_from(series, [11])[0], forecast(first(series, 12))
    assert np.array(astuple(early)) == pytest.approx(np.array(astuple(alone)))


def test_it_starts_from_the_latest_share_unless_few_users_are_behind_it():
    walk = Series(np.arange(12), 0.5 + 0.03 * np.sin(np.arange(12) / 1.5), np.full(12, 20_000))
    jumped = replace(walk, share=np.append(walk.share[:-1], 0.7))
    thin = replace(jumped, n_users=np.append(walk.n_users[:-1], 10))
    assert forecast(jumped).share[0] > 0.62 and forecast(thin).share[0] < 0.56


@pytest.mark.parametrize("share", [0, 1])
@pytest.mark.parametrize("n_users", [1, 30, 100_000])
def test_a_unanimous_group_is_forecast_to_stay_so(share, n_users):
    made = forecast(steady(share, n_users))
    assert made.share == pytest.approx(share, abs=1e-3)
    assert ((made.low <= share) & (share <= made.high) & (made.low < made.high)).all()


def test_the_score_counts_only_intervals_that_were_measured():
    interval = np.array([*range(9), 10, 30])
    series = Series(interval, np.array([0.5] * 8 + [0.505, 0.9, 0.1]), np.full(11, 1000))
    found = score([series])
    # Interval 7 forecasts 8 and 10, and 8 forecasts 10. Only the first is no surprise.
    assert (found.n_origins, found.n_forecasts) == (2, 3)
    assert found.no_change_error == pytest.approx((0.005 + 0.4 + 0.395) / 3)
    assert found.band_coverage == pytest.approx(1 / 3)


def test_a_short_series_has_no_forecast_and_no_score():
    with pytest.raises(NoEstimateError, match="7 whole intervals"):
        forecast(steady(0.5, 100, 7))
    with pytest.raises(NoEstimateError, match="9 are needed"):
        score([steady(0.5, 100, 8)])


def test_a_path_is_flagged_for_its_own_error_and_not_for_noise():
    def flags(n_users, error):
        for seed in range(50):
            groups = of_samples(seed, leanings=(0, 0), n_users=n_users)
            measured = np.transpose([group.share for group in groups])
            path = np.tile([0.5, 0.5 + error], (len(measured), 1))
            yield misses(path, measured, np.full(measured.shape, n_users))

    assert not any(flags(8, 0)) and not any(flags(100_000, 0.03))
    assert all(flags(1000, 0.1)) and all(flags(20, 0.3))
    assert flagged(runs=3, n_users=4000) == 0
