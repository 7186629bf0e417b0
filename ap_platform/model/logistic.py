"""Binomial logistic regression on cells, and intervals that are clustered by interval."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, stdtrit, xlogy

from ap_platform.model.arrays import Floats, Ints

_COLLINEAR = 1e-7


class NoEstimateError(Exception):
    """The data do not determine the parameters. The message becomes a fit's `status`."""


@dataclass(frozen=True)
class Regression:
    """`switches` of `trials` users switched in each cell; `design` holds its covariates."""

    design: Floats
    switches: Floats
    trials: Floats

    def subset(self, rows: np.ndarray) -> "Regression":
        return Regression(self.design[rows], self.switches[rows], self.trials[rows])

    def log_likelihood(self, coefficients: Floats) -> float:
        """Of the users' own outcomes, so without the binomial coefficients."""
        logit = self.design @ coefficients
        stays = self.trials - self.switches
        return float(self.switches @ log_expit(logit) + stays @ log_expit(-logit))

    def pseudo_r2(self, coefficients: Floats) -> float:
        """McFadden's."""
        outcomes = np.array([self.switches.sum(), (self.trials - self.switches).sum()])
        null = xlogy(outcomes, outcomes / outcomes.sum()).sum()
        return float(1 - self.log_likelihood(coefficients) / null)

    def information(self, coefficients: Floats) -> Floats:
        chance = expit(self.design @ coefficients)
        return self.design.T @ (self.design * (self.trials * chance * (1 - chance))[:, None])


def _has_full_rank(design: Floats) -> bool:
    if len(design) < design.shape[1]:
        return False
    values = np.linalg.eigvalsh(design.T @ design)
    return bool(values[0] > _COLLINEAR**2 * values[-1])


def is_separated(data: Regression) -> bool:
    """Whether some direction raises the likelihood for ever, which a linear program decides."""
    is_mixed = (data.switches > 0) & (data.switches < data.trials)
    if _has_full_rank(data.design[is_mixed]):
        return False
    from scipy.optimize import linprog

    signed = data.design[~is_mixed] * np.where(data.switches[~is_mixed] > 0, 1, -1)[:, None]
    best = linprog(
        -signed.sum(axis=0),
        A_ub=-signed,
        b_ub=np.zeros(len(signed)),
        A_eq=data.design[is_mixed],
        b_eq=np.zeros(is_mixed.sum()),
        bounds=(-1, 1),
    )
    return bool(best.status != 0 or -best.fun > 1e-7)


def require_identified(data: Regression) -> None:
    if not _has_full_rank(data.design):
        raise NoEstimateError("collinear: the exposures do not vary enough to be told apart")
    if is_separated(data):
        raise NoEstimateError("separation: the exposures predict some switches perfectly")


def maximum_likelihood(data: Regression) -> Floats:
    """The coefficients, from statsmodels."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    require_identified(data)
    outcomes = np.column_stack([data.switches, data.trials - data.switches])
    # statsmodels takes a cell model that fits exactly for separation, which is ruled out above.
    with warnings.catch_warnings(action="ignore"):
        result = GLM(outcomes, data.design, Binomial()).fit(tol=1e-9, tol_criterion="params")
    if not result.converged or not np.all(np.isfinite(result.params)):
        raise NoEstimateError("no convergence: the likelihood has no clear maximum")
    return np.asarray(result.params)


def refit(data: Regression, start: Floats) -> Floats:
    """The same maximum by Newton's method from nearby, at a fraction of statsmodels' overhead."""
    require_identified(data)
    coefficients, current = start, data.log_likelihood(start)
    for _ in range(100):
        residuals = data.switches - data.trials * expit(data.design @ coefficients)
        try:
            step = np.linalg.solve(data.information(coefficients), data.design.T @ residuals)
        except np.linalg.LinAlgError:
            break
        if np.abs(step).max() < 1e-7:
            return coefficients + step
        while (tried := data.log_likelihood(coefficients + step)) < current - 1e-12 * abs(current):
            step /= 2
        coefficients, current = coefficients + step, tried
    raise NoEstimateError("no convergence: the likelihood has no clear maximum")


def jackknife_covariance(estimate_from: Callable[[np.ndarray], Floats], clusters: Ints) -> Floats:
    """Leave out one cluster at a time. `estimate_from` takes a mask of the rows to keep."""
    estimates = np.array([estimate_from(clusters != cluster) for cluster in np.unique(clusters)])
    deviations = estimates - estimates.mean(axis=0)
    return (len(estimates) - 1) / len(estimates) * deviations.T @ deviations


def half_widths(covariance: Floats, n_clusters: int) -> Floats:
    """Of 95% intervals, from Student's t with one degree of freedom fewer than clusters."""
    return stdtrit(n_clusters - 1, 0.975) * np.sqrt(np.diag(covariance))
