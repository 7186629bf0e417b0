"""The steps of a fit, from a sample to its estimates and notes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ap_platform.model.estimators.fit import PARAMETERS, Fit, Sample
from ap_platform.model.estimators.within.design import (
    LEFT_OUT,
    NEEDS_PERSONAL_EXPOSURE,
    TRANSITION,
    add_covariates,
    build_design,
    kinds,
)
from ap_platform.model.estimators.within.exposure import (
    Exposures,
    given_exposures,
    network_exposures,
)
from ap_platform.model.estimators.within.history import intervals_of
from ap_platform.model.estimators.within.labels import error_rates, require_real_switches
from ap_platform.model.estimators.within.likelihood import Likelihood
from ap_platform.model.estimators.within.points import add_points
from ap_platform.model.estimators.within.profile import Estimates, profile
from ap_platform.model.estimators.within.solver import maximise
from ap_platform.model.logistic import NoEstimateError

MIN_TRANSITIONS, MIN_USERS, MIN_OUTCOMES = 100, 10, 15
CONTROL_LEVEL = 0.05
CONTROL_WARNING = (
    "users also move with their friends' friends, whom they do not see, so news shared within "
    "circles of friends may be passing for influence"
)
_SIGNS = np.array([1, -1, 1])  # β is the pull away from the out-group.


def fit_within(sample: Sample) -> Fit:
    """α, β and δ from how users respond when their own contacts change their stances."""
    errors, rivals = sample.errors, []
    if errors is not None:
        variances, axes = np.linalg.eigh(errors.covariance)
        for step in (axes * np.sqrt(variances.clip(0))).T[variances > 1e-12]:
            # Toward more wrong stances, where the correction grows fastest.
            rates = (errors.rates + (step if step.sum() > 0 else -step)).clip(0, 1)
            rivals.append(_fit(replace(sample, errors=replace(errors, rates=rates)), []))
    return _fit(sample, rivals)


def _with_doubt_of_rates(estimates: Estimates, found: list[int], rivals: list[Fit]) -> Estimates:
    shifts = np.reshape(
        [rival.values()[found] - estimates.values for rival in rivals], (-1, len(found))
    )
    if np.isnan(shifts).any():
        raise NoEstimateError("no correction: the rates of wrong stances are too uncertain")
    return estimates.widened(shifts.T @ shifts)


def _exposures(sample: Sample, rates: np.ndarray | None) -> Exposures:
    if sample.exposure == "given":
        return given_exposures(sample)
    if sample.network is None:
        raise NoEstimateError(NEEDS_PERSONAL_EXPOSURE)
    return network_exposures(sample, sample.network, rates)


def _counted(sample: Sample, kind: np.ndarray, is_exposed: np.ndarray) -> Fit:
    """A fit with nothing yet but the counts of transitions."""
    is_left_out = kind[1:] == LEFT_OUT
    is_given = sample.exposure == "given"
    n_isolated = None if is_given else int(np.sum(is_left_out & ~is_exposed[:-1]))
    n_missing = int(is_left_out.sum()) - (n_isolated or 0)
    return Fit(
        n_transitions=int(np.sum(kind == TRANSITION)),
        n_intervals=len(intervals_of(sample.panel, kind == TRANSITION)),
        n_isolated=n_isolated,
        note=f"{n_missing:,} transitions with missing values are left out" if n_missing else None,
    )


def _require_enough(sample: Sample, is_outcome: np.ndarray) -> None:
    panel = sample.panel
    n_transitions = int(is_outcome.sum())
    n_switches = int(np.sum(is_outcome[1:] & (panel.stance[1:] != panel.stance[:-1])))
    n_users = np.count_nonzero(np.bincount(panel.user[is_outcome]))
    for found, needed, what in (
        (n_transitions, MIN_TRANSITIONS, "transitions with a known exposure"),
        (n_users, MIN_USERS, "users with such a transition"),
        (n_switches, MIN_OUTCOMES, "switches of stance"),
        (n_transitions - n_switches, MIN_OUTCOMES, "transitions without a switch"),
    ):
        if found < needed:
            raise NoEstimateError(f"too little data: {found} {what}, where {needed} are needed")


def _with_estimates(fit: Fit, estimates: Estimates, found: list[int]) -> Fit:
    """`found` says which of α, β and δ the estimates are."""
    values, reach = estimates.values, estimates.half_widths
    ends = {"": values, "_se": estimates.errors, "_low": values - reach, "_high": values + reach}
    names = [PARAMETERS[at] for at in found]
    fields: dict[str, Any] = {}
    for at, name in enumerate(names):
        fields |= {name + end: float(numbers[at]) for end, numbers in ends.items()}
        for other in range(at):
            fields[f"{names[other]}_{name}_r"] = float(estimates.correlations[other, at])
    return replace(fit, influence_p=float(estimates.p_values[0]) if 0 in found else None, **fields)


def _fit(sample: Sample, rivals: list[Fit]) -> Fit:
    """`rivals` are the fits with error rates a standard error away, along each of their axes."""
    fit = Fit()
    try:
        rates = error_rates(sample)
        exposures = _exposures(sample, rates)
        kind = kinds(sample.panel, exposures.is_known & add_covariates(sample, exposures))
        fit = _counted(sample, kind, exposures.is_known)
        _require_enough(sample, kind == TRANSITION)
        design = build_design(sample, exposures, rates, kind)
        if rates is not None:
            require_real_switches(sample.panel, rates, kind == TRANSITION)
        likelihood = Likelihood.of(design, sample.exposure == "given")
        result = profile(likelihood, maximise(likelihood, likelihood.start()), fit.n_intervals)
        found = [*design.sides, 2]
        estimates = _with_doubt_of_rates(result.estimates.times(_SIGNS[found]), found, rivals)
    except NoEstimateError as error:
        return replace(fit, status=str(error))
    except np.linalg.LinAlgError:
        return replace(fit, status="collinear: the exposures do not vary enough to be told apart")

    is_flagged = result.control_p is not None and result.control_p < CONTROL_LEVEL
    notes = [CONTROL_WARNING if is_flagged else None, *design.notes, fit.note]
    fit = replace(
        _with_estimates(fit, estimates, found),
        control_p=result.control_p,
        is_corrected=sample.errors is not None,
        note="; ".join(filter(None, notes)) or None,
    )
    return add_points(fit, likelihood, result.parameters)
