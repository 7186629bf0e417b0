"""From the likelihood's maximum to α, β and δ, rid of three biases, with their errors.

Feedback: a user's stance moves their friends' later ones, and with them the usual exposure that
it is compared with. So the change from a mean without those later stances serves as an instrument.
Wrong stances: noise in exposure passes for information, so its share is taken out again.
New ties: they pull as hard as old ones, but only the old ones say how hard that is.
All are Newton steps on the scores, with all other parameters refitted along the way.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigvals
from scipy.special import stdtr, stdtrit

from ap_platform.model.arrays import Floats
from ap_platform.model.estimators.fit import ENOUGH_CLUSTERS
from ap_platform.model.estimators.within.design import TRANSITION
from ap_platform.model.estimators.within.exposure import CHANGE, CONTROL, ECHO, FRESH, NOISE
from ap_platform.model.estimators.within.kernel import BY_INTERVAL, BY_USER
from ap_platform.model.estimators.within.likelihood import Likelihood, Point
from ap_platform.model.estimators.within.solver import NO_MAXIMUM, Curvature
from ap_platform.model.logistic import NoEstimateError

_LEAST_RELIABILITY = 0.1
# Standard deviations that allow for the biases left in simulations. Without them, a large study's
# intervals would be narrower than the method is exact. None of them matters to an effect of zero.
_SHORT_PANEL_DOUBT = 0.25  # Over the number of intervals, as a share of the estimate.
_NOISE_DOUBT = 0.05  # As a share of an estimate that is corrected for friends' wrong stances.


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


def _noise(curvature: Curvature, noisy: list[int], information: Floats, n_targets: int) -> Floats:
    """The part of the information that is only the noise of wrong stances in exposure."""
    noise, kept = np.zeros_like(information), slice(n_targets)
    for side, place in enumerate(noisy):
        noise[side, : len(noisy)] = curvature.times(curvature.unit(place))[noisy]
    if eigvals(noise[kept, kept], information[kept, kept]).real.max() > 1 - _LEAST_RELIABILITY:
        raise NoEstimateError(
            "no correction: wrong stances alone would explain nearly all changes in exposure"
        )
    return noise


def _denoised_gradient(
    likelihood: Likelihood, parameters: Floats, pulls: list[int], noisy: list[int]
) -> Floats:
    """The gradient less what doubling the noise does to it, which is about what the noise did."""
    gradient = 2 * likelihood.at(parameters).gradient
    for sign in (1, -1):
        noisier = parameters.copy()
        noisier[noisy] = sign * parameters[pulls]
        theirs = likelihood.at(noisier).gradient
        theirs[pulls] += sign * theirs[noisy]
        gradient -= theirs / 2
    return gradient


def profile(likelihood: Likelihood, peak: Point, n_intervals: int) -> Profile:
    design, slopes = likelihood.design, likelihood.place.slopes[0]
    pulls, echo, new, noisy = (
        [slopes[pair[side]] for side in design.sides] for pair in (CHANGE, ECHO, FRESH, NOISE)
    )
    if not design.mean_squares[list(NOISE)].any():
        noisy = []
    targets = [*pulls, likelihood.place.inertia[TRANSITION]]
    n_sides, n_targets = len(pulls), len(targets)
    has_control = design.mean_squares[CONTROL] > 1e-10
    places = [*targets, slopes[CONTROL]] if has_control else targets

    # The equations to solve are `weights` @ gradient = 0, one for each of the places.
    curvature = Curvature.around(likelihood, peak, targets)
    ridges, products = map(np.array, zip(*map(curvature.ridge, places), strict=True))
    if not np.all(np.diag(ridges @ products.T)[:n_targets] > 0):
        raise NoEstimateError(NO_MAXIMUM)
    echoes = np.zeros_like(ridges)
    echoes[:n_sides] = [curvature.rough_ridge(place) for place in echo]
    weights = ridges + echoes
    information = weights @ products.T
    model_based = information + products @ echoes.T + echoes @ curvature.outer @ echoes.T
    spreads = [(model_based, np.inf), *_clustered(likelihood, peak, weights, n_intervals)]
    noise, fresh = _noise(curvature, noisy, information, n_targets), np.zeros_like(information)
    fresh[:, :n_sides] = products[:, new] + echoes @ curvature.outer[:, new]

    def stepped(parameters: Floats, scores: Floats, n: int) -> Estimates:
        """After a Newton step on the first n equations."""
        inverse = np.linalg.inv((information - noise + fresh)[:n, :n])
        return Estimates(
            parameters[places[:n]] + inverse @ (scores - fresh @ parameters[places])[:n],
            np.array([inverse @ spread[:n, :n] @ inverse.T for spread, _ in spreads]),
            np.array([freedom for _, freedom in spreads]),
        )

    def at(estimates: Estimates) -> Floats:
        return peak.parameters + (estimates.values - peak.parameters[targets]) @ ridges[:n_targets]

    scores = weights @ peak.gradient + noise @ peak.parameters[places]
    estimates = stepped(peak.parameters, scores, n_targets)
    control = stepped(peak.parameters, scores, len(places))
    doubt = (_SHORT_PANEL_DOUBT / n_intervals * estimates.values) ** 2
    if noisy:
        # A stronger pull on noisy exposure flattens the curve, and δ has risen to make up for it.
        # A second step undoes that. It is not taken for α and β, which it would leave too small.
        gradient = _denoised_gradient(likelihood, at(estimates), pulls, noisy)
        inertia = stepped(at(estimates), weights @ gradient, n_targets).values[-1]
        estimates = replace(estimates, values=np.append(estimates.values[:-1], inertia))
        doubt += (_NOISE_DOUBT * estimates.values) ** 2
    control_p = float(control.p_values[-1]) if has_control else None
    return Profile(estimates.widened(np.diag(doubt)), at(estimates), control_p)
