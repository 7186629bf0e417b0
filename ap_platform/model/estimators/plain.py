"""Algorithm 1: α, β and δ by logistic regression."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ap_platform.model.arrays import Floats
from ap_platform.model.cells import Cells
from ap_platform.model.estimators.fit import (
    MIN_CLUSTERS,
    MIN_TRANSITIONS,
    ONE_INTERVAL_NOTE,
    Fit,
    Sample,
    clusters_note,
    require_enough_data,
)
from ap_platform.model.estimators.influence import influence_p
from ap_platform.model.logistic import (
    NoEstimateError,
    jackknife_covariance,
    leave_one_out,
    maximum_likelihood,
)


def _bias_from_shocks(cells: Cells, estimate: Floats) -> Floats:
    """News that moves a whole group flattens the logistic curve, and so shrinks the estimates.

    The shocks' variance comes from each group and interval's residual; the bias is second-order.
    """
    data = cells.regression()
    chance = expit(data.design @ estimate)
    variance = data.trials * chance * (1 - chance)
    unit = np.unique(2 * cells.interval + cells.group, return_inverse=True)[1]
    residuals = np.bincount(unit, (1 - 2 * cells.stance) * (data.switches - data.trials * chance))
    weights = np.bincount(unit, variance)
    excess = np.sum(residuals**2 / weights.clip(1e-12)) - (len(weights) - 2)
    shock_variance = max(excess, 0) / weights.sum()
    bend = data.design.T @ (variance * (1 - 2 * chance)) * shock_variance / 2
    return np.linalg.solve(data.information(estimate), bend)


def fit_cells(cells: Cells, min_transitions: int = MIN_TRANSITIONS) -> Fit:
    """The paper's estimate, with intervals from a leave-one-interval-out jackknife."""
    data = cells.regression()
    fit = Fit(n_transitions=int(data.trials.sum()), n_intervals=len(np.unique(cells.interval)))
    try:
        require_enough_data(data.switches, data.trials, min_transitions)
        if len(np.unique(cells.group)) < 2 and not cells.x_out.any():
            raise NoEstimateError("collinear: only one group has stances, so β has no exposure")
        estimate = maximum_likelihood(data)
    except NoEstimateError as reason:
        return replace(fit, status=str(reason))
    errors = np.sqrt(np.diag(np.linalg.inv(data.information(estimate))))
    fit = fit.with_values(estimate).with_values(errors, "_se")
    fit = replace(fit, pseudo_r2=data.pseudo_r2(estimate), note=clusters_note(fit.n_intervals))
    if fit.n_intervals < MIN_CLUSTERS:
        return fit
    fit = replace(fit, influence_p=influence_p(cells))
    try:
        covariance = jackknife_covariance(leave_one_out(data, estimate, cells.interval), estimate)
    except NoEstimateError:
        return replace(fit, note=ONE_INTERVAL_NOTE)
    return fit.with_intervals(covariance, _bias_from_shocks(cells, estimate))


def fit_plain(sample: Sample) -> Fit:
    cells, n_isolated = sample.cells()
    return replace(fit_cells(cells.two_parties()), n_isolated=n_isolated)
