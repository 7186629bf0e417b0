"""Logistic regression with a hidden leaning for each user, which is integrated out."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, softmax

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.logistic import NoEstimateError

# An even grid resolves a long-observed user's leaning better than Gauss-Hermite nodes do.
NODES = np.linspace(-4, 4, 15)
_LOG_WEIGHTS = np.log(softmax(-(NODES**2) / 2))
# A leaning is a·z + b·(z² − 1) for a standard normal z, so that it can be skewed.
POWERS = np.array([np.ones_like(NODES), NODES, NODES**2 - 1])
_ROUNDS, _STEPS_PER_ROUND, _NEGLIGIBLE_GAIN = 8, 25, 0.1


@dataclass(frozen=True)
class MixedLogit:
    """Rows that are alike share a pattern. `users[i, k]` counts user i's rows of pattern k.

    `design` stacks a block of patterns for each of POWERS. `spin` is each pattern's outcome.
    `precision` is that of each coefficient's normal prior, which keeps thin data finite.
    """

    design: sparse.csr_array
    spin: Ints
    users: sparse.csr_array
    precision: Floats

    def logits(self, coefficients: Floats) -> Floats:
        """By pattern and node."""
        return np.asarray((self.design @ coefficients).reshape(len(POWERS), -1).T @ POWERS)

    def posterior(self, coefficients: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, each user's weights on the nodes, and each pattern's residuals."""
        toward = self.logits(coefficients) * self.spin[:, None]
        # Sums over the few nodes are several times faster in column order.
        joint = np.asfortranarray(self.users @ log_expit(toward)) + _LOG_WEIGHTS
        peak = joint.max(axis=1, keepdims=True)
        weights = np.exp(joint - peak)
        total = weights.sum(axis=1, keepdims=True)
        residuals = expit(-toward) * self.spin[:, None]
        return float(np.sum(peak + np.log(total))), weights / total, residuals

    def loss(self, coefficients: Floats) -> tuple[float, Floats]:
        """The negative log-posterior, and its gradient."""
        log_likelihood, weights, residuals = self.posterior(coefficients)
        score = self.design.T @ (POWERS @ (self.users.T @ weights * residuals).T).ravel()
        pull = self.precision * coefficients
        return float(pull @ coefficients / 2 - log_likelihood), pull - score

    def information(self, coefficients: Floats) -> Floats:
        """Louis's formula: that with known leanings, less the variance of each user's score."""
        _, weights, residuals = self.posterior(coefficients)
        spread = self.users.T @ weights * np.abs(residuals) * (1 - np.abs(residuals))
        blocks = [[sparse.diags_array(spread @ (a * b)) for a in POWERS] for b in POWERS]
        known = (self.design.T @ (sparse.block_array(blocks, format="csr") @ self.design)).toarray()
        lengths, by_row = np.diff(self.users.indptr), residuals[self.users.indices]
        for contrast in _contrasts(weights):
            parts = POWERS @ (np.repeat(contrast, lengths, axis=0) * by_row).T * self.users.data
            layout = (self.users.indices, self.users.indptr)
            by_power = [sparse.csr_array((part, *layout), self.users.shape) for part in parts]
            known -= _gram(sparse.hstack(by_power, format="csr") @ self.design)
        return np.asarray(known + np.diag(self.precision))


def _contrasts(weights: Floats) -> list[Floats]:
    """A score is smooth in the leaning, so its linear and quadratic parts hold its variance."""

    def mean(values: Floats) -> Floats:
        return np.einsum("uq,uq->u", weights, values)[:, None]

    linear = NODES - (weights @ NODES)[:, None]
    linear /= np.sqrt(mean(linear**2) + 1e-12)
    square = linear**2
    square = square - mean(square) - linear * mean(square * linear)
    return [weights * linear, weights * square / np.sqrt(mean(square**2) + 1e-12)]


def _gram(scores: sparse.csr_array) -> Floats:
    if scores.nnz < 0.1 * np.prod(scores.shape):
        return np.asarray((scores.T @ scores).toarray())
    dense = scores.toarray()
    return np.asarray(dense.T @ dense)


def _descend(model: MixedLogit, start: Floats, whiten: Floats) -> Floats:
    from scipy.optimize import minimize

    def whitened_loss(step: Floats) -> tuple[float, Floats]:
        loss, gradient = model.loss(start + whiten @ step)
        return loss, whiten.T @ gradient

    options = {"maxiter": _STEPS_PER_ROUND, "gtol": 0.03, "ftol": 0}
    found = minimize(whitened_loss, 0 * start, jac=True, method="L-BFGS-B", options=options)
    return np.asarray(start + whiten @ found.x)


def posterior_mode(model: MixedLogit, start: Floats) -> tuple[Floats, Floats]:
    """With the information there. That is costly, so it only sets the scale for cheaper steps."""
    coefficients = start
    for _ in range(_ROUNDS):
        values, vectors = np.linalg.eigh(model.information(coefficients))
        # Away from the mode a mixture's likelihood can curve the wrong way.
        values = np.abs(values).clip(model.precision.min())
        whiten = vectors / np.sqrt(values)
        loss, gradient = model.loss(coefficients)
        step = -whiten @ (gradient @ whiten)
        if -step @ gradient / 2 < _NEGLIGIBLE_GAIN:
            is_better = model.loss(coefficients + step)[0] < loss
            return coefficients + is_better * step, (vectors * values) @ vectors.T
        coefficients = _descend(model, coefficients, whiten)
    raise NoEstimateError("no convergence: the likelihood has no clear maximum")
