"""Binomial logistic regression on cells, and intervals that are clustered by interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, stdtrit, xlogy

from ap_platform.model.arrays import Floats, Ints

_COLLINEAR = 1e-7
_MOST_CELLS_AT_ONCE = 3_000_000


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

    @property
    def is_mixed(self) -> np.ndarray:
        return (self.switches > 0) & (self.switches < self.trials)

    def score(self, coefficients: Floats) -> Floats:
        return self.design.T @ (self.switches - self.trials * expit(self.design @ coefficients))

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


def _is_regular(squares: Floats) -> np.ndarray:
    values = np.linalg.eigvalsh(squares)
    return values[..., 0] > _COLLINEAR**2 * values[..., -1]


def _has_full_rank(design: Floats) -> bool:
    return len(design) >= design.shape[1] and bool(_is_regular(design.T @ design))


def is_separated(data: Regression) -> bool:
    """Whether some direction raises the likelihood for ever, which a linear program decides."""
    is_mixed = data.is_mixed
    if _has_full_rank(data.design[is_mixed]):
        return False
    from scipy.optimize import milp  # The solver of linprog, at a part of its cost for each call.

    signed = data.design[~is_mixed] * np.where(data.switches[~is_mixed] > 0, 1, -1)[:, None]
    limits = np.repeat([np.inf, 0], [len(signed), is_mixed.sum()])
    rules = (np.vstack([signed, data.design[is_mixed]]), np.zeros(len(limits)), limits)
    best = milp(-signed.sum(axis=0), constraints=rules, bounds=(-1, 1))
    return bool(best.status != 0 or -best.fun > 1e-7)


def require_identified(data: Regression) -> None:
    if not _has_full_rank(data.design):
        raise NoEstimateError("collinear: the exposures do not vary enough to be told apart")
    if is_separated(data):
        raise NoEstimateError("separation: the exposures predict some switches perfectly")


def maximum_likelihood(data: Regression, start: Floats | None = None) -> Floats:
    """The coefficients, by Newton's method. A step that overshoots is halved."""
    require_identified(data)
    coefficients = np.zeros(data.design.shape[1]) if start is None else start
    current = data.log_likelihood(coefficients)
    for _ in range(100):
        try:
            step = np.linalg.solve(data.information(coefficients), data.score(coefficients))
        except np.linalg.LinAlgError:
            break
        if np.abs(step).max() < 1e-7:
            return coefficients + step
        while (tried := data.log_likelihood(coefficients + step)) < current - 1e-12 * abs(current):
            step /= 2
        coefficients, current = coefficients + step, tried
    raise NoEstimateError("no convergence: the likelihood has no clear maximum")


def _one_step_estimates(data: Regression, estimate: Floats, cluster: Ints) -> Floats:
    """One Newton step for each omission, which is all that millions of cells need."""
    parts = [data.subset(cluster == each) for each in range(cluster.max() + 1)]
    information = np.array([part.information(estimate) for part in parts])
    remaining = information.sum(axis=0) - information
    if not _is_regular(remaining).all():
        raise NoEstimateError("collinear: the exposures vary in one interval only")
    scores = np.array([part.score(estimate) for part in parts])
    return estimate - np.linalg.solve(remaining, scores[..., None])[..., 0]


def _solved(matrices: Floats, vectors: Floats) -> Floats:
    """NaN throughout if one of the matrices is singular."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0])
    except np.linalg.LinAlgError:
        return np.full_like(vectors, np.nan)


def leave_one_out(data: Regression, estimate: Floats, clusters: Ints) -> Floats:
    """A row of coefficients for each cluster, fitted without it. All are solved at once."""
    labels, cluster = np.unique(clusters, return_inverse=True)
    if len(labels) * len(cluster) > _MOST_CELLS_AT_ONCE:
        return _one_step_estimates(data, estimate, cluster)
    kept = cluster != np.arange(len(labels))[:, None]
    products = (data.design[:, :, None] * data.design[:, None, :]).reshape(len(cluster), -1)
    square = (-1, len(estimate), len(estimate))
    is_plain = _is_regular(((kept & data.is_mixed) @ products).reshape(square))
    estimates, weights = np.tile(estimate, (len(labels), 1)), kept[is_plain]
    step = np.zeros((len(weights), len(estimate)))
    for _ in range(8):
        chance = expit(estimates[is_plain] @ data.design.T).clip(1e-12, 1 - 1e-12)
        scores = (weights * (data.switches - data.trials * chance)) @ data.design
        information = ((weights * data.trials * chance * (1 - chance)) @ products).reshape(square)
        step = _solved(information, scores)
        estimates[is_plain] += step
        if np.abs(step).max(initial=0) < 1e-7:
            break
    is_plain[is_plain] = np.abs(step).max(axis=1) < 1e-7
    for row in np.flatnonzero(~is_plain):  # Perhaps separated, so it takes the careful way.
        estimates[row] = maximum_likelihood(data.subset(kept[row]), estimate)
    return estimates


def jackknife_covariance(estimates: Floats, centre: Floats) -> Floats:
    """From a row of estimates for each cluster left out.

    Centred on the full estimate and not scaled down, which covers best when clusters are few.
    """
    return (estimates - centre).T @ (estimates - centre)


def half_widths(covariance: Floats, n_clusters: int) -> Floats:
    """Of 95% intervals, from Student's t with one degree of freedom fewer than clusters."""
    return stdtrit(n_clusters - 1, 0.975) * np.sqrt(np.diag(covariance))
