"""From the likelihood's maximum to α, β and δ, rid of three biases, with their errors.

Feedback: a user's stance moves their friends' later ones, and with them the usual exposure that
it is compared with. So the change from a mean without those later stances serves as an instrument.
Wrong stances: noise in exposure passes for information, so its share is taken out again.
New ties: they pull as hard as old ones, but only the old ones say how hard that is.
All are one Newton step on the scores, with all other parameters refitted along the way.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals
from scipy.special import stdtr, stdtrit

from ap_platform.model.arrays import Floats
from ap_platform.model.estimators.fit import ENOUGH_CLUSTERS
from ap_platform.model.estimators.within.design import TRANSITION
from ap_platform.model.estimators.within.exposure import CHANGE, CONTROL, ECHO, FRESH, NOISE
from ap_platform.model.estimators.within.kernel import BY_INTERVAL, BY_USER
from ap_platform.model.estimators.within.likelihood import Likelihood, Point
from ap_platform.model.estimators.within.solver import Curvature
from ap_platform.model.logistic import NoEstimateError

_LEAST_RELIABILITY = 0.1
# Standard deviations that allow for the biases left in simulations. Without them, a large study's
# intervals would be narrower than the method is exact. None of them matters to an effect of zero.
_SHORT_PANEL_DOUBT = 0.25  # Over the number of intervals, as a share of the estimate.
_STEP_DOUBT, _INERTIA_STEP_DOUBT = 0.1, 0.6  # As shares of the step that takes out the noise.


@dataclass(frozen=True)
class Estimates:
    """`covariances` are the model's own, then clustered ones, each with degrees of freedom.

    Every error, interval and p-value is the most cautious that one of them gives.
    """

    values: Floats
    covariances: Floats
    freedom: Floats

    def times(self, factors: np.ndarray) -> "Estimates":
        covariances = self.covariances * np.outer(factors, factors)
        return Estimates(self.values * factors, covariances, self.freedom)

    def widened(self, covariance: Floats) -> "Estimates":
        return Estimates(self.values, self.covariances + covariance, self.freedom)

    @property
    def _errors(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2).clip(1e-300))

    @property
    def errors(self) -> Floats:
        return self._errors.max(axis=0)

    @property
    def half_widths(self) -> Floats:
        return (stdtrit(self.freedom[:, None], 0.975) * self._errors).max(axis=0)

    @property
    def p_values(self) -> Floats:
        return 2 * stdtr(self.freedom[:, None], -np.abs(self.values) / self._errors).max(axis=0)

    @property
    def correlations(self) -> Floats:
        return self.covariances[1] / np.outer(self._errors[1], self._errors[1])


@dataclass(frozen=True)
class Profile:
    """`estimates` are the coefficients of the design's sides, then δ. `parameters` are all."""

    estimates: Estimates
    parameters: Floats
    control_p: float | None


def _clustered(
    likelihood: Likelihood, peak: Point, weights: Floats, n_intervals: int
) -> list[tuple[Floats, int]]:
    """The covariance of the weighted scores by user and, if there are enough, by interval."""

    def scores(by: int) -> list[Floats]:
        return [each @ weights.T for _, each in likelihood.in_blocks(peak.parameters, by)]

    clusters = [(np.vstack(scores(BY_USER)), len(likelihood.design.begin))]
    if n_intervals >= ENOUGH_CLUSTERS:
        clusters.append((np.sum(scores(BY_INTERVAL), axis=0), n_intervals))
    return [(each.T @ each * n / (n - 1), n - 1) for each, n in clusters]


def profile(likelihood: Likelihood, peak: Point, n_intervals: int) -> Profile:
    design, slopes = likelihood.design, likelihood.place.slopes[0]
    targets = [
        *(slopes[CHANGE[side]] for side in design.sides),
        likelihood.place.inertia[TRANSITION],
    ]
    n_sides, n_targets = len(design.sides), len(targets)
    curvature = Curvature.around(likelihood, peak, targets)
    has_control = design.mean_squares[CONTROL] > 1e-10
    places = [*targets, slopes[CONTROL]] if has_control else targets
    ridges, products = map(np.array, zip(*map(curvature.ridge, places), strict=True))
    echoes, noise = np.zeros_like(ridges), np.zeros((len(places),) * 2)
    echoes[:n_sides] = [curvature.rough_ridge(slopes[ECHO[side]]) for side in design.sides]
    weights = ridges + echoes
    information = weights @ products.T
    model_based = information + products @ echoes.T + echoes @ curvature.outer @ echoes.T
    if not np.all(np.diag(ridges @ products.T)[:n_targets] > 0):
        raise NoEstimateError("no convergence: the likelihood has no clear maximum")

    if design.rates is not None and design.mean_squares[list(NOISE)].any():
        noisy = [slopes[NOISE[side]] for side in design.sides]
        noise[:n_sides, :n_sides] = [curvature.times(curvature.unit(at))[noisy] for at in noisy]
        kept = slice(n_targets)
        if eigvals(noise[kept, kept], information[kept, kept]).real.max() > 1 - _LEAST_RELIABILITY:
            raise NoEstimateError(
                "no correction: wrong stances alone would explain nearly all changes in exposure"
            )
    fresh, new = np.zeros_like(noise), [slopes[FRESH[side]] for side in design.sides]
    fresh[:, :n_sides] = products[:, new] + echoes @ curvature.outer[:, new]
    scores = weights @ peak.gradient + (noise - fresh) @ peak.parameters[places]
    spreads = [(model_based, np.inf), *_clustered(likelihood, peak, weights, n_intervals)]

    def solved(n: int) -> Estimates:
        inverse = np.linalg.inv((information - noise + fresh)[:n, :n])
        return Estimates(
            peak.parameters[places[:n]] + inverse @ scores[:n],
            np.array([inverse @ spread[:n, :n] @ inverse.T for spread, _ in spreads]),
            np.array([freedom for _, freedom in spreads]),
        )

    estimates = solved(n_targets)
    step = estimates.values - peak.parameters[targets]
    doubt = (_SHORT_PANEL_DOUBT / n_intervals * estimates.values) ** 2
    if noise.any():
        doubt += (step * np.append(np.full(n_sides, _STEP_DOUBT), _INERTIA_STEP_DOUBT)) ** 2
    moved = peak.parameters + step @ ridges[:n_targets]
    control_p = float(solved(len(places)).p_values[-1]) if has_control else None
    return Profile(estimates.widened(np.diag(doubt)), moved, control_p)
