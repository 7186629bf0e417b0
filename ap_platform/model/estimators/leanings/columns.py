"""The regressors of a transition, less each group's level and trend, and on one scale."""

from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.leanings.transitions import Transitions
from ap_platform.model.logistic import NoEstimateError

_ABSORBED = 1e-7


@dataclass(frozen=True)
class Columns:
    """`values` has x_in, −x_out, spin, each group's level and trend, and the kept covariates.

    The first three were divided by `scales`. `dropped` are positions among the covariates.
    """

    values: Floats
    scales: Floats
    dropped: list[int]


def means_by(label: Ints, values: Floats, size: int = 0) -> Floats:
    """A row for each label, which is 0 for one that does not occur."""
    counts = np.bincount(label, minlength=size)
    sums = np.array([np.bincount(label, column, size) for column in values.T])
    return sums.reshape(values.shape[1], len(counts)).T / counts.clip(1)[:, None]


def _remainder(column: Floats, basis: list[Floats]) -> Floats | None:
    """What an orthogonal basis of unit mean square leaves of the column, if anything."""
    rest = column
    for each in basis:
        rest = rest - each * (each @ rest / len(rest))
    return rest if rest.std() > _ABSORBED * np.abs(column).max() else None


def _levels_and_trends(group: Ints, interval: Ints) -> list[Floats]:
    lines = []
    time = (interval - interval.min()).astype(float)
    for is_own in (group == 0, group == 1):
        lines += [1.0 * is_own, is_own * (time - time[is_own].mean())]
    return [line / np.sqrt(np.mean(line**2)) for line in lines]


def transition_columns(data: Transitions) -> Columns:
    panel, rows = data.panel, data.rows
    basis = _levels_and_trends(panel.group[rows], panel.interval[rows])
    dropped = []
    for at, covariate in enumerate(data.covariates.T):
        centred = covariate - covariate[0]
        rest = _remainder(centred / (np.abs(centred).max() or 1), basis)
        if rest is None:
            dropped.append(at)
        else:
            basis.append(rest / rest.std())
    causes, taken = [], list(basis)
    for cause in np.array([data.x[:, 0], -data.x[:, 1], 2 * panel.stance[rows] - 1]):
        rest, own_part = _remainder(cause, basis), _remainder(cause, taken)
        if rest is None or own_part is None:
            raise NoEstimateError(
                "collinear: the exposures do not vary enough to be told from each other, "
                "or from the groups' leanings, trends and covariates"
            )
        causes.append(rest)
        taken.append(own_part / own_part.std())
    scales = np.std(causes, axis=1)
    return Columns(np.column_stack([*(causes / scales[:, None]), *basis]), scales, dropped)
