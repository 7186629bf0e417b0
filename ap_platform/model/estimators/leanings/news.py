"""α, β and δ under each kind of unmeasured news, and intervals that hold for all that fit.

Slow news and influence both make a group's mood last, and a short series seldom tells which it
was. So no one kind is chosen: an interval is the profile likelihood's, over all of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtr, stdtrit

from ap_platform.model.arrays import Floats, Ints

# The standard deviation of news, in log-odds.
_SIZES = np.geomspace(0.004, 4, 36)
# The share of news that lasts, and its correlation from one interval to the next.
_MEMORIES = ((0, 0), (1, 0.35), (1, 0.6), (1, 0.8), (1, 0.95), (0.6, 0.85), (0.9, 0.9))
# Its covariance between the groups: apart, alike, opposed, or mostly one group's.
_SHARINGS = np.array(
    [[1, 0, 0, 1], [1, 0.8, 0.8, 1], [1, -0.8, -0.8, 1], [1, 0, 0, 0.15], [0.15, 0, 0, 1]]
).reshape(-1, 2, 2)
# The best of so many kinds fits a short series too well, so those this close count as its equals.
_TOLERANCE = 1


@dataclass(frozen=True)
class Quadratic:
    """The log-likelihood score·c − c·information·c / 2, of the columns and then the shocks."""

    information: Floats
    score: Floats

    @classmethod
    def around(cls, mode: Floats, information: Floats, prior: Floats) -> Self:
        """For the first coefficients, less their `prior` precision. The rest are integrated out."""
        size = len(prior)
        marginal = np.linalg.inv(np.linalg.inv(information)[:size, :size])
        values, vectors = np.linalg.eigh(marginal - np.diag(prior))
        bare = (vectors * values.clip(1e-6)) @ vectors.T
        return cls(bare, bare @ mode[:size] + prior * mode[:size])


@dataclass(frozen=True)
class Scenarios:
    """A row for each kind and size of news. `deviance` is 0 for those that fit best.

    `corrected` are the `estimates` less the bias of a short series, and `support` weighs them.
    """

    deviance: Floats
    support: Floats
    estimates: Floats
    corrected: Floats
    covariances: Floats
    freedom: int

    @property
    def _errors(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))

    @property
    def _room(self) -> Floats:
        """What is left of the 95% limit on the deviance, once the news has had its part."""
        return np.asarray(stdtrit(self.freedom, 0.975) ** 2 - self.deviance)

    @property
    def _weights(self) -> Floats:
        weights = self.support * (self._room > 0)
        return np.asarray(weights / weights.sum())

    def estimate(self) -> Floats:
        return self._weights @ self.corrected

    def covariance(self) -> Floats:
        apart = self.corrected - self.estimate()
        each = self.covariances + apart[:, :, None] * apart[:, None, :]
        return np.tensordot(self._weights, each, 1)

    def _ends(self) -> tuple[Floats, Floats]:
        """The correction is rough, so intervals hold the estimates both with it and without."""
        both = np.array([self.estimates, self.corrected])
        return both.min(axis=0), both.max(axis=0)

    def interval(self) -> tuple[Floats, Floats]:
        (low, high), fits = self._ends(), self._room > 0
        reach = self._errors * np.sqrt(self._room.clip(0))[:, None]
        return (low - reach)[fits].min(axis=0), (high + reach)[fits].max(axis=0)

    def p_values(self) -> Floats:
        """For a coefficient of 0: the level at which its interval would just reach 0."""
        low, high = self._ends()
        distances = np.array([low.clip(0), high.clip(max=0)]) / self._errors
        least = (self.deviance[:, None] + distances**2).min(axis=1).max(axis=0)
        return np.asarray(2 * stdtr(self.freedom, -np.sqrt(least)))


def _roots(intervals: Ints) -> Iterator[Floats]:
    """For each kind of news, a square root of its covariance over the units."""
    apart = np.abs(intervals[:, None] - intervals).astype(float)
    for lasting, memory in _MEMORIES:
        in_time = np.linalg.cholesky(lasting * memory**apart + (1 - lasting) * (apart == 0))
        yield from (np.kron(in_time, root) for root in np.linalg.cholesky(_SHARINGS))


def _handicap(alpha: Floats, corrected: Floats, variance: Floats) -> Floats:
    """The part of the fit that a negative α owes to the bias, as in an adjusted profile likelihood.

    Without it, passing shocks would look like lasting news that a negative α holds in check.
    """
    return (alpha.clip(max=0) ** 2 - corrected.clip(max=0) ** 2).clip(0) / variance


def _under(root: Floats, likelihood: Quadratic, echoes: Floats) -> tuple[Floats, ...]:
    """Generalised least squares for every size of one kind of news, from one decomposition."""
    n = echoes.shape[2]
    information, shocks = likelihood.information, slice(n, None)
    values, vectors = np.linalg.eigh(root.T @ information[shocks, shocks] @ root)
    sides = np.column_stack(
        [information[:, :n], *(information[:, shocks] @ echoes), likelihood.score]
    )
    rotated = vectors.T @ (root.T @ sides[shocks])
    inflation = 1 + _SIZES[:, None] ** 2 * values.clip(0)
    shrink = _SIZES[:, None] ** 2 / inflation
    left = sides[:n] - (rotated[:, :n].T * shrink[:, None, :]) @ rotated
    precision, score = left[..., :n], left[..., -1]
    covariance = np.linalg.inv(precision)
    estimates = np.einsum("sij,sj->si", covariance, score)
    # Restricted likelihood: α and β are maximised over, and the other columns integrated out.
    deviance = np.log(inflation).sum(axis=1) + np.linalg.slogdet(precision[:, 2:, 2:])[1]
    deviance -= shrink @ rotated[:, -1] ** 2 + np.sum(estimates * score, axis=1)
    # Fitted levels and trends take in later shocks, so the residuals lean against the exposures.
    lean = np.einsum("sij,sjki->sk", covariance, left[..., n:-1].reshape(-1, n, 2, n))
    corrected = estimates + np.einsum("sik,sk->si", covariance[..., :2], lean)
    handicap = _handicap(estimates[:, 0], corrected[:, 0], covariance[:, 0, 0])
    return deviance, handicap, estimates[:, :3], corrected[:, :3], covariance[:, :3, :3]


def scenarios(likelihood: Quadratic, intervals: Ints, echoes: Floats, freedom: int) -> Scenarios:
    kinds = [_under(root, likelihood, echoes) for root in _roots(intervals)]
    deviance, handicap, *fits = map(np.concatenate, zip(*kinds, strict=True))
    best = (deviance + handicap).min()
    excess = (deviance - best - _TOLERANCE).clip(0)
    # Passing news has the same weight beforehand as all the lasting kinds together.
    is_passing = np.repeat([not lasting for lasting, _ in _MEMORIES], len(_SHARINGS) * len(_SIZES))
    prior = np.where(is_passing, len(_MEMORIES) - 1, 1)
    estimates, corrected, covariances = fits
    support = prior * np.exp((best - deviance - handicap) / 2)
    return Scenarios(excess, support, estimates, corrected, covariances, freedom)
