"""Algorithm 1: α, β and δ by logistic regression."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.cells import Cells
from ap_platform.model.logistic import (
    NoEstimateError,
    half_widths,
    jackknife_covariance,
    maximum_likelihood,
    refit,
)

PARAMETERS = ("alpha", "beta", "delta")
MIN_TRANSITIONS, MIN_OUTCOMES = 30, 5
MIN_CLUSTERS, ENOUGH_CLUSTERS = 3, 10


@dataclass(frozen=True)
class Fit:
    """`_se` is the paper's standard error; `_low` and `_high` bound a clustered 95% interval.

    Unless `status` is "ok", it says why there is no estimate, and every estimate is None.
    """

    alpha: float | None = None
    beta: float | None = None
    delta: float | None = None
    alpha_se: float | None = None
    beta_se: float | None = None
    delta_se: float | None = None
    alpha_low: float | None = None
    alpha_high: float | None = None
    beta_low: float | None = None
    beta_high: float | None = None
    delta_low: float | None = None
    delta_high: float | None = None
    pseudo_r2: float | None = None
    influence_p: float | None = None
    n_transitions: int = 0
    n_intervals: int = 0
    status: str = "ok"
    note: str | None = None
    covariance: Floats | None = field(default=None, repr=False, compare=False)

    def as_row(self) -> dict[str, Any]:
        """The columns of the `parameters` table."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    def with_values(self, values: Floats, suffix: str = "") -> "Fit":
        named: dict[str, Any] = dict(zip(PARAMETERS, values.tolist(), strict=True))
        return replace(self, **{name + suffix: value for name, value in named.items()})

    def with_intervals(self, covariance: Floats) -> "Fit":
        centre = np.array([self.alpha, self.beta, self.delta])
        reach = half_widths(covariance, self.n_intervals)
        fit = self.with_values(centre - reach, "_low").with_values(centre + reach, "_high")
        return replace(fit, covariance=covariance)


def require_enough_data(switches: Floats, trials: Floats, minimum: int = MIN_TRANSITIONS) -> None:
    n_transitions, n_switches = int(trials.sum()), int(switches.sum())
    if n_transitions < minimum:
        raise NoEstimateError(
            f"too little data: {n_transitions} transitions, where {minimum} are needed"
        )
    if min(n_switches, n_transitions - n_switches) < MIN_OUTCOMES:
        raise NoEstimateError(
            f"too little data: {n_switches} of {n_transitions} transitions are switches, where "
            f"{MIN_OUTCOMES} switches and {MIN_OUTCOMES} stays are needed"
        )


def clusters_note(n_intervals: int) -> str | None:
    if n_intervals < MIN_CLUSTERS:
        return f"too few intervals ({n_intervals}) for confidence intervals or the influence test"
    if n_intervals < ENOUGH_CLUSTERS:
        return f"few intervals ({n_intervals}), so the confidence intervals are rough"
    return None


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
    try:
        covariance = jackknife_covariance(
            lambda kept: refit(data.subset(kept), estimate), cells.interval
        )
    except NoEstimateError:
        return replace(fit, note="no confidence intervals: the estimate rests on a single interval")
    return fit.with_intervals(covariance)
