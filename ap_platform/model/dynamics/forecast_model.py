"""The state-space model behind the forecast, for many candidate parameters at once.

    measured[t] = leaning[t] + news[t] + sampling noise[t]
    leaning[t+1] = leaning[t] + drift[t] + a lasting shock
    news[t+1] = memory · news[t] + a passing shock
    drift[t+1] = momentum · drift[t] + a shock to the drift

Every variance is a multiple of one unknown scale, which is 1 if users are sampled independently.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ap_platform.model.arrays import Floats

N_CANDIDATES = 512
LOADINGS = np.array([1.0, 1.0, 0.0])  # The states are leaning, news and drift.
_UNKNOWN_LEANING = 100.0
# A point with this much noise counts for nothing. statsmodels is far slower with a NaN.
_UNMEASURED = 1e12


@dataclass(frozen=True)
class Candidates:
    """A 3×3 matrix for each: the transition, and the covariances of shocks and the first state."""

    transition: Floats
    shocks: Floats
    start: Floats


@dataclass(frozen=True)
class Filtered:
    """By candidate and interval. `state` and `covariance` use nothing later than their interval."""

    surprise: Floats
    surprise_variance: Floats
    state: Floats
    covariance: Floats


def _size(quantile: Floats, low: float, high: float, chance: float) -> Floats:
    """Log-uniform with this chance, and otherwise zero."""
    return np.where(quantile < chance, low * (high / low) ** (quantile / chance), 0)


@cache
def candidates() -> Candidates:
    """Spread evenly over the prior. Near a share of a half, a size of 0.01 is one point."""
    from scipy.stats import qmc

    draws = qmc.Sobol(6, scramble=False).random(N_CANDIDATES).T + 0.5 / N_CANDIDATES
    lasting, passing = _size(draws[0], 0.003, 0.2, 0.4), _size(draws[1], 0.003, 0.2, 0.6)
    drift, memory = _size(draws[2], 0.005, 0.1, 0.6), 0.95 * draws[3]
    # A drift that fades quickly is news that users take up gradually; a slow one is a trend.
    momentum = np.minimum(0.4 + 0.7 * draws[4], 1)
    # A group can start far from its leaning, as in the paper's dynamics.
    away = _size(draws[5], 0.03, 1, 0.5)
    transition = np.tile([[1.0, 0, 1], [0, 0, 0], [0, 0, 0]], (N_CANDIDATES, 1, 1))
    transition[:, 1, 1], transition[:, 2, 2] = memory, momentum
    shocks = [lasting**2, passing**2, drift**2 * (1 - momentum**2)]
    news = passing**2 / (1 - memory**2) + away**2
    start = [np.full(N_CANDIDATES, _UNKNOWN_LEANING), news, drift**2]
    return Candidates(
        transition, *(np.transpose(v)[..., None] * np.eye(3) for v in (shocks, start))
    )


def filtered(values: Floats, noise: Floats, models: Candidates) -> Filtered:
    """The Kalman filter. `values` is NaN where missing, and `noise` holds its sampling variances.

    The series is repeated end to end, with a fresh start for each candidate, because one long pass
    costs far less than hundreds of short ones.
    """
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    shape = (len(models.start), len(values))
    transition, shocks = (
        np.repeat(each[:, None], len(values), axis=1) for each in (models.transition, models.shocks)
    )
    transition[:, -1], shocks[:, -1] = 0, np.roll(models.start, -1, axis=0)
    kalman = KalmanFilter(k_endog=1, k_states=3)
    kalman.bind(np.tile(np.nan_to_num(values), shape[0]))
    kalman["design"], kalman["selection"] = LOADINGS[None], np.eye(3)
    kalman["obs_cov"] = np.tile(np.where(np.isnan(values), _UNMEASURED, noise), shape[0])[
        None, None
    ]
    kalman["transition"] = np.moveaxis(transition.reshape(-1, 3, 3), 0, -1)
    kalman["state_cov"] = np.moveaxis(shocks.reshape(-1, 3, 3), 0, -1)
    kalman.initialize_known(np.zeros(3), models.start[0])
    result = kalman.filter()
    return Filtered(
        result.forecasts_error.reshape(shape),
        result.forecasts_error_cov.reshape(shape),
        result.filtered_state.T.reshape(*shape, 3),
        result.filtered_state_cov.T.reshape(*shape, 3, 3),
    )


def ahead(state: Floats, covariance: Floats, models: Candidates, steps: int) -> Floats:
    """The means, then the variances, of leaning plus news: each by step and candidate."""
    moments, loadings = np.zeros((2, steps, len(state))), np.tile(LOADINGS, (len(state), 1))
    shocks = np.zeros(len(state))
    for step in range(steps):
        shocks += np.einsum("ki,kij,kj->k", loadings, models.shocks, loadings)
        loadings = np.einsum("ki,kij->kj", loadings, models.transition)
        moments[0, step] = np.einsum("ki,ki->k", loadings, state)
        moments[1, step] = np.einsum("ki,kij,kj->k", loadings, covariance, loadings) + shocks
    return moments
