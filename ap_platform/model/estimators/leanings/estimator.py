"""From a sample to a fit: what is declined, the two steps, and what is reported."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.effects import with_points
from ap_platform.model.estimators.fit import MIN_OUTCOMES, Fit, Sample, require_enough_data
from ap_platform.model.estimators.leanings.columns import Columns, means_by, transition_columns
from ap_platform.model.estimators.leanings.design import SHOCK_PRIOR, Design, build_design
from ap_platform.model.estimators.leanings.feedback import echoes
from ap_platform.model.estimators.leanings.mixed import NODES, posterior_mode
from ap_platform.model.estimators.leanings.news import Quadratic, Scenarios, scenarios
from ap_platform.model.estimators.leanings.transitions import (
    Transitions,
    choose_transitions,
    complete_rows,
)
from ap_platform.model.logistic import NoEstimateError
from ap_platform.model.panel import Panel

MIN_INTERVALS, _MIN_FREEDOM = 8, 6
# In log-odds for a standard deviation of the regressor. Beyond it, only the prior bounds a fit.
_LARGEST_EFFECT = 5


def _require_supported(sample: Sample) -> None:
    if sample.network is not None:
        raise NoEstimateError("not for networks: the estimator within uses one, and rules out more")
    if sample.panel.n_groups > 2:
        raise NoEstimateError("not for more than two groups: α and β are defined for two")
    if sample.errors is not None and sample.errors.rates.any():
        raise NoEstimateError(
            "no correction: leanings cannot correct for wrong stances. Fit it without the error "
            "rates, or use within on a network"
        )


def _require_enough(panel: Panel, rows: Ints) -> None:
    group, before, after = panel.group[rows], panel.stance[rows], panel.stance[rows + 1]
    fewest = min(len(np.unique(panel.interval[rows[group == own]])) for own in (0, 1))
    if fewest < MIN_INTERVALS:
        raise NoEstimateError(
            f"too few intervals: a group has transitions in {fewest}, where each needs "
            f"{MIN_INTERVALS}. More waves would do, or the estimator within with a network or "
            "with exposures that differ between people"
        )
    is_switch = before != after
    require_enough_data(1.0 * is_switch, np.ones(len(rows)))
    if min(np.bincount(side[is_switch], minlength=2).min() for side in (group, before)) < (
        MIN_OUTCOMES
    ):
        raise NoEstimateError(
            f"too little data: {MIN_OUTCOMES} switches are needed in each group, "
            "and as many in each direction"
        )


def _by_pattern(design: Design, mode: Floats) -> tuple[Floats, Floats]:
    """The log-odds and the expected number of rows, by pattern and node."""
    return design.model.logits(mode), design.model.users.T @ design.model.posterior(mode)[1]


def _freedom(design: Design, columns: Columns) -> int:
    """Units, less the columns that are mostly the same throughout a unit."""
    shared = means_by(design.unit, columns.values)[design.unit]
    n_shared = np.sum(np.mean(shared**2, axis=0) > 0.5 * np.mean(columns.values**2, axis=0))
    freedom = len(np.unique(design.unit)) - int(n_shared)
    if freedom < _MIN_FREEDOM:
        raise NoEstimateError("too few intervals for so many covariates: name fewer of them")
    return freedom


def _scenarios(
    data: Transitions, columns: Columns, design: Design, mode: Floats, information: Floats
) -> Scenarios:
    logits, counts = _by_pattern(design, mode)
    variance = np.average(expit(logits) * expit(-logits), axis=1, weights=counts)[design.pattern]
    spin = 2 * data.panel.stance[data.rows] - 1
    paths = echoes(design, columns.values, spin, variance, mode[0], mode[2] / columns.scales[2])
    prior = np.repeat([0, SHOCK_PRIOR**-2], [columns.values.shape[1], 2 * len(design.intervals)])
    likelihood = Quadratic.around(mode, information, prior)
    return scenarios(likelihood, design.intervals, paths, _freedom(design, columns))


def _with_estimates(fit: Fit, found: Scenarios, scales: Floats) -> Fit:
    covariance, (low, high) = found.covariance(), found.interval()
    errors = np.sqrt(np.diag(covariance))
    if not np.abs([low, high]).max() < _LARGEST_EFFECT:
        raise NoEstimateError(
            "separation: the data set no bound on α, β or δ. More users who switch would do"
        )
    for suffix, values in (("", found.estimate()), ("_se", errors), ("_low", low), ("_high", high)):
        fit = fit.with_values(values / scales, suffix)
    ab, ad, bd = (covariance / np.outer(errors, errors))[[0, 0, 1], [1, 2, 2]].tolist()
    influence_p = float(found.p_values()[0])
    return replace(fit, alpha_beta_r=ab, alpha_delta_r=ad, beta_delta_r=bd, influence_p=influence_p)


def _with_points(fit: Fit, data: Transitions, design: Design, mode: Floats) -> Fit:
    patterns, example = np.unique(design.pattern, return_index=True)
    logits, counts = (each[patterns].ravel() for each in _by_pattern(design, mode))
    x, reach = (np.repeat(each[example], len(NODES), axis=0) for each in (data.x, data.reach))
    return with_points(fit, logits, x, reach, counts)


def _fitted(fit: Fit, sample: Sample, rows: Ints) -> tuple[Fit, list[str]]:
    """With what its note should say."""
    _require_supported(sample)
    _require_enough(sample.panel, rows)
    data = choose_transitions(sample, rows)
    _require_enough(data.panel, data.rows)
    columns = transition_columns(data)
    design = build_design(data, columns.values)
    mode, information = posterior_mode(design.model, design.start)
    fit = _with_estimates(fit, _scenarios(data, columns, design, mode, information), columns.scales)
    notes = [
        f"{sample.covariates[at]} is dropped: the leanings, trends or other covariates absorb it"
        for at in columns.dropped
    ]
    if len(data.rows) < len(rows):
        notes.append(f"fitted on {len(data.rows):,} transitions, of users drawn at random")
    return _with_points(fit, data, design, mode), notes


def fit_leanings(sample: Sample) -> Fit:
    rows, n_missing = complete_rows(sample)
    fit = Fit(n_transitions=len(rows), n_intervals=len(np.unique(sample.panel.interval[rows])))
    try:
        fit, notes = _fitted(fit, sample, rows)
    except NoEstimateError as reason:
        fit, notes = fit.without_estimate(str(reason)), []
    except np.linalg.LinAlgError:
        fit, notes = fit.without_estimate("collinear: the data do not determine α, β and δ"), []
    if n_missing:
        notes.insert(0, f"{n_missing:,} transitions with a missing value are left out")
    return replace(fit, note="; ".join(notes) or None)
