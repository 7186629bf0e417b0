"""The tests of a widening gap and of a trend across states do not pass on noise."""

import numpy as np
import pytest
from scipy.stats import linregress

from ap_platform.model.gap_trend import gap_trend, slope_test
from ap_platform.model.state_trends import adjusted, is_real, weighted_trend
from benchmarks.forecast import GAPS, VOTES, polarizing, state_check


@pytest.mark.parametrize("slope", [0, 0.2, -1])
def test_with_independent_noise_the_slope_test_is_the_usual_one(slope):
    time = np.array([3, 4, 5, 8, 9, 10, 14])
    values = slope * time + np.random.default_rng(0).normal(size=7)
    found, expected = slope_test(time, values, np.eye(7)), linregress(time, values)
    assert (found.slope, found.p) == pytest.approx((expected.slope, expected.pvalue), rel=1e-4)


def test_p_values_are_uniform_on_a_random_walk_with_missing_intervals():
    time = np.array([0, 1, 2, 6, 7, 8])
    walks = np.random.default_rng(0).normal(size=(2000, 9)).cumsum(axis=1)[:, time]
    p = np.array([gap_trend(time, walk).p for walk in walks])
    assert 0.035 < np.mean(p < 0.05) < 0.065 and 0.46 < np.mean(p < 0.5) < 0.54


@pytest.mark.parametrize("world", ["Sampling noise alone", "Slow news", "Random walk"])
def test_a_gap_that_only_wanders_is_rarely_polarizing(world):
    assert polarizing(GAPS[world], runs=60)["widening"] <= 0.05


def test_a_steady_widening_is_polarizing_and_its_reverse_is_not():
    assert polarizing(GAPS["Widening by 4 points an interval, 1,000 users"], 30)["widening"] > 0.8
    closing = gap_trend(np.arange(9), 0.5 - 0.02 * np.arange(9))
    assert closing.p < 1e-6 and not closing.is_widening


def test_a_few_noisy_states_do_not_hide_a_trend():
    errors = np.where(np.arange(len(VOTES)) % 5, 0.1, 10)
    values = 2 * VOTES + np.random.default_rng(0).normal(0, errors)
    found = weighted_trend(values, errors**2, VOTES)
    assert found.slope == pytest.approx(2, abs=0.4)
    assert found.p < 0.001 and linregress(VOTES, values).pvalue > 0.05


def test_a_trend_must_be_large_enough_and_survive_the_other_comparisons():
    clear, marginal = adjusted([0.001, 0.02, 0.3, 0.5, 0.6, 0.9])[:2]
    assert is_real(-0.3, -1, clear, 0.2)
    assert not is_real(-0.3, -1, marginal, 0.2)
    assert not is_real(-0.3, -1, clear, 0.4)
    assert not is_real(-0.3, 1, clear, 0.2)


def test_the_state_check_finds_a_planted_trend_and_no_other():
    assert all(state_check(seed, n_users=2500, beta_trend=8)[0] for seed in range(2))
    # Red states hold more red users, so their own fits differ with no trend in anyone's β.
    passed, by_size = np.sum([state_check(seed, news=0.3) for seed in range(8)], axis=0)
    assert passed <= 1 and by_size >= 5
