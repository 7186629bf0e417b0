"""Whether there is influence at all, or only groups that differ in stable ways."""

import numpy as np
from scipy.special import stdtr

from ap_platform.model.cells import Cells
from ap_platform.model.logistic import (
    NoEstimateError,
    Regression,
    jackknife_covariance,
    leave_one_out,
    maximum_likelihood,
)

SIGNIFICANCE = 0.05


def _varies_in_outcome(cells: Cells) -> np.ndarray:
    """Users who never switch, or always do, say nothing once they have their own intercept."""
    kind = 2 * cells.group + cells.stance
    switches, trials = (np.bincount(kind, counts, 4) for counts in (cells.switches, cells.trials))
    return ((switches > 1) & (switches < trials - 1))[kind]


def influence_p(cells: Cells) -> float | None:
    """Two-sided, for α = 0 when each group and current stance has its own rate of switching.

    None if the data cannot support the test.
    """
    cells = cells.subset(_varies_in_outcome(cells))
    n_clusters = len(np.unique(cells.interval))
    if n_clusters < 3:
        return None
    kind = 2 * cells.group + cells.stance
    intercepts = kind[:, None] == np.unique(kind)
    design = np.column_stack([cells.x_in, -cells.x_out, intercepts])
    data = Regression(design, cells.switches.astype(float), cells.trials.astype(float))
    try:
        estimate = maximum_likelihood(data)
        estimates = leave_one_out(data, estimate, cells.interval)
    except NoEstimateError:
        return None
    variance = jackknife_covariance(estimates, estimate)[0, 0]
    if not variance > 0:
        return None
    return float(2 * stdtr(n_clusters - 1, -abs(estimate[0]) / np.sqrt(variance)))
