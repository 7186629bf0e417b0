"""Trajectories under the parameters' joint uncertainty."""

from dataclasses import dataclass, replace

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.dynamics.equilibria import is_divided
from ap_platform.model.dynamics.ode import HORIZON, Scenario, solve

N_DRAWS = 400


@dataclass(frozen=True)
class Bands:
    """The middle 95% of the draws, by time and group, and the share divided at the last time."""

    low: Floats
    high: Floats
    share_divided: float


def bands(fitted: Scenario, covariance: Floats, n_clusters: int, seed: int = 0) -> Bands:
    """α, β and δ are drawn from the multivariate t that lies behind their intervals."""
    rng, freedom = np.random.default_rng(seed), n_clusters - 1
    normal = rng.multivariate_normal(np.zeros(3), covariance, N_DRAWS, "ignore", method="eigh")
    spread = np.sqrt(freedom / rng.chisquare(freedom, (N_DRAWS, 1)))
    # Beyond ±100 every logistic is saturated, and the solver would only be slowed.
    draws = ([fitted.alpha, fitted.beta, fitted.delta] + normal * spread).clip(-100, 100)
    models = [replace(fitted, alpha=a, beta=b, delta=d).model for a, b, d in draws]
    paths = solve(models, np.array(fitted.start), np.arange(HORIZON + 1.0), 1e-6)
    low, high = np.quantile(paths, [0.025, 0.975], axis=1)
    return Bands(low, high, float(is_divided(paths[-1]).mean()))
