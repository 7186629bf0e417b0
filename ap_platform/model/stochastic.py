"""The model for individual users."""

import numpy as np
from scipy.special import expit

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import exposures


def complete_graph_exposures(group: Ints, stance: Ints, n_groups: int, exposure: str) -> Floats:
    """Each user's exposure to stance 1 from each group, when everyone else is a neighbour."""
    own = np.eye(n_groups)[group]
    net = own * (2 * stance - 1)[:, None]
    return exposures(net.sum(axis=0) - net, own.sum(axis=0) - own, exposure)


def update_everyone(
    stance: Ints, u: Floats, delta: Floats | float, rng: np.random.Generator
) -> Ints:
    """One step for all users at once. `u` is each user's pull toward stance 1."""
    return stance ^ (rng.random(len(stance)) < expit((1 - 2 * stance) * u - delta))
