"""α and β as percentage points, which is how findings state them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from ap_platform.model.arrays import Floats
from ap_platform.model.estimators.fit import Fit


def with_points(fit: Fit, logit: Floats, x: Floats, reach: Floats, weights: Floats) -> Fit:
    """The mean change in the chance of favour, as one group goes from evenly split to all for.

    Each row is a transition, or a kind of one, with its fitted log-odds of stance 1. The columns of
    `x` are its in-group and out-group exposure, and those of `reach` what they would be if all its
    neighbours in that group were in favour. Rows with no such neighbours are left out.
    """
    found: dict[str, Any] = {}
    for at, (side, name, sign) in enumerate((("in", "alpha", 1), ("out", "beta", -1))):
        values = [getattr(fit, name + end) for end in ("", "_low", "_high")]
        rows = reach[:, at] > 0
        if None in values or not rows.any():
            continue
        # Only the pull varies along the interval; the rest of the log-odds stays as fitted.
        split = logit[rows] - sign * values[0] * x[rows, at]
        changes = (expit(split + sign * v * reach[rows, at]) - expit(split) for v in values)
        middle, *ends = (100 * float(np.average(c, weights=weights[rows])) for c in changes)
        found |= {f"{side}_points": middle, f"{side}_points_low": min(ends)}
        found[f"{side}_points_high"] = max(ends)
    return replace(fit, **found)
