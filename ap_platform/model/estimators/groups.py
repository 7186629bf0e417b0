"""Many parties: logit P(switch) = Σ_j A_ij·x_j − δ_i, for a user of group i."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import GroupCells
from ap_platform.model.estimators.fit import MIN_CLUSTERS, require_enough_data
from ap_platform.model.logistic import (
    NoEstimateError,
    Regression,
    half_widths,
    jackknife_covariance,
    leave_one_out,
    maximum_likelihood,
)

_COLLINEAR, _WIDEST_USEFUL_REACH = 1e-6, 5
_NOT_IDENTIFIED = "not identified: this exposure is absent, or moves in step with others"
_WEAKLY_IDENTIFIED = f"weakly identified: the interval is wider than ±{_WIDEST_USEFUL_REACH}"
_NO_INTERVAL = "too few intervals for a confidence interval, so it may not be identified"


@dataclass(frozen=True)
class GroupFit:
    """Row i of each array holds A_i0, A_i1, … and then δ_i. What cannot be estimated is NaN.

    `status` is "ok" for an entry, or says what is wrong with it.
    """

    values: Floats
    low: Floats
    high: Floats
    status: np.ndarray
    n_transitions: Ints

    @property
    def emotions(self) -> Floats:
        return self.values[:, :-1]

    @property
    def inertia(self) -> Floats:
        return self.values[:, -1]

    def as_rows(self, names: Sequence[str]) -> Iterator[dict[str, Any]]:
        """The columns of the `group_parameters` table."""
        for (row, column), status in np.ndenumerate(self.status):
            numbers = {
                "estimate": self.values,
                "estimate_low": self.low,
                "estimate_high": self.high,
            }
            yield {
                "party": names[row],
                "parameter": "emotion" if column < len(names) else "inertia",
                "toward": names[column] if column < len(names) else None,
                **{
                    name: None if np.isnan(each[row, column]) else float(each[row, column])
                    for name, each in numbers.items()
                },
                "n_transitions": int(self.n_transitions[row]),
                "status": status,
            }


def _fit(design: Floats, cells: GroupCells, rows: Any) -> tuple[Floats, Floats, list[str]]:
    """Estimates, their intervals' reach and their statuses, one for each column of `design`."""
    unknown = np.full(design.shape[1], np.nan)
    try:
        require_enough_data(cells.switches[rows], cells.trials[rows])
        # Fit only the directions that the data span. An entry that reaches outside them is lost.
        squares, directions = np.linalg.eigh(design.T @ design)
        is_spanned = squares > _COLLINEAR**2 * squares[-1]
        basis = directions[:, is_spanned]
        data = Regression(design @ basis, cells.switches[rows], cells.trials[rows])
        estimate = maximum_likelihood(data)
    except NoEstimateError as reason:
        return unknown, unknown, [str(reason)] * len(unknown)
    is_lost = np.linalg.norm(directions[:, ~is_spanned], axis=1) > 1e-4
    clusters, reach = cells.interval[rows], unknown
    if (n_clusters := len(np.unique(clusters))) >= MIN_CLUSTERS:
        try:
            estimates = leave_one_out(data, estimate, clusters) @ basis.T
            reach = half_widths(jackknife_covariance(estimates, basis @ estimate), n_clusters)
        except NoEstimateError:
            reach = unknown
    status = np.select(
        [is_lost, np.isnan(reach), reach > _WIDEST_USEFUL_REACH],
        [_NOT_IDENTIFIED, _NO_INTERVAL, _WEAKLY_IDENTIFIED],
        "ok",
    )
    return np.where(is_lost, np.nan, basis @ estimate), reach, status.tolist()


def fit_groups(cells: GroupCells, shared: bool = False, n_groups: int = 0) -> GroupFit:
    """A regression for each group. With `shared`, all have one α, one β and one δ instead."""
    n_groups = max(n_groups, cells.x.shape[1])
    x = np.pad(cells.x, ((0, 0), (0, n_groups - cells.x.shape[1])))
    design = np.column_stack([x, -np.ones(len(x))])
    if shared:
        own = x[np.arange(len(x)), cells.group]
        pooled = _fit(
            np.column_stack([own, x.sum(axis=1) - own, design[:, -1]]), cells, slice(None)
        )
        entry = np.column_stack([1 - np.eye(n_groups, dtype=int), np.full(n_groups, 2)])
        values, reach, status = (np.array(part)[entry] for part in pooled)
    else:
        members = (cells.group == group for group in range(n_groups))
        fits = [_fit(design[rows], cells, rows) for rows in members]
        values, reach, status = (np.array(part) for part in zip(*fits, strict=True))
    counts = np.bincount(cells.group, cells.trials, n_groups).astype(np.int64)
    return GroupFit(values, values - reach, values + reach, status.astype(object), counts)
