"""Whether the gap between the groups is moving steadily, or only wandering."""

from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.influence import SIGNIFICANCE

_ANGLES = (np.arange(500) + 0.5) * np.pi / 1000


@dataclass(frozen=True)
class GapTrend:
    """The least-squares slope for one interval, and its two-sided p-value."""

    slope: float
    p: float

    @property
    def is_widening(self) -> bool:
        return self.slope > 0 and self.p < SIGNIFICANCE


def slope_test(time: Ints, values: Floats, mixing: Floats) -> GapTrend:
    """The exact chance of so large a t statistic, if `values` were `mixing` @ independent normals.

    That event is that a quadratic form with one positive eigenvalue is positive, whose chance is a
    smooth integral by Craig's formula for the normal tail.
    """
    design = np.column_stack([np.ones(len(time)), time - time[0]])
    solver = np.linalg.pinv(design)
    residual = np.eye(len(time)) - design @ solver
    slope, squares = solver[1] @ values, np.sum((residual @ values) ** 2)
    form = squares * np.outer(solver[1], solver[1]) - slope**2 * residual
    *others, top = np.linalg.eigvalsh(mixing.T @ form @ mixing)
    ratios = np.abs(others)[:, None] / max(top, 1e-100) / np.sin(_ANGLES) ** 2
    return GapTrend(float(slope), float(np.exp(-np.log1p(ratios).sum(axis=0) / 2).mean()))


def gap_trend(interval: Ints, gap: Floats) -> GapTrend:
    """Tested against a random walk, which makes false trends more often than noise or news does."""
    steps = np.sqrt(np.diff(interval))
    return slope_test(interval, gap, np.tri(len(gap), len(steps), -1) * steps)
