"""How a shock to a group comes back as its later exposures, which biases a short series."""

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.leanings.columns import means_by
from ap_platform.model.estimators.leanings.design import Design

_MOST_PERSISTENT = 0.95


def _slope(exposure: Floats, spin: Floats, time: Floats, weights: Floats) -> float:
    """Of an exposure on a group's mean spin, beside a level and a trend."""
    design = np.column_stack([spin, np.ones(len(time)), time / time.max()]) * weights[:, None]
    return float(np.linalg.lstsq(design, exposure * weights, rcond=1e-8)[0][0])


def echoes(
    design: Design, values: Floats, spin: Ints, variance: Floats, alpha: float, delta: float
) -> Floats:
    """For each of the two exposures, its path over the units if each column were the shocks.

    `variance` is each transition's p·(1 − p), and `alpha` is on the scale of `values`.
    """
    n_units, time = 2 * len(design.intervals), (design.intervals - design.intervals[0]) * 1.0
    means = means_by(design.unit, values, n_units)
    net, gain = means_by(design.unit, np.column_stack([spin, 2 * variance]), n_units).T
    counts = np.bincount(design.unit, minlength=n_units).reshape(-1, 2)
    lag = time[:, None] - time - 1
    paths = np.zeros((2, *means.shape))
    for group in (0, 1):
        own, other = slice(group, None, 2), slice(1 - group, None, 2)
        inward = _slope(means[own, 0], net[own], time, np.sqrt(counts[:, group]))
        outward = _slope(means[other, 1], net[own], time, np.sqrt(counts.min(axis=1)))
        usual_gain = np.average(gain[own], weights=counts[:, group])
        memory = np.clip(usual_gain * (delta + max(alpha * inward, 0)), 0, _MOST_PERSISTENT)
        response = ((lag >= 0) * memory ** lag.clip(0) * gain[own]) @ means[own]
        paths[0, own], paths[1, other] = inward * response, outward * response
    return paths
