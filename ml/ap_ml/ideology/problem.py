"""Barberá's model: P(user i retweets elite j) = σ(λ_j + η_i − γ(φ_j − θ_i)²), over all pairs.

The priors, which both methods share: θ and η are standard normal, γ is half-normal, λ is normal
around the graph's density, and φ is normal around the elite file's score, which fixes the sign.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

Floats = NDArray[np.float64]
LAMBDA_SD, GAMMA_SD = 2.0, 2.0
_SCORED_PHI_SD, _UNSCORED_PHI_SD = 0.3, 1.5
_SIDED_PHI_SD, _LEAN_PER_Z = 0.15, 0.5


@dataclass(frozen=True)
class Problem:
    """`graph` is a sparse users × elites matrix of ones. `listed` is NaN for an unscored elite."""

    graph: Any
    listed: Floats

    @cached_property
    def popularity(self) -> Floats:
        return np.asarray(self.graph.sum(axis=0), dtype=float).ravel()

    @cached_property
    def activity(self) -> Floats:
        return np.asarray(self.graph.sum(axis=1), dtype=float).ravel()

    @property
    def lambda_mean(self) -> float:
        return float(logit((self.graph.nnz + 0.5) / (np.prod(self.graph.shape) + 1))) + 1

    @cached_property
    def phi_prior(self) -> tuple[Floats, Floats]:
        """Means and standard deviations, with the file's scores on the scale of θ."""
        is_scored = ~np.isnan(self.listed)
        scores = self.listed[is_scored]
        if set(scores) == {-1, 1}:  # Sides, and no scores.
            means = np.where(is_scored, self.listed, self._audience_leans())
            return means, np.full(len(means), _SIDED_PHI_SD)
        means = np.where(is_scored, self.listed / (np.sqrt(np.mean(scores**2)) or 1), 0)
        return means, np.where(is_scored, _SCORED_PHI_SD, _UNSCORED_PHI_SD)

    def _audience_leans(self) -> Floats:
        """From −1 to 1, by how surely each elite's audience prefers one side's listed accounts.

        A few accounts cannot hold the axis alone: under a wide prior, the many others turn it
        toward whatever else divides their audiences, such as region.
        """
        n_listed = self.graph @ ~np.isnan(self.listed)
        has_any = n_listed > 0
        lean = self.graph @ np.nan_to_num(self.listed) / np.maximum(n_listed, 1)
        z = np.where(has_any, (lean - lean[has_any].mean()) / (lean[has_any].std() or 1), 0)
        audience = np.maximum(self.graph.T @ has_any, 1)
        return np.tanh(_LEAN_PER_Z * (self.graph.T @ z) / np.sqrt(audience))

    def starting_values(self) -> dict[str, Any]:
        """Log popularity and log activity. An unscored elite starts where their audience is."""
        phi = self.phi_prior[0]
        for _ in range(5):
            theta = self.graph @ phi / self.activity
            phi = np.where(np.isnan(self.listed), self.graph.T @ theta / self.popularity, phi)
        return {
            "lambda": self.lambda_mean + np.log(self.popularity / self.popularity.mean()),
            "eta": np.log(self.activity / self.activity.mean()),
            "theta": theta,
            "phi": phi,
            "gamma": 0.8,
        }


@dataclass(frozen=True)
class Solution:
    """On the model's own scale. `warnings` are sentences for the user."""

    popularity: Floats
    phi: Floats
    phi_se: Floats
    gamma: float
    theta: Floats
    theta_se: Floats
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
