"""Whether a path runs through the shares that were measured along it."""

import numpy as np

from ap_platform.model.arrays import Floats

# The ODE is continuous, while users move once an interval, so even a true model is a little off.
TOLERANCE = 0.05
# The same users return, so about this many intervals make one independent sample.
_ALIKE_INTERVALS = 3


def misses(path: Floats, measured: Floats, n_users: Floats) -> bool:
    """Whether some group's mean gap is above the tolerance by more than sampling explains.

    Each array is by interval and group. Noise of size s leaves a gap of mean s·√(2/π) and variance
    s²·(1 − 2/π).
    """
    between = (path + measured) / 2
    noise = np.sqrt(between * (1 - between) / n_users)
    n_samples = max(len(path) / _ALIKE_INTERVALS, 1)
    error = np.sqrt((1 - 2 / np.pi) * np.mean(noise**2, axis=0) / n_samples)
    excess = np.mean(np.abs(path - measured) - noise * np.sqrt(2 / np.pi), axis=0)
    return bool((excess > TOLERANCE + 2 * error).any())
