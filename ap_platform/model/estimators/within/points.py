"""The fit's effects in percentage points."""

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.estimators.effects import with_points
from ap_platform.model.estimators.fit import Fit
from ap_platform.model.estimators.within.design import TRANSITION
from ap_platform.model.estimators.within.kernel import TOTAL
from ap_platform.model.estimators.within.likelihood import Likelihood

_MOST_ROWS = 2000
_LEAST_WEIGHT = 5e-3


def add_points(fit: Fit, likelihood: Likelihood, parameters: Floats) -> Fit:
    """Over a sample of transitions, and the leanings that each one's user may have."""
    design, parts = likelihood.design, likelihood.parts(parameters)
    panel, exposures = design.panel, design.exposures
    later = np.flatnonzero(design.kind == TRANSITION)
    later = np.random.default_rng(0).choice(later, min(len(later), _MOST_ROWS), replace=False)
    earlier = later - 1
    users, user = np.unique(np.searchsorted(design.begin, later, "right") - 1, return_inverse=True)
    weights = likelihood.evaluate(parameters, users, TOTAL)[2][user]
    shared = exposures.values[earlier] @ parts.slopes[0] + parts.cells[design.cell[later]]
    own = likelihood.own_logits(parts)[TRANSITION, panel.group[earlier], panel.stance[earlier]]
    row, node = np.nonzero(weights > _LEAST_WEIGHT)
    x, reach = exposures.total(earlier)[row], exposures.reach[earlier][row].astype(float)
    return with_points(fit, shared[row] + own[row, node], x, reach, weights[row, node])
