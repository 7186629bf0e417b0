"""Forecast a group's measured share, and score such forecasts from rolling origins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, stdtr

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.dynamics.forecast_model import ahead, candidates, filtered
from ap_platform.model.logistic import NoEstimateError

STEPS, FEWEST_INTERVALS, MOST_ORIGINS = 6, 8, 50
_QUANTILES = np.array([0.5, 0.05, 0.95])
# The prior of the variances' scale. Users who return make shares steadier than fresh samples would.
_SCALE, _SCALE_FREEDOM = 0.7, 4
_T_GRID = np.linspace(-10, 10, 401)
_RECENT, _NEGLIGIBLE = 6, 1e-3


@dataclass(frozen=True)
class Series:
    """One group's share, in the intervals in which it was measured, in order."""

    interval: Ints
    share: Floats
    n_users: Floats


@dataclass(frozen=True)
class Forecast:
    """The median and the 90% band of the share that will be measured in each `interval`."""

    interval: Ints
    share: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Score:
    n_origins: int
    n_forecasts: int
    mean_absolute_error: float
    no_change_error: float
    band_coverage: float


def _angle(share: Floats, n_users: Floats) -> Floats:
    """Anscombe's transform: its sampling variance is near 1 / (4n + 2), whatever the share."""
    return np.arcsin(np.sqrt((share * n_users + 3 / 8) / (n_users + 3 / 4)))


def _share(angle: Floats, n_users: float) -> Floats:
    count = np.sin(angle.clip(0, np.pi / 2)) ** 2 * (n_users + 3 / 4) - 3 / 8
    return (count / n_users).clip(0, 1)


def _quantiles(weights: Floats, means: Floats, spreads: Floats, freedom: int) -> Floats:
    """Of a mixture of Student's t, by quantile and step. Found by bisection."""
    low, high = (means - 4 * spreads).min(axis=1), (means + 4 * spreads).max(axis=1)
    middle, reach = np.tile((low + high) / 2, (len(_QUANTILES), 1)), (high - low) / 2
    chances = stdtr(freedom, _T_GRID)  # Looking them up is ten times as quick.
    for _ in range(14):
        below = np.interp((middle[..., None] - means) / spreads, _T_GRID, chances) @ weights
        reach = reach / 2
        middle += np.where(below < _QUANTILES[:, None], reach, -reach)
    return middle


def forecasts_from(series: Series, origins: Sequence[int]) -> list[Forecast]:
    """An origin is a position in `series`, and its forecast uses nothing later.

    So few points cannot single out one set of parameters, so each counts by its likelihood.
    """
    at, models = series.interval - series.interval[0], candidates()
    values, noise = np.full(at[-1] + 1, np.nan), np.ones(at[-1] + 1)
    values[at], noise[at] = _angle(series.share, series.n_users), 1 / (4 * series.n_users + 2)
    run, found = filtered(values, noise, models), []
    for origin in origins:
        seen = at[1 : origin + 1]  # The first point only sets the leaning.
        variances, freedom = run.surprise_variance[:, seen], _SCALE_FREEDOM + origin
        squares = _SCALE_FREEDOM * _SCALE + (run.surprise[:, seen] ** 2 / variances).sum(axis=1)
        weights = softmax(-(np.log(variances).sum(axis=1) + freedom * np.log(squares)) / 2)
        # Later intervals are taken to have as many users as recent ones had.
        n_users = 1 / float(np.mean(1 / series.n_users[: origin + 1][-_RECENT:]))
        now = at[origin]
        means, unknown = ahead(run.state[:, now], run.covariance[:, now], models, STEPS)
        spreads = np.sqrt((unknown + 1 / (4 * n_users + 2)) * squares / freedom)
        kept = weights > _NEGLIGIBLE * weights.max()
        angles = _quantiles(
            weights[kept] / weights[kept].sum(), means[:, kept], spreads[:, kept], freedom
        )
        later = series.interval[origin] + np.arange(1, STEPS + 1)
        found.append(Forecast(later, *_share(angles, n_users)))
    return found


def _require(series: Series, needed: int) -> None:
    if len(series.interval) < needed:
        raise NoEstimateError(
            f"too little data: {len(series.interval)} whole intervals have both groups, where "
            f"{needed} are needed"
        )


def forecast(series: Series) -> Forecast:
    """For the `STEPS` intervals after the last that was measured."""
    _require(series, FEWEST_INTERVALS)
    return forecasts_from(series, [len(series.interval) - 1])[0]


def score(groups: Sequence[Series]) -> Score:
    """Forecast from each of the latest origins, and compare with what was measured next."""
    points, used = [], set()
    for series in groups:
        _require(series, FEWEST_INTERVALS + 1)
        origins = range(FEWEST_INTERVALS - 1, len(series.interval) - 1)[-MOST_ORIGINS:]
        for origin, made in zip(origins, forecasts_from(series, origins), strict=True):
            _, steps, later = np.intersect1d(made.interval, series.interval, return_indices=True)
            for step, measured in zip(steps, series.share[later], strict=True):
                errors = abs(made.share[step] - measured), abs(series.share[origin] - measured)
                points.append((*errors, made.low[step] <= measured <= made.high[step]))
                used.add(series.interval[origin])
    if not points:
        raise NoEstimateError(f"too little data: no origin has a share within {STEPS} intervals")
    return Score(len(used), len(points), *np.mean(points, axis=0).tolist())
