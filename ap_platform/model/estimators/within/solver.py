"""The likelihood's maximum and its curvature there, from first derivatives alone."""

from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.estimators.within.likelihood import Likelihood, Point
from ap_platform.model.logistic import NoEstimateError

NO_MAXIMUM = "no convergence: the likelihood has no clear maximum"
_MOST_STEPS, _MOST_HALVINGS = 500, 30
_CLOSE = 0.01  # The squared distance left, in standard errors. The last step is taken in `profile`.
_FAR = 500  # Beyond this, the outer product is worth computing afresh.
_VARIANCE_ERROR = 0.01


def _inverse(outer: Floats | None, kept: np.ndarray) -> Floats:
    """Of the kept rows and columns, with zeros for the rest."""
    assert outer is not None
    block, inverse = np.ix_(kept, kept), np.zeros_like(outer)
    scale = np.outer(*[np.sqrt(np.diag(outer)[kept])] * 2)
    inverse[block] = np.linalg.inv(outer[block] / scale) / scale
    return inverse


def maximise(likelihood: Likelihood, start: Floats) -> Point:
    """BHHH steps while far away, then BFGS, which learns where BHHH's curvature is wrong."""
    point = likelihood.at(start, with_outer=True)
    inverse = _inverse(point.outer, likelihood.is_free)
    for _ in range(_MOST_STEPS):
        step = inverse @ point.gradient
        distance = float(step @ point.gradient)
        if distance < _CLOSE:
            return likelihood.at(point.parameters, with_outer=True)
        for _ in range(_MOST_HALVINGS):
            tried = likelihood.at(point.parameters + step, with_outer=distance > _FAR)
            if tried.value > point.value + 0.1 * step @ point.gradient:
                break
            step, distance = step / 2, 0
        else:
            break
        if tried.outer is not None:
            inverse = _inverse(tried.outer, likelihood.is_free)
        fall = point.gradient - tried.gradient
        if (bend := step @ fall) > 0:
            guess = inverse @ fall
            cross = np.outer(step, guess - step * (1 + fall @ guess / bend) / 2) / bend
            inverse -= cross + cross.T
        point = tried
    raise NoEstimateError(NO_MAXIMUM)


@dataclass(frozen=True)
class Curvature:
    """The observed information at the maximum, in the few directions that matter."""

    likelihood: Likelihood
    peak: Point
    outer: Floats
    nuisance_inverse: Floats

    @classmethod
    def around(cls, likelihood: Likelihood, peak: Point, targets: list[int]) -> "Curvature":
        assert peak.outer is not None
        is_nuisance = likelihood.is_free.copy()
        is_nuisance[targets] = False
        return cls(likelihood, peak, peak.outer, _inverse(peak.outer, is_nuisance))

    def unit(self, place: int) -> Floats:
        return (np.arange(len(self.outer)) == place).astype(float)

    def times(self, direction: Floats) -> Floats:
        """The information times a direction, from the gradient a small step along it."""
        size = 1e-3 / max(float(direction @ self.outer @ direction) ** 0.5, 1e-100)
        moved = self.likelihood.at(self.peak.parameters + size * direction)
        return (self.peak.gradient - moved.gradient) / size

    def rough_ridge(self, place: int) -> Floats:
        """As `ridge`, by the outer product alone."""
        return self.unit(place) - self.nuisance_inverse @ self.outer[place]

    def ridge(self, place: int) -> tuple[Floats, Floats]:
        """How all parameters move as one does and the nuisance ones are refitted to it.

        Also gives the information times that direction. It is found by conjugate gradients.
        """
        direction = self.rough_ridge(place)
        product = self.times(direction)
        search, last = np.zeros_like(direction), 1.0
        for _ in range(len(direction)):
            correction = self.nuisance_inverse @ product
            left = float(correction @ product)
            if left <= _VARIANCE_ERROR * (direction @ product):
                break
            search, last = left / last * search - correction, left
            bent = self.times(search)
            if search @ bent <= 0:  # Flat in a nuisance parameter, such as a spread of zero.
                break
            length = left / (search @ bent)
            direction, product = direction + length * search, product + length * bent
        return direction, product
